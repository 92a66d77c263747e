# SPDX-License-Identifier: GPL-3.0-or-later
"""The loopback's fused blocks against the public ones that they stand for."""

import io

import numpy as np
import pytest

from gnuradio import blocks, gr
from gnuradio import blockspread as bs
from gnuradio.blockspread.lab.loopback.payloads import Payload, PayloadSink, PayloadSource
from gnuradio.blockspread.lab.loopback.pilots import PilotCycle
from gnuradio.blockspread.lab.loopback.run import Loopback
from gnuradio.blockspread.lab.loopback.uplink import UplinkBlock

from support.flowgraphs import data, source, through
from support.signals import SCHEMES, gaussian

MAKERS = {name: SCHEMES[name] for name in ("walsh", "cyclic", "amour", "vl-amour", "shift-qpsk")}
MAKERS["filled"] = lambda *sizes: bs.Cibs(*sizes, padding="filled")


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_the_fused_link_errs_as_separate_blocks_do(make, rng, benchmark_module):
    channels = [gaussian(rng, length) for length in (3, 1, 2)]
    payloads = [Payload(3000), Payload(700), Payload(0)]  # several cycles of pilots
    fused, separate = (
        kind(make(3, 12, 2), "mmse", channels, 0.2, payloads, 5).run([None] * 3, lambda _: None)
        for kind in (Loopback, benchmark_module("separate_blocks").SeparateLoopback)
    )
    assert fused.chips == separate.chips
    assert sum(user.bit_errors for user in fused.users) > 100
    for ours, theirs in zip(fused.users, separate.users, strict=True):
        assert vars(ours) == pytest.approx(vars(theirs), rel=1e-4)


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
@pytest.mark.parametrize("cut", [None, 13])
def test_the_uplink_gives_the_convolved_chips_with_every_echo(make, cut, rng):
    scheme, symbols = make(2, 12, 2), gaussian(rng, 2, 12 * 20)
    channels = [gaussian(rng, 40), gaussian(rng, 40)]  # they reach far into the next block
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    uplink, expected = UplinkBlock(scheme, channels, PilotCycle(scheme, 7, 2)), 0
    for user, taps in enumerate(channels):
        flowgraph.connect(source(symbols[user], cut=cut), (uplink, user))
        sent = through(symbols[user], bs.pilot_inserter_cc(scheme, user, 7, 2))
        expected += np.convolve(scheme.spread(sent, user), taps)
    flowgraph.connect(uplink, sink)
    flowgraph.run()
    np.testing.assert_allclose(data(sink), expected, atol=2e-5)


@pytest.mark.parametrize("spoilt", [0.1, np.nan])
def test_the_sink_counts_as_the_error_meter_does(spoilt, rng):
    payloads, flowgraph, tap = [Payload(900)], gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(PayloadSource(payloads, 1000), tap)
    flowgraph.run()
    received = data(tap) + 0.6 * gaussian(rng, 4000)
    received[77] = spoilt
    flowgraph, meter, file = gr.top_block(), bs.error_meter_cf(), io.BytesIO()
    sink = PayloadSink(payloads, 1000, [file])
    flowgraph.connect(source(np.pad(received, (0, 50)), cut=333), sink)
    flowgraph.connect(source(received), (meter, 0))
    flowgraph.connect(source(data(tap)), (meter, 1))
    flowgraph.run()
    (count,) = sink.counts
    assert (count.bits, count.bit_errors) == (8000, meter.bit_errors())
    assert count.evm == pytest.approx(meter.evm())
    written = np.frombuffer(file.getvalue(), np.uint8)
    assert sink.wrong_bytes == [np.count_nonzero(written != payloads[0].read(0, 900))] != [0]
