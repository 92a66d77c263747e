# SPDX-License-Identifier: GPL-3.0-or-later
"""Tries a pair of radios with a known signal, and judges what comes back."""
