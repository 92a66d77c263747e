# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDMA and MC-CDMA: one OFDM symbol a block, with a cyclic prefix."""

from abc import abstractmethod

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, NDArray

from .._checks import Coefficients, Samples
from .codes import orthogonal_codes
from .guard import add_guard, remove_guard
from .matrix_scheme import LinearModel, MatrixScheme, check_model_size
from .scheme import repeat_by_code


class Ofdm(MatrixScheme):
    """Each user puts its symbols on subcarriers, and an inverse FFT makes chips of them."""

    def _set_subcarriers(self, count: int, envelopes: NDArray[np.float64]) -> None:
        """`envelopes` is [user, chip]: a period of each user's power, with a mean of 1."""
        if self.guard >= count:
            raise ValueError(
                f"guard is {self.guard}; a cyclic prefix must be shorter than the {count} "
                "subcarriers. Use a longer block_len"
            )
        self._subcarriers = count
        self.chips_per_block = count + self.guard
        # The prefix takes its share of each symbol's energy.
        prefixes = envelopes.take(np.arange(-self.guard, 0), axis=1, mode="wrap").sum(axis=1)
        self._amplitudes = np.sqrt(count / (count + prefixes))

    def spread_blocks(self, blocks: Samples, user: int, chips: Samples) -> None:
        spectra = np.empty((len(blocks), self._subcarriers), np.complex64)
        self._place(blocks, user, spectra)
        self._modulate(spectra, chips)

    @abstractmethod
    def _place(self, blocks: Samples, user: int, spectra: Samples) -> None:
        """Fills spectra[block, subcarrier]."""

    def _modulate(self, spectra: Samples, chips: Samples) -> None:
        symbols = scipy.fft.ifft(spectra, norm="ortho", overwrite_x=True)
        add_guard(symbols, self.guard, True, chips)

    def _demodulate(self, chips: Samples) -> Samples:
        """[block, subcarrier]"""
        symbols = remove_guard(chips.reshape(-1, self.chips_per_block), self.guard, cyclic=True)
        return np.asarray(scipy.fft.fft(symbols, norm="ortho"))


class Ofdma(Ofdm):
    """Gives user m the subcarriers m, m + M, ... of MK, one for each symbol.

    Users never interfere, but a symbol whose subcarrier fades is lost. P = MK + L.
    """

    _shared = False
    _why_no_despreader = "each symbol has a subcarrier to itself"

    def __init__(self, users: int = 16, block_len: int = 56, guard: int = 8) -> None:
        super().__init__(users, block_len, guard)
        self._set_subcarriers(self.users * self.block_len, np.ones((self.users, 1)))

    def _place(self, blocks: Samples, user: int, spectra: Samples) -> None:
        spectra[:] = 0
        spectra[:, user :: self.users] = float(self._amplitudes[user]) * blocks

    def _observe(self, chips: Samples) -> Samples:
        spectra = self._demodulate(chips).reshape(-1, self.block_len, self.users)
        return spectra.T.reshape(self._subcarriers, -1, 1)

    def _model(self, taps: Coefficients) -> LinearModel:
        # A transform of all MK subcarriers for each user would be M times the work.
        turns = -2j * np.pi * np.arange(taps.shape[1]) / self._subcarriers
        at_first = taps * np.exp(np.outer(np.arange(self.users), turns))
        steps = np.exp(np.outer(turns, np.arange(0, self._subcarriers, self.users)))
        gains = self._amplitudes[:, None] * np.einsum("ul,lk->uk", at_first, steps)
        return LinearModel(gains.reshape(-1, 1, 1))


class McCdma(Ofdm):
    """Spreads symbol k of every user over the subcarriers k, k + K, ... of NK, by a code.

    Unequal gains on those N subcarriers make the users interfere. P = NK + L.

    Args:
        codes: As for `Cibs`.

    Attributes:
        codes: [user, chip], each of unit energy.
    """

    _shared = True
    _why_no_despreader = "multipath mixes its users, and only their channels can part them"

    def __init__(
        self,
        users: int = 16,
        block_len: int = 56,
        guard: int = 8,
        *,
        codes: str | ArrayLike | None = None,
    ) -> None:
        super().__init__(users, block_len, guard)
        self.codes = orthogonal_codes(codes, self.users)
        length = self.codes.shape[1]
        envelopes = np.abs(scipy.fft.ifft(self.codes)) ** 2 * length**2
        self._set_subcarriers(length * self.block_len, envelopes)

    def _place(self, blocks: Samples, user: int, spectra: Samples) -> None:
        repeat_by_code(blocks, self._amplitudes[user] * self.codes[user], spectra)

    def _observe(self, chips: Samples) -> Samples:
        spectra = self._demodulate(chips).reshape(-1, self.codes.shape[1], self.block_len)
        return np.ascontiguousarray(spectra.transpose(2, 0, 1))

    def _model(self, taps: Coefficients) -> LinearModel:
        check_model_size(self.users * self._subcarriers)
        gains = self._amplitudes[:, None] * scipy.fft.fft(taps, self._subcarriers)
        return LinearModel(gains.reshape(self.users, -1, self.block_len).T * self.codes.T)


def receive_flat(scheme: McCdma, chips: Samples) -> Samples:
    """[user, symbol] if there is no channel: the codes stay orthogonal, so ZF correlates."""
    weights = (scheme.codes.conj() / scheme._amplitudes[:, None]).astype(np.complex64)
    return np.tensordot(weights, scheme._observe(chips).T, 1).reshape(scheme.users, -1)
