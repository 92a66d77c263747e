# SPDX-License-Identifier: GPL-3.0-or-later
from support.commands import ROOT


def test_it_locks_and_follows_the_echo(run_grc):
    run_grc(
        ROOT / "examples" / "blind_reception.grc",
        """
top.set_chip_rate(5e6)
for echo in 0.5, 1.5:
    top.set_echo(echo)
    wait_until(lambda: abs(abs(top.estimator.taps()[2]) - echo) < 0.02)
    for _ in range(2):  # the first round empties the buffers
        top.meter.reset()
        wait_until(lambda: top.meter.bits() > 300_000)
    assert top.meter.evm() < 0.15 and top.meter.ber() < 1e-4
""",
    )
