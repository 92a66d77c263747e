# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

from gnuradio import blocks, gr
from gnuradio import blockspread as bs

from support.flowgraphs import data, source, through
from support.signals import gaussian


def cross(channel, streams, cut=None):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    for port, stream in enumerate(streams):
        flowgraph.connect(source(stream, cut=cut), (channel, port))
    flowgraph.connect(channel, sink)
    flowgraph.run()
    return data(sink)


def test_by_default_it_is_the_identity(rng):
    chips = gaussian(rng, 1000).astype(np.complex64)
    assert_array_equal(through(chips, bs.multiuser_channel_cc(1)), chips)


@pytest.mark.parametrize("cut", [None, 2, 77])
def test_taps_delays_and_powers_with_streams_of_any_length(cut, rng):
    streams = [gaussian(rng, size) for size in (500, 0, 123)]
    taps = [gaussian(rng, size) for size in (5, 1, 3)]
    channel = bs.multiuser_channel_cc(3, taps, delays=[2, 0, 1], powers_db=[0, 3, -20])
    expected = np.zeros(506, complex)
    expected[2:] += np.convolve(streams[0], taps[0])
    expected[1:126] += 0.1 * np.convolve(streams[2], taps[2])
    assert_allclose(cross(channel, streams, cut), expected, atol=1e-5)


def test_noise_depends_on_the_seed_and_not_on_the_cuts():
    def noise(seed, cut):
        return cross(bs.multiuser_channel_cc(1, noise_var=1, seed=seed), [np.zeros(999)], cut)

    assert_array_equal(noise(1, None), noise(1, 7))
    assert not np.any(noise(1, None) == noise(2, None))


def test_noise_is_white_and_gaussian_into_the_tails():
    noise = cross(bs.multiuser_channel_cc(1, noise_var=8), [np.zeros(2_000_000)])
    parts = noise.view(np.float32).astype(float) / 2
    assert parts.var() == pytest.approx(1, abs=0.003)
    assert abs(np.mean(parts[1:] * parts[:-1])) < 0.002
    for sigmas in 3, 4.3:  # the stock channel model has nothing beyond 4.25
        expected = 2 * scipy.stats.norm.sf(sigmas) * len(parts)
        assert abs(np.sum(np.abs(parts) > sigmas) - expected) < 3.5 * np.sqrt(expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"taps": [[1]]}, "taps has 1 entries.* 2 users"),
        ({"taps": [[1], [np.nan]]}, "NaN"),
        ({"taps": [[1], [0]]}, "all zero"),
        ({"delays": [0, -1]}, r"delays\[1\] is -1"),
        ({"delays": [0, 0.5]}, r"delays\[1\] is 0.5.* whole"),
        ({"powers_db": 3}, "entry for each user"),
        ({"noise_var": -1}, "noise_var is -1"),
        ({"seed": -1}, "seed is -1"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        bs.multiuser_channel_cc(2, **arguments)
