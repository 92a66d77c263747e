# SPDX-License-Identifier: GPL-3.0-or-later
"""The pilot inserter, and the channel estimator that takes the pilots out again."""

from functools import partial
from operator import add
from typing import Any

import numpy as np
import pmt

from ... import _checks
from ..._checks import Samples
from ...receivers.least_squares import LeastSquaresEstimator
from ...schemes.pilots import pilot_symbols
from ...schemes.scheme import Scheme, check_scheme, check_user
from ..runtime.base import check_same_sizes
from ..runtime.blockwise import WholeBlocks
from ..runtime.tags import CHANNEL, channel_update


class _PilotBlock(WholeBlocks):
    """Follows a cycle of pilot blocks and then data blocks, from the start of the stream."""

    def __init__(
        self, scheme: Scheme, user: int, data_blocks: int, pilot_blocks: int | None, inserts: bool
    ) -> None:
        self._scheme = check_scheme(scheme)
        self._pilots = pilot_symbols(scheme, user, pilot_blocks)
        self._cycle = len(self._pilots) + _checks.whole_number("data_blocks", data_blocks, 1, 2**30)
        self._position = 0  # in the cycle
        size = scheme.block_len if inserts else scheme.samples_per_block
        super().__init__(size, size, pads=inserts)
        self.set_user(user)

    def set_scheme(self, scheme: Scheme) -> None:
        """The sizes must stay the same."""
        with self._lock:
            self._scheme = check_same_sizes(self._scheme, scheme)
            self.set_user(self._user)

    def set_user(self, user: int) -> None:
        with self._lock:
            self._user = check_user(self._scheme, user)
            self._pilots = pilot_symbols(self._scheme, user, len(self._pilots))

    def _restart(self) -> None:
        super()._restart()
        self._position = 0

    def _convert(self, blocks: Samples, out: Samples) -> tuple[int, int]:
        size = self._in_len
        read = written = 0
        while read < len(blocks) and written < len(out):
            if self._position < len(self._pilots):
                taken, made = self._on_pilots(blocks, read, out, written)
                step = max(taken, made)
            else:
                step = min(self._cycle - self._position, len(blocks) - read, len(out) - written)
                taken = made = step
                out[written : written + step] = blocks[read : read + step]
                self._on_data(written * size)
                self._move_tags(read * size, step * size, partial(add, written * size))
            read, written = read + taken, written + made
            self._position = (self._position + step) % self._cycle
        return read, written

    def _on_pilots(self, blocks: Samples, read: int, out: Samples, written: int) -> tuple[int, int]:
        """Sends pilots. Returns the number of blocks that it read, and that it wrote."""
        pilots = self._pilots[self._position :][: len(out) - written]
        out[written : written + len(pilots)] = pilots
        return 0, len(pilots)

    def _on_data(self, item: int) -> None:
        """A run of data starts at this output item."""


class pilot_inserter_cc(_PilotBlock):
    """Puts known blocks ahead of one user's symbols, and again after every `data_blocks`.

    It goes before the spreader. Zeros fill a last partial block. Tags stay with their
    symbols.

    Args:
        pilot_blocks: By default enough for 32 symbols a tap.
    """

    def __init__(
        self, scheme: Scheme, user: int, data_blocks: int = 128, pilot_blocks: int | None = None
    ) -> None:
        super().__init__(scheme, user, data_blocks, pilot_blocks, inserts=True)


class channel_estimator_cc(_PilotBlock):
    """Estimates one user's channel and noise by least squares, and removes the pilots.

    It goes between despreader and equalizer, with the arguments of the user's
    `pilot_inserter_cc`. Each estimate leaves as a "channel" tag on the next sample, and
    as a message. Tags on pilots move to that sample too. Pilots that are silent, NaN or
    Inf give no estimate, and are counted.
    """

    def __init__(
        self, scheme: Scheme, user: int, data_blocks: int = 128, pilot_blocks: int | None = None
    ) -> None:
        super().__init__(scheme, user, data_blocks, pilot_blocks, inserts=False)
        self.message_port_register_out(CHANNEL)
        self._heard = np.zeros((len(self._pilots), self._in_len), np.complex64)
        self._held_tags: list[tuple[Any, Any, Any]] = []
        self._taps = np.zeros(scheme.guard + 1, np.complex128)
        self._noise_var = 0.0
        self._failed = 0

    def set_user(self, user: int) -> None:
        with self._lock:
            super().set_user(user)
            self._estimate = LeastSquaresEstimator(self._scheme, self._user, self._pilots)

    def taps(self) -> list[complex]:
        """The latest estimate; zeros before the first."""
        return list(map(complex, self._taps))

    def noise_var(self) -> float:
        """The latest estimate, per chip."""
        return self._noise_var

    def failed_estimates(self) -> int:
        return self._failed

    def _on_pilots(self, blocks: Samples, read: int, out: Samples, written: int) -> tuple[int, int]:
        pilots = blocks[read:][: len(self._heard) - self._position]
        end = self._position + len(pilots)
        self._heard[self._position : end] = pilots
        first = read * self._in_len
        tags = self._tags(0, first, first + pilots.size)
        self._held_tags += [(tag.key, tag.value, tag.srcid) for tag in tags]
        if end == len(self._heard):
            self._publish_estimate()
        return len(pilots), 0

    def _publish_estimate(self) -> None:
        taps, noise_var = self._estimate(self._heard)
        if not (np.isfinite(noise_var) and taps.any()):
            self._failed += 1
            return
        self._taps, self._noise_var = taps, noise_var
        update = channel_update(self._user, taps, noise_var)
        self._held_tags.append((CHANNEL, update, pmt.intern(self.alias())))
        self.message_port_pub(CHANNEL, update)

    def _on_data(self, item: int) -> None:
        for tag in self._held_tags:
            self._add_tag(0, item, *tag)
        self._held_tags.clear()
