# SPDX-License-Identifier: GPL-3.0-or-later
"""Imported first, so that a Python without GNU Radio is told so, and not of some side effect."""

import importlib.util
import sys

if importlib.util.find_spec("gnuradio.gr") is None:
    raise ModuleNotFoundError(
        f"{sys.executable} has no GNU Radio, which pip cannot install. Install GNU Radio 3.10, "
        "and use its Python, or a venv made by it as in: "
        "/usr/bin/python3 -m venv --system-site-packages DIR",
        name="gnuradio.gr",
    )
