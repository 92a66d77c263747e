# SPDX-License-Identifier: GPL-3.0-or-later
"""A pytest plugin that imports the array classes where there is no GNU Radio.

The package's public names are imported one by one as the tests ask for them, which leaves the
blocks out. A test that compares with one of GNU Radio's own modules is skipped.
"""

import ast
import importlib
import os
import platform
import sys
from pathlib import Path
from types import ModuleType

import pytest

SOURCE = Path(__file__).parents[2] / "python" / "blockspread"
HOMES = {
    alias.name: statement.module
    for statement in ast.parse((SOURCE / "__init__.py").read_text()).body
    if isinstance(statement, ast.ImportFrom)
    for alias in statement.names
}


class Absent:
    def __getattr__(self, name):
        if name.startswith("_"):  # pytest looks through a test module's names
            raise AttributeError(name)
        pytest.skip("it needs GNU Radio")


def public_name(name):
    if name not in HOMES:
        raise AttributeError(name)
    return getattr(importlib.import_module(f"gnuradio.blockspread.{HOMES[name]}"), name)


gnuradio, blockspread = ModuleType("gnuradio"), ModuleType("gnuradio.blockspread")
vars(gnuradio).update(__path__=[], blockspread=blockspread, digital=Absent(), fec=Absent())
vars(blockspread).update(__path__=[str(SOURCE)], __getattr__=public_name)
native = ModuleType("gnuradio.blockspread._native")
vars(native).update(__path__=[os.environ["BLOCKSPREAD_MODULES"]])
filters = ModuleType("gnuradio.filter")
vars(filters).update(firdes=Absent())
sys.modules.update({each.__name__: each for each in (gnuradio, blockspread, native, filters)})


def chosen_target():
    return importlib.import_module("gnuradio.blockspread._native._kernels").simd_target()


def pytest_configure():
    if not chosen_target().startswith("NEON"):
        raise pytest.UsageError(f"the kernels chose {chosen_target()}, not NEON")


def pytest_report_header():
    return f"kernels: {chosen_target()} on {platform.machine()}"
