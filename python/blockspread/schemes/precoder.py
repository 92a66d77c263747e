# SPDX-License-Identifier: GPL-3.0-or-later
"""Non-redundant precoding (Zhou and Giannakis, 2001, Section III-C)."""

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Coefficients, Samples
from .scheme import MAX_BLOCK_LEN

MAX_CONDITION = 1e4
"""Up to here, rounding to complex64 stays 60 dB below the symbols."""


class Precoder:
    """Multiplies each block of one user's symbols by a K x K matrix, before the spreader.

        precoded = matrix @ (sqrt(powers) * block)

    The product is scaled so that symbols keep their mean energy. `decode` undoes it, after
    a linear equalizer.

    Args:
        matrix: "ifft", which puts symbol k on subcarrier k of an OFDM signal, or any
            matrix of full rank.
        powers: For each symbol of a block; only their ratios count. By default equal.

    >>> Precoder(4).encode([2, 0, 0, 0]).real.tolist()
    [1.0, 1.0, 1.0, 1.0]
    """

    def __init__(
        self, block_len: int, matrix: str | ArrayLike = "ifft", *, powers: ArrayLike | None = None
    ) -> None:
        self._block_len = size = _checks.whole_number("block_len", block_len, 1, MAX_BLOCK_LEN)
        amplitudes = np.sqrt(_check_powers(powers, size))
        self._dense: tuple[Samples, Samples] | None = None
        if isinstance(matrix, str):
            _checks.one_of("matrix", matrix, ["ifft"])
            _check_condition(amplitudes)
            self._amplitudes = amplitudes.astype(np.float32)
        else:
            whole = _check_square(matrix, size) * amplitudes
            _check_condition(np.linalg.svd(whole, compute_uv=False))
            whole = whole / np.abs(whole).max()
            whole *= np.sqrt(size) / np.linalg.norm(whole)
            self._dense = whole.T.astype(np.complex64), np.linalg.inv(whole).T.astype(np.complex64)

    @property
    def block_len(self) -> int:
        return self._block_len

    @property
    def matrix(self) -> Coefficients:
        """[sample, symbol], with the powers and the scaling in it."""
        return self._encode(np.eye(self.block_len, dtype=np.complex64)).T.astype(np.complex128)

    def encode(self, symbols: ArrayLike) -> Samples:
        """1-D in, 1-D out. Zeros fill a last partial block."""
        blocks = _checks.padded_blocks(_checks.stream("symbols", symbols), self.block_len)
        return self._encode(blocks).ravel()

    def decode(self, equalized: ArrayLike) -> Samples:
        """1-D in, 1-D out. A last partial block is dropped with a warning."""
        whole = _checks.whole_blocks("equalized", equalized, self.block_len)
        return self._decode(whole.reshape(-1, self.block_len)).ravel()

    def __str__(self) -> str:
        """Short, as GRC draws it on every block."""
        return f"Precoder({self.block_len}, {'matrix' if self._dense else 'ifft'})"

    def _encode(self, blocks: Samples) -> Samples:
        if self._dense:
            return blocks @ self._dense[0]
        return np.asarray(scipy.fft.ifft(blocks * self._amplitudes, norm="ortho", overwrite_x=True))

    def _decode(self, blocks: Samples) -> Samples:
        if self._dense:
            return blocks @ self._dense[1]
        return np.asarray(scipy.fft.fft(blocks, norm="ortho") * (1 / self._amplitudes))


def check_precoder(value: object, block_len: int | None = None) -> Precoder:
    if not isinstance(value, Precoder):
        raise TypeError(f"precoder is {value!r:.60}; it must be a Precoder")
    if block_len not in (None, value.block_len):
        raise ValueError(f"the precoder has block_len={value.block_len}; it must be {block_len}")
    return value


def _check_powers(powers: ArrayLike | None, size: int) -> NDArray[np.float64]:
    """Scaled to a mean of 1."""
    given = _checks.complex_array("powers", np.ones(size) if powers is None else powers, ["symbol"])
    if len(given) != size:
        raise ValueError(f"powers has {len(given)} entries; it needs block_len={size}")
    if (bad := (given.real <= 0) | (given.imag != 0)).any():
        raise ValueError(
            f"powers[{bad.argmax()}] is {np.real_if_close(given[bad.argmax()]):g}; it must be "
            "above 0, or that symbol is lost. BitLoading can leave subcarriers empty"
        )
    relative = given.real / given.real.max()
    return np.asarray(relative / relative.mean())


def _check_square(matrix: ArrayLike, size: int) -> Coefficients:
    given = _checks.complex_array("matrix", matrix, ["sample", "symbol"])
    if given.shape != (size, size):
        raise ValueError(f"matrix has shape {given.shape}; block_len={size} needs {(size, size)}")
    return given


def _check_condition(singular_values: NDArray[np.float64]) -> None:
    least, most = singular_values.min(), singular_values.max()
    if most >= MAX_CONDITION * least:
        raise ValueError(
            "the precoder is singular, or too nearly so to be undone: its condition number is "
            f"{most / least if least else np.inf:.3g} and the limit {MAX_CONDITION:g}"
        )
