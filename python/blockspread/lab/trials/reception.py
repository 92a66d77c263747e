# SPDX-License-Identifier: GPL-3.0-or-later
"""From the received chips and the channels to symbols."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._checks import Coefficients, Samples
from ..._native import _kernels
from ...channels.resampler import Reals
from ...receivers.equalizer import KINDS
from ...receivers.multiuser.detector import DETECTOR_KINDS, Detector, detect, squared_leaks
from ...schemes.constellation import Constellation
from ...schemes.kernels import block_model, despreader_kernel
from ...schemes.matrix_scheme import MatrixScheme
from ...schemes.precoder import Precoder
from ...schemes.scheme import Scheme
from .own import Own
from .own_equalizer import OwnEqualizer, own_designer

EQUALIZERS = (*KINDS, "rake")
LINEAR_EQUALIZERS = (*DETECTOR_KINDS, "fft", "fft-zf")


def needs_detector(scheme: Scheme, kind: str, precoder: Precoder | None) -> bool:
    """False if a despreader and an equalizer for each user will do."""
    if isinstance(kind, Own):  # a scheme without a despreader will say so
        return False
    if precoder and kind not in LINEAR_EQUALIZERS:
        raise ValueError(
            f"the equalizer is {kind!r}, which decides among the constellation's points, and "
            f"precoded symbols are none of them; use one of {', '.join(LINEAR_EQUALIZERS)}"
        )
    return (
        isinstance(scheme, MatrixScheme)
        or kind == "rake"
        or (precoder is not None and kind in DETECTOR_KINDS)
    )


class Heard(NamedTuple):
    """Whole blocks, as the receiver of some users has them."""

    users: tuple[int, ...]
    blocks: int
    chips: Samples
    """They may go on after the last block."""
    samples: Samples | None = None
    """[user, block, sample], if another despreader than the scheme's has made them."""

    def after(self, blocks: int, scheme: Scheme) -> "Heard":
        samples = None if self.samples is None else self.samples[:, blocks:]
        chips = self.chips[blocks * scheme.chips_per_block :]
        return Heard(self.users, self.blocks - blocks, chips, samples)

    def despread(self, scheme: Scheme) -> "Heard":
        if self.samples is not None:
            return self
        samples = despreader_kernel(scheme, self.users)(
            self.chips[: self.blocks * scheme.chips_per_block]
        )
        return self._replace(samples=samples.reshape(len(self.users), self.blocks, -1))


class Knowledge(NamedTuple):
    """What the receiver takes the channels to be. Zero taps mean that it has no idea."""

    taps: Coefficients
    """[user of the scheme, tap], L+1 each."""
    noise_var: Reals
    """[user of the scheme]"""


class Design(NamedTuple):
    """A receiver for some users, and given channels."""

    receive: Callable[[Heard], Samples]
    """Yields [user, symbol]."""
    symbol_noise_var: Callable[[], Reals]
    """Yields [user, symbol of a block]."""
    squared_leaks: Callable[[], Reals] | None = None
    """Likewise, the sum of Re(gain^2) over the other symbols. Only a detector knows it."""


class Reception:
    """Designs a despreader and equalizers where they will do, and else a detector."""

    def __init__(
        self, scheme: Scheme, kind: str, constellation: Constellation, precoder: Precoder | None
    ) -> None:
        self._scheme, self._kind = scheme, kind
        if isinstance(kind, Own):
            self._design_own = own_designer(kind, scheme, constellation.points)
        else:
            _checks.one_of("equalizer", kind, EQUALIZERS)
        self._points, self._precoder = constellation.points.tolist(), precoder
        self.detects = needs_detector(scheme, kind, precoder)
        if not self.detects:
            self._models = [block_model(scheme, user) for user in range(scheme.users)]
            self._despreader = despreader_kernel(scheme, range(scheme.users))

    def design(self, users: Sequence[int], known: Knowledge, *, strict: bool = False) -> Design:
        """A user whose equalizer cannot be made yields zeros; if `strict`, it is a ValueError."""
        if self.detects:
            return self._detector(list(users), known)
        rows, noise = known.taps.tolist(), known.noise_var.tolist()
        equalizers = [self._equalizer(user, rows[user], noise[user], strict) for user in users]
        working = [each for each in equalizers if isinstance(each, _kernels.Equalizer)]
        scheme, lost = self._scheme, [np.inf] * self._scheme.block_len

        def receive(heard: Heard) -> Samples:
            if heard.samples is None and len(working) == scheme.users:
                chips = heard.chips[: heard.blocks * scheme.chips_per_block]
                symbols = _kernels.receive(self._despreader, working, chips)
            else:
                samples = heard.despread(scheme).samples
                assert samples is not None
                symbols = np.zeros((len(users), heard.blocks * scheme.block_len), np.complex64)
                for row, equalizer, own in zip(symbols, equalizers, samples, strict=True):
                    if equalizer:
                        row[:] = equalizer(own)
            if self._precoder:
                return self._precoder.decode(symbols.ravel()).reshape(symbols.shape)
            return symbols

        return Design(
            receive,
            lambda: np.array([each.symbol_noise_var() if each else lost for each in equalizers]),
        )

    def _equalizer(
        self, user: int, taps: list[complex], noise_var: float, strict: bool
    ) -> _kernels.Equalizer | OwnEqualizer | None:
        if isinstance(self._kind, Own):  # its errors are the user's to see, so none is caught
            return self._design_own(user, taps, noise_var) if any(taps) else None
        try:
            return _kernels.Equalizer(
                self._models[user], self._kind, [taps], noise_var, self._points
            )
        except ValueError as error:
            if strict:
                raise ValueError(f"user {user}: {error}") from None
            return None

    def _detector(self, users: list[int], known: Knowledge) -> Design:
        has_taps = known.taps.any(axis=1)
        taps = known.taps.copy()
        taps[~has_taps, 0] = 1  # a detector needs a channel for everyone
        noise_var = float(known.noise_var[users].mean())
        detector = Detector(self._scheme, self._kind, taps, noise_var, precoder=self._precoder)
        kept = has_taps[users, None]
        return Design(
            lambda heard: detect(detector, heard.chips, heard.blocks)[users] * kept,
            lambda: np.where(kept, detector.symbol_noise_var[users], np.inf),
            lambda: squared_leaks(detector)[users],
        )
