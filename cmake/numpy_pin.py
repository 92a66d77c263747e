# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a wheel require the very NumPy that GNU Radio runs on. A plugin of scikit-build-core.

Otherwise pip, asked for a missing SciPy or Matplotlib, would take the newest and a NumPy to match.
"""

import os
import subprocess
import sys
from collections.abc import Mapping

_ASK = "import gnuradio.gr, numpy; print(numpy.__version__)"


def dynamic_metadata(_settings: object, _project: object) -> dict[str, list[str]]:
    return {"dependencies": [f"numpy=={_gnu_radios_numpy()}"]}


def dynamic_wheel(_settings: object) -> dict[str, bool]:
    """The machine that builds the wheel decides, not the one that made the source archive."""
    return {"dependencies": True}


def _gnu_radios_numpy() -> str:
    # pip hides the installed packages from a build by these two variables; `build` by a venv.
    unhidden = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "PYTHONNOUSERSITE")}
    tries: list[tuple[str, Mapping[str, str]]] = [
        (sys.executable, unhidden),
        (sys.executable, os.environ),
        (getattr(sys, "_base_executable", sys.executable), unhidden),
    ]
    for python, environment in tries:
        done = subprocess.run([python, "-c", _ASK], env=environment, capture_output=True, text=True)
        if done.returncode == 0:
            return done.stdout.split()[-1]
    sys.exit(
        f"gr-blockspread: {sys.executable} has no GNU Radio, which pip cannot install. Use the pip "
        "of a venv made by GNU Radio's Python, as in: /usr/bin/python3 -m venv "
        "--system-site-packages DIR. If GNU Radio needs PYTHONPATH, add --no-build-isolation."
    )
