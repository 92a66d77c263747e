# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
import yaml

from support.commands import ROOT

EXAMPLES, FIXTURES = ROOT / "examples", ROOT / "tests" / "fixtures"


every_example = pytest.mark.parametrize(
    "path", sorted(EXAMPLES.glob("*.grc")), ids=lambda path: path.name
)


@every_example
def test_every_block_lies_on_a_laptops_screen(path):
    """At 1920 by 1080, GRC's panels leave 1640 by 810. This leaves room for a small block."""
    for block in yaml.safe_load(path.read_text())["blocks"]:
        left, top = block["states"]["coordinate"]
        assert 0 <= left < 1600 - 100, block["name"]
        assert 0 <= top < 810 - 80, block["name"]


@every_example
def test_evm_is_in_per_cent(path):
    for block in yaml.safe_load(path.read_text())["blocks"]:
        if (shown := block["parameters"]).get("label2") == "EVM":
            assert (shown["factor2"], shown["unit2"]) == ("100", '"%"')


@every_example
def test_every_example_compiles(path, compile_grc):
    compile(compile_grc(path).read_text(), path.name, "exec")


@pytest.mark.parametrize(
    "name",
    ["blind_reception", "five_blocks", "loopback", "near_far", "packet_loopback", "space_time"],
)
def test_a_first_window_shows_everything(name, run_grc):
    run_grc(
        EXAMPLES / f"{name}.grc",
        """
needed, shown = top.top_widget.minimumSizeHint(), top.top_scroll.viewport().size()
assert needed.width() <= shown.width() and needed.height() <= shown.height(), (needed, shown)
""",
    )


@pytest.mark.parametrize("folder", [EXAMPLES, FIXTURES / "flowgraphs-v1"], ids=["now", "v1"])
def test_loopback_follows_its_sliders(folder, run_grc):
    run_grc(
        folder / "loopback.grc",
        """
def settled_evm():
    for _ in range(2):  # the first round empties the buffers
        top.meter.reset()
        wait_until(lambda: top.meter.bits() > 200_000)
    return top.meter.evm()

alone = settled_evm()
assert 0.1 < alone < 0.2 and top.meter.ber() < 1e-4
top.set_near_far_db(40)
assert abs(settled_evm() / alone - 1) < 0.03
assert abs(top.estimator_1.taps()[1] - 60) < 0.1
top.set_snr_db(5)
assert settled_evm() > 0.6 and top.meter.ber() > 0.03
""",
    )


@pytest.mark.parametrize("folder", [EXAMPLES, FIXTURES / "flowgraphs-v1"], ids=["now", "v1"])
def test_five_blocks_deliver_both_users_symbols(folder, run_grc):
    run_grc(
        folder / "five_blocks.grc",
        """
from gnuradio import blockspread

top.stop()
top.wait()
top = type(top)()
meters = [blockspread.error_meter_cf(), blockspread.error_meter_cf()]
for user, meter in enumerate(meters):
    top.connect(getattr(top, f"equalizer_{user}"), (meter, 0))
    top.connect(getattr(top, f"map_{user}"), (meter, 1))
top.start()
try:
    wait_until(lambda: min(meter.bits() for meter in meters) > 20_000)
finally:
    top.stop()
    top.wait()
assert all(0.1 < meter.evm() < 0.25 and meter.ber() < 1e-3 for meter in meters)
""",
    )
