# SPDX-License-Identifier: GPL-3.0-or-later
"""Equalizers and channel estimators, on arrays."""
