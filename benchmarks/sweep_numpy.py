# SPDX-License-Identifier: GPL-3.0-or-later
"""The baseline of sweep.py: CIBS with QPSK and MMSE, as fast as NumPy alone makes it.

Everything is complex64 or float32, in batches that stay in the cache, and each stage is
one batched matmul. As in the module's draws with chips, a block is filtered once,
before it is copied. The Walsh codes are real, so their products are real ones.
"""

import numpy as np
import scipy.linalg
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Samples = NDArray[np.complex64]


class NumpyLink:
    def __init__(self, users: int, block_len: int, noise_var: float) -> None:
        self._codes = (scipy.linalg.hadamard(users) / np.sqrt(users)).astype(np.float32)
        self._block_len, self._noise_var = block_len, noise_var

    def set_taps(self, taps: Samples) -> None:
        """Designs all users' equalizers at once. Their bias does not matter to QPSK."""
        size = self._block_len
        padded = np.pad(taps.astype(np.complex64), [(0, 0), (size - 1, size - 1)])
        # [user, symbol, sample]
        channels = sliding_window_view(padded, size + taps.shape[1] - 1, axis=1)[:, ::-1].copy()
        gram = channels @ channels.conj().swapaxes(1, 2)
        gram += np.float32(self._noise_var) * np.eye(size, dtype=np.float32)
        self._equalizers = channels.conj().swapaxes(1, 2) @ np.linalg.inv(gram)
        self._channels = channels * np.float32(np.sqrt(2))  # for levels of +-1/2

    def errors(self, rng: np.random.Generator, blocks: int) -> tuple[int, int]:
        """The wrong bits in so many blocks, and all bits."""
        users, count = len(self._codes), len(self._codes) * blocks * 2 * self._block_len
        bits = np.unpackbits(rng.bit_generator.random_raw(count // 64).view(np.uint8))
        levels = bits.astype(np.float32)
        levels -= np.float32(0.5)
        filtered = levels.view(np.complex64).reshape(users, blocks, -1) @ self._channels
        chips = self._codes.T @ filtered.view(np.float32).reshape(users, -1)
        noise = rng.standard_normal(chips.shape, np.float32)
        noise *= np.float32(np.sqrt(self._noise_var / 2))
        chips += noise
        samples = (self._codes @ chips).view(np.complex64).reshape(users, blocks, -1)
        decided = (samples @ self._equalizers).view(np.float32).ravel() > 0
        return int(np.count_nonzero(decided != bits.view(np.bool_))), count
