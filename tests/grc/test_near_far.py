# SPDX-License-Identifier: GPL-3.0-or-later
from support.commands import ROOT


def test_the_slider_ruins_rake_and_leaves_cibs_alone(run_grc):
    run_grc(
        ROOT / "examples" / "near_far.grc",
        """
top.throttle.set_sample_rate(1e6)
ds, cibs = top.ds_meter, top.cibs_meter

def settle():
    for _ in range(2):  # the first round empties the buffers
        ds.reset()
        cibs.reset()
        wait_until(lambda: min(ds.bits(), cibs.bits()) > 100_000)

assert top.ds_cdma.chips_per_block == top.cibs.chips_per_block
top.set_near_far_db(-10)
settle()
alone = cibs.evm()
assert ds.ber() < 1e-4 and cibs.ber() < 1e-4
top.set_near_far_db(40)
settle()
assert ds.ber() > 0.3 and abs(cibs.evm() / alone - 1) < 0.03
top.set_ds_receiver("zf")
settle()
assert ds.ber() < 1e-4
""",
    )
