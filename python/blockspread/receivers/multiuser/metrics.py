# SPDX-License-Identifier: GPL-3.0-or-later
"""The projection receiver's metrics, on one segment of a signal."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._native import _projection
from ...schemes.convolutional import Bits, ConvolutionalCode
from .signatures import Signal, Signatures

METRICS = ["algebraic", "rls", "decorrelator", "correlator", "joint", "rls-restarted"]
MAX_SPAN = 6
MAX_JOINT_BITS = 12
"""Of the joint trellis's state."""

PROBE = 256
"""Symbols that are enough to judge a user's amplitude, or a set of codes."""

SEGMENT = 1024
"""Steps of the trellis that are decoded at a time. Arrays and streams are cut alike, so their
results are the same."""


def margin(code: ConvolutionalCode) -> int:
    """The steps on either side of a segment in which the survivors merge."""
    return 32 + 12 * code.memory


def joint_bits(users: int, code: ConvolutionalCode, span: int) -> int:
    """Of a state of the trellis that decodes those users together."""
    return users * (code.memory + max(math.ceil(span / len(code.generators)), 1))


class Segment(NamedTuple):
    """Received chips in which the wanted users have a carrier phase of zero."""

    signatures: Signatures
    received: Signal
    delays: Mapping[int, int]
    """Of all who are present, counted from the first of those chips."""
    first: int
    size: int
    """The symbols to decode."""

    def soft(self, user: int, metric: str) -> NDArray[np.float32]:
        matched = self._matched(user, metric, 0)
        return (matched.outputs() / -(_amplitude(matched) or 1)).astype(np.float32)

    def decode(
        self, user: int, metric: str, span: int, code: ConvolutionalCode, known: tuple[bool, bool]
    ) -> Bits:
        """`known` says whether the encoder is at rest at the start, and at the end."""
        path = _projection.CodePath(code.generators, *known)
        if not metric.startswith("rls"):
            matched = self._matched(user, metric, span)
            return matched.decode(_amplitude(matched), path)
        window, wanted = self._window([user]), self.signatures.place(user, self.delays[user])
        restarts = metric == "rls-restarted"
        return window.decode_adaptive(
            wanted, self.first, self.size, self._gain(user), path, restarts
        )

    def decode_jointly(
        self, users: Sequence[int], span: int, code: ConvolutionalCode, known: tuple[bool, bool]
    ) -> Bits:
        """[user, step]: Section IV-A, with only the users that are not listed projected out.

        Encoders that take turns, a step each, are one encoder whose taps lie further apart. So
        the trellis of one user serves, once the symbols are in that order.
        """
        early = sorted(users, key=self.delays.__getitem__)
        size, rate = len(users), len(code.generators)
        lags = size * rate * max(math.ceil(span / rate), 1)
        places = [self.signatures.place(user, self.delays[user]) for user in early]
        matched = self._window(users).project_jointly(places, self.first, self.size, 2 * lags)

        arrival = np.arange(size * self.size).reshape(-1, rate, size).swapaxes(1, 2).ravel()
        gains = np.array([self._gain(user) for user in early])[arrival % size]
        earlier = np.arange(len(arrival))[:, None] - np.arange(lags + 1)
        one, other = arrival[:, None], arrival[earlier.clip(0)]
        gram = matched.gram()[np.maximum(one, other), np.abs(one - other)] * (earlier >= 0)
        reordered = _projection.Matched(
            matched.outputs()[arrival] * gains, gram * gains[:, None] * gains[earlier.clip(0)]
        )
        apart = [int(("0" * (size - 1)).join(f"{each:b}"), 2) for each in code.generators]
        bits = reordered.decode(1, _projection.CodePath(apart, *known))
        return bits.reshape(-1, size).T[[early.index(user) for user in users]]

    def _window(self, wanted: Sequence[int]) -> _projection.Window:
        others = {user: delay for user, delay in self.delays.items() if user not in wanted}
        return self.signatures.window(self.received, others)

    def _matched(self, user: int, metric: str, span: int) -> _projection.Matched:
        spared = list(self.delays) if metric == "correlator" else [user]
        window, wanted = self._window(spared), self.signatures.place(user, self.delays[user])
        if metric == "decorrelator":
            return window.decorrelate(wanted, self.first, self.size)
        is_linked = len(spared) < len(self.delays) or self.signatures.reach > self.signatures.chips
        return window.project(wanted, self.first, self.size, span if is_linked else 0)

    def _gain(self, user: int) -> float:
        count = min(self.size, PROBE)
        end = self.delays[user] + (self.first + count) * self.signatures.chips
        probe = self._replace(received=self.received[:end], size=count)
        return _amplitude(probe._matched(user, "algebraic", 0))


def _amplitude(matched: _projection.Matched) -> float:
    """From hard decisions. It errs upward in heavy noise, which costs the decoder little."""
    return float(np.abs(matched.outputs()).sum() / max(matched.gram()[:, 0].sum(), 1e-30))
