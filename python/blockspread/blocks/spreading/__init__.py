# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that spread, despread and equalize."""
