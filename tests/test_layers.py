# SPDX-License-Identifier: GPL-3.0-or-later
"""Imports run one way."""

import re

from support.commands import ROOT

LAYERS = [{"schemes"}, {"receivers", "channels"}, {"link"}, {"blocks"}, {"radio", "lab"}, {"cli"}]
LEVELS = {package: level for level, layer in enumerate(LAYERS) for package in layer}


def test_no_package_imports_one_above_it():
    seen = 0
    package = ROOT / "python" / "blockspread"
    for path in package.glob("*/**/*.py"):
        parts = path.relative_to(package).parts
        for imported in re.findall(rf"from \.{{{len(parts)}}}([a-z]\w*)", path.read_text()):
            assert LEVELS[imported] <= LEVELS[parts[0]], f"{path} imports {imported}"
            seen += 1
    assert seen


def test_the_kernels_include_nothing_of_gnu_radio():
    paths = [
        *ROOT.glob("lib/kernels/**/*.[ch]*"),
        *ROOT.glob("include/gnuradio/blockspread/kernels/*"),
    ]
    assert paths
    for path in paths:
        assert not re.search(r"#include <(pmt|gnuradio(?!/blockspread))/", path.read_text()), path
