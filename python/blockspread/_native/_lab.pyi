# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._kernels import BlockModel, Equalizer

LANE_GROUP: int
NOISE_GROUP: int

def gaussian_noise(
    seed: ArrayLike, count: int, variance: float, lean: bool = ...
) -> NDArray[np.complex64]: ...
def add_normals(state: NDArray[np.uint64], scale: float, out: NDArray[np.float32]) -> None: ...
def add_arrival(
    taps: ArrayLike,
    step: int,
    phase: float,
    offset: float,
    samples: ArrayLike,
    out: NDArray[np.complex64],
) -> None: ...

class CopyLayout:
    def __init__(
        self, block_len: int, prefix: int, stride: int, chips: int, length: int, codes: ArrayLike
    ) -> None: ...
    def add_copies(
        self, taps: ArrayLike, symbols: ArrayLike, out: NDArray[np.complex64]
    ) -> None: ...

def interpolate(
    taps: ArrayLike, samples: ArrayLike, first: float, positions: ArrayLike, /
) -> NDArray[np.complex64]: ...
def turn_carrier(
    samples: NDArray[np.complex64],
    origin: float,
    first: float,
    slope: float,
    walk: float,
    steps: ArrayLike,
    /,
) -> float: ...
def fade(
    samples: NDArray[np.complex64],
    origin: float,
    first: float,
    slope: float,
    start: float,
    gains: ArrayLike,
    /,
) -> None: ...
def digitize(
    samples: NDArray[np.complex64],
    q_from_q: float,
    q_from_i: float,
    swaps: bool = ...,
    dc: complex = ...,
    levels: float = ...,
) -> None: ...
def modulate(
    points: ArrayLike, bytes: ArrayLike
) -> tuple[NDArray[np.uint8], NDArray[np.complex64]]: ...
def design_equalizers(
    models: list[BlockModel], kind: str, taps: ArrayLike, noise_var: ArrayLike, points: ArrayLike, /
) -> list[Equalizer | None]: ...
def parted_errors(
    model: BlockModel,
    points: ArrayLike,
    noise_var: float,
    blocks: int,
    equalizers: list[Equalizer | None],
    taps: ArrayLike,
    draws: int,
    label_seed: int,
    noise_seed: ArrayLike,
    /,
) -> NDArray[np.uint64]: ...
def compare_bytes(
    points: ArrayLike, symbols: ArrayLike, sent: ArrayLike, decided: NDArray[np.uint8]
) -> tuple[int, float]: ...
def count_errors(points: ArrayLike, symbols: ArrayLike, labels: ArrayLike) -> tuple[int, int]: ...
