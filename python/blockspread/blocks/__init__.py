# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks: buffers, tags and messages around the mathematics of other packages."""
