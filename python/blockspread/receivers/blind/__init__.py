# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimators that find one user's channel with few pilots or none."""
