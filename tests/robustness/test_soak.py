# SPDX-License-Identifier: GPL-3.0-or-later
import runpy
import sys

from support.commands import ROOT, call
from support.pdus import as_pdu

SOAK = ROOT / "benchmarks" / "soak.py"


def test_a_short_soak():
    row = call(sys.executable, SOAK, "--samples", 2e7).stdout.splitlines()[-1]
    damaged, undamaged, missed, packets, wrong = map(int, row.replace(",", "").split("|")[3:8])
    assert (missed, wrong) == (0, 0)
    assert packets > 10 * undamaged > 10 * damaged > 500


def test_the_soak_notices_wrong_repeated_and_missing_packets(monkeypatch):
    monkeypatch.syspath_prepend(SOAK.parent)
    soak = runpy.run_path(str(SOAK))
    ledger = soak["Ledger"]()
    ledger.expect(soak["Sent"](range(9000), damaged=False, awaited={0: b"a", 1: b"b"}))
    for user, payload in (0, b"a"), (0, b"a"), (1, b"c"):
        ledger.tick_off(as_pdu(payload, user=user, sample_index=0))
    ledger.close(10**6)
    assert ledger.counts == {"packets": 1, "wrong": 2, "undamaged": 1, "missed": 1}
