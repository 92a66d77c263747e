# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._kernels import BlockModel, Despreader

class Window:
    @property
    def end(self) -> int: ...
    def __init__(self, history: int, largest_append: int, end: int, /) -> None: ...
    def copy(self, first: int, count: int, /) -> NDArray[np.complex64]: ...
    def append(self, samples: ArrayLike, /) -> None: ...

class Repetition:
    start: int
    turn: float
    dc: complex
    folded: NDArray[np.complex128]

class RepetitionSearch:
    def __init__(
        self, segment: int, signs: ArrayLike, parts: int, without_signal: ArrayLike, start: int, /
    ) -> None: ...
    def __call__(self, window: Window, /) -> list[Repetition]: ...

class PreambleTiming:
    def __init__(
        self,
        chips: int,
        rate: int,
        parts: int,
        most_turns: int,
        matched: ArrayLike,
        taper: ArrayLike,
        /,
    ) -> None: ...
    def __call__(self, found: Repetition, /) -> tuple[int, float]: ...

class MatchedFilter:
    def __init__(self, samples_per_chip: int, taps: ArrayLike, /) -> None: ...
    def __call__(
        self,
        samples: ArrayLike,
        count: int,
        first: float,
        step: float,
        phase: float,
        frequency: float,
        dc: complex,
        /,
    ) -> NDArray[np.complex64]: ...

class Drift:
    @property
    def slope(self) -> float: ...
    def __init__(
        self,
        time: float,
        value: float,
        slope: float,
        value_var: float,
        slope_var: float,
        value_walk: float,
        slope_walk: float,
        /,
    ) -> None: ...
    def at(self, when: float, /) -> float: ...
    def advance(self, when: float, /) -> None: ...
    def correct(self, error: float, information: float, /) -> None: ...

class ChannelEstimate:
    @property
    def taps(self) -> NDArray[np.complex64]: ...
    @property
    def noise_var(self) -> float: ...
    def __init__(self, taps: Sequence[complex], error: float, noise_var: float, /) -> None: ...
    def energy(self) -> float: ...

class PilotEstimator:
    def __init__(
        self, solvers: ArrayLike, models: ArrayLike, error: ArrayLike, residual: ArrayLike, /
    ) -> None: ...
    def __call__(
        self, samples: ArrayLike, /
    ) -> tuple[NDArray[np.complex64], NDArray[np.float64]]: ...

class Copies:
    def __init__(
        self, first_chip: int, first_sample: int, width: int, codes: ArrayLike, /
    ) -> None: ...

class OffsetDespreader:
    def __init__(
        self, plain: Despreader, stride: int, copies: Sequence[Copies], places: ArrayLike, /
    ) -> None: ...
    def __call__(
        self, chips: ArrayLike, phases: ArrayLike, offsets: ArrayLike, present: ArrayLike, /
    ) -> NDArray[np.complex64]: ...

class FrontEnd:
    def __init__(
        self,
        filter: MatchedFilter,
        rolloff: float,
        plain: Despreader,
        uplink: OffsetDespreader | None,
        estimators: Sequence[PilotEstimator],
        block_noise: Sequence[float],
        block_len: int,
        preamble_chips: int,
        group: int,
        opening: int,
        header_blocks: int,
    ) -> None: ...

class Tracker:
    delay: Drift
    def __init__(
        self, front: FrontEnd, window: Window, origin: float, frequency: float, dc: complex, /
    ) -> None: ...
    def open(self) -> bool: ...
    def is_beyond_doubt(self) -> bool: ...
    def senders(self, samples: ArrayLike, /) -> list[int]: ...
    def set_channel(self, number: int, channel: ChannelEstimate, /) -> None: ...
    def channel(self, number: int, /) -> ChannelEstimate: ...
    def channel_of(self, user: int, /) -> int: ...
    def leave(self, channel: int, /) -> None: ...
    def position(self, chip: float, /) -> float: ...
    def needs(self, blocks: int, /) -> int: ...
    def frequency(self, channel: int, /) -> float: ...
    def clock_offset(self) -> float: ...
    def update(self, block: int, pattern: int, /) -> list[int]: ...
    def despread(self, block: int, count: int, /) -> NDArray[np.complex64]: ...

class BitMapping:
    def __init__(self, bits_per_symbol: int, points: ArrayLike, sources: ArrayLike, /) -> None: ...

class BackEnd:
    def __init__(
        self,
        models: Sequence[BlockModel],
        equalizer_kind: str,
        decides: bool,
        staleness: float,
        mappings: Sequence[BitMapping],
        scramblers: ArrayLike,
    ) -> None: ...

class Demodulator:
    def __init__(self, back: BackEnd, tracker: Tracker, /) -> None: ...
    def expect(self, user: int, modulation: int, coded: bool, bits: int, place: int, /) -> None: ...
    def forget(self, user: int, /) -> None: ...
    def __call__(self, samples: ArrayLike, first: int, /) -> list[tuple[int, bytes]]: ...

def repetition_metric(
    samples: ArrayLike, cell: int, changes: ArrayLike, /
) -> NDArray[np.complex64]: ...
def follow_phase(
    phase: Drift,
    first: float,
    symbols: NDArray[np.complex64],
    precision: ArrayLike,
    blocks: Sequence[int],
    bits_per_symbol: int,
) -> None: ...
def viterbi(soft: ArrayLike, /) -> bytes: ...
