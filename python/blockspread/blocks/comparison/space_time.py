# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter and the receiver of space-time coded CDMA."""

from typing import Any

from numpy.typing import ArrayLike

from ..._checks import Samples
from ...receivers.space_time.stream import ReceiverSettings, StreamReceiver
from ...receivers.space_time.sync import SpaceTimeSync
from ...schemes.space_time import SpaceTimeModel, Transmitter, check_system, details_of
from ..runtime.multiport import MultiportBlock


class space_time_transmitter_cc(MultiportBlock):
    """`SpaceTimeCdma.spread` as a block: an input for each user, an output for each antenna.

    A user whose input has ended is silent until all have. A tag goes to the first chip of its
    symbol's period, on the first antenna.
    """

    def __init__(self, system: SpaceTimeModel) -> None:
        self._transmitter = Transmitter(check_system(system))
        super().__init__(system.users, system.antennas, 1, system.code_len)

    def set_system(self, system: SpaceTimeModel) -> None:
        """The sizes must stay the same."""
        with self._lock:
            self._transmitter.system = _check_same_sizes(self._transmitter.system, system)

    def _restart(self) -> None:
        self._transmitter = Transmitter(self._transmitter.system)

    def _place(self, item: int) -> int:
        return (item + _reference_symbols(self._transmitter.system)) * self._out_len

    def _convert(self, items: Samples, last: bool) -> Samples:
        return self._transmitter(items, last)


class space_time_sync_cc(MultiportBlock):
    """`SpaceTimeSync` as a block, between the radio and `space_time_receiver_cc`.

    It has an input and an output for each receive antenna. Chips leave a window at a time.
    """

    def __init__(
        self,
        system: SpaceTimeModel,
        receivers: int = 1,
        *,
        sample_rate: float = 4e6,
        samples_per_chip: int = 2,
        rolloff: float = 0.35,
        max_offset_hz: float = 100e3,
        window: int = 1024,
    ) -> None:
        self._sync = SpaceTimeSync(
            system,
            receivers,
            sample_rate=sample_rate,
            samples_per_chip=samples_per_chip,
            rolloff=rolloff,
            max_offset_hz=max_offset_hz,
            window=window,
        )
        super().__init__(int(receivers), int(receivers), int(samples_per_chip), 1)
        self._tag_sources = range(1)

    def carrier_offset_hz(self) -> float:
        return self._sync.carrier_offset_hz

    def clock_offset_ppm(self) -> float:
        return self._sync.clock_offset_ppm

    def set_max_offset_hz(self, max_offset_hz: float) -> None:
        with self._lock:
            self._sync.set_max_offset_hz(max_offset_hz)

    def is_locked(self) -> bool:
        return self._sync.is_locked

    def _restart(self) -> None:
        self._sync.restart()

    def _place(self, item: int) -> int:
        return self._sync.chip_at(item)

    def _convert(self, items: Samples, last: bool) -> Samples:
        return self._sync(items, last=last)


class space_time_receiver_cc(MultiportBlock):
    """`SpaceTimeCdma.receive` as a block: an input for each receive antenna, an output a user.

    Symbols leave a window at a time. When a window gives no estimate, the reason is logged and
    counted, and the last estimate stays; before the first, the symbols are zeros. The first
    input's tags go to every output, on the symbol of their period.
    """

    def __init__(
        self,
        system: SpaceTimeModel,
        receivers: int = 1,
        kind: str = "mmse",
        *,
        taps: ArrayLike | None = None,
        noise_var: float = 0.0,
        window: int = 1024,
    ) -> None:
        self._arguments: dict[str, Any] = {"system": system, "receivers": receivers, "kind": kind}
        self._arguments |= {"taps": taps, "noise_var": noise_var, "window": window}
        settings = ReceiverSettings(**self._arguments)
        super().__init__(settings.receivers, system.users, system.code_len, 1)
        self._tag_sources, self._tag_targets = range(1), range(system.users)
        self._failures: list[ValueError] = []
        self._receiver = StreamReceiver(settings, self._failures.append)
        self._failed = 0

    def taps(self) -> list[list[list[complex]]]:
        """[antenna][rx][tap] of the latest blind estimate; empty before the first."""
        estimate = self._receiver.estimate
        return list(estimate.taps.tolist()) if estimate else []

    def noise_var(self) -> float:
        """Per chip, of the latest blind estimate; 0 before the first."""
        estimate = self._receiver.estimate
        return estimate.noise_var if estimate else 0.0

    def confidence(self) -> float:
        """That of the latest blind estimate, as in `ChannelEstimate`; 0 while estimates fail."""
        return self._receiver.confidence

    def failed_estimates(self) -> int:
        return self._failed

    def leftover_items(self) -> int:
        """Chips after the last whole pair of symbols, the channel's tail included."""
        return self._receiver.leftover

    def set_system(self, system: SpaceTimeModel) -> None:
        """The sizes must stay the same."""
        self._change(system=_check_same_sizes(self._arguments["system"], system))

    def set_kind(self, kind: str) -> None:
        self._change(kind=kind)

    def set_taps(self, taps: ArrayLike | None) -> None:
        """None makes it blind."""
        self._change(taps=taps)

    def set_noise_var(self, noise_var: float) -> None:
        self._change(noise_var=noise_var)

    def set_window(self, window: int) -> None:
        self._change(window=window)

    def _change(self, **changed: Any) -> None:
        with self._lock:
            self._receiver.settings = ReceiverSettings(**self._arguments | changed)
            self._arguments |= changed

    def _restart(self) -> None:
        self._receiver = StreamReceiver(self._receiver.settings, self._failures.append)

    def _place(self, item: int) -> int:
        return max(item // self._in_len - _reference_symbols(self._arguments["system"]), 0)

    def _convert(self, items: Samples, last: bool) -> Samples:
        symbols = self._receiver(items, last)
        for error in self._failures:
            self._failed += 1
            if self._failed.bit_count() == 1:  # ever more rarely, so as not to flood the log
                self._warn(f"estimate number {self._failed} to fail: {error}")
        self._failures.clear()
        if self.leftover_items() >= self._arguments["system"].channel_len:
            self._warn(
                f"the stream ended {self.leftover_items()} items into a pair of symbols; "
                "they are dropped"
            )
        return symbols


def _reference_symbols(system: SpaceTimeModel) -> int:
    return 2 if details_of(system).differential else 0


def _check_same_sizes(current: SpaceTimeModel, new: SpaceTimeModel) -> SpaceTimeModel:
    def sizes(system: SpaceTimeModel) -> tuple[int, ...]:
        return *system.codes.shape, system.channel_len, _reference_symbols(system)

    if sizes(check_system(new)) != sizes(current):
        raise ValueError(
            f"the block was made for {current!r} with channel_len={current.channel_len}; a new "
            "system must have the same sizes, and be differential only if that one is"
        )
    return new
