# SPDX-License-Identifier: GPL-3.0-or-later
"""The equalizer with an input for each antenna, and a C++ block that runs out of memory."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gnuradio import blocks, gr
from gnuradio import blockspread as bs
from gnuradio.blockspread.blocks.runtime.tags import channel_update

from support.flowgraphs import marks, source, tag
from support.host import needs_proc
from support.signals import gaussian

SCHEME = bs.Cibs(2, 8, 2)


@pytest.mark.parametrize("kind", ["mmse", "dfe"])
def test_it_combines_its_inputs_and_follows_the_tags_of_the_first(rng, kind):
    samples, (before, after) = gaussian(rng, 3, 5000), gaussian(rng, 2, 3, 3)
    block = bs.equalizer_cc(SCHEME, kind, before, 0.1, antennas=3)
    updates = [(1000, after), (2000, before[0]), (3000, before[:2])]  # the last two do not fit
    tags = [
        [tag(at, "channel", channel_update(0, taps, 0.2)) for at, taps in updates],
        [tag(7)],
        [],
    ]
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    for port, row in enumerate([samples[0], samples[1], samples[2, :4000]]):
        flowgraph.connect(source(row, tags=tags[port], cut=333 + port), (block, port))
    flowgraph.connect(block, sink)
    flowgraph.run()

    first = bs.Equalizer(SCHEME, kind, before, 0.1)(samples[:, :1000])
    second = bs.Equalizer(SCHEME, kind, after, 0.2)(samples[:, 1000:4000])
    assert_allclose(sink.data(), np.r_[first, second], atol=1e-4)
    assert_allclose(block.taps(), after, atol=1e-6)
    assert block.bad_updates() == 2
    assert not marks(sink)


def test_taps_must_fit_the_antennas():
    block = bs.equalizer_cc(SCHEME, antennas=2)
    assert block.taps() == [[1], [1]]
    block.set_taps([[0], [1, 2j]])
    assert block.taps() == [[0], [1, 2j]]
    with pytest.raises(ValueError, match="taps for 3 antennas; the block has 2"):
        block.set_taps(np.ones((3, 2)))
    with pytest.raises(ValueError, match="antennas is 5; .* from 1 to 4"):
        bs.equalizer_cc(SCHEME, antennas=5)


OUT_OF_MEMORY = """
import resource, threading
import numpy as np
from gnuradio import blocks, blockspread as bs, gr

scheme = bs.Cibs(1, 1024, 6)  # whose search takes 4 MB for each SIMD lane
block, gate = bs.equalizer_cc(scheme, "ml", np.arange(1, 8)), blocks.copy(8)
gate.set_enabled(False)
threading.stack_size(1 << 18)
flowgraph = gr.top_block()
flowgraph.connect(blocks.null_source(8), gate, block, blocks.null_sink(8))
flowgraph.connect(blocks.null_source(8), blocks.throttle(8, 1e6), blocks.null_sink(8))
flowgraph.start()
data = [line for line in open("/proc/self/status") if line.startswith("VmData")][0]
limit = int(data.split()[1]) * 1024 + 8_000_000
resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
gate.set_enabled(True)
try:
    flowgraph.wait()
except RuntimeError as error:
    print(error, block.failure() is error.__cause__)
"""


@needs_proc
def test_a_cpp_block_that_fails_ends_every_branch_and_says_why():
    command = [sys.executable, "-c", OUT_OF_MEMORY]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    assert "failed: RuntimeError: std::bad_alloc True" in result.stdout
