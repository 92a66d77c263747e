# SPDX-License-Identifier: GPL-3.0-or-later
"""Power and bit loading over one user's subcarriers (Zhou and Giannakis, 2001, (14))."""

import numpy as np
import scipy.fft
import scipy.special
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Coefficients, Samples
from .despread_view import channel_matrix
from .matrix_scheme import fit_taps
from .precoder import Precoder
from .scheme import Scheme, check_scheme, check_user

Bits = NDArray[np.uint8]

MAX_BITS = 8

# Rectangular QAM whose points are 2 apart. The real part has the odd bit.
_SIZES = np.arange(MAX_BITS + 1)
_ENERGY = (4.0 ** ((_SIZES + 1) // 2) + 4.0 ** (_SIZES // 2) - 2) / 3
_GRAY = np.arange(16, dtype=np.uint8) ^ np.arange(16, dtype=np.uint8) >> 1
_LEVEL = np.argsort(_GRAY)


class BitLoading:
    """OFDM for one user, with a QAM size and a power for each subcarrier to suit its channel.

        bits -> modulate -> spreader ... despreader -> "zf" equalizer -> demodulate -> bits

    Each bit in turn goes where it costs the least energy, with the points equally far
    apart on all subcarriers when measured against their noise. Faded ones stay empty.
    Both ends make it from the same arguments.

    Args:
        taps: The user's channel.
        noise_var: Per chip, at the receiver's input.
        ber: The most that the bit error rate may be. It decides how many bits a block has.
        bits_per_block: Fixes that number instead.
        max_bits: On one subcarrier, up to 8.
        user: As for `Equalizer`.

    Attributes:
        bits: On each subcarrier.
        powers: Of each subcarrier, with a mean of 1.
        bits_per_block: Their sum.
        ber: What to expect, counting errors to the nearest points alone.
    """

    def __init__(
        self,
        scheme: Scheme,
        taps: ArrayLike,
        noise_var: float,
        *,
        ber: float = 1e-3,
        bits_per_block: int | None = None,
        max_bits: int = MAX_BITS,
        user: int = 0,
    ) -> None:
        self.block_len = size = check_scheme(scheme).block_len
        channel = fit_taps(scheme, _checks.channel_taps(taps), "the channel")
        noise = _subcarrier_noise(scheme, channel, check_user(scheme, user))
        noise_var = _checks.noise_variance(noise_var)
        most = _checks.whole_number("max_bits", max_bits, 1, MAX_BITS)

        # A subcarrier's next bit never costs less than its last, so sorting is the greedy order.
        costs = np.outer(np.diff(_ENERGY)[:most], noise).ravel()
        order = np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]
        with np.errstate(divide="ignore"):
            margins = np.sqrt(2 * size / (noise_var * np.cumsum(costs[order])))
        # A dimension of n bits has 2 (1 - 2^-n) nearest points on average.
        neighbours = np.cumsum(2.0 ** -(order // size // 2))
        rates = scipy.special.ndtr(-margins) * neighbours / np.arange(1, len(order) + 1)

        if bits_per_block is None:
            allowed = np.flatnonzero(rates <= _checks.real_number("ber", ber, 1e-15, 0.1))
            if not allowed.size:
                raise ValueError(
                    f"ber is {ber:g}; with noise_var={noise_var:g} even one bit a block has "
                    f"{rates[0]:.2g}"
                )
            bits_per_block = int(allowed[-1]) + 1
        self.bits_per_block = _checks.whole_number("bits_per_block", bits_per_block, 1, len(order))
        self.ber = float(rates[self.bits_per_block - 1])
        self.bits = np.bincount(order[: self.bits_per_block] % size, minlength=size)
        energies = _ENERGY[self.bits] * np.where(self.bits, noise, 0)
        self.powers = energies / energies.mean()
        self.bits.flags.writeable = self.powers.flags.writeable = False
        self._lay_out()

    def _lay_out(self) -> None:
        """Tables over the real and imaginary parts of the subcarriers, in turn."""
        widths = np.column_stack([(self.bits + 1) // 2, self.bits // 2]).ravel()
        self._used = np.flatnonzero(widths)
        self._steps = np.sqrt(self.powers[self._used // 2] / _ENERGY[self.bits[self._used // 2]])
        widths = widths[self._used]
        self._tops = 2**widths - 1
        self._starts = np.cumsum(widths) - widths
        self._part_of_bit = np.repeat(np.arange(len(widths)), widths)
        places = np.arange(self.bits_per_block) - self._starts[self._part_of_bit]
        self._shifts = (widths[self._part_of_bit] - 1 - places).astype(np.uint8)
        self._ifft = Precoder(self.block_len)

    def modulate(self, bits: ArrayLike) -> Samples:
        """Turns each `bits_per_block` bits into K samples. Zeros fill a last partial block."""
        given = np.asarray(bits)
        if given.ndim != 1 or not np.isin(given, [0, 1]).all():
            raise ValueError(f"bits is {bits!r:.60}; it must be a list of 0 and 1")
        whole = np.pad(given.astype(np.uint8), (0, -len(given) % self.bits_per_block))
        return modulate_blocks(self, whole.reshape(-1, self.bits_per_block)).ravel()

    def demodulate(self, equalized: ArrayLike) -> Bits:
        """Decides the bits. A last partial block is dropped with a warning."""
        whole = _checks.whole_blocks("equalized", equalized, self.block_len)
        return self._demodulate(whole.reshape(-1, self.block_len)).ravel()

    def __str__(self) -> str:
        """Short, as GRC draws it on every block."""
        return f"{self.bits_per_block} bits a block"

    def _demodulate(self, blocks: Samples) -> Bits:
        parts = np.nan_to_num(self._ifft._decode(blocks).view(np.float32)[:, self._used])
        levels = np.clip(np.rint((parts / self._steps + self._tops) / 2), 0, self._tops)
        return np.asarray(_GRAY[levels.astype(np.uint8)][:, self._part_of_bit] >> self._shifts & 1)


def modulate_blocks(loading: BitLoading, blocks: Bits) -> Samples:
    """[block, sample] from [block, bit], without the slow check that they are bits."""
    levels = _LEVEL[np.add.reduceat(blocks << loading._shifts, loading._starts, axis=1)]
    parts = np.zeros((len(blocks), 2 * loading.block_len), np.float32)
    parts[:, loading._used] = (2 * levels - loading._tops) * loading._steps
    return loading._ifft._encode(parts.view(np.complex64))


def _subcarrier_noise(scheme: Scheme, taps: Coefficients, user: int) -> NDArray[np.float64]:
    """After ZF, for unit noise per chip. Infinite where a cyclic channel has a null."""
    responses = scipy.fft.ifft(channel_matrix(scheme, taps), norm="ortho")
    gram = responses.conj().T @ np.linalg.solve(scheme.noise_covariance(user), responses)
    if not scheme.cyclic:
        return np.asarray(np.linalg.inv(gram).diagonal().real)
    gains = gram.diagonal().real
    heard = gains > 1e-12 * gains.max()
    return np.asarray(np.divide(1, gains, out=np.full_like(gains, np.inf), where=heard))
