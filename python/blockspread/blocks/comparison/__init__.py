# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks of the systems that block spreading is compared with."""
