# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector of all users, with its channel estimators."""

import sys
from collections.abc import Sequence
from typing import Any

import pmt
from numpy.typing import ArrayLike

from gnuradio import gr

from ... import _checks
from ..._checks import Samples
from ..._native import _blocks
from ...receivers.multiuser.detector import Detector, Precoders, detect
from ...receivers.multiuser.training import MultiuserTraining
from ...schemes import matrix_scheme
from ...schemes.matrix_scheme import taps_array
from ...schemes.scheme import Scheme, check_scheme, check_user
from ..runtime.base import PythonBlock, Streams, check_same_sizes, ports
from ..runtime.tags import CHANNEL


class detector_cc(PythonBlock):
    """Detects all users, with an output for each: `Detector` as a block.

    A tag or message named "channel" updates the user that it names, or else all. Every output
    gets each tag, on the first symbol of its block. A last partial block is dropped with a warning.

    Args:
        taps_by_user: By default every channel is the identity.
        estimator: "none" to be told the channels. With "pilots" or "blind", each user has a
            `pilot_inserter_cc`, and the block removes the pilots. "pilots" fits all channels
            to them at once. "blind" is `blind_multiuser_channels` on the data after them,
            and takes just each user's complex factor from the pilots.
        data_blocks: As for the pilot inserters.
        pilot_blocks: Likewise. Where users interfere, "pilots" needs one for each user.
    """

    def __init__(
        self,
        scheme: Scheme,
        kind: str = "mmse",
        taps_by_user: Sequence[ArrayLike] | ArrayLike | None = None,
        noise_var: float = 0.0,
        *,
        precoder: Precoders = None,
        estimator: str = "none",
        data_blocks: int = 128,
        pilot_blocks: int | None = None,
    ) -> None:
        super().__init__(ports(1), ports(check_scheme(scheme).users))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._add_inbox(str(CHANNEL))
        self._data_blocks = _checks.whole_number("data_blocks", data_blocks, 1, 2**30)
        self._estimator = _checks.one_of("estimator", estimator, ["none", "pilots", "blind"])
        self._pilot_blocks = pilot_blocks
        self._training = self._train(scheme)
        self._pilots = self._training.pilot_blocks if self._training else 0
        self._cycle = self._pilots + self._data_blocks if self._training else sys.maxsize
        self._position = 0  # in the cycle
        self._held_tags: list[tuple[Any, Any, Any]] = []
        self._failed = self._bad_updates = self._leftover = 0

        self._design: dict[str, Any] = {"scheme": scheme, "precoder": precoder}
        self._change(kind=kind, taps_by_user=self._taps(taps_by_user), noise_var=noise_var)

        self.set_relative_rate(scheme.block_len, scheme.chips_per_block)
        batch = _blocks.batch_blocks(scheme.chips_per_block, scheme.block_len)
        self._batch = max(batch, self._needed() // scheme.chips_per_block + 1)
        self._set_lengths(self._needed(), scheme.block_len, self._batch)

    def taps(self) -> list[list[complex]]:
        """[user][tap], as given or as last estimated."""
        return [list(map(complex, own)) for own in self._design["taps_by_user"]]

    def noise_var(self) -> float:
        return float(self._design["noise_var"])

    def failed_estimates(self) -> int:
        """Pilots or data that gave no estimate: silent, NaN, Inf, too few or too alike."""
        return self._failed

    def bad_updates(self) -> int:
        """Channel updates that were ignored."""
        return self._bad_updates

    def leftover_items(self) -> int:
        """Chips of a last, partial block that the stream ended on."""
        return self._leftover

    def set_kind(self, kind: str) -> None:
        self._change(kind=kind)

    def set_taps(self, taps_by_user: Sequence[ArrayLike] | ArrayLike | None) -> None:
        self._change(taps_by_user=self._taps(taps_by_user))

    def set_noise_var(self, noise_var: float) -> None:
        self._change(noise_var=noise_var)

    def set_precoder(self, precoder: Precoders) -> None:
        self._change(precoder=precoder)

    def set_scheme(self, scheme: Scheme) -> None:
        """From the next block on. The sizes must stay the same."""
        with self._lock:
            training = self._train(check_same_sizes(self._design["scheme"], scheme))
            self._change(scheme=scheme)
            self._training = training

    def _taps(self, taps_by_user: object) -> _checks.Coefficients:
        scheme = self._design["scheme"]
        return taps_array(scheme, [[1]] * scheme.users if taps_by_user is None else taps_by_user)

    def _change(self, **changed: Any) -> None:
        with self._lock:
            self._detector = Detector(**self._design | changed)
            self._design |= changed

    def _train(self, scheme: Scheme) -> MultiuserTraining | None:
        if self._estimator == "none":
            return None
        blind = self._estimator == "blind"
        return MultiuserTraining(scheme, self._pilot_blocks, self._data_blocks, blind=blind)

    def _needed(self) -> int:
        """Chips to have in view for the next step."""
        training, size = self._training, self._design["scheme"].chips_per_block
        blocks = training.blocks if training and not self._position else 1
        return int(blocks * size + matrix_scheme.lookahead(self._design["scheme"]))

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        scheme, chips = self._design["scheme"], inputs[0]
        size, room = scheme.chips_per_block, len(outputs[0])
        if not self.nitems_read(0):  # a new stream
            self._position = self._leftover = 0
            self._held_tags = []
        for _, update in self._take_messages():
            self._update(update)

        read = written = 0
        lookahead = 0 if ends[0] else matrix_scheme.lookahead(scheme)
        while True:
            left = len(chips) - read
            if room - written < scheme.block_len or (left < self._needed() and not ends[0]):
                break
            blocks, position = (left - lookahead) // size, self._position
            if blocks < (1 if position else max(self._pilots, 1)):  # only at the end
                read += self._drop(left)
                break
            if self._training and not position:
                self._estimate(self._training, chips[read:])
                count = self._pilots * size
                tags = self._tags(0, read, read + count)
                self._held_tags += [(tag.key, tag.value, tag.srcid) for tag in tags]
                read, self._position = read + count, self._pilots
                continue
            blocks = min(blocks, (room - written) // scheme.block_len, self._cycle - position)
            blocks = self._follow_tags(read, blocks, written)
            symbols = detect(self._detector, chips[read:], blocks)
            for out, own in zip(outputs, symbols, strict=True):
                out[written : written + len(own)] = own
            read, written = read + blocks * size, written + symbols.shape[1]
            self._position = (position + blocks) % self._cycle
        self._set_lengths(self._needed(), scheme.block_len, self._batch)
        self.consume(0, read)
        return int(written)

    def _drop(self, count: int) -> int:
        scheme = self._design["scheme"]
        self._leftover = count
        if count > scheme.guard:
            self._warn(
                f"the stream ended {count} items into a block or its pilots; they are dropped"
            )
        return count

    def _estimate(self, training: MultiuserTraining, chips: Samples) -> None:
        try:
            taps, noise_var = training(chips)
            self._change(taps_by_user=taps, noise_var=noise_var)
        except ValueError as error:
            if not self._failed:
                self._warn(f"no channel estimate, so the last one stays: {error}")
            self._failed += 1

    def _follow_tags(self, first: int, blocks: int, written: int) -> int:
        """Passes tags on, up to the next block with a channel update. Returns the blocks before."""
        scheme = self._design["scheme"]
        placed = [(0, tag) for tag in self._held_tags]
        self._held_tags = []
        for tag in self._tags(0, first, first + blocks * scheme.chips_per_block):
            block = (tag.offset - self.nitems_read(0) - first) // scheme.chips_per_block
            if block and pmt.eq(tag.key, CHANNEL):
                blocks = min(blocks, block)
            placed.append((block, (tag.key, tag.value, tag.srcid)))
        for block, (key, value, source) in placed:
            if block < blocks:
                if pmt.eq(key, CHANNEL):
                    self._update(value)
                for port in range(scheme.users):
                    self._add_tag(port, written + block * scheme.block_len, key, value, source)
        return blocks

    def _update(self, update: Any) -> None:
        try:
            given = _blocks.ChannelUpdate.read(update)
            if given.further_taps:
                raise ValueError("it has taps for several antennas, and the block has one")
            taps = list(self._design["taps_by_user"])
            for user in range(len(taps)) if given.user is None else [given.user]:
                user = check_user(self._design["scheme"], user)
                taps[user] = taps[user] if given.taps is None else given.taps
            noise_var = self.noise_var() if given.noise_var is None else given.noise_var
            self._change(taps_by_user=self._taps(taps), noise_var=noise_var)
        except (ValueError, TypeError, RuntimeError) as error:
            if not self._bad_updates:
                self._warn(f"a channel update is ignored: {error}")
            self._bad_updates += 1
