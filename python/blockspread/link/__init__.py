# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link on arrays: frame format, coding, synchronisation and tracking."""
