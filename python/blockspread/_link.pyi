# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

CELLS_PER_SEGMENT: int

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
    def taps(self) -> list[complex]: ...
    @property
    def noise_var(self) -> float: ...
    def __init__(self, taps: Sequence[complex], error: float, noise_var: float, /) -> None: ...
    def energy(self) -> float: ...
    def copy(self) -> ChannelEstimate: ...
    def distance(self, other: ChannelEstimate, /) -> float: ...
    def stands_out(self, strictness: float, /) -> bool: ...
    def lateness(self, fresh: ChannelEstimate, edge: float, /) -> tuple[float, float]: ...
    def learn(self, fresh: ChannelEstimate, carrier: Drift, /) -> None: ...

def offset_weights(codes: ArrayLike, turns: ArrayLike, /) -> NDArray[np.complex64]: ...
def turn_back(
    samples: NDArray[np.complex64],
    places: ArrayLike,
    block_chips: float,
    phases: ArrayLike,
    offsets: ArrayLike,
) -> None: ...
def fit_taps(
    solvers: ArrayLike, models: ArrayLike, samples: ArrayLike, /
) -> tuple[NDArray[np.complex64], NDArray[np.float64]]: ...
def copy_finite(samples: ArrayLike, out: NDArray[np.complex64]) -> None: ...
def repetition_metric(
    samples: ArrayLike, cell: int, changes: ArrayLike, /
) -> NDArray[np.complex64]: ...
def follow_phase(
    phases: Sequence[Drift],
    first: float,
    symbols: NDArray[np.complex64],
    precision: ArrayLike,
    blocks: Sequence[int],
    bits_per_symbol: Sequence[int],
) -> None: ...
def viterbi(soft: ArrayLike, counts: Sequence[int], /) -> NDArray[np.uint8]: ...
