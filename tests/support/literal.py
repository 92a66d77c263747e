# SPDX-License-Identifier: GPL-3.0-or-later
"""The papers' matrices, written out slowly, as the reference for the fast forms.

Each transceiver is (codes[chip, symbol], despreader[sample, chip]) for one user, scaled
as the module's conventions demand: unit mean energy, and unit gain.
"""

import numpy as np
import scipy.linalg


def cibs(code, block_len, guard, cyclic):
    """Zhou and Giannakis (2001): C = c (x) T and D = c^H (x) R."""
    eye = np.eye(block_len)
    if cyclic:
        insert, remove = (
            np.vstack([eye[block_len - guard :], eye]),
            np.eye(block_len + guard)[guard:],
        )
    else:
        insert, remove = np.eye(block_len + guard, block_len), np.eye(block_len + guard)
    return _scaled(np.kron(code[:, None], insert), np.kron(code.conj()[None], remove))


def shift_orthogonal(code, block_len, guard):
    """Leus and Moonen (2000): two correlators, on the code and on its shift."""
    same, shifted = np.r_[0, code[1:]].conj(), np.r_[0, code[:-1]].conj()
    eye = np.eye(block_len)
    despreader = np.vstack([np.kron(same[None], eye), np.kron(shifted[None], eye[:guard])])
    return _scaled(np.kron(code[:, None], eye), despreader)


def amour(points, user, block_len, guard):
    """Giannakis et al. (2000), (9) with (13), and (4)."""
    own = points[user]
    theta = own[:, None] ** -np.arange(block_len)
    codes = np.pad(_lagrange(points, user).T @ theta, [(0, guard), (0, 0)])
    return _scaled(codes, _to_time(own) @ own[:, None] ** -np.arange(len(codes)))


def vl_amour(points, user, block_len, guard):
    """Giannakis et al. (2000), (24) and (25), with P = MJ + L."""
    size = points.size + guard
    p, k = np.ogrid[:size, :block_len]
    codes = sum(point ** (p - k - size + 1.0) for point in points[user])
    filters = np.pad(_lagrange(points, user)[:, ::-1], [(0, 0), (guard, 0)])
    return _scaled(codes, _to_time(points[user]) @ filters)


def transceiver(scheme, user):
    sizes = scheme.block_len, scheme.guard
    return {
        "Cibs": lambda: cibs(scheme.codes[user], *sizes, scheme.cyclic),
        "ShiftOrthogonal": lambda: shift_orthogonal(scheme.codes[user], *sizes),
        "Amour": lambda: amour(scheme.points, user, *sizes),
        "VlAmour": lambda: vl_amour(scheme.points, user, *sizes),
    }[type(scheme).__name__]()


def channel_matrix(scheme, taps):
    column = np.pad(np.asarray(taps, complex), (0, scheme.samples_per_block - len(taps)))
    return scipy.linalg.circulant(column)[:, : scheme.block_len]


def equalizer(scheme, kind, taps, noise_var, user=0):
    """The unbiased matrix [symbol, sample], and each symbol's error variance."""
    despreader = transceiver(scheme, user)[1]
    covariance = despreader @ despreader.conj().T
    channel = channel_matrix(scheme, taps)
    if kind == "zf":
        whiten = np.linalg.inv(np.linalg.cholesky(covariance))
        matrix = np.linalg.pinv(whiten @ channel) @ whiten
    else:
        received = channel @ channel.conj().T + noise_var * covariance
        matrix = channel.conj().T @ np.linalg.inv(received)
    matrix /= np.diag(matrix @ channel)[:, None]
    residual = matrix @ channel - np.eye(scheme.block_len)
    errors = residual @ residual.conj().T + noise_var * matrix @ covariance @ matrix.conj().T
    return matrix, np.diag(errors).real


def blockwise(matrix, stream):
    return (np.reshape(stream, (-1, matrix.shape[1])) @ matrix.T).ravel()


def _lagrange(points, user):
    """[point, n]: the product in (9), evaluated around the circle and transformed back."""
    everyone = points.ravel()
    z = np.exp(2j * np.pi * np.arange(everyone.size) / everyone.size)
    rows = []
    for point in points[user]:
        others = everyone[everyone != point][:, None]
        rows.append(np.fft.ifft(np.prod((1 - others / z) / (1 - others / point), axis=0)))
    return np.array(rows)


def _to_time(points):
    return np.linalg.inv(points[:, None] ** -np.arange(len(points)))


def _scaled(codes, despreader):
    codes = codes * np.sqrt(codes.shape[1]) / np.linalg.norm(codes)
    return codes, despreader / (despreader @ codes)[0, 0]
