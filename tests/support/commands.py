# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the programs that users run."""

import os
import subprocess
import sys
from pathlib import Path

from gnuradio.blockspread._native import _kernels

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(_kernels.__file__).parents[4]
BLOCKSPREAD = [sys.executable, BUILD / "bin" / "blockspread"]


def call(*command, check=True, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=280, check=False, **options
    )
    assert not (check and done.returncode), done.stdout + done.stderr
    return done


def blockspread(*arguments, **options):
    done = call(*BLOCKSPREAD, *arguments, check=False, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def grc_environment(home):
    """Finds our blocks, needs no screen, and leaves the user's own settings alone."""
    own = {"HOME": str(home), "GRC_BLOCKS_PATH": str(ROOT / "grc"), "QT_QPA_PLATFORM": "offscreen"}
    return os.environ | own
