# SPDX-License-Identifier: GPL-3.0-or-later
"""Closed forms for the DS-CDMA benchmark of Leus and Moonen (2000), over their Table I."""

import numpy as np
from scipy.linalg import convolution_matrix, null_space

from ...schemes.shift_orthogonal import shift_orthogonal_codes
from ..theory.closed_forms import qpsk_ber
from .shift_channels import TABLE_I

_CODES = np.array(
    [convolution_matrix(code, 4, "valid") for code in shift_orthogonal_codes(8, "bpsk")]
)
"""[user, chip, tap], over the 14 chips that no other symbol reaches."""
_RESPONSES = np.einsum("uct,ut->uc", _CODES, TABLE_I)


def liu_xu_nmse(noise_var: float, symbols: int) -> float:
    """The mean over users, to first order: noise_var / symbols * |pinv(U^H C)|^2.

    U spans what no user's response reaches, and C holds the user's delayed codes.
    """
    outside = null_space(_RESPONSES.conj()).conj().T
    strengths = np.linalg.svd(outside @ _CODES, compute_uv=False)[:, :-1]  # less the true channel
    return float(noise_var / symbols * np.sum(strengths**-2, axis=1).mean())


def short_rake_ber(noise_var: float) -> float:
    """The mean over users of the matched filter on those 14 chips, with the others silent."""
    return qpsk_ber(noise_var / np.sum(np.abs(_RESPONSES) ** 2, axis=1))
