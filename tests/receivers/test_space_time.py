# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import scipy.linalg

from gnuradio import blockspread as bs
from gnuradio.blockspread.schemes.constellation import Constellation
from gnuradio.blockspread.schemes.space_time import details_of

from support.signals import bit_errors, gaussian, qpsk
from support.space_time import (
    fisher_information,
    fitted,
    link,
    nmse,
    small_system,
    stacked,
    sylvester,
)

KINDS = ["mf", "zf", "mmse", "sample_mmse"]


def first_user_only(system, **options):
    others = system.users - 1
    return bs.SpaceTimeCdma(
        system.codes[:, :1], system.channel_len, unknown_users=others, **options
    )


def test_the_transmitter_and_the_channel_follow_equations_2_4_and_15(rng):
    system = small_system()
    sent, taps, received = link(rng, system, 6, receivers=2)
    coded = np.empty((2, *sent.shape), complex)
    coded[0, :, ::2], coded[0, :, 1::2] = sent[:, ::2], -sent[:, 1::2].conj()
    coded[1, :, ::2], coded[1, :, 1::2] = sent[:, 1::2], sent[:, ::2].conj()
    expected = np.zeros_like(received)
    for antenna, user, rx in np.ndindex(2, 3, 2):
        chips = np.kron(coded[antenna, user], system.codes[antenna, user])
        expected[rx] += np.convolve(chips, taps[antenna, rx])
    assert np.allclose(received, expected, atol=1e-5)
    assert np.allclose(bs.alamouti_encode(sent[0]), coded[:, 0])
    assert np.allclose(bs.alamouti_decode(coded[:, 0] * [[0.5], [1.5]]), sent[0])


def test_each_receive_antenna_has_noise_of_its_own():
    noise = bs.mimo_channel(np.zeros((1, 20_000)), np.ones((1, 2, 1)), 0.5)
    assert np.allclose(np.cov(noise), 0.5 * np.eye(2), atol=0.02)


def test_random_codes_never_change():
    signs = np.sign(small_system(1, 8).codes.real[:, 0]).tolist()
    assert signs == [[-1, -1, 1, -1, -1, 1, -1, -1], [-1, -1, 1, 1, 1, -1, -1, 1]]
    assert np.array_equal(small_system(5).codes[:1, :2], small_system(2, antennas=1).codes)


@pytest.mark.parametrize(
    ("sizes", "antennas", "receivers"),
    [
        ((5, 32, 30), 2, 1),
        ((3, 16, 5), 2, 2),
        ((3, 16, 5), 1, 1),
        ((3, 16, 1), 2, 2),
        ((2, 16, 24), 2, 1),  # longer than a code
        ((6, 16, 12), 2, 1),  # three periods leave no noise subspace
        ((10, 16, 8), 2, 2),  # more streams than chips
    ],
)
def test_without_noise_the_estimate_and_the_symbols_are_exact(rng, sizes, antennas, receivers):
    system = small_system(*sizes, antennas=antennas, differential=True)
    sent, taps, received = link(rng, system, 300, receivers)
    assert nmse(fitted(system.blind_channel(received), taps), taps).max() < 1e-9
    for kind in "zf", "mmse":
        assert np.allclose(system.receive(received, kind), sent, atol=2e-3)


def test_one_users_codes_are_enough(rng):
    system = small_system(differential=True)
    sent, taps, received = link(rng, system, 1000, 2, noise_var=1e-3)
    own = first_user_only(system, differential=True)
    assert nmse(fitted(own.blind_channel(received), taps), taps).max() < 1e-4
    gains = np.linalg.norm(own.blind_estimate(received).taps, axis=(1, 2))
    assert np.allclose(gains, np.linalg.norm(taps, axis=(1, 2)), rtol=0.04)
    assert bit_errors(own.receive(received, "sample_mmse"), sent[:1]) <= 2


@pytest.mark.parametrize("noise_var", [0, 0.003])
def test_users_that_were_not_counted_draw_a_warning(rng, noise_var):
    system = bs.SpaceTimeCdma.with_random_codes()
    received = link(rng, system, 500, noise_var=noise_var)[2]
    with pytest.warns(RuntimeWarning, match="unknown_users"):
        bs.SpaceTimeCdma(system.codes[:, :1], 30).blind_channel(received)


def test_a_channel_may_be_shorter_than_channel_len_and_late(rng):
    system = small_system(channel_len=12)
    taps = np.pad(gaussian(rng, 2, 1, 2), [(0, 0), (0, 0), (2, 8)])
    received = bs.mimo_channel(system.spread(qpsk(rng, 3, 300)), taps)
    assert nmse(fitted(system.blind_channel(received), taps), taps).max() < 1e-9


@pytest.mark.parametrize("level", [1e-12, 1, 1e12])
def test_both_factors_are_found_up_to_opposite_quarter_turns(rng, level):
    system = small_system()
    for _ in range(4):
        _, taps, received = link(rng, system, 1000, noise_var=0.02)
        estimate, noise_var = system.blind_estimate(received * level)
        turns = [np.array([1j**k, 1j**-k])[:, None, None] for k in range(4)]
        assert min(nmse(estimate * turn / level, taps).max() for turn in turns) < 3e-3
        assert noise_var / level**2 == pytest.approx(0.02, rel=0.05)


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "16qam"])
def test_blind_reception_follows_a_turning_channel(rng, name):
    system, points = small_system(constellation=name, differential=True), Constellation(name)
    sent = rng.choice(points.points, (3, 3000))
    chips = system.spread(sent)
    chips *= np.exp(1j * np.outer([1.8, 0.4], np.linspace(0, 1, chips.shape[1])))
    received = bs.mimo_channel(chips, link(rng, system, 2, 2)[1], 1e-3)
    assert np.array_equal(points.decide(system.receive(received, window=256)), points.decide(sent))


@pytest.mark.parametrize("lost", [0, 1])
@pytest.mark.parametrize("noise_var", [0, 0.01])
def test_blind_reception_survives_the_loss_of_an_antenna(rng, lost, noise_var):
    system = small_system(differential=True)
    sent, taps, _ = link(rng, system, 2000, 2)
    taps[lost] = 0
    received = bs.mimo_channel(system.spread(sent), taps, noise_var)
    informed = system.receive(received, taps=taps, noise_var=noise_var)
    blind = system.receive(received, window=400)
    assert np.std(blind - sent) < 1.1 * np.std(informed - sent) + 1e-3


def test_users_may_fall_silent(rng):
    system = small_system(differential=True)
    sent, taps, _ = link(rng, system, 2000, 2)
    sent[1, 700:] = sent[2] = 0
    symbols = system.receive(bs.mimo_channel(system.spread(sent), taps, 1e-3), window=500)
    assert abs(symbols - sent).max() < 0.2


@pytest.mark.parametrize("kind", KINDS)
def test_detectors_follow_equations_46_to_48(rng, kind):
    system = small_system()
    _, taps, received = link(rng, system, 300, 2, noise_var=0.1)
    responses, observed = sylvester(system.codes, taps, 3), stacked(received, 16)
    everyone, own = responses.reshape(96, -1), responses[:, :, 1].reshape(96, -1)
    weights = {
        "mf": np.linalg.pinv(own),
        "zf": np.linalg.pinv(everyone).reshape(2, 3, 4, 96)[:, 1].reshape(8, 96),
        "mmse": own.conj().T @ np.linalg.inv(everyone @ everyone.conj().T + 0.1 * np.eye(96)),
        "sample_mmse": own.conj().T @ np.linalg.inv(observed @ observed.conj().T),
    }[kind]
    if kind == "mmse":  # maximal-ratio combining
        weights /= 1 - np.diag(weights @ own).real[:, None]
    gain_a, gain_b = np.diag(weights @ own).real.reshape(2, 4)
    a, b = (weights @ observed[:, ::2]).reshape(2, 4, -1)
    even = (a[1] + b[2].conj()) / (gain_a[1] + gain_b[2])
    odd = (b[1] - a[2].conj()) / (gain_b[1] + gain_a[2])
    symbols = bs.SpaceTimeDetector(system, kind, taps, 0.1, training=received)(received)
    assert symbols.shape == (3, 300)
    assert np.allclose(symbols[1, :-2], np.stack([even, odd], 1).ravel(), atol=1e-4)


def test_a_long_recording_in_any_memory_order(rng):
    system = small_system()
    sent, taps, received = link(rng, system, 9000, 2)
    detect = bs.SpaceTimeDetector(system, "zf", taps)
    assert np.allclose(detect(np.asfortranarray(received)), sent, atol=1e-4)
    with pytest.warns(RuntimeWarning, match="dropped"):
        assert np.allclose(detect(received[:, :-10])[:, :-2], sent[:, :-4], atol=1e-4)


def test_the_bound_is_equation_43_without_the_ends(rng):
    system, taps = small_system(2, 8, 4), gaussian(rng, 2, 2, 4)
    longer, shorter = (fisher_information(system.codes, taps, 0.3, n) for n in (10, 9))
    rows = scipy.linalg.block_diag(*taps.reshape(2, 1, -1))
    free = scipy.linalg.null_space(np.block([[rows.real, rows.imag], [-rows.imag, rows.real]]))
    bound = free @ np.linalg.inv(free.T @ (longer - shorter) @ free) @ free.T
    expected = np.diag(bound).reshape(2, 2, -1).sum((0, 2)) / np.sum(abs(taps) ** 2, (1, 2))
    assert system.cramer_rao_bound(taps, 0.3, 100) == pytest.approx(expected / 100, rel=1e-3)


def test_errors_at_the_papers_sizes(rng):
    """Against an independent model's means."""
    errors, rates = [], []
    for seed in range(12):
        system = bs.SpaceTimeCdma.with_random_codes(seed=seed)
        own = first_user_only(system)
        _, taps, received = link(rng, system, 500, noise_var=10**-2.5)
        estimates = [fitted(each.blind_channel(received), taps) for each in (own, system)]
        bound = system.cramer_rao_bound(taps, 10**-2.5, 500)
        errors.append([*(nmse(each, taps) for each in estimates), bound])

        sent, taps, received = link(rng, system, 1000, noise_var=0.1)
        taps = fitted(own.blind_channel(received), taps)
        found = [system.receive(received, kind, taps=taps, noise_var=0.1) for kind in KINDS]
        rates.append([np.mean(abs(np.angle(each[0] / sent[0])) > np.pi / 4) for each in found])
    assert np.mean(errors, (0, 2)) == pytest.approx([9.0e-4, 7.4e-5, 6.4e-5], rel=0.25)
    margins = 3 * np.std(rates, 0, ddof=1) / np.sqrt(len(rates))
    assert (abs(np.mean(rates, 0) - [0.054, 0.0032, 0.0016, 0.010]) < margins).all()


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (small_system(8), "A1 fails, with more users than dimensions"),
        (small_system(1, unknown_users=7), "A1 fails, with more users than dimensions"),
        (small_system(7, 16, 16, smoothing=3), "A4 fails, with more users than dimensions"),
        (bs.SpaceTimeCdma([[[1, 0, 0, 0], [0, 1, 0, 0], [1, 1, 0, 0]]], 1), "A1.*dependent"),
        (small_system(1, 16, 8, unknown_users=3, smoothing=1), "A5 fails"),
    ],
    ids=["users", "unknown", "smoothing", "dependent", "hidden"],
)
def test_a_failed_condition_is_named(rng, system, message):
    with pytest.raises(ValueError, match=message):
        system.blind_channel(link(rng, system)[2])


def test_a_channel_len_too_long_by_a_whole_code_is_named(rng):
    received = link(rng, small_system(2, 16, 4))[2]
    with pytest.raises(ValueError, match="A3 or A5 fails for this channel"):
        small_system(2, 16, 24).blind_channel(received)


def test_chips_that_give_no_estimate(rng):
    system = small_system()
    _, taps, received = link(rng, system, noise_var=0.01)
    for chips, message in [
        (received[:, : 16 * 20], "20 symbols, too few"),
        (received[:, :0], "0 symbols, too few"),
        (0 * received, "silent"),
        (np.where(np.arange(received.size) == 99, np.nan, received), "NaN"),
        (gaussian(rng, 1, 6400), "fit no channel"),
        (link(rng, small_system(seed=1), noise_var=0.01)[2], "fit no channel"),
        (bs.mimo_channel(system.spread(np.ones((3, 400))), taps), "repeats itself"),
        (received.T, "a row for each receive antenna"),
    ]:
        with pytest.raises(ValueError, match=message):
            system.blind_channel(chips)


def test_bad_arguments(rng):
    system, own = small_system(), first_user_only(small_system())
    _, taps, received = link(rng, system)
    twins = system.codes.copy()
    twins[1, 2] = -2j * twins[0, 1]
    for call, message in [
        (lambda: bs.SpaceTimeCdma(twins, 5), r"codes\[0, 1\] and codes\[1, 2\] are duplicates"),
        (lambda: bs.SpaceTimeCdma(twins[0], 5), "antenna, user, chip"),
        (lambda: bs.SpaceTimeCdma(system.codes, 0), "channel_len is 0"),
        (lambda: system.spread(np.ones((2, 4))), "a row for each user, 3"),
        (lambda: system.receive(received, "rake"), "one of 'mf'"),
        (lambda: system.receive(received, window=10), "window is 10"),
        (lambda: system.receive(received[:, :320]), "too few"),
        (lambda: system.receive(received, taps=np.ones((2, 2, 5))), "2 receive antennas"),
        (lambda: system.receive(received, taps=np.ones((2, 1, 6))), "channel_len=5"),
        (lambda: own.receive(received, "zf"), "needs every user's codes"),
        (lambda: own.cramer_rao_bound(taps, 0.1, 100), "needs every user's codes"),
        (lambda: system.cramer_rao_bound(taps, 0, 100), "noise_var is 0"),
        (lambda: bs.SpaceTimeDetector(system, "sample_mmse", taps), "training is None"),
        (lambda: bs.SpaceTimeDetector(small_system(9), "zf", taps), "more users than dimensions"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_the_papers_constraint_gives_the_least_eigenvector_of_equation_33(rng):
    system = small_system()
    _, taps, received = link(rng, system, 400, noise_var=0.05)
    ours, papers = (system.blind_channel(received, constraint=c) for c in ("response", "taps"))
    assert not np.allclose(ours, papers, atol=1e-4)

    periods, width = 3, system.channel_len
    size = periods * system.code_len
    observed = np.lib.stride_tricks.sliding_window_view(received[0], size)[:: system.code_len]
    details = details_of(system)
    rank = np.linalg.matrix_rank(details.window_responses(taps, periods).reshape(-1, size))
    noise_space = np.linalg.eigh(observed.T @ observed.conj())[1][:, :-rank]
    units = [details.window_responses(np.tile(unit, (2, 1, 1)), periods) for unit in np.eye(width)]
    leaks = np.array([(each[0] @ noise_space.conj()).ravel() for each in units])
    expected = np.linalg.eigh(leaks.conj() @ leaks.T)[1][:, 0]
    assert abs(np.vdot(expected, papers[0, 0])) == pytest.approx(1, abs=1e-5)


def test_the_signal_subspace_lifts_the_floor_of_the_sample_covariance(rng):
    system = bs.SpaceTimeCdma.with_random_codes(5, 32, 30)
    sent, taps, received = link(rng, system, 400, noise_var=0.01)
    sample, subspace = (
        first_user_only(system).receive(received, kind, taps=taps)[0] - sent[0]
        for kind in ("sample_mmse", "subspace_mmse")
    )
    assert np.var(subspace) < np.var(sample) / 2
