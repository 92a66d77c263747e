# SPDX-License-Identifier: GPL-3.0-or-later
"""A base station and its stations on arrays: joining, steering and retransmission."""
