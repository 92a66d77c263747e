# SPDX-License-Identifier: GPL-3.0-or-later
"""The two halves of a base station or a station, as blocks."""
