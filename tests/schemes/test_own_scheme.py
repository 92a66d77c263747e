# SPDX-License-Identifier: GPL-3.0-or-later
"""The scheme that docs/adding-a-scheme.md writes gets all that the page promises."""

import math

import numpy as np
import pytest

from gnuradio import blocks, gr
from gnuradio import blockspread as bs
from gnuradio.blockspread._native import _kernels
from gnuradio.blockspread.lab.theory.budget import tolerated_offset
from gnuradio.blockspread.receivers.equalizer import KINDS

from support import links, manual
from support.commands import ROOT

names = {}
exec(manual.samples(ROOT / "docs" / "adding-a-scheme.md")[0].text, names)
Turns = names["Turns"]


class TurnsByMatrix(Turns):
    def _despreader(self, users):
        matrix = np.eye(self.chips_per_block).reshape(self.users, self.samples_per_block, -1)
        return _kernels.Despreader.from_matrix(self._shape(1), matrix[list(users)])


TAPS = [[1, 0.4j, 0.2], [0.2, 1, -0.3j], [30, 10, 5]]


@pytest.fixture(params=[Turns, TurnsByMatrix])
def scheme(request):
    return request.param(3, 24, 2)


@pytest.fixture
def symbols(rng):
    return np.exp(0.5j * np.pi * (rng.integers(4, size=(3, 24 * 40)) + 0.5))


def through_channels(scheme, symbols):
    return sum(np.convolve(scheme.spread(symbols[u], u), TAPS[u]) for u in range(3))


@pytest.mark.parametrize("kind", KINDS)
def test_every_equalizer(scheme, symbols, kind):
    result = bs.Receiver(scheme, kind, TAPS)(through_channels(scheme, symbols))
    assert np.allclose(result, symbols, atol=1e-3)


def test_the_detector_and_the_blind_estimate(scheme, symbols):
    received = through_channels(scheme, symbols)
    assert np.allclose(bs.Detector(scheme, "zf", TAPS)(received), symbols, atol=1e-3)
    taps = bs.blind_channel(scheme, scheme.despread(received, 0))
    assert np.allclose(taps / taps[0], TAPS[0], atol=1e-3)
    assert tolerated_offset(scheme) == math.inf


def test_the_blocks(scheme, symbols):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    channel, receiver = bs.multiuser_channel_cc(3, TAPS), bs.despreader_cc(scheme, [1])
    for user in range(3):
        chain = bs.pilot_inserter_cc(scheme, user), bs.block_spreader_cc(scheme, user)
        top.connect(blocks.vector_source_c(symbols[user]), *chain, (channel, user))
    estimator, equalizer = bs.channel_estimator_cc(scheme, 1), bs.equalizer_cc(scheme, "zf", [1], 0)
    top.connect(channel, receiver, estimator, equalizer, sink)
    top.run()
    assert np.allclose(sink.data(), symbols[1], atol=1e-3)


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_the_packet_link(scheme, direction, rng):
    link, sent = bs.Link(scheme, direction=direction), links.payloads(rng, 3)
    transmitter = bs.PacketTransmitter(link)
    samples = links.on_air(transmitter, transmitter(sent), **links.HACKRFS)
    assert links.received(link, samples) == list(enumerate(sent))
