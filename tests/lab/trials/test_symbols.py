# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbol trials against closed forms, an independent model of the papers, and their own theory."""

import dataclasses
import pickle

import numpy as np
import pytest
import scipy.special
import scipy.stats

from gnuradio.blockspread._native import _kernels
from gnuradio.blockspread.lab.trials import symbol_theory
from gnuradio.blockspread.lab.trials.channel import Channel
from gnuradio.blockspread.lab.trials.settings import SCHEMES
from gnuradio.blockspread.lab.trials.symbols import SymbolTrial, simulation_of

from support.signals import TABLE_I

TABLE = Channel("fixed", taps=TABLE_I)
SMALL = {"users": 8, "block_len": 16, "guard": 3}
FOUR_PATHS = Channel("rayleigh", paths=4)
Q = scipy.stats.norm.sf


def measure(trial, batches=1):
    """The mean, and its standard error."""
    rng = np.random.default_rng(5)
    runs = [trial.run(rng) for _ in range(batches)]
    values = np.concatenate([each.totals / (each.size or 1) for each in runs])
    return values.mean(), values.std() / np.sqrt(len(values))


def assert_finds(trial, expected, batches=1, slack=0.0):
    mean, error = measure(trial, batches)
    assert error < 0.1 * expected
    assert abs(mean - expected) < 4 * error + slack * expected


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"modulation": "bpsk", "ebn0_db": 6}, 2.388e-3),
        ({"modulation": "qpsk", "ebn0_db": 6}, 2.388e-3),
        ({"modulation": "16qam", "ebn0_db": 10}, 1.754e-3),
        ({"modulation": "qpsk", "snr_db": 0, "measure": "ser"}, 1 - (1 - Q(1)) ** 2),
        ({"modulation": "16qam", "snr_db": 10, "measure": "ser"}, 1 - (1 - 1.5 * Q(2**0.5)) ** 2),
        ({"snr_db": 20, "measure": "mse"}, 0.01),
    ],
)
def test_textbook_rates_in_awgn(settings, expected):
    trial = SymbolTrial(**settings)
    assert trial.theory() == pytest.approx(expected, rel=1e-3)
    assert_finds(trial, expected)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_meets_its_theory_at_any_near_far_ratio(scheme):
    trial = SymbolTrial(scheme=scheme, **SMALL, channel=TABLE, equalizer="zf", snr_db=8)
    assert_finds(trial, trial.theory())
    weak = dataclasses.replace(trial, user=5)
    assert_finds(dataclasses.replace(weak, near_far_db=30), weak.theory())


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"equalizer": "zf"}, 2.07e-2),
        ({"equalizer": "mmse"}, 1.05e-2),
        ({"scheme": "shift", "block_len": 4, "equalizer": "zf"}, 6.35e-3),
        ({"scheme": "ds-cdma", "options": {"codes": "shift", "padding": "none"}}, 6.32e-3),
    ],
)
def test_the_channels_of_leus_and_moonen(settings, expected):
    trial = SymbolTrial(**SMALL | settings, channel=TABLE)
    assert trial.theory() == pytest.approx(expected, rel=0.005)
    assert_finds(trial, expected, slack=0.02)  # MMSE's interference is not quite Gaussian


def test_equalizers_that_decide_have_no_theory():
    trial = SymbolTrial(**SMALL, channel=TABLE, equalizer="dfe")
    assert trial.theory() is None
    assert_finds(trial, 4.9e-3, slack=0.02)
    assert measure(dataclasses.replace(trial, equalizer="ml"))[0] < 3e-3


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"users": 12, "block_len": 6}, 6.2e-3),
        ({"scheme": "ds-cdma", "block_len": 16, "active": 2}, 3.9e-3),
        ({"scheme": "ds-cdma", "block_len": 1}, 3.1e-2),
    ],
)
def test_the_first_case_of_zhou_and_giannakis(settings, expected):
    trial = SymbolTrial(
        **settings, guard=3, channel=FOUR_PATHS, equalizer="zf", modulation="bpsk", ebn0_db=10
    )
    assert trial.theory() == pytest.approx(expected, rel=0.12)
    assert_finds(trial, expected, batches=22 if "active" in settings else 2, slack=0.05)


@pytest.mark.parametrize("db", [0, 20, 60])
@pytest.mark.parametrize("scheme", ["cibs", "ds-cdma"])
def test_theory_of_flat_rayleigh_fading(scheme, db):
    snr = 10 ** (db / 10)
    trial = SymbolTrial(scheme=scheme, channel=Channel("rayleigh"), ebn0_db=db)
    assert trial.theory() == pytest.approx((1 - np.sqrt(snr / (1 + snr))) / 2, rel=1e-4)


@pytest.mark.parametrize("factor", [0.5, 10, 1e6])
def test_theory_of_flat_rician_fading(factor):
    """Craig's form of Q, averaged by the moment generating function."""
    snr, sines = 10, np.sin((np.arange(2000) + 0.5) * np.pi / 4000) ** 2
    below = (1 + factor) * sines + snr
    expected = np.mean((1 + factor) * sines / below * np.exp(-factor * snr / below)) / 2
    trial = SymbolTrial(channel=Channel("rician", rice_factor=factor), ebn0_db=10)
    assert trial.theory() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("channel", "db", "scheme"),
    [
        (FOUR_PATHS, 10, "cibs"),
        (FOUR_PATHS, 40, "cibs"),
        (Channel("rician", paths=3), 30, "cibs"),
        (Channel("tdl-d"), 20, "cibs"),
        (Channel("rayleigh", paths=2), 30, "ds-cdma"),
        (Channel("rayleigh", paths=2, shared=True), 30, "ds-cdma"),
    ],
)
def test_theory_stays_right_where_only_deep_fades_count(channel, db, scheme):
    """One user with blocks of one symbol has maximal-ratio combining: rates down to 1e-15."""
    trial = SymbolTrial(scheme=scheme, users=1, block_len=1, guard=20, channel=channel, ebn0_db=db)
    fading = simulation_of(trial).scenes.fading
    powers, axes = np.linalg.eigh(fading.scattered.T @ fading.scattered)
    slopes = 10 ** (db / 10) / np.sin((np.arange(500)[:, None] + 0.5) * np.pi / 1000) ** 2
    below = 1 + slopes * powers
    craig = np.prod(np.exp(-slopes * (fading.steady @ axes) ** 2 / below) / below, axis=1)
    assert trial.theory() == pytest.approx(craig.mean() / 2, rel=0.08, abs=0)


def test_theory_gives_no_point_rather_than_one_that_has_missed_the_rarest_fades():
    """Errors need fades at two of five points. 230,000 channels simulate (8.8 +- 0.5)e-5."""
    link = {"block_len": 4, "guard": 6, "equalizer": "zf", "modulation": "bpsk", "ebn0_db": 20}
    channel = Channel("rayleigh", paths=7)
    trial = SymbolTrial(scheme="general-amour", options={"points": 5}, channel=channel, **link)
    assert trial.theory() in (None, pytest.approx(8.8e-5, rel=0.15))


def test_theory_stays_right_where_only_notches_count():
    """Each subcarrier of OFDMA has flat Rayleigh fading."""
    trial, snr = SymbolTrial(scheme="ofdma", **SMALL, channel=FOUR_PATHS, ebn0_db=25), 10**2.5
    assert trial.theory() == pytest.approx((1 - (1 + 131 / 128 / snr) ** -0.5) / 2, rel=0.08)


@pytest.mark.parametrize(
    "channel",
    [
        Channel("rayleigh"),
        Channel("rician", paths=3),
        Channel("eva"),
        Channel("tdl-d", shared=True),
    ],
    ids=lambda channel: channel.model,
)
def test_fading_meets_its_theory(channel):
    trial = SymbolTrial(users=8, block_len=12, guard=10, channel=channel, snr_db=6)
    assert_finds(trial, trial.theory(), batches=2, slack=0.04)


@pytest.mark.parametrize(
    "settings",
    [
        {"scheme": "mc-cdma"},
        {"scheme": "ds-cdma", "equalizer": "rake"},
        {"scheme": "cibs"},
        {"scheme": "cibs", "block_len": 300, "equalizer": "fft"},
        {"scheme": "amour", "near_far_db": 20},
    ],
)
@pytest.mark.parametrize("taps", [[1, 1, 0.8], [1, 1j, -0.8]])
def test_theory_of_bpsk_has_the_variance_of_the_real_part(settings, taps, monkeypatch):
    link = SMALL | {"modulation": "bpsk", "channel": Channel("fixed", taps=taps), "snr_db": 6}
    trial, rng = SymbolTrial(**link | settings), np.random.default_rng(1)
    simulation = simulation_of(trial)
    outcomes = [simulation.outcome(rng) for _ in range(400 if trial.near_far_db else 4)]
    errors = [each.symbols - simulation.constellation.points[each.labels] for each in outcomes]
    monkeypatch.setattr(symbol_theory, "bit_error_rates", lambda _, noise_var: noise_var)
    assert trial.theory() == pytest.approx(2 * np.mean(np.real(errors) ** 2), rel=0.02)


def test_taps_beyond_the_guard_interfere():
    """One user, no guard: an echo of 0.2 stays in every symbol, even in a draw's first."""
    echo = Channel("fixed", taps=[1, 0, 0, 0.2])
    trial = SymbolTrial(
        users=1, block_len=2, guard=0, blocks=1, channel=echo, snr_db=100, measure="mse"
    )
    assert trial.theory() is None
    assert measure(trial)[0] == pytest.approx(0.04, rel=1e-3)


def test_a_profile_that_outlasts_the_guard_leaves_a_floor():
    short, long = (SymbolTrial(guard=g, channel=Channel("etu"), snr_db=40) for g in (4, 20))
    assert short.theory() is None
    assert measure(short)[0] > 1e-2
    assert measure(long)[0] < 1e-4


def test_doppler_moves_the_channel_inside_a_block():
    """Against a block's mean gain g, the rest has power 1 - E|g|^2 by Clarke's model."""
    channel = Channel("rayleigh", doppler_hz=1000, chip_rate=1e6)
    trial = SymbolTrial(users=1, block_len=200, guard=0, channel=channel, snr_db=100)
    lags = np.subtract.outer(range(200), range(200))
    correlation = scipy.special.j0(2 * np.pi * 1e-3 * lags)
    likeness = correlation.mean(axis=1) / np.sqrt(correlation.mean())
    assert trial.theory() is None
    assert_finds(trial, np.mean(1 - likeness / np.sqrt(2 - likeness**2)) / 2, batches=3)


@pytest.mark.parametrize("scheme", ["cibs", "cibs-cp", "amour", "vl-amour", "shift"])
def test_offsets_leak_through_the_plain_despreader_alone(scheme):
    plain = SymbolTrial(
        scheme=scheme, **SMALL, channel=TABLE, offset_hz=1000, snr_db=100, measure="mse"
    )
    assert plain.theory() is None
    assert measure(plain)[0] > 1e-3
    assert measure(dataclasses.replace(plain, despreader="offset", active=7))[0] < 1e-7
    downlink = Channel("fixed", taps=TABLE_I, shared=True)
    assert measure(dataclasses.replace(plain, channel=downlink))[0] < 1e-7


def test_leakage_by_offsets_has_the_size_that_two_walsh_codes_give():
    """Copies 100 chips apart turn by d against one another, and leak sin(d / 2)^2."""
    trial = SymbolTrial(users=2, block_len=100, guard=0, offset_hz=1e3, snr_db=100, measure="mse")
    most = 2 * np.pi * 1e3 / 2e6 * 100
    assert_finds(trial, (1 - (np.sin(most) / most) ** 2) / 2)


def test_a_rake_receiver_suffers_from_strong_users():
    settings = {"scheme": "ds-cdma", **SMALL, "channel": TABLE, "equalizer": "rake", "user": 3}
    weak, strong = (SymbolTrial(**settings, near_far_db=db, measure="mse") for db in (-20, 20))
    assert strong.theory() > 50 * weak.theory()
    assert_finds(weak, weak.theory())
    assert_finds(strong, strong.theory())


def test_the_ifft_precoder_with_a_prefix_is_ofdm():
    channel, gains = Channel("fixed", taps=[1, 0.5j]), np.abs(np.fft.fft([1, 0.5j], 16)) ** 2 / 1.25
    expected = Q(np.sqrt(10 * gains * 16 / 19)).mean()
    trial = SymbolTrial(scheme="cibs-cp", **SMALL, channel=channel, precoder="ifft")
    assert trial.theory() == pytest.approx(expected, rel=1e-4)
    assert_finds(trial, expected)
    assert_finds(dataclasses.replace(trial, equalizer="fft-zf"), expected)


def test_each_user_is_the_weak_one_in_turn():
    trial = SymbolTrial(**SMALL, scheme="ds-cdma", channel=TABLE, near_far_db=-10, snr_db=5)
    each = [dataclasses.replace(trial, user=user).theory() for user in range(8)]
    assert trial.theory() == pytest.approx(np.mean(each))
    assert_finds(trial, np.mean(each), slack=0.02)


@pytest.mark.parametrize(
    ("settings", "theory", "found"),
    [
        ({"estimator": "subspace-ideal", "blocks": 50}, 4.26e-4, 4.6e-4),
        ({"estimator": "pilots", "pilot_blocks": 100, "block_len": 64}, 6.64e-6, 6.64e-6),
    ],
)
def test_channel_errors(settings, theory, found):
    settings = SMALL | {"scheme": "shift", "block_len": 4} | settings
    trial = SymbolTrial(**settings, channel=TABLE, snr_db=20, measure="nmse")
    assert trial.theory() == pytest.approx(theory, rel=0.01)
    assert_finds(trial, found, batches=2, slack=0.02)


@pytest.mark.parametrize(
    "settings",
    [
        *({"estimator": each} for each in ("pilots", "subspace", "subspace-ideal")),
        {"estimator": "finite-alphabet", "precoder": "ifft"},
        {"estimator": "pilots", "scheme": "mc-cdma"},
        {"estimator": "pilots", "scheme": "ofdma", "active": 3},
        *(
            {"estimator": each, "scheme": "ds-cdma", "options": {"codes": "shift"}}
            for each in ("pilots", "subspace", "subspace-ideal")
        ),
    ],
    ids=str,
)
def test_estimators_cost_a_little(settings):
    trial = SymbolTrial(**SMALL, **settings, channel=TABLE, snr_db=12)
    known = dataclasses.replace(trial, estimator="known").theory()
    mean, error = measure(trial)
    assert trial.theory() is None
    assert known - 3 * error < mean < 1.7 * known


def test_an_estimate_that_fails_loses_half_the_bits():
    """Two blocks of two BPSK symbols have rank 1 half of the time."""
    trial = SymbolTrial(
        users=1, block_len=2, guard=1, modulation="bpsk", estimator="subspace", blocks=2, snr_db=200
    )
    assert_finds(trial, 0.25, batches=2)


def test_draws_are_uncorrelated_even_where_blocks_overlap():
    channel = Channel("rayleigh", paths=12, doppler_hz=10)
    trial = SymbolTrial(users=2, block_len=4, guard=1, channel=channel)
    totals = trial.run(np.random.default_rng(0)).totals
    assert abs(np.corrcoef(totals[1:], totals[:-1])[0, 1]) < 3 / np.sqrt(len(totals))


@pytest.mark.parametrize("channel", [TABLE, Channel("eva", doppler_hz=100)], ids=["fixed", "eva"])
def test_a_seed_gives_the_same_errors_on_every_target(channel, simd_target):
    def errors():
        rng = np.random.default_rng(0)
        return [simulation_of(trial).draw(rng) for _ in range(10)]

    trial = SymbolTrial(**SMALL, channel=channel)
    here = errors()
    _kernels.use_simd_target(_kernels.simd_targets()[0])
    assert here == errors()
    assert any(here)
    assert pickle.loads(pickle.dumps(trial)) == trial


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scheme": "cdma"}, "scheme is 'cdma'.*'ds-cdma'"),
        ({"users": 0}, "users is 0"),
        ({"snr_db": 3, "ebn0_db": 3}, "only one"),
        ({"snr_db": float("nan")}, "snr_db is nan"),
        ({"channel": "eva"}, "must be a Channel"),
        ({"options": {"code": "dft"}}, "options has 'code'.*'codes'"),
        ({"options": "dft"}, "must be a dict"),
        ({"user": 16}, "user is 16"),
        ({"active": 17}, "active is 17"),
        ({"offset_hz": -1}, "offset_hz is -1"),
        ({"equalizer": "lms"}, "equalizer is 'lms'"),
        ({"scheme": "ofdma", "equalizer": "dfe"}, "'rake', 'zf', 'mmse'"),
        ({"equalizer": "ml", "estimator": "pilots"}, "states"),
        ({"equalizer": "dfe", "precoder": "ifft"}, "precoded"),
        (
            {"equalizer": "zf", "channel": Channel("fixed", taps=np.poly([1] * 8))},
            "user 0.*ill-cond",
        ),
        ({"channel": Channel("fixed", taps=[[1], [1]])}, "2 rows"),
        ({"channel": Channel("fixed", taps=[0, 1]), "guard": 0}, "no tap within guard=0"),
        ({"scheme": "ofdma", "despreader": "offset"}, "despreader is 'offset'"),
        ({"scheme": "ofdma", "estimator": "finite-alphabet"}, "despreader"),
        ({"scheme": "cibs-cp", "estimator": "subspace"}, "cyclic prefix"),
        ({"estimator": "subspace", "blocks": 55}, "blocks is 55.*56"),
        ({"pilot_blocks": 2}, "uses none"),
        ({"measure": "nmse"}, "choose an estimator"),
        ({"blocks": 4000, "channel": Channel("eva", doppler_hz=2e3)}, "fits in memory"),
        ({"blocks": 10**5}, "the most is"),
    ],
)
def test_bad_settings_fail_at_once(settings, message):
    with pytest.raises(ValueError, match=message):
        SymbolTrial(**settings)


@pytest.mark.parametrize("antennas", [2, 3, 4])
def test_antennas_meet_the_closed_form_of_maximal_ratio_combining(antennas):
    mu = np.sqrt(1 / 2)  # sqrt(snr / (1 + snr)) at 0 dB
    terms = [scipy.special.comb(antennas - 1 + k, k) * ((1 + mu) / 2) ** k for k in range(antennas)]
    expected = ((1 - mu) / 2) ** antennas * sum(terms)
    flat = Channel("rayleigh", paths=1)
    trial = SymbolTrial(**SMALL, channel=flat, modulation="bpsk", snr_db=0, rx_antennas=antennas)
    assert trial.theory() == pytest.approx(expected, rel=1e-4)
    assert_finds(trial, expected, batches=2)


@pytest.mark.parametrize(
    "settings",
    [
        {"channel": Channel("rician", paths=1)},
        {"channel": TABLE, "modulation": "bpsk", "snr_db": -2},
        {"channel": TABLE, "scheme": "ds-cdma", "options": {"padding": "none"}},
        {"channel": TABLE, "scheme": "amour", "precoder": "ifft"},
        {"channel": FOUR_PATHS, "scheme": "ofdma"},
    ],
)
def test_two_antennas_meet_their_theory(settings):
    trial = SymbolTrial(**SMALL, **{"snr_db": 2} | settings, rx_antennas=2)
    assert_finds(trial, trial.theory(), slack=0.05)


@pytest.mark.parametrize("settings", [{"estimator": "pilots"}, {"offset_hz": 10}])
def test_two_equal_antennas_are_one_with_twice_the_power(settings):
    trial = SymbolTrial(**SMALL, **settings, channel=TABLE, snr_db=7, rx_antennas=2)
    doubled = SymbolTrial(**SMALL, channel=TABLE, snr_db=10.01).theory()
    assert 0.9 * doubled < measure(trial)[0] < 1.5 * doubled
