# SPDX-License-Identifier: GPL-3.0-or-later
"""From the received chips and the channels to symbols."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import _checks
from ..._checks import Coefficients, Samples
from ..._native import _kernels, _lab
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

    receive: Callable[..., Samples]
    """Takes a `Heard` for each antenna, and yields [user, symbol]."""
    symbol_noise_var: Callable[[], Reals]
    """Yields [user, symbol of a block]."""
    squared_leaks: Callable[[], Reals] | None = None
    """Likewise, the sum of Re(gain^2) over the other symbols. Only a detector knows it."""
    equalizers: Any = None
    """Without a detector, a list of each user's, with None for one that could not be made."""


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
        self._points, self._precoder = constellation.points.astype(complex), precoder
        self.detects = needs_detector(scheme, kind, precoder)
        if not self.detects:
            self._models = [block_model(scheme, user) for user in range(scheme.users)]
            self._despreader = despreader_kernel(scheme, range(scheme.users))

    def design(self, users: Sequence[int], *known: Knowledge, strict: bool = False) -> Design:
        """Takes what is known of each antenna.

        A user whose equalizer cannot be made yields zeros; if `strict`, it is a ValueError.
        """
        if self.detects:
            return self._detector(list(users), known)
        equalizers = self._equalizers(users, known, strict)
        working = [each for each in equalizers if isinstance(each, _kernels.Equalizer)]
        scheme, lost = self._scheme, [np.inf] * self._scheme.block_len

        def receive(*heard: Heard) -> Samples:
            blocks = heard[0].blocks
            if heard[0].samples is None and len(working) == scheme.users:
                chips = _joined([each.chips[: blocks * scheme.chips_per_block] for each in heard])
                symbols = _kernels.receive(self._despreader, working, chips)
            else:
                samples = _joined([each.despread(scheme).samples for each in heard], axis=1)
                symbols = np.zeros((len(users), blocks * scheme.block_len), np.complex64)
                for row, equalizer, own in zip(symbols, equalizers, samples, strict=True):
                    if equalizer:
                        row[:] = equalizer(own)
            if self._precoder:
                return self._precoder.decode(symbols.ravel()).reshape(symbols.shape)
            return symbols

        return Design(
            receive,
            lambda: np.array([each.symbol_noise_var() if each else lost for each in equalizers]),
            equalizers=equalizers,
        )

    def _equalizers(
        self, users: Sequence[int], known: Sequence[Knowledge], strict: bool
    ) -> Sequence[_kernels.Equalizer | OwnEqualizer | None]:
        taps, noise = _joined([each.taps[:, None] for each in known], axis=1), _noise_var(known)
        if strict or isinstance(self._kind, Own):
            return [
                self._equalizer(user, taps[user].tolist(), float(noise[user])) for user in users
            ]
        models = [self._models[user] for user in users]
        if len(users) < len(taps):
            taps, noise = taps.take(users, axis=0), noise.take(users)
        return _lab.design_equalizers(models, self._kind, taps, noise, self._points)

    def _equalizer(
        self, user: int, taps: Sequence[list[complex]], noise_var: float
    ) -> _kernels.Equalizer | OwnEqualizer | None:
        if isinstance(self._kind, Own):  # its errors are the user's to see, so none is caught
            if len(taps) > 1:
                raise ValueError(
                    f"rx_antennas is {len(taps)}, and the equalizer {self._kind.label} is given "
                    "the taps of one; use one antenna, or one of the module's equalizers"
                )
            return self._design_own(user, taps[0], noise_var) if any(taps[0]) else None
        try:
            return _kernels.Equalizer(self._models[user], self._kind, taps, noise_var, self._points)
        except ValueError as error:
            raise ValueError(f"user {user}: {error}") from None

    def _detector(self, users: list[int], known: Sequence[Knowledge]) -> Design:
        taps = np.array([each.taps for each in known])
        has_taps = taps.any(axis=(0, 2))
        taps[:, ~has_taps, 0] = 1  # a detector needs a channel for everyone
        noise_var = float(_noise_var(known)[users].mean())
        detector = Detector(self._scheme, self._kind, taps, noise_var, precoder=self._precoder)
        kept = has_taps[users, None]

        def receive(*heard: Heard) -> Samples:
            chips = _joined([each.chips[None] for each in heard])
            return np.asarray(detect(detector, chips, heard[0].blocks)[users] * kept)

        return Design(
            receive,
            lambda: np.where(kept, detector.symbol_noise_var[users], np.inf),
            lambda: squared_leaks(detector)[users],
        )


def _joined(by_antenna: list[Any], axis: int = 0) -> Samples:
    """One antenna after another, and no copy of a single one."""
    return np.asarray(by_antenna[0] if len(by_antenna) == 1 else np.concatenate(by_antenna, axis))


def _noise_var(known: Sequence[Knowledge]) -> Reals:
    """[user], the mean over the antennas. One whose estimate failed has none, and is left out."""
    if len(known) == 1:
        return known[0].noise_var
    variances = np.array([each.noise_var for each in known])
    return np.asarray(variances.sum(axis=0) / np.count_nonzero(variances, axis=0).clip(1))
