# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest

from gnuradio import blockspread as bs

from support.signals import SCHEMES, TABLE_I, gaussian, qpsk, random_channels
from support.systems import SYSTEMS, add_noise, arriving, random_chips

each_system = pytest.mark.parametrize("make", SYSTEMS.values(), ids=SYSTEMS)


@each_system
@pytest.mark.parametrize("sizes", [(4, 5, 3), (3, 1, 2), (1, 4, 0)])
def test_zf_recovers_everyone_whatever_their_levels(make, sizes, rng):
    scheme = make(*sizes)
    taps = random_channels(rng, scheme.users, scheme.guard) * 1e-9
    taps[1:] *= 30
    symbols = qpsk(rng, scheme.users, 3000 * scheme.block_len)  # more than one pass
    detected = bs.Detector(scheme, "zf", taps)(arriving(scheme, symbols, taps))
    assert np.abs(detected - symbols).max() < 1e-3


@each_system
def test_a_symbol_has_unit_energy(make):
    scheme = make(4, 5, 3)
    for user in range(4):
        assert np.sum(np.abs(scheme.spread(np.eye(5).ravel(), user)) ** 2) == pytest.approx(5, 1e-5)


@each_system
@pytest.mark.parametrize("kind", ["rake", "zf", "mmse"])
def test_symbols_are_unbiased_and_as_noisy_as_stated(make, kind, rng):
    scheme, taps = make(4, 5, 3), TABLE_I[:4] * [[1], [2], [0.7], [1]]
    symbols = qpsk(rng, 4, 5 * 8000)
    detector = bs.Detector(scheme, kind, taps, 0.1)
    errors = detector(add_noise(rng, arriving(scheme, symbols, taps), 0.1)) - symbols
    variance = np.mean(np.abs(errors.reshape(4, -1, 5)) ** 2, axis=1)
    np.testing.assert_allclose(variance, detector.symbol_noise_var, rtol=0.06)
    bias = np.mean((errors * symbols.conj()).reshape(4, -1, 5), axis=1)
    assert np.all(np.abs(bias) < 4 * np.sqrt(variance / 8000))


@pytest.mark.parametrize("name", ["ds-walsh", "ds-long", "mc-cdma", "ofdma", "shared-points"])
def test_mmse_is_the_literal_matrix(name, rng):
    """Over all the chips of a block, but for a cyclic prefix."""
    guard = 0 if name == "shared-points" else 3  # whose receiver folds the guard in
    scheme, taps = SYSTEMS[name](4, 5, guard), TABLE_I[:4, : guard + 1] * [[1], [3], [1], [0.5]]
    kept = slice(guard * (name in ["mc-cdma", "ofdma"]), scheme.chips_per_block)
    responses = np.array([arriving(scheme, one.reshape(4, 5), taps)[kept] for one in np.eye(20)]).T
    weights = responses.conj().T @ np.linalg.inv(
        responses @ responses.conj().T + 0.2 * np.eye(len(responses))
    )
    chips = gaussian(rng, scheme.chips_per_block)
    expected = weights @ chips[kept] / np.diag(weights @ responses)
    detected = bs.Detector(scheme, "mmse", taps, 0.2)(chips)
    np.testing.assert_allclose(detected.ravel(), expected, atol=1e-4)


def test_rake_combines_a_finger_for_each_path(rng):
    codes = random_chips(3, 4, 7) / np.sqrt(7)
    scheme = bs.DsCdma(3, 4, 3, codes=codes, padding="none")
    chips = gaussian(rng, 8 * 7 + 3)
    detected = bs.Detector(scheme, "rake", TABLE_I[:3])(chips)
    for user, symbol in np.ndindex(3, 8):
        code, taps = codes[user, symbol % 4], TABLE_I[user]
        fingers = [code @ chips[7 * symbol + delay :][:7] for delay in range(4)]
        gain = np.linalg.norm(np.convolve(code, taps)) ** 2
        assert detected[user, symbol] == pytest.approx(np.vdot(taps, fingers) / gain, abs=1e-5)


@pytest.mark.parametrize("make", SCHEMES.values(), ids=SCHEMES)
def test_it_agrees_with_the_kernels_under_zf(make, rng):
    scheme = make(4, 6, 3)
    chips = gaussian(rng, 5 * scheme.chips_per_block)
    detector, receiver = (
        each(scheme, "zf", TABLE_I[:4], 0.1) for each in (bs.Detector, bs.Receiver)
    )
    np.testing.assert_allclose(detector(chips), receiver(chips), atol=1e-4)
    np.testing.assert_allclose(detector.symbol_noise_var, receiver.symbol_noise_var, rtol=1e-5)


@pytest.mark.parametrize("kind", ["rake", "zf", "mmse"])
def test_a_nulled_subcarrier_is_erased_and_spares_the_rest(kind, rng):
    scheme, taps = bs.Ofdma(2, 4, 1), [[1, -1]] * 2
    symbols = qpsk(rng, 2, 4)
    detector = bs.Detector(scheme, kind, taps, 0.01)
    detected = detector(arriving(scheme, symbols, taps))
    symbols[0, 0] = 0
    np.testing.assert_allclose(detected, symbols, atol=1e-5)
    assert np.argwhere(np.isinf(detector.symbol_noise_var)).tolist() == [[0, 0]]


def test_users_that_nothing_can_part_show_as_interference():
    scheme = bs.DsCdma(2, 1, 1, codes=[[1, 1], [1, 1]])
    np.testing.assert_allclose(bs.Detector(scheme, "zf", [[1], [1]]).symbol_noise_var, 1, rtol=1e-3)


def test_short_streams():
    detector = bs.Detector(bs.DsCdma(2, 1, 1), "zf", [[1], [1]])
    assert detector([]).shape == (2, 0)
    with pytest.warns(RuntimeWarning, match="ends 2 items into a block of 3"):
        assert detector(np.ones(5)).shape == (2, 1)


@each_system
def test_the_single_user_receivers_say_why_they_cannot_be_used(make):
    scheme = make(2, 4, 1)
    for attempt in [
        lambda: scheme.despread(np.zeros(scheme.chips_per_block), 0),
        lambda: bs.Equalizer(scheme, "zf", [1]),
        lambda: bs.Receiver(scheme, "zf", [[1], [1]]),
        lambda: bs.despreader_cc(scheme),
        lambda: bs.channel_estimator_cc(scheme, 0),
        lambda: bs.BitLoading(scheme, [1], 0.1),
    ]:
        with pytest.raises(ValueError, match="has no despreader .* Receive it with Detector"):
            attempt()


@pytest.mark.parametrize(
    ("scheme", "kind", "taps", "options", "message"),
    [
        (bs.DsCdma(4, 1, 1, padding="none"), "zf", [[1]] * 4, {}, "4 users with 3 chips"),
        (bs.Ofdma(2, 4, 1), "best", [[1]] * 2, {}, "'best'; it must be one of 'rake'"),
        (bs.Ofdma(2, 4, 1), "zf", [[1], [1, 2, 3]], {}, "user 1 has 3 taps; guard=1"),
        (bs.Ofdma(2, 4, 1), "zf", [[1], [1e-200]], {}, "largest tap of user 1 is 1e-200"),
        (bs.Ofdma(2, 4, 1), "zf", [[1]] * 2, {"precoder": bs.Precoder(4)}, "Ofdma has none"),
        (bs.Cibs(2, 4, 1), "zf", [[1]] * 2, {"precoder": bs.Precoder(5)}, "it must be 4"),
        (bs.Cibs(256, 1024, 1), "zf", [[1]] * 256, {}, "use fewer users"),
    ],
)
def test_refusals(scheme, kind, taps, options, message):
    with pytest.raises(ValueError, match=message):
        bs.Detector(scheme, kind, taps, **options)
