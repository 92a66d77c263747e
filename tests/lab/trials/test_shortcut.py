# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws without chips against draws with them, and where they are not to be had."""

import numpy as np
import pytest
import scipy.stats

from gnuradio import blockspread as bs
from gnuradio.blockspread._native import _lab
from gnuradio.blockspread.lab.engine.identity import digest
from gnuradio.blockspread.lab.sweep.plan import Plan
from gnuradio.blockspread.lab.trials import air, shortcut
from gnuradio.blockspread.lab.trials.channel import Channel
from gnuradio.blockspread.lab.trials.settings import make_scheme
from gnuradio.blockspread.lab.trials.symbols import SymbolTrial, simulation_of
from gnuradio.blockspread.schemes.kernels import block_model, white_noise_gain
from gnuradio.blockspread.schemes.presets import PRESETS

from support.signals import TABLE_I

SMALL = {"users": 4, "block_len": 16, "guard": 3}
TABLE = Channel("fixed", taps=TABLE_I)


def split_mix(seed):
    while True:
        word = seed = (seed + 0x9E3779B97F4A7C15) % 2**64
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
        yield word ^ word >> 31


def random_numbers(simulation, rng, wanted, draws):
    """Its labels[draw, user, block, symbol] and noise[draw, antenna, block, user, sample]."""
    scheme, bits = simulation.scheme, simulation.constellation.bits_per_symbol
    blocks, antennas = simulation.blocks, simulation.trial.rx_antennas
    size, width = scheme.samples_per_block, -(-scheme.block_len * bits // 8)
    count = scheme.users * blocks * scheme.block_len
    words = split_mix(int(air.random_words(rng, simulation.constellation, count)[0]))
    seeds = [air.noise_seed(rng) for _ in range(antennas)]
    room = len(wanted) * draws * antennas * blocks * size * 64
    stream = _lab.gaussian_noise(seeds[0], room, 1, lean=True)
    labels = np.zeros((draws, scheme.users, blocks, scheme.block_len), np.uint8)
    noise = np.zeros((draws, antennas, blocks, scheme.users, size), complex)
    for user in wanted:
        for draw in range(draws):
            for first in range(0, blocks, 32):
                count = min(32, blocks - first)
                data = np.array([next(words) for _ in range(0, count * width, 8)], np.uint64)
                data = np.unpackbits(data.view(np.uint8)[: count * width], bitorder="little")
                data = data.reshape(count, -1, bits)[:, : scheme.block_len]
                labels[draw, user, first : first + count] = data @ (1 << np.arange(bits))
                for own in noise[draw, :, first : first + count, user]:
                    own[:] = stream[: own.size].reshape(own.shape)
                    stream = stream[own.size + -own.size % 64 :]
    return labels, noise


def errors_by_chips(simulation, seed, draws, monkeypatch):
    """Chip-level draws, with the shortcut's data, and noise that despreads to the shortcut's."""
    scheme, rng = simulation.scheme, np.random.default_rng(seed)
    matrix = np.vstack([scheme.despreading_matrix(user) for user in range(scheme.users)])
    # Orthonormal columns, so they keep the noise's variance. Only the despreader scales it.
    basis = matrix.conj().T / np.linalg.norm(matrix, axis=1)
    scenes, found = simulation.scenes, []
    for in_scene in [1] * draws if scenes.fading else [draws]:
        scene = scenes(rng, simulation.chips)
        for labels, noise in zip(
            *random_numbers(simulation, rng, scene.wanted, in_scene), strict=True
        ):
            chips = iter(noise.reshape(*noise.shape[:2], -1) @ basis.T)

            def given_noise(_, count, variance, chips=chips):
                scaled = np.sqrt(variance) * next(chips).ravel()
                return np.pad(scaled, (0, count - len(scaled))).astype(np.complex64)

            with monkeypatch.context() as patch:
                symbols = simulation.constellation.points[labels]
                patch.setattr(simulation, "scenes", lambda *_, scene=scene: scene)
                patch.setattr(air, "random_symbols", lambda *_, own=(labels, symbols): own)
                patch.setattr(air, "noise", given_noise)
                found.append(simulation.draw(None))
    return found


@pytest.mark.parametrize(
    "settings",
    [
        *({"scheme": name} for name in PRESETS if name != "amour"),
        *({"equalizer": kind} for kind in ("zf", "fft", "dfe", "ml")),
        *(
            {"modulation": name, "block_len": size, "measure": measure}
            for name in ("bpsk", "qpsk", "16qam")
            for size, measure in [(1, "ber"), (7, "ser"), (37, "ber"), (42, "ser")]
        ),
        {"guard": 30, "channel": Channel("rayleigh", paths=31)},
        {"guard": 9, "channel": Channel("rician", paths=10), "scheme": "cibs-cp", "block_len": 11},
        {"guard": 0, "channel": Channel()},
        {"rx_antennas": 3, "channel": Channel("rayleigh", paths=2), "snr_db": -3},
        {"user": 2, "scheme": "shift"},
        {"users": 1},
        {"equalizer": "fft-zf", "channel": Channel("rayleigh", paths=4, shared=True)},
    ],
    ids=lambda settings: "-".join(str(getattr(each, "model", each)) for each in settings.values()),
)
def test_the_same_noise_gives_the_same_errors_as_by_chips(settings, simd_target, monkeypatch):
    link = SMALL | {"channel": TABLE, "snr_db": 2, "blocks": 37, "shortcut": True}
    simulation = simulation_of(SymbolTrial(**link | settings))
    assert shortcut.applies(simulation)
    found = shortcut.errors(simulation, np.random.default_rng(3), 3)
    assert found.any()
    assert found.tolist() == errors_by_chips(simulation, 3, 3, monkeypatch)


@pytest.mark.parametrize("scheme", ["cibs", "cibs-cp", "shift"])
def test_a_draws_errors_have_the_distribution_that_chips_give(scheme):
    link = SMALL | {"scheme": scheme, "channel": TABLE, "snr_db": 5, "blocks": 8}
    short, full = (
        SymbolTrial(**link, shortcut=each).run(np.random.default_rng(0)) for each in (True, False)
    )
    assert short.size == full.size
    assert not np.array_equal(short.totals, full.totals)
    assert scipy.stats.ks_2samp(short.totals, full.totals).pvalue > 1e-3


def test_it_meets_the_same_fading_as_draws_with_chips():
    link = SMALL | {"channel": Channel("rayleigh", shared=True), "rx_antennas": 2, "snr_db": 0}
    short, full = (
        SymbolTrial(**link, shortcut=each).run(np.random.default_rng(0)) for each in (True, False)
    )
    assert np.corrcoef(short.totals, full.totals)[0, 1] > 0.95


@pytest.mark.parametrize(
    "settings",
    [
        {"shortcut": None},
        {"shortcut": False},
        {"scheme": "amour"},
        {"scheme": "ofdma"},
        {"scheme": "ds-cdma"},
        {"equalizer": "rake"},
        {"channel": Channel("fixed", taps=[1, 0, 0, 0, 1e-3])},
        {"channel": Channel("etu")},
        {"channel": Channel("rayleigh", doppler_hz=1)},
        {"offset_hz": 1},
        {"near_far_db": 10},
        {"active": 3},
        {"measure": "mse"},
        {"estimator": "pilots"},
        {"despreader": "offset"},
        {"precoder": "ifft", "equalizer": "fft"},
        {"differential": True},
    ],
    ids=lambda settings: "-".join(str(getattr(each, "model", each)) for each in settings.values()),
)
def test_these_keep_their_chips(settings):
    trial = SymbolTrial(**SMALL | {"shortcut": True} | settings)
    assert not shortcut.applies(simulation_of(trial))


def takes_shortcut(**settings):
    trials = Plan(SMALL | {"snr": 5} | settings, "ber", None).trials
    return [shortcut.applies(simulation_of(t)) for curve in trials.values() for t in curve.values()]


def test_a_sweep_takes_it_unless_it_asks_about_interference():
    assert takes_shortcut(snr=[0, 5]) == [True, True]
    assert takes_shortcut(shortcut=["auto", "off"]) == [True, False]
    for settings in {"users": [2, 4]}, {"active": [2, 4]}, {"near_far": [0, 10]}:
        assert takes_shortcut(**settings) == [False, False]
    assert takes_shortcut(scheme=["cibs", bs.Cibs(**SMALL)]) == [False, False]
    with pytest.raises(ValueError, match=r"shortcut is 'on'.*'auto', 'off'"):
        takes_shortcut(shortcut="on")


def test_a_journal_knows_the_point_either_way_unless_the_user_chose():
    silent, allowed, refused = (digest(SymbolTrial(shortcut=each)) for each in (None, True, False))
    assert silent == allowed != refused


@pytest.mark.parametrize("sizes", [(4, 16, 3), (2, 6, 5), (3, 9, 0)])
@pytest.mark.parametrize("name", [name for name in PRESETS if name != "cibs-cp"])
def test_white_noise_is_told_from_coloured(name, sizes):
    scheme = make_scheme(name, *sizes)
    matrix = np.vstack([scheme.despreading_matrix(user) for user in range(scheme.users)])
    covariance = matrix @ matrix.conj().T
    gain = covariance[0, 0].real
    is_white = np.allclose(covariance, gain * np.eye(len(matrix)), atol=1e-6)
    assert white_noise_gain(scheme) == (pytest.approx(gain) if is_white else None)


def test_a_spreader_that_leaks_a_little_is_found_out(monkeypatch):
    spread = bs.Cibs._spread

    def leaky(scheme, blocks, user, chips):
        spread(scheme, blocks, user, chips)
        chips[:, -1] += 3e-4 * blocks[:, 0]

    assert shortcut.parted_noise_gain(bs.Cibs(**SMALL)) == pytest.approx(1)
    monkeypatch.setattr(bs.Cibs, "_spread", leaky)
    assert shortcut.parted_noise_gain(bs.Cibs(**SMALL)) is None


def test_a_user_without_an_equalizer_loses_half_its_bits(rng):
    model, points = (
        block_model(bs.Cibs(**SMALL), 0),
        simulation_of(SymbolTrial()).constellation.points,
    )
    call = model, points, 0.1, 1000, [None], np.ones((1, 1, 4)), 1, 0, air.noise_seed(rng)
    ((bits, symbols),) = _lab.parted_errors(*call)
    assert (bits / 32_000, symbols / 16_000) == pytest.approx((0.5, 0.75), abs=0.015)
    for taps in np.ones((2, 1, 4)), np.ones((1, 5, 4)), np.ones((1, 1, 5)):
        with pytest.raises(ValueError, match="must"):
            _lab.parted_errors(*call[:5], taps, *call[6:])
