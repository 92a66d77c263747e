# SPDX-License-Identifier: GPL-3.0-or-later
"""Direct-sequence CDMA, which spreads symbol by symbol."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Coefficients, Samples
from .codes import MAX_CODE_LEN, unit_energy, walsh_codes
from .matrix_scheme import LinearModel, MatrixScheme, array_of_either, check_model_size
from .shift_orthogonal import shift_orthogonal_codes


class DsCdma(MatrixScheme):
    """Sends each symbol times a code of N chips. In multipath its users interfere.

    Args:
        block_len: The period of long codes, in symbols. With short codes it changes no chip.
        codes: "walsh"; "shift" for those of `ShiftOrthogonal`; short codes [user, chip]; or
            long codes [user, symbol, chip]. They need not be orthogonal.
        padding: L "zeros" after each symbol, as in Zhou and Giannakis (2001), or "none", as in Leus
            and Moonen (2000). Then the first L chips of a symbol hold the tail of the one
            before, and only the RAKE receiver uses them.

    Attributes:
        codes: As given, each of unit energy.

    >>> DsCdma(users=4, block_len=1, guard=1).spread([2, 4], user=2).real.tolist()
    [1.0, 1.0, -1.0, -1.0, 0.0, 2.0, 2.0, -2.0, -2.0, 0.0]
    """

    _max_block_len = 1 << 16
    _shared = True
    _why_no_despreader = "multipath mixes its users, and only their channels can part them"

    def __init__(
        self,
        users: int = 16,
        block_len: int = 1,
        guard: int = 8,
        *,
        codes: str | ArrayLike = "walsh",
        padding: str = "zeros",
    ) -> None:
        super().__init__(users, block_len, guard)
        self.codes = _check_codes(codes, self.users, self.block_len)
        length = self.codes.shape[-1]
        if _checks.one_of("padding", padding, ["zeros", "none"]) == "none":
            if self.guard >= length:
                raise ValueError(
                    f"guard is {guard}; without padding it must be less than the {length} chips "
                    "of a code, or no chip is free of the symbol before"
                )
            self._lookahead = self.guard
        self._stride = length + self.guard - self._lookahead
        self.chips_per_block = self.block_len * self._stride
        codes_by_symbol = self.codes.reshape(self.users, -1, length)
        self._signatures = np.pad(codes_by_symbol, [(0, 0), (0, 0), (0, self.guard)])
        self._clear = (self._lookahead, self._stride)

    def spread_blocks(self, blocks: Samples, user: int, chips: Samples) -> None:
        signatures = self._signatures[user, :, : self._stride].astype(np.complex64)
        by_symbol = chips.reshape(len(blocks), self.block_len, self._stride)  # a view
        np.multiply(blocks[:, :, None], signatures, out=by_symbol)

    def _observe(self, chips: Samples) -> Samples:
        """The N + L chips that each symbol reaches."""
        _, period, span = self._signatures.shape
        windows = sliding_window_view(chips, span)[:: self._stride]
        return np.ascontiguousarray(windows.reshape(-1, period, span).swapaxes(0, 1))

    def _delayed_codes(self, lag: int) -> Coefficients:
        """[symbol, chip, user]"""
        return np.roll(self._signatures, lag, axis=2).transpose(1, 2, 0)

    def _model(self, taps: Coefficients) -> LinearModel:
        check_model_size(self._signatures.size)
        responses = self._delayed_codes(0) * taps[:, 0]
        for lag in range(1, self.guard + 1):
            responses += self._delayed_codes(lag) * taps[:, lag]
        if not self._lookahead:
            return LinearModel(responses)
        before, after = np.zeros_like(responses), np.zeros_like(responses)
        before[:, : self.guard] = np.roll(responses, 1, axis=0)[:, self._stride :]
        after[:, self._stride :] = np.roll(responses, -1, axis=0)[:, : self.guard]
        return LinearModel(responses, neighbours=np.dstack([before, after]), clear=self._clear)


def sent_codes(scheme: DsCdma) -> Coefficients:
    """[user, symbol, chip], with the zeros that pad them."""
    return scheme._signatures[:, :, : scheme._stride]


def clear_chips(scheme: DsCdma, received: ArrayLike) -> Samples:
    """[symbol, chip]: those that no other symbol reaches."""
    chips = _checks.whole_blocks("received", received, scheme._stride, scheme.guard)
    return chips.reshape(-1, scheme._stride)[:, slice(*scheme._clear)]


def clear_codes(scheme: DsCdma) -> Coefficients:
    """[chip, user, lag]: the short codes, delayed, as they lie in `clear_chips`."""
    lags = [scheme._delayed_codes(lag)[0] for lag in range(scheme.guard + 1)]
    return np.ascontiguousarray(np.dstack(lags)[slice(*scheme._clear)])


def _check_codes(codes: str | ArrayLike, users: int, block_len: int) -> Coefficients:
    if isinstance(codes, str):
        is_walsh = _checks.one_of("codes", codes, ["walsh", "shift"]) == "walsh"
        return walsh_codes(users) if is_walsh else shift_orthogonal_codes(users, "bpsk")
    given = array_of_either("codes", codes, ["user", "chip"], ["user", "symbol", "chip"])
    if given.shape[:-1] not in [(users,), (users, block_len)] or given.shape[-1] > MAX_CODE_LEN:
        raise ValueError(
            f"codes has shape {given.shape}; it must be ({users}, N), or ({users}, {block_len}, N) "
            f"for long codes with a period of block_len={block_len}, with N up to {MAX_CODE_LEN}"
        )
    return unit_energy(given)
