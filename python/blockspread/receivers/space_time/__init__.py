# SPDX-License-Identifier: GPL-3.0-or-later
"""The blind receiver of space-time coded CDMA (Sun and Li, 2007)."""
