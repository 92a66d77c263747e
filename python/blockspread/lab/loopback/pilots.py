# SPDX-License-Identifier: GPL-3.0-or-later
"""All users' pilots: when they are sent, and the block that learns the channels from them."""

import numpy as np
import pmt

from ..._checks import Samples
from ...blocks.runtime.blockwise import WholeBlocks
from ...blocks.runtime.tags import CHANNEL, channel_update
from ...receivers.least_squares import LeastSquaresEstimator
from ...schemes.kernels import despreader_kernel
from ...schemes.pilots import pilot_symbols
from ...schemes.scheme import Scheme


class PilotCycle:
    """Pilot blocks and then data blocks, again and again, as `pilot_inserter_cc` sends them.

    Attributes:
        pilots: [user, block, symbol].
    """

    def __init__(
        self, scheme: Scheme, data_blocks: int = 128, pilot_blocks: int | None = None
    ) -> None:
        users = range(scheme.users)
        self.pilots = np.array([pilot_symbols(scheme, user, pilot_blocks) for user in users])
        self._data_blocks = data_blocks

    def run_at(self, block: int) -> tuple[int | None, int]:
        """Which pilot that block of the stream is, or None for data; and how long its run lasts."""
        count = self.pilots.shape[1]
        place = block % (count + self._data_blocks)
        return (
            (place, count - place) if place < count else (None, count + self._data_blocks - place)
        )


class PilotReader(WholeBlocks):
    """Does the work of every user's `channel_estimator_cc`, but on chips, ahead of `receiver_cc`.

    It takes the pilot blocks out, and tags the next data with each user's channel.
    """

    def __init__(self, scheme: Scheme, cycle: PilotCycle) -> None:
        size = scheme.chips_per_block
        super().__init__(size, size, pads=False)
        self._tail, self._cycle = scheme.guard, cycle
        self._despread = despreader_kernel(scheme, range(scheme.users))
        self._estimators = [
            LeastSquaresEstimator(scheme, user, pilots) for user, pilots in enumerate(cycle.pilots)
        ]
        self._heard = np.zeros((*cycle.pilots.shape[:2], scheme.samples_per_block), np.complex64)
        self._blocks_read, self._has_news = 0, False

    def _convert(self, blocks: Samples, out: Samples) -> tuple[int, int]:
        read = written = 0
        while read < len(blocks) and written < len(out):
            pilot, count = self._cycle.run_at(self._blocks_read + read)
            count = min(count, len(blocks) - read)
            if pilot is None:
                count = min(count, len(out) - written)
                out[written : written + count] = blocks[read : read + count]
                if self._has_news:
                    self._tag_channels(written * self._out_len)
                written += count
            else:
                samples = self._despread(blocks[read : read + count])
                self._heard[:, pilot : pilot + count] = samples.reshape(len(samples), count, -1)
            self._has_news = pilot is not None
            read += count
        self._blocks_read += read
        return read, written

    def _tag_channels(self, item: int) -> None:
        for user, (estimate, heard) in enumerate(zip(self._estimators, self._heard, strict=True)):
            taps, noise_var = estimate(heard)
            if np.isfinite(noise_var) and taps.any():
                self._add_tag(0, item, CHANNEL, channel_update(user, taps, noise_var), pmt.PMT_F)
