# SPDX-License-Identifier: GPL-3.0-or-later
"""The loopback's link as a user would wire it, with blocks of its own for each user."""

from collections.abc import Callable
from typing import Any

from gnuradio import blockspread as bs
from gnuradio.blockspread.blocks.channel.multiuser_channel import chips_passed
from gnuradio.blockspread.lab.loopback.payloads import PayloadSource
from gnuradio.blockspread.lab.loopback.run import Loopback


class SeparateLoopback(Loopback):  # type: ignore[misc]
    """For a scheme that has a despreader, with MMSE and no precoder."""

    def _connect(
        self, flowgraph: Any, source: PayloadSource
    ) -> tuple[list[Any], Callable[[], int]]:
        scheme = self._scheme
        channel = bs.multiuser_channel_cc(
            scheme.users, self._channels, noise_var=self._noise_var, seed=self._seed
        )
        despreader, outputs = bs.despreader_cc(scheme), []
        flowgraph.connect(channel, despreader)
        for user in range(scheme.users):
            sender = bs.pilot_inserter_cc(scheme, user), bs.block_spreader_cc(scheme, user)
            flowgraph.connect((source, user), *sender, (channel, user))
            outputs.append(bs.equalizer_cc(scheme, user=user))
            flowgraph.connect(
                (despreader, user), bs.channel_estimator_cc(scheme, user), outputs[-1]
            )
        return outputs, lambda: chips_passed(channel)
