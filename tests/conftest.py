# SPDX-License-Identifier: GPL-3.0-or-later
import importlib
import os

# Before NumPy loads. BLAS threads spin on small matrices, and starve a flowgraph's own.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import hypothesis
import numpy as np
import pytest

from gnuradio.blockspread._native import _kernels

from support.commands import ROOT

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],  # it goes by the wall clock
)
# For `pytest --hypothesis-profile=long`.
hypothesis.settings.register_profile(
    "long", hypothesis.settings.get_profile("seeded"), max_examples=2000
)
hypothesis.settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--one-case", action="store_true", help="run the first case of each test")


def pytest_collection_modifyitems(config, items):
    if config.getoption("one_case"):
        first = {}
        for item in items:
            first.setdefault(item.nodeid.partition("[")[0], item)
        kept = set(first.values())
        config.hook.pytest_deselected(items=[item for item in items if item not in kept])
        items[:] = first.values()


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def benchmark_module(monkeypatch):
    """Imports what the tests share with benchmarks/."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module


@pytest.fixture(params=_kernels.simd_targets())
def simd_target(request):
    """Runs the test on each instruction set that this CPU has."""
    best = _kernels.simd_targets()[0]
    _kernels.use_simd_target(request.param)
    assert _kernels.simd_target() == request.param
    yield request.param
    _kernels.use_simd_target(best)
