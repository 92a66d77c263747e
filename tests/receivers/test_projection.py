# SPDX-License-Identifier: GPL-3.0-or-later
import itertools
import tracemalloc

import numpy as np
import pytest

from gnuradio import blockspread as bs
from gnuradio.blockspread._native import _projection
from gnuradio.blockspread.receivers.multiuser.projection import ProjectionStream
from gnuradio.blockspread.receivers.multiuser.signatures import Signatures

from support.projection import DELAYS, columns, dense, encode, noise, spread

PRINTED = [  # the paper's codes of length 7
    [1, -1, 1, 1, 1, -1, -1],
    [1, 1, -1, 1, -1, -1, 1],
    [-1, 1, 1, -1, 1, -1, 1],
    [-1, 1, -1, 1, -1, -1, -1],
    [1, 1, -1, -1, 1, 1, -1],
]
LONG = bs.random_codes(8, 4099, 15)


def send(rng, signatures, delays, count, gains=None, code=(0o5, 0o7)):
    bits = rng.integers(0, 2, (len(delays), count))
    return bits, spread(signatures, delays, [encode(row, code) for row in bits], gains)


def complex_codes(rng, *shape):
    return 1j ** rng.integers(0, 4, shape) / np.sqrt(shape[-1])


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("delays", [DELAYS, [4] * 8, [40, 0, 7, 7, 100, 22, 14, 29]])
@pytest.mark.parametrize("user", [0, 5])
def test_the_banded_projection_is_the_dense_one(delays, user, is_complex, rng):
    signatures = complex_codes(rng, 8, 9, 15) if is_complex else LONG[:, :9]
    received = noise(rng, 20 * 15 + max(delays), 0, complex)
    own, projection = dense(signatures, delays, user, len(received), 20)
    checked = Signatures.checked(signatures)
    others = {k: delay for k, delay in enumerate(delays) if k != user}
    window = checked.window(received, others)
    matched = window.project(checked.place(user, delays[user]), 0, 20, 3)

    assert np.allclose(checked.residual(received, others), projection @ received)
    assert np.allclose(matched.outputs(), (own.conj().T @ projection @ received).real)
    gram = (own.conj().T @ projection @ own).real
    for lag in range(4):
        assert np.allclose(matched.gram()[lag:, lag], np.diag(gram, lag))


def test_the_algebraic_metric_finds_the_best_of_all_code_words(rng):
    delays, candidates = DELAYS[:6], np.array(list(itertools.product([0, 1], repeat=7)))
    words = np.array([encode(bits) for bits in candidates])
    own, projection = dense(LONG[:6], delays, 0, 18 * 15 + 9, 18)
    checked, errors = Signatures.checked(LONG[:6]), 0
    path = _projection.CodePath((0o5, 0o7), True, True)
    for _ in range(100):
        bits, clean = send(rng, LONG[:6], delays, 7)
        received = clean + noise(rng, len(clean), -1)
        best = candidates[np.linalg.norm((received - words @ own.T) @ projection, axis=1).argmin()]
        window = checked.window(received, dict(list(enumerate(delays))[1:]))
        assert (window.project((0, 0), 0, 18, 8).decode(1.0, path)[:7] == best).all()
        errors += (best != bits[0]).any()
    assert errors > 20  # so the noise did make the choice hard


def test_rls_is_least_squares_along_each_survivor(rng):
    checked, path = Signatures.checked(LONG), _projection.CodePath((0o5, 0o7), True, True)
    ends = [*range(30, 360, 30), 360 + DELAYS[-1]]
    matrices = [dense(LONG, DELAYS, 0, end, 24) for end in ends]
    errors = 0
    for _ in range(40):
        bits, clean = send(rng, LONG, DELAYS, 10)
        received = clean + noise(rng, len(clean), 1)
        survivors = [(0, 0)]
        for step, (own, projection) in enumerate(matrices):
            words = [(*old, bit) for old in survivors for bit in ([0, 1] if step < 10 else [0])]
            sent = np.array([encode(word[2:])[:-4] for word in words]) @ own[:, : 2 * step + 2].T
            costs = np.linalg.norm((received[: len(own)] - sent) @ projection, axis=1)
            survivors = list({words[i][-2:]: words[i] for i in np.argsort(-costs)}.values())
        window = checked.window(received, dict(list(enumerate(DELAYS))[1:]))
        assert tuple(window.decode_adaptive((0, 0), 0, 24, 1.0, path, False)) == survivors[0][2:]
        errors += (survivors[0][2:-2] != bits[0]).any()
    assert errors > 10


def test_the_decorrelator_and_correlator_are_the_textbook_ones(rng):
    _, clean = send(rng, LONG[:4], DELAYS[:4], 20)
    received = clean + noise(rng, len(clean), 5)
    everyone = np.hstack([columns(LONG[k], DELAYS[k], len(clean), 44) for k in [3, 0, 1, 2]])
    late = [columns(LONG[k], DELAYS[k], len(clean))[:, 44:] for k in range(3)]
    inverse = np.linalg.pinv(np.hstack([everyone, *late]))[:44]
    for metric, expected in [
        ("correlator", everyone[:, :44].T @ received),
        ("decorrelator", inverse @ received / np.sum(inverse**2, axis=1)),
    ]:
        soft = bs.ProjectionReceiver(LONG[:4], DELAYS[:4], 3, metric).soft(received)
        assert np.allclose(-soft / np.linalg.norm(soft), expected / np.linalg.norm(expected))


@pytest.mark.parametrize(
    ("users", "metric", "ebn0_db", "expected"),
    [
        (1, "algebraic", 3, 3.4e-3),
        (4, "algebraic", 3, 1.4e-2),
        (4, "algebraic", 4, 3.5e-3),
        (8, "algebraic", 3, 8.0e-2),
        (8, "algebraic", 5, 1.2e-2),
        (8, "rls", 3, 9.3e-2),
        (8, "rls", 5, 1.7e-2),
    ],
)
def test_error_rates_are_those_of_an_independent_model(users, metric, ebn0_db, expected, rng):
    bits, clean = send(rng, LONG[:users], DELAYS[:users], 100_000)
    receiver = bs.ProjectionReceiver(LONG[:users], DELAYS[:users], 0, metric)
    errors = np.sum(receiver.decode(clean + noise(rng, len(clean), ebn0_db)) != bits[0])
    mean = expected * bits.shape[1]
    assert abs(errors - mean) < 3 * np.sqrt(5 * mean) + 0.03 * mean  # bursts; and two digits


@pytest.mark.parametrize("signatures", [LONG, bs.gold_codes(8, 15)], ids=["long", "short"])
def test_interferers_40_db_stronger_change_nothing(signatures, rng):
    bits = rng.integers(0, 2, (8, 10_000))
    symbols = [encode(row) for row in bits]
    equal, strong = (spread(signatures, DELAYS, symbols, [1] + 7 * [gain]) for gain in [1, 100])
    hiss = noise(rng, len(equal), 4)

    def errors(metric):
        receiver = bs.ProjectionReceiver(signatures, DELAYS, metric=metric)
        return [receiver.decode(clean + hiss) != bits[0] for clean in [equal, strong]]

    before, after = errors("algebraic")
    assert before.sum() > 50
    assert (before == after).all()
    before, after = errors("rls")
    assert after.sum() == pytest.approx(before.sum(), rel=0.02)
    assert errors("correlator")[1].mean() > 0.3


def test_without_delays_the_two_metrics_agree(rng):
    bits, clean = send(rng, LONG, [0] * 8, 3000)
    received = clean + noise(rng, len(clean), 3)
    algebraic, rls = (
        bs.ProjectionReceiver(LONG, [0] * 8, 0, metric).decode(received)
        for metric in ["algebraic", "rls"]
    )
    assert (algebraic != bits[0]).sum() > 50
    assert (algebraic == rls).all()


@pytest.mark.parametrize("metric", ["algebraic", "rls", "decorrelator"])
@pytest.mark.parametrize("code", [(0o5, 0o7), (0o171, 0o133), (0o13, 0o15, 0o17), (1,)])
@pytest.mark.parametrize("is_complex", [False, True])
def test_every_user_of_any_code_phase_power_and_delay(metric, code, is_complex, rng):
    signatures = complex_codes(rng, 4, 50, 15) if is_complex else bs.m_sequence_codes(4, 50, 15)
    delays, phases = [3000, 0, 17, 26], [2.0, -1.0, 3.1, 0.5]
    gains = np.array([1, 100, 30, 3]) * np.exp(1j * np.array(phases)) * 1e-3
    bits, clean = send(rng, signatures, delays, 1200, gains, code)
    received = (clean + 1e-3 * noise(rng, len(clean), 20, complex)).astype(np.complex64)
    receiver = bs.ProjectionReceiver(signatures, delays, range(4), metric, code=code, phases=phases)
    assert np.array_equal(receiver.decode(received), bits)


@pytest.mark.parametrize("extra", [-12, 0, 3, 15])
def test_the_signal_may_end_up_to_a_symbol_early_or_late(extra, rng):
    bits, clean = send(rng, LONG, DELAYS, 98)
    received = np.pad(clean, (0, 15))[: len(clean) + extra]
    assert np.array_equal(bs.ProjectionReceiver(LONG, DELAYS, [0, 7]).decode(received), bits[::7])


@pytest.mark.parametrize("is_complex", [False, True])
def test_a_phase_that_was_left_out_draws_a_warning(is_complex, rng):
    signatures = complex_codes(rng, 8, 50, 15) if is_complex else LONG
    bits, clean = send(rng, signatures, DELAYS, 98, [1] + 7 * [100j])
    received = clean + noise(rng, len(clean), 30, complex)
    receiver = bs.ProjectionReceiver(signatures, DELAYS)
    assert np.array_equal(receiver.decode(received), bits[0])
    with pytest.warns(RuntimeWarning, match=r"user 0 .* arrives at 1\.2\d rad") as caught:
        receiver.decode(received * np.exp(1.25j))
    assert caught[0].filename == __file__


def test_as_many_users_as_dimensions(rng):
    codes = bs.gold_codes(7, 7)
    bits, clean = send(rng, codes, [0] * 7, 50)
    assert np.array_equal(bs.ProjectionReceiver(codes, [0] * 7, range(7)).decode(clean), bits)


def test_a_silent_user_costs_nothing():
    receiver = bs.ProjectionReceiver(LONG[:2], [5, None])
    assert receiver.loss_db() == pytest.approx(0, abs=1e-9)


def test_the_loss_formula():
    losses = [bs.projection_loss_db(users, 15) for users in [4, 6, 8, 10]]
    assert losses == pytest.approx([0.97, 1.76, 2.73, 3.98], abs=0.005)
    assert bs.ProjectionReceiver(LONG, DELAYS, [0, 4]).loss_db() == pytest.approx(2.73, abs=0.05)
    with pytest.raises(ValueError, match=r"more users \(16\) than dimensions"):
        bs.projection_loss_db(16, 15)


def test_the_papers_catastrophic_delays_draw_a_warning():
    with pytest.warns(RuntimeWarning, match="catastrophic for user 0: it loses 9.3 dB"):
        receiver = bs.ProjectionReceiver(PRINTED, [0, 1, 1, 5, 6])
    own, projection = dense(np.reshape(PRINTED, (5, 1, 7)) / 7**0.5, [0, 1, 1, 5, 6], 0, 700, 100)
    kept = own[:, 50] @ projection @ own[:, 50]
    assert receiver.loss_db() == pytest.approx(-10 * np.log10(kept), abs=0.01)
    assert bs.ProjectionReceiver(PRINTED, [0] * 5).loss_db() < 1


def test_an_endless_stream_takes_bounded_memory(rng):
    stream = ProjectionStream(bs.ProjectionReceiver(LONG[:2], [0, 700]), soft=False)
    chips = noise(rng, 10_000, 0)
    tracemalloc.start()
    bits = sum(stream(chips, ends=False).size for _ in range(500))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert bits > 160_000
    assert peak < 2e6  # of the 4e7 bytes that went in


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"signatures": bs.gold_codes(8, 7), "delays": [0] * 8}, r"more users \(8\) than dim"),
        ({"signatures": LONG[[0, 1, 0]] * [[[1]], [[1]], [[-2]]]}, "0 and 2 have duplicate codes"),
        ({"signatures": [[1, 1, 0], [1, 0, 0], [0, 1, 0]], "delays": [0] * 3}, "leaves nothing"),
        ({"signatures": [1, 1]}, "signatures has shape"),
        ({"delays": [0, 1]}, "delays has 2 entries"),
        ({"delays": [0, -1, 2]}, r"delays\[1\] is -1"),
        ({"delays": [None, 1, 2]}, "user 0 has no delay"),
        ({"user": 3}, "user is 3"),
        ({"user": []}, "empty"),
        ({"metric": "mmse"}, "metric is 'mmse'"),
        ({"phases": [0, np.nan, 0]}, r"phases\[1\] is nan"),
        ({"span": 7}, "span is 7"),
    ],
)
def test_bad_settings(arguments, message):
    with pytest.raises(ValueError, match=message):
        bs.ProjectionReceiver(**{"signatures": LONG[:3], "delays": [0, 1, 2], **arguments})


@pytest.mark.parametrize(
    ("received", "message"),
    [(np.ones(40), "too few symbols"), ([1, np.inf], r"received\[1\] is inf"), ([[1]], "shape")],
)
def test_bad_signals(received, message):
    with pytest.raises(ValueError, match=message):
        bs.ProjectionReceiver(LONG[:3], [0, 1, 2]).decode(received)


def echoed(signatures, taps, delay, length, symbols=None):
    """As `columns`, each through the taps."""
    plain = columns(signatures, delay, length, symbols).T
    return np.array([np.convolve(each, taps / np.linalg.norm(taps))[:length] for each in plain]).T


@pytest.mark.parametrize("order", [3, 20])
def test_the_projection_of_echoes_is_the_dense_one(order, rng):
    taps, delays, length = complex_codes(rng, 4, order + 1), [9, 0, 31, 12], 20 * 15 + 9 + order
    received = noise(rng, length, 0, complex)
    own = echoed(LONG[0], taps[0], 9, length, 20)
    others = np.hstack([echoed(LONG[k], taps[k], delays[k], length) for k in (1, 2, 3)])
    projection = np.eye(length) - others @ np.linalg.pinv(others, rcond=1e-9)
    checked = Signatures.checked(LONG[:4, :30]).through(list(taps))
    window = checked.window(received, dict(list(enumerate(delays))[1:]))
    matched = window.project(checked.place(0, 9), 0, 20, 3)
    assert np.allclose(matched.outputs(), (own.conj().T @ projection @ received).real)
    for lag in range(4):
        gram = np.diag(own.conj().T @ projection @ own, lag).real
        assert np.allclose(matched.gram()[lag:, lag], gram)


@pytest.mark.parametrize("metric", ["algebraic", "rls", "decorrelator"])
def test_strong_echoes_are_harmless_once_their_taps_are_given(metric, rng):
    taps, codes, bits = complex_codes(rng, 4, 6), LONG[:4, :99], rng.integers(0, 2, (4, 1200))
    heard = [
        np.convolve(spread(codes[[k]], [0], [encode(bits[k])]), taps[k] * (100 if k else 1))
        for k in range(4)
    ]
    received = sum(np.pad(heard[k], (DELAYS[k], DELAYS[3] - DELAYS[k])) for k in range(4))
    received += noise(rng, len(received), 9, complex)
    told = bs.ProjectionReceiver(codes, DELAYS[:4], 0, metric, taps_by_user=taps)
    assert (told.decode(received) == bits[0]).all()
    untold = bs.ProjectionReceiver(codes, DELAYS[:4], 0, metric, phases=np.angle(taps[:, 0]))
    assert np.mean(untold.decode(received) != bits[0]) > 0.3


def test_joint_decoding_finds_the_best_of_all_pairs_of_code_words(rng):
    delays, candidates = [5, 0, 3, 6, 7, 9], np.array(list(itertools.product([0, 1], repeat=4)))
    words, length = np.array([encode(bits) for bits in candidates]), 12 * 15 + 9
    others = np.hstack([columns(LONG[k], delays[k], length) for k in range(2, 6)])
    projection = np.eye(length) - others @ np.linalg.pinv(others, rcond=1e-9)
    receiver = bs.ProjectionReceiver(LONG[:6, :12], delays, [0, 1], "joint", span=6)
    agreed = errors = 0
    for _ in range(40):
        bits, clean = send(rng, LONG[:6], delays, 4, [1, 2, 9, 9, 9, 9])
        received = clean + noise(rng, length, -2)
        one, two = (words @ columns(LONG[k], delays[k], length, 12).T for k in (0, 1))
        costs = np.linalg.norm((received - one[:, None] - 2 * two) @ projection, axis=2)
        best = candidates[list(divmod(costs.argmin(), 16))]
        agreed += (receiver.decode(received) == best).all()
        errors += (best != bits[:2]).any()
    assert agreed >= 36  # the receiver has to estimate the amplitudes
    assert errors > 8


def test_joint_decoding_wins_back_what_the_users_cost_each_other(rng):
    phases, delays = [1.0, 1.1, 1.0, 0], [0, 1, 1, 2]
    codes = bs.random_codes(4, 99, 5)
    bits, clean = send(rng, codes, delays, 2000, np.exp(1j * np.array(phases)))
    received = clean + noise(rng, len(clean), 5, complex)
    apart, joint = (
        bs.ProjectionReceiver(codes, delays, [1, 0], metric, phases=phases).decode(received)
        for metric in ("algebraic", "joint")
    )
    assert np.sum(joint != bits[[1, 0]]) < np.sum(apart != bits[[1, 0]]) / 3
    with pytest.raises(ValueError, match=r"delays \[0, 40\]; 'joint' takes"):
        bs.ProjectionReceiver(LONG[:2], [0, 40], [0, 1], "joint")
    with pytest.raises(ValueError, match=r"needs 2\^16 states for 4 users"):
        bs.ProjectionReceiver(LONG[:4], DELAYS[:4], range(4), "joint")


def test_the_restarted_rls_projects_each_branch_by_itself(rng):
    _, clean = send(rng, LONG, DELAYS, 6)
    candidates = np.array(list(itertools.product([0, 1], repeat=6)))
    others = np.hstack([columns(LONG[k], DELAYS[k], len(clean)) for k in range(1, 8)])
    sent = np.array([encode(bits) for bits in candidates]) @ columns(LONG[0], 0, len(clean), 16).T
    branches = np.split(np.arange(len(clean)), range(30, 240, 30))
    projections = [np.eye(len(at)) - others[at] @ np.linalg.pinv(others[at]) for at in branches]
    checked, path = Signatures.checked(LONG), _projection.CodePath((0o5, 0o7), True, True)
    for _ in range(20):
        received = clean + noise(rng, len(clean), 0)
        misses = [(received - sent)[:, at] @ m for at, m in zip(branches, projections, strict=True)]
        best = candidates[np.linalg.norm(np.hstack(misses), axis=1).argmin()]
        window = checked.window(received, dict(list(enumerate(DELAYS))[1:]))
        assert (window.decode_adaptive((0, 0), 0, 16, 1.0, path, True)[:6] == best).all()
