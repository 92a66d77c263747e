# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio model's speed, against GNU Radio's Channel Model with the same impairments."""

import functools
from collections.abc import Callable
from typing import Any

from timing import print_table, seconds_per_call

from gnuradio import blocks, blockspread, channels, gr

RATE = 4e6
SAMPLES = 4_000_000
TAPS = [1, 0.3j, -0.2]
SHARED = {"taps": TAPS, "clock_offset_ppm": 40, "carrier_offset_hz": 1e5, "noise_var": 0.01}
MORE = {"doppler_hz": 10, "linewidth_hz": 10, "iq_gain_db": 0.5, "dc": 0.05, "bits": 8}


def run(make: Callable[[], Any]) -> None:
    flowgraph = gr.top_block()
    source = blocks.vector_source_c([0.1, 0.1j, -0.1] * 1000, repeat=True)
    head = blocks.head(gr.sizeof_gr_complex, SAMPLES)
    flowgraph.connect(source, head, make(), blocks.null_sink(gr.sizeof_gr_complex))
    flowgraph.run()


def main() -> None:
    model = functools.partial(blockspread.radio_model_cc, RATE)
    models: dict[str, Callable[[], Any]] = {
        "stock `channel_model`": lambda: channels.channel_model(0.1, 1e5 / RATE, 1.00004, TAPS),
        "the same impairments": lambda: model(**SHARED),
        "with fading, phase noise and the front end": lambda: model(**SHARED, **MORE),
    }
    jobs = {name: functools.partial(run, make) for name, make in models.items()}
    seconds = seconds_per_call(jobs, rounds=5)
    stock = next(iter(seconds.values()))
    rows = [[name, SAMPLES / each / 1e6, stock / each] for name, each in seconds.items()]
    print_table("The radio model in a flowgraph", ["", "MS/s", "times stock"], rows)


if __name__ == "__main__":
    main()
