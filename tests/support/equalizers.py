# SPDX-License-Identifier: GPL-3.0-or-later
"""The FFT, decision-feedback and maximum-likelihood equalizers as literal matrix formulas."""

import itertools

import numpy as np
import scipy.linalg

from .literal import channel_matrix
from .signals import gaussian


def despread_blocks(rng, scheme, symbols, taps, noise_var, user=0):
    """[block, sample] from symbols[block, symbol], with the scheme's noise covariance."""
    colour = np.linalg.cholesky(scheme.noise_covariance(user))
    noise = gaussian(rng, len(symbols), scheme.samples_per_block) @ colour.T
    clean = symbols @ channel_matrix(scheme, taps).T
    return (clean + np.sqrt(noise_var) * noise).astype(np.complex64)


def stacked(scheme, taps):
    """The channel matrix and noise covariance of taps[tap], or of taps[antenna, tap] with the
    antennas' samples one after another."""
    rows = np.atleast_2d(taps)
    channel = np.vstack([channel_matrix(scheme, row) for row in rows])
    return channel, scipy.linalg.block_diag(*[scheme.noise_covariance()] * len(rows))


def nearest(symbols, points):
    return points[np.abs(symbols[..., None] - points).argmin(axis=-1)]


def fft_matrix(scheme, taps, loading):
    """[symbol, sample], unbiased: Zhou and Giannakis (2001), (10)."""
    size = scheme.block_len
    fold = np.eye(size)[:, np.arange(scheme.samples_per_block) % size]
    dft = np.fft.fft(np.eye(size), norm="ortho")
    to_bins, channel = dft @ fold, channel_matrix(scheme, taps)
    response = np.diag(to_bins @ channel @ dft.conj().T)
    noise = np.diag(to_bins @ scheme.noise_covariance() @ to_bins.conj().T).real
    matrix = dft.conj().T @ np.diag(response.conj() / (abs(response) ** 2 + loading * noise))
    return matrix @ to_bins / np.diag(matrix @ to_bins @ channel)[:, None]


def cancel_successively(scheme, blocks, taps, loading, points):
    """Decision feedback with no factorisation: equalize the first symbol, cancel it, repeat."""
    channel, covariance = stacked(scheme, taps)
    precision = np.linalg.inv(covariance)
    soft = np.zeros((len(blocks), scheme.block_len), complex)
    for k in range(scheme.block_len):
        left = channel[:, k:]
        matched = left.conj().T @ precision
        row = np.linalg.solve(matched @ left + loading * np.eye(len(matched)), matched)[0]
        soft[:, k] = blocks @ row / (row @ channel[:, k])
        blocks = blocks - np.outer(nearest(soft[:, k], points), channel[:, k])
    return soft


def search_exhaustively(scheme, blocks, taps, points):
    candidates = np.array(list(itertools.product(points, repeat=scheme.block_len)))
    channel, covariance = stacked(scheme, taps)
    whitener = np.linalg.inv(np.linalg.cholesky(covariance))
    expected = candidates @ (whitener @ channel).T
    distances = np.linalg.norm((blocks @ whitener.T)[:, None] - expected, axis=2)
    return candidates[distances.argmin(axis=1)]
