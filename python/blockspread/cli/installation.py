# SPDX-License-Identifier: GPL-3.0-or-later
"""Where this copy of the module lies, and whether GNU Radio Companion would find it."""

import filecmp
import functools
import os
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from gnuradio import gr

PACKAGE = Path(__file__).parents[1]

_DEFINITIONS = "blockspread_*.block.yml"
_LOCATE = "import importlib.util as u; print(u.find_spec('gnuradio.blockspread').origin)"


@dataclass(frozen=True)
class GrcStatus:
    """GRC needs two things: the definitions in a folder that it searches, and the module.

    Attributes:
        problems: None if it has both, of this copy.
        fix: Lines for a shell, after which GRC can be started from that shell.
    """

    problems: list[str]
    fix: list[str]


def shared_folder(name: str) -> Path | None:
    """`share/gnuradio/NAME` under this copy's prefix, which pip alone knows when it installs."""
    folders = (prefix / "share" / "gnuradio" / name for prefix in PACKAGE.parents)
    return next((folder for folder in folders if any(folder.glob("*blockspread*"))), None)


def grc_status() -> GrcStatus:
    searched = os.pathsep.join([*os.get_exec_path(), str(Path(gr.prefix(), "bin"))])
    companion = shutil.which("gnuradio-companion", path=searched)
    if not companion:
        return GrcStatus(["gnuradio-companion is not on PATH; install it, or add its folder"], [])
    own = shared_folder("grc/blocks")
    if not own:
        return GrcStatus(["this copy has lost its block definitions; install it again"], [])

    problems, fix = [], []
    loaded = _definitions_that_grc_loads()
    ours = {path.name: path for path in own.glob(_DEFINITIONS)}
    others = [path for name, path in loaded.items() if not _same(path, ours.get(name, path))]
    if others:
        problems.append(f"it takes another version's blocks from {others[0].parent}; remove that")
    if ours.keys() - loaded.keys():
        problems.append(f"it does not search {own}")
        fix.append(_export("GRC_BLOCKS_PATH", own))

    imported = _package_that_runs_in(Path(companion))
    if not (imported and imported.samefile(PACKAGE)):
        instead = f"imports another copy, {imported}" if imported else "cannot import the module"
        problems.append(f"its Python {instead}")
        fix.append(_export("PYTHONPATH", PACKAGE.parents[1]))
    return GrcStatus(problems, fix)


def grc_folders() -> list[Path]:
    """Where GRC looks for definitions, in its order.

    They are worked out from GNU Radio's settings, as GRC's own classes change between releases.
    """
    setting = functools.partial(gr.prefs().get_string, "grc")
    # Newer releases have moved the user's folder, and no longer have a setting for their own.
    users = gr.paths.persistent() if hasattr(gr, "paths") else Path.home() / ".grc_gnuradio"
    prefixes = ["/usr", "/usr/local"] if gr.prefix() == "/usr" else [gr.prefix()]
    stock = os.pathsep.join(f"{prefix}/share/gnuradio/grc/blocks" for prefix in prefixes)
    lists = [
        os.environ.get("GRC_HIER_PATH", str(users)),
        os.environ.get("GRC_BLOCKS_PATH", ""),
        setting("local_blocks_path", ""),
        setting("global_blocks_path", stock),
    ]
    entries = os.pathsep.join(lists).split(os.pathsep)
    return list(dict.fromkeys(Path(entry) for entry in entries if entry and Path(entry).exists()))


def _definitions_that_grc_loads() -> dict[str, Path]:
    """GRC walks each of its folders, and a later definition replaces an earlier."""
    found: dict[str, Path] = {}
    for entry in grc_folders():
        paths = [entry] if entry.is_file() else entry.rglob(_DEFINITIONS)
        found |= {path.name: path for path in paths if path.is_file()}
    return found


def _same(first: Path, second: Path) -> bool:
    return filecmp.cmp(first, second, shallow=False)


def _package_that_runs_in(script: Path) -> Path | None:
    """Asks the Python on the script's first line, which a venv does not change."""
    with script.open("rb") as file:
        interpreter = os.fsdecode(file.readline(4096)).removeprefix("#!").split()
    try:
        command = [*interpreter, "-c", _LOCATE]
        done = subprocess.run(command, capture_output=True, cwd="/", timeout=60, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    origin = Path(os.fsdecode(done.stdout.rstrip(b"\n")))
    return origin.parent if origin.is_file() else None


def _export(variable: str, folder: Path) -> str:
    # An empty entry would stand for the current folder.
    return f"export {variable}={shlex.quote(str(folder))}${{{variable}:+:${variable}}}"
