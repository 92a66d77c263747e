# SPDX-License-Identifier: GPL-3.0-or-later
"""Imports run one way, and each package keeps to the others' plain names."""

import re

import pytest

from support.commands import ROOT
from support.layers import Source


@pytest.fixture(scope="module")
def source():
    package = ROOT / "python" / "blockspread"
    paths = [*package.rglob("*.py"), *package.rglob("*.pyi")]
    return Source({path.relative_to(package).as_posix(): path.read_text() for path in paths})


def test_no_package_imports_one_above_it(source):
    assert ("schemes.scheme", "Scheme") in source.imports["receivers.equalizer"]
    assert list(source.upward_imports()) == []


def test_no_files_import_one_another_in_a_circle(source):
    assert source.cycle() == []


def test_no_file_uses_another_packages_private_members(source):
    assert list(source.trespasses()) == []


def planted(path, text):
    scheme = "_LIMIT = 1\nclass Scheme:\n def _fold(self): self._size = _LIMIT"
    run = "from ..schemes.scheme import Scheme"
    return Source({"__init__.py": "", "schemes/scheme.py": scheme, "lab/run.py": run, path: text})


@pytest.mark.parametrize(
    ("path", "text"),
    [
        ("radio/a.py", "from ..lab.run import run"),
        ("blocks/deep/a.py", "from ...lab import run"),
        ("blocks/__init__.py", "from ..lab import run"),
        ("link/a.py", "def late():\n import gnuradio.blockspread.lab.run"),
        ("link/a.py", "from gnuradio.blockspread.lab.run import run"),
        ("link/a.py", "from gnuradio import blockspread"),
        ("channels/a.py", "from ..receivers.b import c"),
        ("_native/a.pyi", "from ..schemes import scheme"),
    ],
)
def test_an_upward_import_is_found(path, text):
    assert len(list(planted(path, text).upward_imports())) == 1


def test_a_circle_is_found_even_if_it_is_only_for_types():
    source = planted("schemes/scheme.py", "if TYPE_CHECKING:\n from ..lab import run")
    assert source.cycle() == ["lab.run", "schemes.scheme"]


@pytest.mark.parametrize(
    "text",
    [
        "scheme._fold()",
        "self._scheme._size = 2",
        "getattr(scheme, '_size')",
        "from ..schemes.scheme import _LIMIT",
        "from ..schemes import scheme\nscheme._LIMIT",
        "from ..schemes.scheme import Scheme\nself._size = given._size",
    ],
)
def test_a_trespass_is_found(text):
    assert len(list(planted("lab/a.py", text).trespasses())) == 1
    assert list(planted("schemes/a.py", text).trespasses()) == []


def test_the_kernels_include_nothing_of_gnu_radio():
    paths = [
        *ROOT.glob("lib/kernels/**/*.[ch]*"),
        *ROOT.glob("include/gnuradio/blockspread/kernels/*"),
    ]
    assert paths
    for path in paths:
        assert not re.search(r"#include <(pmt|gnuradio(?!/blockspread))/", path.read_text()), path
