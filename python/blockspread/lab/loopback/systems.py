# SPDX-License-Identifier: GPL-3.0-or-later
"""The loopback of the two systems that are not schemes."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gnuradio import blocks, digital

from ...blocks.channel.mimo_channel import mimo_channel_cc
from ...blocks.channel.multiuser_channel import chips_passed, multiuser_channel_cc
from ...blocks.comparison.convolutional import convolutional_encoder_bc
from ...blocks.comparison.projection import projection_tracker_cb
from ...blocks.comparison.space_time import space_time_receiver_cc, space_time_transmitter_cc
from ...blocks.spreading.spreader import block_spreader_cc
from ...receivers.space_time.cdma import SpaceTimeCdma
from ...schemes.constellation import Constellation
from ...schemes.ds_cdma import DsCdma
from ...schemes.precoder import Precoder
from ...schemes.sequences import random_codes
from .payloads import SYMBOLS_PER_BYTE, PayloadSource
from .run import Loopback

_PREFIX_LEN = 128
_QPSK = Constellation().points.tolist()


def system_sizes(users: int, guard: int) -> DsCdma:
    """Random codes that leave both systems room: 4 chips a user, and more than the channel has."""
    chips = max(32, 4 * users, 2 * guard)
    return DsCdma(users, 1, guard, codes=random_codes(users, 1, chips)[:, 0], padding="none")


class _SystemLoopback(Loopback):
    """Its scheme is from `system_sizes`."""

    _scheme: DsCdma

    def _expectations(self) -> list[tuple[float, float | None]]:
        return [(math.nan, None)] * self._scheme.users


class ProjectionLoopback(_SystemLoopback):
    """Coded BPSK with no guard. The receiver finds each user's channel from its prefix."""

    is_soft = False

    def _prepare(self, equalizer: str, precoder: Precoder | None) -> None:
        scheme = self._scheme
        self._sender = DsCdma(scheme.users, 1, 0, codes=scheme.codes)
        self._receiver = projection_tracker_cb(
            self._sender,
            range(scheme.users),
            equalizer,
            samples_per_chip=1,
            max_offset_hz=0,
            echo_len=scheme.guard,
            prefix_len=_PREFIX_LEN,
            max_delay=0,
        )

    def _connect(
        self, flowgraph: Any, source: PayloadSource
    ) -> tuple[list[Any], Callable[[], int]]:
        channel = multiuser_channel_cc(
            self._scheme.users, self._channels, noise_var=self._noise_var, seed=self._seed
        )
        outputs = []
        flowgraph.connect(channel, self._receiver)
        for user in range(self._scheme.users):
            flowgraph.connect(
                (source, user),
                digital.constellation_decoder_cb(digital.constellation_qpsk().base()),
                blocks.unpack_k_bits_bb(2),
                convolutional_encoder_bc(user=user, prefix_len=_PREFIX_LEN),
                block_spreader_cc(self._sender, user),
                (channel, user),
            )
            outputs.append(digital.chunks_to_symbols_bc(_QPSK))
            flowgraph.connect((self._receiver, user), blocks.pack_k_bits_bb(2), outputs[-1])
        return outputs, lambda: chips_passed(channel)


class SpaceTimeLoopback(_SystemLoopback):
    """A blind downlink. Its two antennas share the power, and have the first two channels."""

    def _prepare(self, equalizer: str, precoder: Precoder | None) -> None:
        scheme = self._scheme
        self._system = SpaceTimeCdma.with_random_codes(
            scheme.users, scheme.chips_per_block, scheme.guard + 1, differential=True
        )
        self._receiver = space_time_receiver_cc(self._system, 1, equalizer)
        rows = [np.pad(row, (0, scheme.guard + 1 - len(row))) for row in [*self._channels] * 2]
        self._taps = np.array(rows[:2])[:, None] / math.sqrt(2)
        self._channels = [self._taps.ravel()] * scheme.users  # for each user's SNR

    def _connect(
        self, flowgraph: Any, source: PayloadSource
    ) -> tuple[list[Any], Callable[[], int]]:
        transmitter, users = space_time_transmitter_cc(self._system), range(self._system.users)
        channel = mimo_channel_cc(self._taps, self._noise_var, seed=self._seed)
        for user in users:
            flowgraph.connect((source, user), (transmitter, user))
        for antenna in range(2):
            flowgraph.connect((transmitter, antenna), (channel, antenna))
        flowgraph.connect(channel, self._receiver)
        chips = (SYMBOLS_PER_BYTE * self.size + 2) * self._system.code_len
        return [(self._receiver, user) for user in users], lambda: chips


SYSTEMS: dict[str, type[Loopback]] = {
    "projection": ProjectionLoopback,
    "space-time": SpaceTimeLoopback,
}
