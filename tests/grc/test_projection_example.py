# SPDX-License-Identifier: GPL-3.0-or-later
import sys

from support.commands import ROOT, call


def test_a_file_crosses_under_users_40_db_stronger(compile_grc, tmp_path, rng):
    sent, received = tmp_path / "sent", tmp_path / "received"
    sent.write_bytes(rng.bytes(3001))
    program = compile_grc(ROOT / "examples" / "projection.grc")
    call(sys.executable, program, "--in-file", sent, "--out-file", received)
    assert received.read_bytes() == sent.read_bytes()
