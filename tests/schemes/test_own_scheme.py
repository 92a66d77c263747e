# SPDX-License-Identifier: GPL-3.0-or-later
"""Schemes written outside the module get all that docs/guide/adding-a-scheme.md promises."""

import math

import numpy as np
import pytest
import scipy.linalg

from gnuradio import blocks, gr
from gnuradio import blockspread as bs
from gnuradio.blockspread._native import _kernels
from gnuradio.blockspread.lab.theory.budget import tolerated_offset
from gnuradio.blockspread.receivers.equalizer import KINDS
from gnuradio.blockspread.schemes import structure
from gnuradio.blockspread.schemes.copies import (
    received_copies,
    sent_copies,
    warn_of_plain_despreader,
)
from gnuradio.blockspread.schemes.joint_spreader import JointSpreader

from support import links
from support.own import Chirps, Turns, TurnsV1
from support.signals import SCHEMES, gaussian, qpsk


class TurnsV1ByMatrix(TurnsV1):
    def _despreader(self, users):
        matrix = np.eye(self.chips_per_block).reshape(self.users, self.samples_per_block, -1)
        return _kernels.Despreader.from_matrix(self._shape(1), matrix[list(users)])


class NegatedV1(bs.Cibs):
    """The copies that it inherits are no longer true."""

    def _spread(self, blocks, user, chips):
        super()._spread(-blocks, user, chips)

    def _despreader(self, users):
        matrices = [-self.despreading_matrix(user) for user in users]
        return _kernels.Despreader.from_matrix(self._shape(1), matrices)


class Negated(bs.Cibs):
    def spread_blocks(self, blocks, user, chips):
        super().spread_blocks(-blocks, user, chips)

    def despreading_matrix(self, user):
        return -super().despreading_matrix(user)


class Slanted(Chirps):
    """Its codes are independent, but not orthogonal."""

    def __init__(self, users, block_len, guard):
        bs.Scheme.__init__(self, users, block_len, guard)
        self.chips_per_block = users * self.samples_per_block
        codes = np.eye(users) + 0.3j * np.eye(users, k=1)
        self.codes = codes / np.linalg.norm(codes, axis=1, keepdims=True)


def by_matrices(known):
    """The same scheme, but it tells only its matrices."""

    class ByMatrices(bs.Scheme):
        def __init__(self):
            super().__init__(known.users, known.block_len, known.guard, known.cyclic)
            self.chips_per_block = known.chips_per_block

        def spread_blocks(self, blocks, user, chips):
            known.spread_blocks(blocks, user, chips)

        def despreading_matrix(self, user):
            return known.despreading_matrix(user)

    return ByMatrices()


TAPS = [[1, 0.4j, 0.2], [0.2, 1, -0.3j], [30, 10, 5]]


@pytest.fixture(params=[Turns, Chirps, Slanted, Negated, TurnsV1, TurnsV1ByMatrix, NegatedV1])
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


@pytest.mark.parametrize("kind", [Turns, TurnsV1])
def test_users_that_take_turns_tolerate_any_offset(kind):
    assert tolerated_offset(kind(3, 24, 2)) == math.inf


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


def test_all_users_are_spread_in_one_product(scheme, rng):
    joint, sent = JointSpreader(scheme, [2, 0]), qpsk(rng, 2, 5, 24)
    expected = scheme.spread(sent[0].ravel(), 2) + scheme.spread(sent[1].ravel(), 0)
    assert np.allclose(joint(sent), expected, atol=1e-5)
    assert joint.is_joint
    assert (sent_copies(scheme, [2, 0]) is None) == ("V1" in type(scheme).__name__)


@pytest.mark.parametrize(
    "make",
    [Turns, Chirps, Slanted, Negated]
    + [
        lambda *sizes, name=name: by_matrices(SCHEMES[name](*sizes))
        for name in ("walsh", "cyclic", "amour")
    ],
)
def test_users_whose_carriers_differ_are_apart(make, rng, caplog):
    scheme, sent = make(3, 24, 2), qpsk(rng, 3, 4 * 24)
    times = np.arange(4 * scheme.chips_per_block)
    offsets = 2 * np.pi * np.array([0.2, -0.15, 0.05]) / scheme.chips_per_block
    arrivals = [np.convolve(scheme.spread(sent[u], u), TAPS[u])[times] for u in range(3)]
    chips = np.sum(arrivals * np.exp(1j * np.outer(offsets, times)), axis=0)
    found = bs.Despreader(scheme)(chips, [(0, offsets, np.ones(3))])
    for user in range(3):
        assert np.allclose(found[user].ravel(), scheme.despread(arrivals[user], user), atol=1e-3)
    assert not caplog.records


@pytest.mark.parametrize(
    "make", [TurnsV1, NegatedV1, lambda *sizes: by_matrices(bs.ShiftOrthogonal(*sizes))]
)
def test_an_uplink_says_when_it_cannot_turn_the_codes(make, caplog):
    warn_of_plain_despreader.cache_clear()
    scheme = make(3, 24, 2)
    bs.PacketReceiver(bs.Link(scheme))
    assert received_copies(scheme) is None
    assert not caplog.records
    bs.PacketReceiver(bs.Link(scheme, direction="uplink"))
    assert f"{scheme} does not send copies" in caplog.text


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("sizes", [(4, 12, 3), (3, 5, 0), (1, 4, 3), (2, 1, 0)])
def test_matrices_alone_give_the_same_despreader_and_noise(rng, name, sizes):
    known = SCHEMES[name](*sizes)
    scheme, chips = by_matrices(known), gaussian(rng, 3, known.chips_per_block)
    for user in range(known.users):
        matrix = known.despreading_matrix(user)
        for each in known, scheme:
            expected = (chips @ matrix.T).ravel()
            assert np.allclose(each.despread(chips.ravel(), user), expected, atol=1e-4)
            assert np.allclose(each.noise_covariance(user), matrix @ matrix.conj().T, atol=1e-6)


def test_codes_are_recognised_in_matrices_despite_rounding(rng):
    codes = scipy.linalg.hadamard(8) / np.sqrt(8)
    matrices = np.array([np.kron(code, np.eye(5)) for code in codes])
    (run,) = structure.recognised_runs(matrices + 1e-15 * gaussian(rng, *matrices.shape))
    assert (run.first_chip, run.width, run.stride) == (0, 5, 5)
    assert np.array_equal(run.weights.astype(np.complex64), codes.astype(np.complex64))
    assert structure.recognised_runs(gaussian(rng, 2, 5, 40)) == []


def test_the_noise_of_runs_that_share_chips(rng):
    runs = [
        structure.Run(0, 0, 5, 3, gaussian(rng, 1, 4).astype(complex)),
        structure.Run(2, 5, 2, 3, gaussian(rng, 1, 3).astype(complex)),
    ]
    matrix = structure.as_matrix(runs, 0, 14)
    assert np.allclose(structure.noise_of_runs(runs, 0), matrix @ matrix.conj().T)


def copies(*more, **settings):
    return {"copies": lambda self: [bs.Copies(self.codes, **{"stride": 26} | settings), *more]}


def matrix(change):
    return {"despreading_matrix": lambda *given: change(Turns.despreading_matrix(*given))}


@pytest.mark.parametrize(
    ("base", "members", "message"),
    [
        (Turns, matrix(np.transpose), r"matrix\(0\) has shape \(78, 26\); it must be \(26, 78\)"),
        (Turns, matrix(lambda right: None), r"must be an array of numbers indexed \[sample, chip"),
        (Turns, matrix(lambda right: 2 * right), "user 0 with a gain of 2; it must be 1"),
        (Turns, matrix(lambda right: 0 * right), "breaks the promise"),
        (Turns, matrix(lambda right: right + 0.01 * np.roll(right, 26, 1)), "breaks the promise"),
        (Turns, {"spread_blocks": lambda *_: None}, "left 234 of 234 chips of user 0 unset"),
        (Turns, {"spread_blocks": lambda _, blocks, *__: blocks}, "returned a value"),
        (Turns, {"__init__": bs.Scheme.__init__}, "chips_per_block is None"),
        (Turns, {"despreading_matrix": bs.Scheme.despreading_matrix}, "has no despreader"),
        (Chirps, {"copies": lambda self: self.codes}, "must return a list of Copies"),
        (Chirps, copies(stride=25), "breaks the promise"),
        (Chirps, copies(stride=27), "reach to chip 80, and chips_per_block is 78"),
        (Chirps, copies(width=24), "cover 24 samples; a despread block has 26"),
        (Chirps, copies(first_sample=1), "first_sample is 1; the next sample is 0"),
        (Chirps, copies(overlaps=np.eye(2)), r"overlaps has shape \(2, 2\); it must be \(3, 3\)"),
        (Chirps, copies(bs.Copies(np.eye(3), 2, first_sample=24), width=24), "strides are"),
    ],
)
def test_a_faulty_scheme_is_told_what_is_wrong(base, members, message):
    faulty = type("Faulty", (base,), members)(3, 24, 2)
    with pytest.raises((ValueError, TypeError), match=f"Faulty.*{message}"):
        bs.Receiver(faulty, "zf", TAPS)
