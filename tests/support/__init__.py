# SPDX-License-Identifier: GPL-3.0-or-later
"""What the tests share: the papers' literal forms, their data, and flowgraph helpers."""
