# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that simulate channels and radios, and one that counts errors."""
