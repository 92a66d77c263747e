# SPDX-License-Identifier: GPL-3.0-or-later
"""Theory and simulation against figures from an independent model of the papers."""

import numpy as np
import pytest
import scipy.special

from gnuradio import blockspread as bs
from gnuradio.blockspread.lab.theory.closed_forms import qpsk_ber

from support.signals import SCHEMES, TABLE_I, bit_errors, gaussian, mixture, qpsk

# QPSK over the Table I channels: scheme, then {SNR in dB: (ZF, MMSE)}.
FIGURES = [
    (bs.Cibs(8, 4, 3), {5: (7.23e-2, 6.09e-2), 10: (5.14e-3, 4.22e-3), 15: (4.66e-6, 3.78e-6)}),
    (bs.Cibs(8, 16, 3), {5: (1.18e-1, 7.55e-2), 10: (2.07e-2, 1.05e-2), 15: (3.25e-4, 1.31e-4)}),
    (bs.Cibs(8, 64, 3), {5: (1.54e-1, 7.95e-2), 10: (4.48e-2, 1.31e-2), 15: (4.34e-3, 3.39e-4)}),
    (
        bs.ShiftOrthogonal(8, 4, 3),
        {5: (7.84e-2, 6.61e-2), 10: (6.35e-3, 5.22e-3), 15: (8.20e-6, 6.64e-6)},
    ),
]
PRINTED = 0.005  # the figures have three digits


@pytest.mark.parametrize(("scheme", "figures"), FIGURES, ids=lambda value: repr(value)[:44])
def test_zf_and_mmse_on_table_i(scheme, figures, rng):
    symbols = qpsk(rng, 8, 1 << 15)
    clean = mixture(scheme, symbols, TABLE_I)
    for snr_db, expected in figures.items():
        noise_var = 10 ** (-snr_db / 10)
        received = clean + np.sqrt(noise_var) * gaussian(rng, len(clean))
        for kind, ber in zip(["zf", "mmse"], expected, strict=True):
            receiver = bs.Receiver(scheme, kind, TABLE_I, noise_var)
            assert qpsk_ber(receiver.symbol_noise_var) == pytest.approx(ber, rel=PRINTED)

            # Errors within a block depend on one another, so the spread is measured.
            parts = zip(np.hsplit(receiver(received), 64), np.hsplit(symbols, 64), strict=True)
            counts = np.array([bit_errors(*part) for part in parts])
            mean = ber * 2 * symbols.size
            spread = np.sqrt(max(64 * counts.var(ddof=1), mean))
            assert abs(counts.sum() - mean) < 3.5 * spread + PRINTED * mean


@pytest.mark.parametrize(
    ("root", "figures"),
    [
        (0.5, [2.36e-2, 2.23e-4, 2.72e-10]),
        (0.7, [5.86e-2, 3.09e-3, 8.66e-7]),
        (1, [1.44e-1, 3.65e-2, 1.32e-3]),
    ],
)
def test_amour_test_case_1(root, figures):
    """BPSK and ZF, at Eb/N0 of 5, 10 and 15 dB."""
    taps = np.array([1, -root]) / np.hypot(1, root)
    for ebn0_db, ber in zip([5, 10, 15], figures, strict=True):
        noise = bs.Equalizer(
            bs.Amour(16, 16, 1), "zf", taps, 10 ** (-ebn0_db / 10)
        ).symbol_noise_var
        assert np.mean(scipy.special.erfc(noise**-0.5) / 2) == pytest.approx(ber, rel=PRINTED)


@pytest.mark.parametrize("make", SCHEMES.values(), ids=SCHEMES)
def test_the_errors_are_the_same_with_the_others_40_db_stronger(make, rng):
    scheme = make(8, 16, 3)
    symbols = qpsk(rng, 8, 16 * 400)
    noise = np.sqrt(0.1) * gaussian(rng, 400 * scheme.chips_per_block)
    equalizer = bs.Equalizer(scheme, "mmse", TABLE_I[0], 0.1)
    errors = []
    for gain in 1, 100:
        taps = TABLE_I * np.r_[1, [gain] * 7][:, None]
        received = mixture(scheme, symbols, taps) + noise
        errors.append(bit_errors(equalizer(scheme.despread(received, 0)), symbols[0]))
    assert errors[0] == errors[1] > 20
