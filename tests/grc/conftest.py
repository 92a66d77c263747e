# SPDX-License-Identifier: GPL-3.0-or-later
import sys

import pytest

from support.commands import ROOT, call, grc_environment


@pytest.fixture(scope="session")
def compile_grc(tmp_path_factory):
    """Returns the path of the Python that grcc generates."""
    home = tmp_path_factory.mktemp("home")

    def compile_grc(path):
        generated = home / path.parent.name / f"{path.stem}.py"
        if not generated.exists():
            generated.parent.mkdir(exist_ok=True)
            # All of the folder at once, since grcc takes longer to start than to compile.
            call(
                "grcc",
                "-o",
                generated.parent,
                *sorted(path.parent.glob("*.grc")),
                env=grc_environment(home),
            )
        return generated

    return compile_grc


@pytest.fixture
def run_grc(compile_grc, tmp_path):
    """Runs a .grc, and with it the text of a check: see support/run_gui.py."""

    def run_grc(path, check):
        (tmp_path / "check.py").write_text(check)
        driver = ROOT / "tests" / "support" / "run_gui.py"
        command = sys.executable, driver, compile_grc(path), tmp_path / "check.py"
        return call(*command, env=grc_environment(tmp_path), cwd=tmp_path)

    return run_grc
