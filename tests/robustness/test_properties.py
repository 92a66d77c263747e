# SPDX-License-Identifier: GPL-3.0-or-later
"""What must hold for any sizes, any channel within the guard, and any cut of the stream."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gnuradio import blockspread as bs
from gnuradio import gr
from gnuradio.blockspread.schemes.presets import PRESETS

from support import flowgraphs, links, signals
from support.pdus import listen, stored

SEEDS = st.integers(0, 2**32 - 1).map(np.random.default_rng)
CUTS = st.none() | st.integers(1, 20) | st.integers(21, 5000)


@st.composite
def schemes(draw, kinds=links.SCHEMES):
    guard = draw(st.integers(0, 9))
    block_len = draw(st.integers(guard + 1, 70))
    return kinds[draw(st.sampled_from(list(kinds)))](draw(st.integers(1, 9)), block_len, guard)


def channels(rng, scheme):
    """Of any delay and order that fit. The first path outweighs the rest, so ZF is stable."""
    result = []
    for _ in range(scheme.users):
        delay, last = sorted(rng.integers(scheme.guard + 1, size=2))
        echoes = signals.gaussian(rng, last - delay)
        taps = np.r_[np.zeros(delay), 1, 0.7 * echoes / max(abs(echoes).sum(), 1)]
        result.append(taps * np.exp(rng.uniform(-1, 1) + 7j * rng.random()))
    return result


@given(schemes(), st.sampled_from(["zf", "mmse", "dfe"]), st.booleans(), CUTS, SEEDS)
def test_symbols_and_tags_cross_a_flowgraph(scheme, kind, fused, cut, rng):
    taps, count = channels(rng, scheme), rng.integers(1, 36)
    symbols = signals.qpsk(rng, scheme.users, count * scheme.block_len)
    starts = {block: block * scheme.chips_per_block for block in range(0, count, 3)}
    chips = signals.mixture(scheme, symbols, taps)
    tags = [flowgraphs.tag(offset) for offset in starts.values()]
    options = {"tags": tags, "cut": cut and max(cut, len(chips) // 300)}
    if fused:
        receiver = bs.receiver_cc(scheme, kind, taps)
        sinks = dict(enumerate(flowgraphs.run(chips, receiver, outputs=scheme.users, **options)))
    else:
        user = int(rng.integers(scheme.users))
        chain = (
            bs.despreader_cc(scheme, [user]),
            bs.equalizer_cc(scheme, kind, taps[user], user=user),
        )
        sinks = {user: flowgraphs.run(chips, *chain, **options)[0]}
    for user, sink in sinks.items():
        assert_allclose(flowgraphs.data(sink), symbols[user], atol=1e-3)
        assert flowgraphs.marks(sink) == {
            at: block * scheme.block_len for block, at in starts.items()
        }


@given(
    st.integers(1, 12) | st.integers(1, 1024),
    st.integers(0, 128),
    st.sampled_from(["zf", "fft-zf", "dfe-zf"]),
    SEEDS,
)
def test_zero_forcing_undoes_a_channel_of_any_length(block_len, guard, kind, rng):
    scheme = bs.Cibs(1, block_len, guard)
    (taps,), symbols = channels(rng, scheme), signals.qpsk(rng, rng.integers(1, 36) * block_len)
    samples = scheme.despread(signals.mixture(scheme, [symbols], [taps]), 0)
    assert_allclose(bs.Equalizer(scheme, kind, taps)(samples), symbols, atol=1e-4)


@given(schemes(), CUTS, SEEDS)
def test_the_python_blocks_learn_any_channel_and_pad_any_length(scheme, cut, rng):
    user, symbols = int(rng.integers(scheme.users)), signals.qpsk(rng, rng.integers(1, 300))
    chain = [bs.pilot_inserter_cc(scheme, user), bs.block_spreader_cc(scheme, user)]
    chain += [
        bs.multiuser_channel_cc(1, channels(rng, scheme)[:1]),
        bs.despreader_cc(scheme, [user]),
    ]
    chain += [bs.channel_estimator_cc(scheme, user), bs.equalizer_cc(scheme, "zf", user=user)]
    padded = np.pad(symbols, (0, -len(symbols) % scheme.block_len))
    assert_allclose(flowgraphs.through(symbols, *chain, cut=cut), padded, atol=1e-3)


@given(
    preset=st.sampled_from(list(PRESETS)),
    sizes=st.tuples(st.integers(1, 5), st.integers(16, 60), st.integers(4, 8)),
    samples_per_chip=st.integers(2, 4),
    modulation=st.sampled_from(["bpsk", "qpsk", "16qam"]),
    coded=st.booleans(),
    cut=st.none() | st.integers(2000, 20_000),
    rng=SEEDS,
)
def test_packets_cross_any_link(preset, sizes, samples_per_chip, modulation, coded, cut, rng):
    link = bs.Link(PRESETS[preset](*sizes), samples_per_chip=samples_per_chip)
    transmitter = bs.PacketTransmitter(link, modulation=modulation, coded=coded, amplitude=0.1)
    sent = [[rng.bytes(rng.integers(80)) for _ in range(sizes[0])] for _ in range(2)]
    frames = [np.pad(transmitter(each), (rng.integers(2) * rng.integers(999), 0)) for each in sent]
    samples = links.on_air(
        transmitter,
        np.concatenate(frames),
        snr_db=35,
        taps=[1, *0.2 * signals.gaussian(rng, 2)],
        delay=rng.uniform(0, 9),
        carrier_offset_hz=rng.uniform(-98e3, 98e3),
        clock_offset_ppm=rng.uniform(-40, 40),
        gain_db=rng.uniform(-60, 20),
    )
    flowgraph, receiver = gr.top_block(), bs.packet_receiver(link)
    flowgraph.connect(flowgraphs.source(samples, cut=cut), receiver)
    sinks = [listen(flowgraph, receiver, f"out{user}") for user in range(sizes[0])]
    flowgraph.run()
    received = [tuple(payload for _, payload in stored(sink)) for sink in sinks]
    assert received == list(zip(*sent, strict=True))
