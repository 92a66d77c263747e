# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio model, for loopback."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from gnuradio import gr

from ..._native import _blocks
from ...channels.radio import PIECE, RadioModel, traced
from ..runtime.base import WORK_DONE, PythonBlock, Streams, ports


class radio_model_cc(PythonBlock):
    """`RadioModel` in a flowgraph; it takes the same arguments.

    A tag moves to the output nearest its sample, or to the next if that one is dropped.
    When the input ends, the tail comes out.
    """

    def __init__(self, rate: float, *, seed: int = 0, **impairments: Any) -> None:
        self._model = RadioModel(rate, seed=seed, **impairments)
        self._ready = np.zeros(0, np.complex64)
        self._positions = np.zeros(0)
        self._waiting_tags: deque[Any] = deque()
        self._taken = 0
        self._ended = False
        super().__init__(ports(1), ports(1))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._set_lengths(1, 1, PIECE * _blocks.batch_blocks(1, PIECE))
        self._set_essential_inputs(0)
        self._set_takes_turns(False)  # nearly all of its time is spent without the GIL

    def change(self, **impairments: Any) -> None:
        """As `RadioModel.change`, while the flowgraph runs."""
        with self._lock:
            self._model.change(**impairments)

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        samples, out = inputs[0], outputs[0]
        if not len(self._ready):
            if self._ended and not len(samples):
                return WORK_DONE
            self._taken = min(len(samples), PIECE)
            self._ended = ends[0] and self._taken == len(samples)
            self._waiting_tags += sorted(self._tags(0, 0, self._taken), key=lambda tag: tag.offset)
            self._ready, self._positions = traced(self._model, samples[: self._taken], self._ended)

        count = min(len(self._ready), len(out))
        out[:count] = self._ready[:count]
        while self._waiting_tags:
            item = int(np.searchsorted(self._positions, self._waiting_tags[0].offset - 0.5))
            if item >= count:
                break
            tag = self._waiting_tags.popleft()
            self._add_tag(0, item, tag.key, tag.value, tag.srcid)
        self._ready, self._positions = self._ready[count:], self._positions[count:]
        # Input that is left unconsumed brings the scheduler back for the rest.
        if not len(self._ready):
            self.consume(0, self._taken)
        return count
