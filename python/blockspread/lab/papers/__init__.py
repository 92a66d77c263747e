# SPDX-License-Identifier: GPL-3.0-or-later
"""The papers' experiments, each a short definition over the engine, and their claims."""
