# SPDX-License-Identifier: GPL-3.0-or-later
"""What all blocks need of GNU Radio's scheduler, tags and messages."""
