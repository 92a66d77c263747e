# SPDX-License-Identifier: GPL-3.0-or-later
"""The quick part of the installation's tests. `scripts/test-install` is the rest."""

import ast
import json
import os
import re
import sys
from pathlib import Path

from gnuradio.blockspread._version import VERSION

from support.commands import BUILD, ROOT, call

SOURCES = ROOT / "python" / "blockspread"


def modules(package):
    return {path.relative_to(package) for path in package.rglob("*.py")}


def test_install_use_and_uninstall(tmp_path):
    prefix = tmp_path / "prefix"
    # Naming the component keeps the manifest of a real installation from being overwritten.
    call("cmake", "--install", BUILD, "--prefix", prefix, "--component", "Unspecified")
    bare = {"PATH": os.defpath, "HOME": str(tmp_path)}

    command = prefix / "bin" / "blockspread"
    assert "2 of 2 files" in call(command, "loopback", "--users", 2, env=bare, cwd=tmp_path).stdout
    found = json.loads(call(command, "info", "--json", env=bare).stdout)["installation"]
    assert prefix in Path(found["package"]).parents
    assert modules(Path(found["package"])) == modules(SOURCES)
    assert (prefix / "share/gnuradio/grc/blocks/blockspread_cibs.block.yml").exists()
    assert any(prefix.rglob(f"libgnuradio-blockspread.so.{VERSION}"))

    built = tmp_path / "build"
    call(
        "cmake", "-S", Path(found["examples"], "cpp"), "-B", built, f"-DCMAKE_PREFIX_PATH={prefix}"
    )
    call("cmake", "--build", built)
    assert call(built / "two_users", env=bare).stdout == "+1.00 +1.00 -1.00\n-1.00 +1.00 -1.00\n"

    manifest = BUILD / "install_manifest_Unspecified.txt"
    call("cmake", f"-Dmanifest={manifest}", "-P", BUILD / "uninstall.cmake")
    assert not [path for path in prefix.rglob("*") if "blockspread" in path.name]


def test_a_python_without_gnu_radio_gets_one_line():
    done = call(sys.executable, "-I", "-S", BUILD / "bin" / "blockspread", "info", check=False)
    assert done.returncode == 2
    assert re.fullmatch(
        r"blockspread: .* has no GNU Radio, .*--system-site-packages DIR\n", done.stderr
    )


def test_every_package_that_is_imported_is_declared():
    imported = set()
    for path in SOURCES.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    # Dask comes with `distributed`, and cmake/numpy_pin.py adds NumPy to the wheel's list.
    # PyQt5 comes with GNU Radio, and must be the build that its own Qt blocks use.
    imported -= {*sys.stdlib_module_names, "gnuradio", "pmt", "PyQt5", "dask"}

    lines = re.findall(
        r"^(?:optional-)?dependencies.*", (ROOT / "pyproject.toml").read_text(), re.M
    )
    assert imported <= {"numpy", *re.findall(r'"(\w+)', " ".join(lines))}
    assert imported <= set(re.findall(r"python3-(\w+)", (ROOT / "cmake/Debian.cmake").read_text()))
    setup = (ROOT / "scripts/setup.sh").read_text()
    imported -= set(re.search(r"optional_modules=\((.*)\)", setup)[1].split())
    assert imported <= set(re.findall(r"python3-(\w+)", setup))
    assert imported <= {"numpy", *re.findall(r"site-packages/(\w+)", setup)}
    for name in ["environment.yml", "conda/recipe.yaml"]:
        assert imported <= set(re.findall(r"^ +- (\w+)", (ROOT / name).read_text(), re.M)), name


def test_the_recipe_has_this_version():
    assert f"\n  version: {VERSION}\n" in (ROOT / "conda/recipe.yaml").read_text()


def test_the_build_refuses_a_module_that_does_not_import(tmp_path):
    (tmp_path / "broken.py").write_text("raise ImportError('unknown base type')")
    done = call(sys.executable, ROOT / "cmake/check_import.py", tmp_path, "broken", check=False)
    assert done.returncode == 1
    assert "unknown base type" in done.stderr
    assert "Traceback" not in done.stderr
