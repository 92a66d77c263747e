# SPDX-License-Identifier: GPL-3.0-or-later
import importlib

import pytest

from support.commands import ROOT


@pytest.fixture
def benchmark_module(monkeypatch):
    """Imports the trials whose long runs are in benchmarks/."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module
