# SPDX-License-Identifier: GPL-3.0-or-later
import gc
import re
import sys
import weakref

import numpy as np
import pmt
import pytest
from numpy.testing import assert_allclose

from gnuradio import blocks, gr
from gnuradio import blockspread as bs
from gnuradio.grc.core.utils import epy_block_io

from support.commands import ROOT
from support.flowgraphs import data, marks, run, source, tag, through
from support.signals import gaussian


def stage(process, *lengths, **options):
    return type("stage", (bs.BlockwiseBlock,), {"process": staticmethod(process)})(
        *lengths, **options
    )


class Gain(bs.BlockwiseBlock):
    def start(self):
        self.gain = 1

    def on_tag(self, key, value):
        self.gain = value
        self.add_tag("seen", value)

    def process(self, blocks):
        return self.gain * blocks[:, :3]


@pytest.mark.parametrize("cut", [None, 7])
def test_a_tag_applies_from_its_block_and_follows_its_item(cut):
    tags = [tag(offset) for offset in (6, 9, 24)]
    (sink,) = run(np.ones(30), Gain(5, 3), tags=tags, cut=cut)
    assert data(sink).tolist() == np.repeat([1, 9, 9, 9, 24, 24], 3).tolist()
    assert marks(sink) == {6: 4, 9: 5, 24: 14}
    assert marks(sink, "seen") == {6: 3, 9: 3, 24: 12}


def test_the_manuals_equalizer_is_accepted_by_grc_and_follows_the_channel(rng):
    page = (ROOT / "docs/guide/writing-a-block.md").read_text()
    code = re.search(r"## A block of your own.*?```python\n(.*?)```", page, re.DOTALL)[1]
    found = epy_block_io.extract(code)
    assert (found.name, found.params) == ("zero_forcing", [("block_len", "56"), ("guard", "8")])
    assert found.sinks == found.sources == [("0", "complex", 1)]
    names = {}
    exec(code, names)
    scheme, symbols = bs.Cibs(), gaussian(rng, 56 * 300)
    chain = [bs.pilot_inserter_cc(scheme, 3), bs.block_spreader_cc(scheme, 3)]
    chain += [bs.multiuser_channel_cc(1, [[0.8, 0, 0.5j]]), bs.despreader_cc(scheme, [3])]
    chain += [bs.channel_estimator_cc(scheme, 3), names["zero_forcing"]()]
    assert_allclose(through(symbols, *chain), symbols, atol=1e-4)


def test_its_tags_drive_the_modules_equalizer():
    class Estimator(bs.BlockwiseBlock):
        def process(self, blocks):
            for index, block in enumerate(blocks):
                self.add_tag("channel", {"taps": block[:1], "noise_var": np.float32(0)}, index)
            return blocks

    samples = np.outer([2, 3j, -4], [1, 1, -1, 1, 0, 0]).ravel()
    symbols = through(samples, Estimator(6), bs.equalizer_cc(bs.Cibs(1, 4, 2), "zf"))
    assert_allclose(symbols, [1, 1, -1, 1] * 3, atol=1e-5)


@pytest.mark.parametrize(("in_len", "out_len"), [(300_007, 1), (1, 300_007), (9001, 9001)])
def test_any_size_runs_on_default_buffers_between_stock_blocks(in_len, out_len):
    block = stage(lambda blocks: blocks[:, :1].repeat(out_len, axis=1), in_len, out_len)
    out = through(np.arange(3).repeat(in_len), blocks.copy(8), block, blocks.copy(8))
    assert np.array_equal(out, np.arange(3).repeat(out_len))


@pytest.mark.parametrize(("pads", "expected"), [(False, [4, 4]), (True, [4, 4, 2])])
def test_a_partial_block_and_other_types(pads, expected):
    def total(blocks):
        return blocks.sum(axis=1, keepdims=True)

    block = stage(total, 4, 1, in_type=np.uint8, out_type=np.float32, pads=pads)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_f()
    flowgraph.connect(blocks.vector_source_b([1] * 10), block, sink)
    flowgraph.run()
    assert (sink.data(), block.leftover_items()) == (expected, 2)


def test_it_lives_as_long_as_its_flowgraph_and_starts_afresh():
    flowgraph, sink, block = gr.top_block(), blocks.vector_sink_c(), Gain(3)
    first, alive = source(np.ones(6), [tag(3)]), weakref.ref(block)
    flowgraph.connect(first, block, sink)
    del block
    gc.collect()
    for _ in range(2):
        flowgraph.run()
        first.rewind()
    assert data(sink).tolist() == [1, 1, 1, 3, 3, 3] * 2
    del flowgraph, first, sink
    Gain(1)  # making a block releases those that no flowgraph holds
    gc.collect()
    assert alive() is None


def test_it_takes_messages():
    block, port, seen = stage(lambda blocks: blocks, 2), pmt.intern("note"), []
    block.message_port_register_in(port)
    block.set_msg_handler(port, lambda message: seen.append(pmt.to_long(message)))
    block.to_basic_block()._post(port, pmt.from_long(5))
    through(np.ones(4), block)
    assert seen == [5]


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (lambda: stage(lambda blocks: blocks[0], 4), r"the shape \(4,\); it must be \(2, 4\)"),
        (lambda: stage(lambda blocks: {}["taps"], 4), "KeyError"),
        (lambda: bs.BlockwiseBlock(4), "must define process"),
    ],
)
def test_a_mistake_is_raised_by_run(block, message):
    block = block()
    with pytest.raises(RuntimeError, match=message) as raised:
        through(np.ones(8), block)
    assert raised.value.__cause__ is block.failure()


def test_sys_exit_in_a_block_ends_the_flowgraph():
    with pytest.raises(RuntimeError, match=r"SystemExit\(3\)"):
        through(np.ones(8), stage(lambda _: sys.exit(3), 4))


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="out_len is 0"):
        bs.BlockwiseBlock(4, 0)
    with pytest.raises(ValueError, match="in_type is object"):
        bs.BlockwiseBlock(4, in_type=object)
    with pytest.raises(RuntimeError, match="for process and on_tag"):
        bs.BlockwiseBlock(4).add_tag("early", 1)
