# SPDX-License-Identifier: GPL-3.0-or-later
"""Has GNU Radio Companion draw each main block among its neighbours, into docs/images/grc.

    scripts/run xvfb-run -a python scripts/manual/grc_pictures.py

It needs a display or Xvfb, and uses GRC's inner classes as they are in GNU Radio 3.10.5.
"""

import itertools
import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

import gi
from PIL import Image

from gnuradio import gr

FOLDER = Path(__file__).resolve().parents[2] / "docs/images/grc"
GAP = 32

# Each picture is a row of blocks: an id, then any parameters. GRC selects the starred one.
PICTURES = {
    "spreader": "cibs | pilot_inserter_cc user=3 | *block_spreader_cc user=3",
    "transmitter": "*transmitter_cc scheme=four | multiuser_channel_cc users=1",
    "pilot-inserter": "*pilot_inserter_cc user=3 | block_spreader_cc user=3",
    "interleaver": "*chip_interleaver_cc | guard_inserter_cc",
    "guard": "chip_interleaver_cc | *guard_inserter_cc",
    "channel": "block_spreader_cc | *multiuser_channel_cc users=1 taps=[[1,0.5]] | despreader_cc",
    "despreader": "*despreader_cc users=[3] | channel_estimator_cc user=3",
    "estimator": "despreader_cc users=[3] | *channel_estimator_cc user=3 | equalizer_cc",
    "equalizer": "despreader_cc | *equalizer_cc taps=[1,0.5] noise_var=0.01",
    "receiver": "multiuser_channel_cc users=1 | *receiver_cc scheme=four",
    "framer": "link | *packet_framer | block_spreader_cc",
    "shaper": "block_spreader_cc | *burst_shaper_cc",
    "front-end": "*front_end_cc | frame_sync_cc",
    "frame-sync": "front_end_cc | *frame_sync_cc | despreader_cc",
    "deframer": "equalizer_cc user=0 | *packet_deframer",
    "blind-estimator": "despreader_cc | *blind_estimator_cc | equalizer_cc",
    "precoder": "*precoder_cc precoder=blockspread.Precoder(56) | pilot_inserter_cc",
    "detector": "*detector_cc scheme=ds estimator=pilots",
    "projection": "multiuser_channel_cc users=1 | *projection_receiver_cb signatures=codes",
    "space-time": "space_time_transmitter_cc system=system | mimo_channel_cc"
    " | *space_time_receiver_cc system=system",
    "radio-model": "burst_shaper_cc | *radio_model_cc carrier_offset_hz=60e3 | front_end_cc",
}

VARIABLES = [
    "cibs id=scheme",
    "cibs id=four users=4",
    "ds_cdma id=ds users=4",
    "ds_cdma id=codes users=4 guard=0",
    "link id=link",
    "space_time_cdma id=system users=2",
]


def place(canvas: Any, text: str) -> Any:
    key, *parameters = text.split()
    block = canvas.new_block("blockspread_" + key.removeprefix("*"))
    block.params["id"].set_value(f"block_{len(canvas.blocks)}")
    for parameter in parameters:
        name, value = parameter.split("=")
        block.params[name].set_value(value)
    return block


def streams(ports: list[Any]) -> list[Any]:
    return [port for port in ports if port.domain == "stream"]


def port_height(block: Any, ports: list[Any]) -> float:
    """How far the first stream port lies under the block's upper edge."""
    if not streams(ports):
        return block.height / 2
    return streams(ports)[0].connector_coordinate_absolute[1] - block.coordinate[1]


def draw(platform: Any, row: str, path: Path) -> None:
    from gnuradio.grc.gui.Utils import make_screenshot

    canvas = platform.make_flow_graph()
    rate = canvas.new_block("variable")
    rate.params["id"].set_value("samp_rate")
    rate.params["value"].set_value("4e6")
    variables = {text.split()[0]: place(canvas, text) for text in reversed(VARIABLES)}
    blocks = [variables.get(text) or place(canvas, text) for text in row.split(" | ")]
    canvas.rewrite()
    for block in blocks:
        for port in block.ports():
            port.optional = True  # The row's ends lead nowhere, which GRC would draw in red.
    for before, after in itertools.pairwise(blocks):
        for source, sink in zip(streams(before.sources), streams(after.sinks), strict=False):
            canvas.connect(source, sink)
    canvas.validate()
    if errors := [text for block in blocks for _, text in block.iter_error_messages()]:
        raise SystemExit(f"{path.name}: {errors[0]}")

    canvas._elements_to_draw = [*canvas.connections, *blocks]
    blocks[row.split("*")[0].count("|")].highlighted = True
    canvas.create_labels()
    canvas.create_shapes()
    right, level = 0, 200.0  # where the next block's first input goes
    for block in blocks:
        left = right + max([port.width for port in block.active_sinks], default=0)
        block.coordinate = left, round(level - port_height(block, block.sinks))
        level = block.coordinate[1] + port_height(block, block.sources)
        right = left + block.width + GAP + max([0, *(p.width for p in block.active_sources)])
    canvas.create_shapes()
    make_screenshot(canvas, str(path))
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    small.save(path, optimize=True)


def main() -> None:
    gi.require_version("Gtk", "3.0")
    gi.require_version("PangoCairo", "1.0")
    from gi.repository import Gtk

    from gnuradio.grc.gui.Platform import Platform

    # GRC's modules import one another in a circle, which must begin at Platform.
    # isort: split
    from gnuradio.grc.gui import Actions

    application = Gtk.Application()
    application.set_default()
    for option in (
        "AUTO_HIDE_PORT_LABELS",
        "SHOW_BLOCK_IDS",
        "SHOW_PARAMETER_EXPRESSION",
        "SNAP_TO_GRID",
    ):
        getattr(Actions, f"TOGGLE_{option}").set_active(False)
    with (
        tempfile.TemporaryDirectory() as home,
        mock.patch("gnuradio.grc.core.Constants.CACHE_FILE", f"{home}/cache.json"),
        mock.patch("gnuradio.grc.gui.canvas.flowgraph._ContextMenu"),  # It needs a main window.
    ):
        platform = Platform(prefs=gr.prefs(), version=gr.version(), install_prefix=gr.prefix())
        platform.build_library()
        for name, row in PICTURES.items():
            draw(platform, row, FOLDER / f"{name}.png")


if __name__ == "__main__":
    main()
