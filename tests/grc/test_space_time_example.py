# SPDX-License-Identifier: GPL-3.0-or-later
from support.commands import ROOT


def test_a_file_crosses_intact_and_blind(run_grc):
    run_grc(
        ROOT / "examples" / "space_time.grc",
        """
from pathlib import Path

top.stop()
top.wait()
text = bytes(1000) + b"The same words, again and again. " * 61
Path("sent.bin").write_bytes(text)
for fade_db in 0, 60:
    link = type(top)(in_file="sent.bin", out_file=f"{fade_db}.bin")
    link.throttle.set_sample_rate(1e8)
    link.set_fade_db(fade_db)
    link.run()
    assert Path(f"{fade_db}.bin").read_bytes() == text
    assert link.receiver.taps() and not link.receiver.failed_estimates()
""",
    )
