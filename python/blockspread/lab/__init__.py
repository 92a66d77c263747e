# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole experiments, and the theory to hold them against."""
