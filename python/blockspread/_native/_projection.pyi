# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

class CodePath:
    def __init__(self, generators: Sequence[int], from_zero: bool, to_zero: bool, /) -> None: ...

class Matched:
    def __init__(self, outputs: ArrayLike, gram: ArrayLike, /) -> None: ...
    def outputs(self) -> NDArray[np.float64]: ...
    def gram(self) -> NDArray[np.float64]: ...
    def decode(self, amplitude: float, code: CodePath, /) -> NDArray[np.uint8]: ...

class Window:
    def __init__(
        self,
        signatures: ArrayLike,
        received: ArrayLike,
        interferers: Sequence[tuple[int, int]],
        chips: int,
        /,
    ) -> None: ...
    def residual(self) -> NDArray[np.float64]: ...
    def project(self, user: tuple[int, int], first: int, count: int, span: int, /) -> Matched: ...
    def fit(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
    def project_jointly(
        self, users: Sequence[tuple[int, int]], first: int, count: int, span: int, /
    ) -> Matched: ...
    def decorrelate(self, user: tuple[int, int], first: int, count: int, /) -> Matched: ...
    def decode_adaptive(
        self,
        user: tuple[int, int],
        first: int,
        count: int,
        amplitude: float,
        code: CodePath,
        restarts: bool,
        /,
    ) -> NDArray[np.uint8]: ...
