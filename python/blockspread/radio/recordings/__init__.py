# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes recordings of samples."""
