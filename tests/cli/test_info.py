# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import shlex
import shutil

import pytest

from gnuradio import gr
from gnuradio.blockspread import cli
from gnuradio.blockspread._native import _kernels
from gnuradio.blockspread.cli import installation
from gnuradio.blockspread.schemes.presets import DETECTOR_PRESETS, PRESETS

from support.commands import BLOCKSPREAD, ROOT, call


@pytest.fixture
def info(capfd):
    def info(*arguments, status=0):
        assert cli.main(["info", *map(str, arguments)]) == status
        out, err = capfd.readouterr()
        return json.loads(out) if "--json" in arguments else out + err

    return info


def test_the_json_keeps_every_field_of_version_1(info):
    stored = json.loads((ROOT / "tests" / "fixtures" / "info-v1.json").read_text())
    result = info("--freq", 2.45e9, "--frame-version", 1, "--json")
    assert result["format_version"] == stored["format_version"]
    for part in "scheme", "link":
        for key, value in stored[part].items():
            expected = pytest.approx(value, rel=0.01) if isinstance(value, float) else value
            assert result[part][key] == expected
    assert stored["installation"].keys() <= result["installation"].keys()


def test_the_options_count(info):
    options = "--users 4 --block-len 22 --guard 3 --rate 8e6 --samples-per-chip 4 --freq 1e8"
    text = info(*options.split(), "--modulation", "16qam", "--uncoded", "--interference", -40)
    for part in [
        "cibs at 2 Mchip/s",
        "22 symbols in 100 chips",
        "1.5 us of delay",
        "0.88 symbols a chip",
        "50 us",
        "1.76 Mbit/s a user, 7.04 Mbit/s in all, 16qam",
        # For small offsets, (1 - 1/M^2) (2 pi^2 / 9) cycles^2 leaks.
        "+-139 Hz (1.39 ppm)",
        "uncoded",
        "+-250 kHz (2500 ppm)",
    ]:
        assert part in text


@pytest.mark.parametrize("name", [*PRESETS, *DETECTOR_PRESETS])
def test_every_preset(name, info):
    result = info("--scheme", name, "--users", 8, "--block-len", 16, "--json")
    assert 0.05 < result["scheme"]["offset_cycles"] < 1
    assert result["scheme"]["offset_ppm"] is None
    if name in PRESETS:
        assert 0.3 < result["link"]["bits_per_second"] / result["scheme"]["bits_per_second"] < 0.5
    else:
        assert "no despreader" in result["link"]["refused"]


def test_the_corners(info):
    assert "a cycle a block gives less than -20 dB" in info("--users", 1, "--guard", 0)
    assert info("--users", 1, "--json")["scheme"]["offset_hz"] is None
    assert "not possible      chips_per_block is 16896" in info("--block-len", 1024, "--guard", 32)
    assert "500 mchip/s" in info("--rate", 1)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("--rate", "nan"),
        ("--freq", 0),
        ("--interference", 20),
        ("--samples-per-chip", 1),
        ("--users", 0),
    ],
)
def test_bad_input_is_named(option, value, info):
    assert f"{option[2:]} is {value}" in info(option, value, status=2)


def test_it_reports_what_is_in_use(info, simd_target):
    found = info("--users", 1, "--json")["installation"]
    assert found["simd_target"] == simd_target
    assert found["simd_targets"] == _kernels.simd_targets()
    assert found["gnuradio"] == gr.version()


@pytest.fixture
def bare(tmp_path):
    """A user whose GRC searches GNU Radio's own blocks and no installed copy of ours."""
    stock = tmp_path / "stock"
    stock.mkdir()
    for name in ["options.block.yml", "stream.domain.yml"]:
        shutil.copy(f"{gr.prefix()}/share/gnuradio/grc/blocks/{name}", stock)
    own = {"HOME": str(tmp_path), "GR_CONF_GRC_GLOBAL_BLOCKS_PATH": str(stock)}
    return {k: v for k, v in os.environ.items() if k not in ("GRC_BLOCKS_PATH", "PYTHONPATH")} | own


def grc_report(environment, before=""):
    command = f"{before}\n{shlex.join(map(str, BLOCKSPREAD))} info --users 1 --json"
    return json.loads(call("sh", "-ec", command, env=environment).stdout)["installation"]


def test_the_fix_makes_grc_see_the_blocks(bare, tmp_path):
    found = grc_report(bare)
    assert not found["grc_sees_blocks"]
    assert len(found["grc_problems"]) == 2
    fix = "\n".join(found["grc_fix"])
    assert grc_report(bare, fix)["grc_sees_blocks"]

    load = f"from support import grc; print('blockspread_cibs' in grc.library('{tmp_path}').blocks)"
    for before, seen in [("", "False"), (fix, "True")]:
        command = f"{before}\n{BLOCKSPREAD[0]} -c {shlex.quote(load)}"
        assert call("sh", "-ec", command, env=bare, cwd=ROOT / "tests").stdout.split()[-1] == seen


def test_the_folders_are_those_that_grc_searches(tmp_path):
    folders = {
        name: tmp_path / name for name in ["GRC_BLOCKS_PATH", "GR_CONF_GRC_LOCAL_BLOCKS_PATH"]
    }
    for folder in [
        *folders.values(),
        tmp_path / ".grc_gnuradio",
        tmp_path / ".local/state/gnuradio",
    ]:
        folder.mkdir(parents=True)
    compare = """
from gnuradio.blockspread.cli.installation import grc_folders
from support import grc
ours, theirs = list(map(str, grc_folders())), grc.platform().config.block_paths
assert ours == theirs and len(ours) >= 4, (ours, theirs)
"""
    environment = os.environ | folders | {"HOME": tmp_path}
    call(BLOCKSPREAD[0], "-c", compare, env=environment, cwd=ROOT / "tests")


def test_older_definitions_in_a_later_folder_are_named(bare, tmp_path):
    (tmp_path / "later" / "old").mkdir(parents=True)
    (tmp_path / "later" / "old" / "blockspread_cibs.block.yml").write_text("id: blockspread_cibs")
    found = grc_report(bare | {"GRC_BLOCKS_PATH": f"{ROOT}/grc:{tmp_path}/later"})
    assert f"another version's blocks from {tmp_path}/later/old" in found["grc_problems"][0]


def test_without_grc(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    assert "gnuradio-companion is not on PATH" in installation.grc_status().problems[0]
