# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the MS/s of each case of radio_model.py, as JSON. It runs on every release."""

import json
import time
from typing import Any

from gnuradio import blocks, blockspread, channels, gr

RATE = 4e6
SAMPLES = 4_000_000
TAPS = [1, 0.3j, -0.2]
SHARED = {"taps": TAPS, "clock_offset_ppm": 40, "carrier_offset_hz": 1e5, "noise_var": 0.01}
MORE = {"doppler_hz": 10, "linewidth_hz": 10, "iq_gain_db": 0.5, "iq_phase_deg": 2, "dc": 0.05}
MORE |= {"bits": 8, "drops_per_second": 10}


def megasamples_a_second(model: Any) -> float:
    flowgraph = gr.top_block()
    source = blocks.vector_source_c([0.1, 0.1j, -0.1] * 1000, repeat=True)
    head = blocks.head(gr.sizeof_gr_complex, SAMPLES)
    flowgraph.connect(source, head, model, blocks.null_sink(gr.sizeof_gr_complex))
    start = time.perf_counter()
    flowgraph.run()
    return SAMPLES / (time.perf_counter() - start) / 1e6


def main() -> None:
    models = {
        "GNU Radio's `channel_model`": channels.channel_model(0.1, 1e5 / RATE, 1.00004, TAPS),
        "Multipath, both offsets and noise": blockspread.radio_model_cc(RATE, **SHARED),
        "All of a HackRF's faults": blockspread.radio_model_cc(RATE, **SHARED, **MORE),
    }
    print(json.dumps({name: megasamples_a_second(model) for name, model in models.items()}))


if __name__ == "__main__":
    main()
