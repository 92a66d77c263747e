# SPDX-License-Identifier: GPL-3.0-or-later
"""The classes that docs/guide/adding-a-scheme.md writes, and the one of its first release."""

import ast

from . import manual
from .commands import ROOT


def definitions(text):
    """Runs only the imports and classes, as if they stood in a user's script."""
    tree, names = ast.parse(text), {"__name__": "__main__"}
    kept = ast.Import | ast.ImportFrom | ast.ClassDef
    tree.body = [each for each in tree.body if isinstance(each, kept)]
    exec(compile(tree, "script", "exec"), names)
    return names


SAMPLES = manual.samples(ROOT / "docs/guide/adding-a-scheme.md")
PAGE = "".join(each.text for each in SAMPLES if each.language == "python")
Turns, Chirps, LeastSquares = map(definitions(PAGE).get, ["Turns", "Chirps", "LeastSquares"])
TurnsV1 = definitions((ROOT / "tests" / "fixtures" / "own-scheme-v1.txt").read_text())["Turns"]
TurnsV1.__name__ = "TurnsV1"
