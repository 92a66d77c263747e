# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that estimate a channel, with pilots or blindly."""
