# SPDX-License-Identifier: GPL-3.0-or-later
"""The compiled modules, and their type stubs."""
