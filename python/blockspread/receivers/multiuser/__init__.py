# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers for systems whose users interfere, and must be detected together."""
