# SPDX-License-Identifier: GPL-3.0-or-later
"""The fused transmitter."""

from collections.abc import Iterable, Sequence

import numpy as np

from gnuradio import gr

from ..._checks import Samples
from ..._native import _blocks
from ...receivers.despreader import listed_users
from ...schemes.joint_spreader import JointSpreader
from ...schemes.scheme import Scheme, check_scheme
from ..runtime.base import WORK_DONE, PythonBlock, Streams, check_same_sizes, ports


class transmitter_cc(PythonBlock):
    """Spreads and sums all users, with an input for each: the twin of `receiver_cc`.

        chips = sum_i scheme.spread(input_i, users[i])

    It gives the chips of a `block_spreader_cc` for each user and an adder, but by one fast
    transform. Zeros fill a last partial block, and stand in for an input that has ended until all
    have. A tag on symbol k of any input goes to chip k of its block.

    Args:
        users: The user of each input, each at most once; by default all of them, in order.
    """

    def __init__(self, scheme: Scheme, users: Iterable[int] | None = None) -> None:
        self._scheme = check_scheme(scheme)
        self._users = _distinct_users(scheme, users)
        self._spreader = JointSpreader(scheme, self._users)
        super().__init__(ports(len(self._users)), ports(1))
        lengths = scheme.block_len, scheme.chips_per_block
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_relative_rate(*lengths[::-1])
        self._set_lengths(*lengths, _blocks.batch_blocks(*lengths))
        self._set_essential_inputs(0)
        self._set_takes_turns(False)  # nearly all of its time is spent without the GIL

    def set_scheme(self, scheme: Scheme) -> None:
        """From the next block on. The sizes must stay the same."""
        with self._lock:
            self._spreader = JointSpreader(check_same_sizes(self._scheme, scheme), self._users)
            self._scheme = scheme

    def set_users(self, users: Iterable[int] | None) -> None:
        """From the next block on. Their number must stay the same."""
        with self._lock:
            checked = _distinct_users(self._scheme, users)
            if len(checked) != len(self._users):
                raise ValueError(
                    f"there are {len(checked)} users; the block has {len(self._users)} inputs"
                )
            self._spreader, self._users = JointSpreader(self._scheme, checked), checked

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        size, chips = self._scheme.block_len, self._scheme.chips_per_block
        unfinished = [len(each) for each, end in zip(inputs, ends, strict=True) if not end]
        if not unfinished and not any(map(len, inputs)):
            return WORK_DONE
        ready = min(unfinished) // size if unfinished else -(-max(map(len, inputs)) // size)
        blocks = min(ready, len(outputs[0]) // chips)
        self._spreader.into(
            [_blocks_of(each, blocks, size) for each in inputs],
            outputs[0][: blocks * chips].reshape(blocks, chips),
        )
        for port, symbols in enumerate(inputs):
            taken = min(len(symbols), blocks * size)
            for tag in self._tags(port, 0, taken):
                block, symbol = divmod(tag.offset - self.nitems_read(port), size)
                self._add_tag(0, block * chips + symbol, tag.key, tag.value, tag.srcid)
            self.consume(port, taken)
        return blocks * chips


def _blocks_of(symbols: Samples, blocks: int, size: int) -> Samples:
    """[block, symbol], with zeros after the last symbol."""
    if (missing := blocks * size - len(symbols)) > 0:
        symbols = np.pad(symbols, (0, missing))
    return symbols[: blocks * size].reshape(blocks, size)


def _distinct_users(scheme: Scheme, users: Iterable[int] | None) -> list[int]:
    listed = listed_users(scheme, users)
    if twice := [user for user in listed if listed.count(user) > 1]:
        raise ValueError(f"users lists {twice[0]} more than once; each user has one input")
    return listed
