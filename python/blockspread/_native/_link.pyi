# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._kernels import BlockModel, Despreader

CODE_POLYNOMIALS: tuple[int, int]
CHECKSUM_BYTES: int
PULSE_SPAN: int
FILTER_PHASES: int

class Window:
    @property
    def end(self) -> int: ...
    def __init__(self, history: int, largest_append: int, end: int, /) -> None: ...
    def copy(self, first: int, count: int, /) -> NDArray[np.complex64]: ...
    def room(self, count: int, /) -> NDArray[np.complex64]: ...
    def append(self, samples: ArrayLike, /) -> None: ...

class Cleaner:
    image: complex
    filter: list[complex]
    def __init__(self, cell: int, edge: float, first_snapshot: int, snapshot: int, /) -> None: ...
    def __call__(self, samples: ArrayLike, out: NDArray[np.complex64]) -> tuple[int, int]: ...
    def is_due(self) -> bool: ...
    def take_snapshot(self) -> tuple[NDArray[np.complex64], NDArray[np.complex64]]: ...
    def look_within(self, samples: int, /) -> None: ...
    def add_tone(self, memory: float, frequency: float, error: float, power: float, /) -> None: ...
    def set_dc(self, dc: complex, /) -> None: ...
    def lasting_tones(self) -> list[float]: ...
    def bursts(self) -> int: ...

class Repetition:
    start: int
    turn: float
    strength: float
    dc: complex
    folded: NDArray[np.complex128]

class RepetitionSearch:
    def __init__(
        self, segment: int, signs: ArrayLike, parts: int, without_signal: ArrayLike, start: int, /
    ) -> None: ...
    def dc(self, window: Window, start: int, turn: float, /) -> complex: ...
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
    def __call__(self, found: Repetition, /) -> tuple[int, float, bool]: ...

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

class RampFilter:
    @property
    def slope(self) -> float: ...
    def __init__(
        self, value_var: float, slope_var: float, value_walk: float, slope_walk: float, /
    ) -> None: ...
    def at(self, when: float, /) -> float: ...
    def advance(self, when: float, /) -> None: ...
    def correct(self, error: float, information: float, /) -> None: ...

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
    plain: Despreader
    def __init__(
        self,
        plain: Despreader,
        users: int,
        wanted: Sequence[int],
        stride: int,
        copies: Sequence[Copies],
        places: ArrayLike,
        /,
    ) -> None: ...
    def __call__(
        self, chips: ArrayLike, offsets: ArrayLike, gains: ArrayLike, /
    ) -> NDArray[np.complex64]: ...

class LinkDesign:
    def __init__(
        self,
        filter: MatchedFilter,
        rolloff: float,
        is_uplink: bool,
        despreader: OffsetDespreader,
        models: Sequence[BlockModel],
        equalizer_kind: str,
        equalizer_decides: bool,
        leakage: Sequence[tuple[int, Sequence[complex]]],
    ) -> None: ...

class PilotDesign:
    def __init__(
        self,
        estimators: Sequence[PilotEstimator],
        symbols: ArrayLike,
        group: int,
        openings: Sequence[int],
        opening_groups: int,
        header_end: int,
        preamble_chips: int,
        patience: int,
    ) -> None: ...

class Field:
    def __init__(
        self,
        points: ArrayLike,
        coded: bool,
        bits: int,
        channel_bits: int,
        repeats: bool,
        blocks: int,
        block_len: int,
        span: int,
        step: int,
        place: int,
    ) -> None: ...

class Scramblers:
    def __init__(self, signs: ArrayLike, /) -> None: ...

class Sink: ...

class BitGatherer(Sink):
    def __init__(self, scramblers: Scramblers, /) -> None: ...
    def expect(self, users: Sequence[int], field: Field, /) -> None: ...
    def decode(self, users: Sequence[int], /) -> list[bytes]: ...

class ChipGatherer(Sink):
    def __init__(self, antennas: int, most_chips: int, /) -> None: ...
    def take_chips(self, antenna: int, /) -> NDArray[np.complex64]: ...
    def carriers(self) -> list[tuple[int, NDArray[np.float64], NDArray[np.complex64]]]: ...
    def channels(self) -> list[tuple[int, int, NDArray[np.complex64], float]]: ...

class Tracker:
    def __init__(
        self,
        link: LinkDesign,
        pilots: PilotDesign,
        windows: Sequence[Window],
        origin: float,
        frequency: float,
        dc: Sequence[complex],
        is_inverted: bool,
        /,
    ) -> None: ...
    def open(self) -> bool: ...
    def is_strong(self) -> bool: ...
    def position(self, chip: float, /) -> float: ...
    def needs(self, blocks: int, /) -> int: ...
    def clock_offset(self) -> float: ...
    def report(
        self, channel: int, /
    ) -> tuple[NDArray[np.complex64], float, float, float, float, int]: ...
    def read_pilots(self, block: int, pattern: int, sink: Sink, /) -> list[int]: ...
    def expect_headers(self, field: Field, /) -> None: ...
    def end_headers(self) -> list[int]: ...
    def expect(self, user: int, field: Field, /) -> None: ...
    def read(self, block: int, count: int, sink: Sink, /) -> None: ...

def repetition_metric(
    samples: ArrayLike, cell: int, changes: ArrayLike, /
) -> NDArray[np.complex64]: ...
def compare(
    samples: ArrayLike, turn: complex, symbols: ArrayLike, taps: Sequence[complex], /
) -> tuple[float, list[complex]]: ...
def checksum(lead: bytes, sequence: int, payload: bytes, /) -> bytes: ...
def deframe(
    field: Field,
    scramblers: Scramblers,
    user: int,
    symbols: ArrayLike,
    noise: ArrayLike,
    follows: bool,
    /,
) -> bytes: ...
def viterbi(soft: ArrayLike, /) -> bytes: ...
