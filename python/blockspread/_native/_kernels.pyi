# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

class BlockShape:
    def __init__(self, chips: int, samples: int, stride: int) -> None: ...

class Correlator:
    def __init__(
        self, first_chip: int, first_sample: int, width: int, weights: ArrayLike
    ) -> None: ...

class Despreader:
    def __init__(
        self, shape: BlockShape, users: int, correlators: Sequence[Correlator]
    ) -> None: ...
    @staticmethod
    def from_matrix(shape: BlockShape, matrix: ArrayLike) -> Despreader: ...
    def __call__(self, chips: ArrayLike) -> NDArray[np.complex64]: ...

class BlockModel:
    def __init__(
        self, block_len: int, guard: int, cyclic: bool, noise_precision: ArrayLike
    ) -> None: ...

class Equalizer:
    def __init__(
        self,
        model: BlockModel,
        kind: str,
        taps_by_antenna: ArrayLike,
        noise_var: float,
        constellation: ArrayLike = ...,
    ) -> None: ...
    def symbol_noise_var(self) -> list[float]: ...
    def __call__(self, samples: ArrayLike) -> NDArray[np.complex64]: ...

class JointSpreader:
    def __init__(
        self,
        block_len: int,
        codes: ArrayLike,
        slots: ArrayLike,
        sources: ArrayLike,
        fill: ArrayLike,
        /,
    ) -> None: ...
    def __call__(self, symbols: Sequence[ArrayLike], chips: NDArray[np.complex64]) -> None: ...

def receive(
    despreader: Despreader, equalizers: Sequence[Equalizer], chips: ArrayLike
) -> NDArray[np.complex64]: ...
def add_convolution(taps: ArrayLike, samples: ArrayLike, out: NDArray[np.complex64]) -> None: ...
def repeat_by_code(blocks: ArrayLike, code: ArrayLike, chips: NDArray[np.complex64]) -> None: ...
def simd_targets() -> list[str]: ...
def simd_target() -> str: ...
def use_simd_target(name: str) -> None: ...
