# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs blocks in real flowgraphs."""

import time

import numpy as np
import pmt

from gnuradio import blocks, gr


def tag(offset, key="mark", value=None):
    value = pmt.from_long(offset) if value is None else value
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value})


def source(samples, tags=(), cut=None):
    """With `cut`, it lets out at most that many items at a time."""
    block = blocks.vector_source_c(np.asarray(samples, np.complex64), tags=list(tags))
    if not cut:
        return block
    cutter = blocks.copy(gr.sizeof_gr_complex)  # a source with tags cannot be cut itself
    cutter.set_max_noutput_items(cut)
    both = gr.hier_block2(
        "cut", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, gr.sizeof_gr_complex)
    )
    both.connect(block, cutter, both)
    return both


def data(sink):
    return np.array(sink.data(), np.complex64)


def marks(sink, key="mark"):
    """{value: offset} of the tags with that key."""
    return {pmt.to_long(t.value): t.offset for t in sink.tags() if str(t.key) == key}


def run(samples, *chain, outputs=1, tags=(), cut=None):
    """Sends samples through a chain of blocks; returns a sink for each output of the last."""
    flowgraph = gr.top_block()
    flowgraph.connect(source(samples, tags, cut), *chain)
    sinks = [blocks.vector_sink_c() for _ in range(outputs)]
    for port, sink in enumerate(sinks):
        flowgraph.connect((chain[-1], port), sink)
    flowgraph.run()
    return sinks


def through(samples, *chain, **options):
    return data(run(samples, *chain, **options)[0])


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the flowgraph never got there"
        time.sleep(0.002)
