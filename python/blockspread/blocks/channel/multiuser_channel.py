# SPDX-License-Identifier: GPL-3.0-or-later
"""The multiuser channel, for loopback."""

from collections.abc import Sequence
from typing import Any

from ... import _checks
from ..._native import _blocks
from ...channels.multiuser import MultiuserChannel, impulse_responses
from ...schemes.scheme import MAX_USERS
from ..runtime.base import WORK_DONE, PythonBlock, Streams, ports

_TYPICAL_BLOCK = 1024  # chips; it sizes the buffers


class multiuser_channel_cc(PythonBlock):
    """Passes each input through its own multipath, sums them, and adds Gaussian noise.

    By default it is a plain sum. An input that has ended is silent; after the last one
    the channel's tail comes out. Tags keep their offsets.

    Args:
        taps: A list of taps for each user.
        delays: Whole chips for each user.
        powers_db: A gain for each user.
        noise_var: Per chip.
        seed: The same seed gives the same noise, however the stream is cut.
    """

    def __init__(
        self,
        users: int,
        taps: Any = None,
        delays: Any = None,
        powers_db: Any = None,
        noise_var: float = 0.0,
        seed: int = 0,
    ) -> None:
        self._users = _checks.whole_number("users", users, 1, MAX_USERS)
        self._paths = {"taps": taps, "delays": delays, "powers_db": powers_db}
        responses = impulse_responses(self._users, **self._paths)
        self._channel = MultiuserChannel(responses, noise_var, seed)
        self._chips = self._tail_sent = 0
        super().__init__(ports(self._users), ports(1))
        self._set_lengths(1, 1, _TYPICAL_BLOCK * _blocks.batch_blocks(1, _TYPICAL_BLOCK))
        self._set_essential_inputs(0)
        self._set_takes_turns(False)  # nearly all of its time is spent without the GIL

    def set_taps(self, taps: Any) -> None:
        self._change(taps=taps)

    def set_delays(self, delays: Any) -> None:
        self._change(delays=delays)

    def set_powers_db(self, powers_db: Any) -> None:
        self._change(powers_db=powers_db)

    def set_noise_var(self, noise_var: float) -> None:
        with self._lock:
            self._channel.noise_var = _checks.noise_variance(noise_var)

    def _change(self, **changed: Any) -> None:
        with self._lock:
            self._channel.responses = impulse_responses(self._users, **self._paths | changed)
            self._paths |= changed

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        sizes = [len(chips) for chips in inputs]
        unfinished = [size for size, end in zip(sizes, ends, strict=True) if not end]
        if unfinished or any(sizes):
            count = min(min(unfinished, default=max(sizes)), len(outputs[0]))
            self._tail_sent = 0
        else:
            tail = self._channel.order if self._chips else 0
            count = min(tail - self._tail_sent, len(outputs[0]))
            if count <= 0:
                return WORK_DONE
            self._tail_sent += count
        self._channel([chips[:count] for chips in inputs], outputs[0][:count])
        for port, size in enumerate(sizes):
            self.consume(port, min(size, count))
        self._chips += count
        return count


def chips_passed(channel: multiuser_channel_cc) -> int:
    """In the last run, with the tail."""
    return channel._chips
