# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves as files and as figures."""
