# SPDX-License-Identifier: GPL-3.0-or-later
"""Faults that users of other modules report, and changes to a running flowgraph."""

import contextlib
import gc
import sys
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gnuradio import blocks, gr
from gnuradio import blockspread as bs

from support.commands import call
from support.flowgraphs import data, source, through, wait_until
from support.signals import qpsk


def test_blocks_that_nothing_references_survive_until_their_flowgraph_goes():
    scheme, flowgraph, sink = bs.Cibs(2, 4, 1), gr.top_block(), blocks.vector_sink_c()
    spreader = bs.block_spreader_cc(scheme, 1)
    alive = weakref.ref(spreader)
    flowgraph.connect(
        source([1, 2, 3, 4]), spreader, bs.despreader_cc(scheme, [1]), bs.equalizer_cc(scheme), sink
    )
    del spreader
    bs.chip_interleaver_cc(2, 2)  # a new block is when old ones are let go
    gc.collect()
    flowgraph.run()
    assert_allclose(data(sink), [1, 2, 3, 4], atol=1e-6)

    del flowgraph, sink
    gc.collect()
    bs.chip_interleaver_cc(2, 2)
    gc.collect()
    assert alive() is None


def test_an_exception_in_work_ends_the_flowgraph(capfd):
    spreader = bs.block_spreader_cc(bs.Cibs(), 0)
    spreader._process = lambda *_: 1 / 0
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.null_source(8), spreader, blocks.null_sink(8))
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        flowgraph.run()
    assert "ZeroDivisionError" in "".join(capfd.readouterr())


@pytest.mark.parametrize("kind", [bs.Cibs, bs.Amour, bs.VlAmour, bs.ShiftOrthogonal])
def test_the_largest_scheme_runs_on_default_buffers(kind, rng):
    scheme, symbols = kind(256, 1024, 128), qpsk(rng, 3000)
    chain = [bs.pilot_inserter_cc(scheme, 9), bs.block_spreader_cc(scheme, 9)]
    chain += [bs.multiuser_channel_cc(1, [[1j, 0.3]], [127]), bs.despreader_cc(scheme, [9])]
    chain += [bs.channel_estimator_cc(scheme, 9), bs.equalizer_cc(scheme)]
    assert_allclose(through(symbols, *chain)[:3000], symbols, atol=1e-4)


def test_the_largest_interleaver_runs_on_default_buffers(rng):
    chips = qpsk(rng, 1152 * 1024)
    chain = bs.chip_interleaver_cc(1152, 1024), bs.chip_deinterleaver_cc(1152, 1024)
    assert np.array_equal(through(chips, *chain), chips)


@pytest.mark.parametrize("ending", ["", "flowgraph.stop()", "raise SystemExit"])
def test_python_exits_cleanly_under_a_flowgraph_that_was_not_waited_for(ending):
    script = """
from gnuradio import blocks, blockspread, gr
flowgraph, sink = gr.top_block(), blocks.null_sink(8)
spreader = blockspread.block_spreader_cc(blockspread.Cibs(), 0)
flowgraph.connect(blocks.null_source(8), spreader, blockspread.multiuser_channel_cc(1), sink)
flowgraph.start()
while sink.nitems_read(0) < 1e6:
    pass
"""
    assert call(sys.executable, "-c", script + ending).stderr == ""


def whole_link(scheme):
    chain = [bs.pilot_inserter_cc(scheme, 0), bs.block_spreader_cc(scheme, 0)]
    chain += [bs.multiuser_channel_cc(1, [[1, 0.5j]]), bs.despreader_cc(scheme, [0])]
    return [*chain, bs.channel_estimator_cc(scheme, 0), bs.equalizer_cc(scheme)]


def test_a_flowgraph_that_was_cut_short_runs_again(rng):
    symbols = qpsk(rng, 80_000)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    first, head = source(symbols), blocks.head(8, 1000)
    flowgraph.connect(first, *whole_link(bs.Cibs(4, 8, 2)), head, sink)
    for _ in range(3):
        flowgraph.run()
        assert_allclose(data(sink), symbols[:1000], atol=1e-4)
        first.rewind(), head.reset(), sink.reset()


def test_a_maximum_output_buffer_is_honoured(rng):
    symbols, chain = qpsk(rng, 5600), whole_link(bs.Cibs())
    for block in chain:
        block.set_max_output_buffer(4096)
    assert_allclose(through(symbols, *chain), symbols, atol=1e-4)
    assert chain[-1].max_output_buffer(0) <= 4096


def test_a_link_with_pilots_and_odd_sizes_recovers_from_unlock():
    chain = whole_link(bs.Cibs(3, 5, 2))
    flowgraph, probe = gr.top_block(), blocks.probe_signal_vc(999)
    ones = blocks.vector_source_c([1] * 999, True)
    flowgraph.connect(ones, *chain, blocks.stream_to_vector(8, 999), probe)
    flowgraph.start()
    for _ in range(5):
        flowgraph.lock()
        flowgraph.unlock()
        later = probe.nitems_read(0) + 200  # more than the buffers hold
        wait_until(lambda later=later: probe.nitems_read(0) > later)
    flowgraph.stop()
    flowgraph.wait()
    assert_allclose(probe.level(), 1, atol=1e-5)


def test_an_empty_stream_returns():
    assert not len(through([], *whole_link(bs.Cibs())))


@contextlib.contextmanager
def running(*chain):
    """Feeds the chain ones for ever; yields the flowgraph and a wait for a given output."""
    flowgraph, probe = gr.top_block(), blocks.probe_signal_c()
    flowgraph.connect(blocks.vector_source_c([1] * 999, True), *chain, probe)
    flowgraph.start()
    try:
        yield flowgraph, lambda level: wait_until(lambda: abs(probe.level() - level) < 1e-3)
    finally:
        flowgraph.stop()
        flowgraph.wait()


def test_setters_act_on_a_running_flowgraph():
    scheme, other = bs.Cibs(4, 4, 1), bs.Cibs(4, 4, 1, np.eye(4)[::-1])
    spreader, channel = bs.block_spreader_cc(scheme, 1), bs.multiuser_channel_cc(1)
    despreader, equalizer = bs.despreader_cc(scheme, [1]), bs.equalizer_cc(scheme, "zf")
    with running(spreader, channel, despreader, equalizer) as (flowgraph, output_becomes):
        for change, level in [
            (lambda: None, 1),
            (lambda: spreader.set_user(2), 0),
            (lambda: despreader.set_users([2]), 1),
            (lambda: channel.set_powers_db([20]), 10),
            (lambda: channel.set_taps([[1j]]), 10j),
            (lambda: equalizer.set_taps([5j]), 2),
            (lambda: spreader.set_scheme(other), 1),  # the two codes correlate by a half
            (lambda: despreader.set_scheme(other), 2),
            (lambda: (flowgraph.lock(), equalizer.set_taps([1j]), flowgraph.unlock()), 10),
        ]:
            change()
            output_becomes(level)


def test_the_fused_receivers_setters():
    scheme = bs.Cibs(1, 4, 1)
    receiver = bs.receiver_cc(scheme, "zf")
    with running(bs.block_spreader_cc(scheme, 0), receiver) as (_, output_becomes):
        receiver.set_taps([[0.5]])
        output_becomes(2)
        receiver.set_scheme(bs.Cibs(1, 4, 1, [[-1]]))
        output_becomes(-2)
        receiver.set_kind("mmse")
        receiver.set_noise_var(0.5)
        with pytest.raises(ValueError, match="3 taps"):
            receiver.set_taps([[1, 1, 1]])
        with pytest.raises(ValueError, match="other sizes"):
            receiver.set_scheme(bs.Cibs(1, 5, 1))
        assert receiver.taps() == [[0.5]]


def test_a_running_block_changes_size_within_its_buffers():
    inserter, interleaver = bs.guard_inserter_cc(4, 0), bs.chip_interleaver_cc(1, 1)
    with running(interleaver, inserter) as (_, output_becomes):
        output_becomes(1)
        interleaver.set_size(100, 7)
        inserter.set_layout(1000, 3, "zeros")
        output_becomes(0)
        with pytest.raises(ValueError, match="1048576 items does not fit"):
            interleaver.set_size(1024, 1024)
