# SPDX-License-Identifier: GPL-3.0-or-later
"""Marks for the tests that need what only Linux has."""

from pathlib import Path

import pytest

needs_proc = pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="there is no /proc")
needs_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="no /dev/full")
