# SPDX-License-Identifier: GPL-3.0-or-later
"""A despreader as correlations with codes: made from copies, or recognised in matrices."""

import dataclasses
import itertools
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Coefficients

_ROUNDING = 1e-7
"""Of complex64. An entry that is so much smaller than the largest counts as zero."""


@dataclass(frozen=True, eq=False)
class Copies:
    """A run of despread samples that lies several times in the received chips, under codes:

        chips[first_chip + r * stride + j] = sum_u codes[u, r] * samples[u, first_sample + j]

    for each copy r, and j < width. `samples[u]` is `convolve(block, taps)` of user u.

    Attributes:
        codes: [user, copy], as they are sent. They must be independent, but not orthogonal.
        stride: Chips from one copy to the next. All runs of a scheme have the same.
        width: Samples in the run; by default all up to the end of the block.
        overlaps: [user, copy], the codes of other samples that lie in the same chips.
        weights: [user, copy], with which to add the copies up. By default the pseudo-inverse
            of the codes, which leaves the least noise.
    """

    codes: Coefficients
    stride: int
    _: KW_ONLY
    first_chip: int = 0
    first_sample: int = 0
    width: int | None = None
    overlaps: Coefficients | None = None
    weights: Coefficients | None = None


class Run(NamedTuple):
    """`Copies` with nothing left to a default. A run that was found in matrices has no codes."""

    first_chip: int
    first_sample: int
    width: int
    stride: int
    weights: Coefficients
    codes: Coefficients | None = None
    overlaps: Coefficients | None = None

    def chips(self, copies: int) -> NDArray[np.intp]:
        """[copy, sample]: where they lie in a block."""
        starts = self.first_chip + self.stride * np.arange(copies)
        return np.asarray(starts[:, None] + np.arange(self.width))


def checked_runs(copies: Any, users: int, samples: int, chips: int) -> list[Run]:
    """From what `Scheme.copies` returned, for blocks of so many samples and chips."""
    if not (isinstance(copies, Sequence) and all(isinstance(each, Copies) for each in copies)):
        raise ValueError(f"it returned {copies!r:.60}; it must return a list of Copies")
    runs: list[Run] = []
    covered = 0
    for each in copies:
        if each.first_sample != covered:
            raise ValueError(f"first_sample is {each.first_sample}; the next sample is {covered}")
        if each.width is None:
            each = dataclasses.replace(each, width=samples - covered)
        width = _checks.whole_number("width", each.width, 0, samples - covered)
        if width:
            runs.append(_checked_run(each, width, users, chips))
        covered += width
    if len(strides := {run.stride for run in runs}) > 1:
        raise ValueError(f"the strides are {sorted(strides)}; all runs must have the same")
    if copies and covered != samples:
        raise ValueError(f"the runs cover {covered} samples; a despread block has {samples}")
    return runs


def _checked_run(copies: Copies, width: int, users: int, chips: int) -> Run:
    def rows(name: str, length: int | None = None) -> Coefficients:
        array = _checks.complex_array(name, getattr(copies, name), ["user", "copy"])
        if array.shape != (shape := (users, length or array.shape[1])):
            raise ValueError(f"{name} has shape {array.shape}; it must be {shape}")
        return array

    codes = rows("codes")
    overlaps = None if copies.overlaps is None else rows("overlaps", codes.shape[1])
    weights = _pseudo_inverse(codes, overlaps) if copies.weights is None else rows("weights")
    first = _checks.whole_number("first_chip", copies.first_chip, 0, chips - 1)
    stride = _checks.whole_number("stride", copies.stride, 1, chips)
    end = first + (max(codes.shape[1], weights.shape[1]) - 1) * stride + width
    if end > chips:
        raise ValueError(f"the copies reach to chip {end}, and chips_per_block is {chips}")
    return Run(first, int(copies.first_sample), width, stride, weights, codes, overlaps)


def _pseudo_inverse(codes: Coefficients, overlaps: Coefficients | None) -> Coefficients:
    present = codes if overlaps is None else np.vstack([codes, overlaps])
    gram = present[: len(codes)] @ present.conj().T
    energy = gram[0, 0].real
    if energy and np.abs(gram / energy - np.eye(*gram.shape)).max() < 10 * _ROUNDING:
        return np.asarray(codes.conj() / energy)  # exact, so that fast transforms are recognised
    return _cleaned(np.linalg.pinv(present).T[: len(codes)])


def _cleaned(values: Coefficients) -> Coefficients:
    parts = np.array(values, np.complex128, order="C").view(np.float64)
    parts[np.abs(parts) < _ROUNDING * np.abs(parts).max()] = 0
    return parts.view(np.complex128)


def recognised_runs(matrices: Coefficients) -> list[Run]:
    """The same despreader as matrices[user, sample, chip]; no runs if they would save nothing.

    A run lasts while each row is the row before, a chip later.
    """
    if np.count_nonzero(_cleaned(matrices[:, 0]).any(axis=0)) > max(matrices.shape[2] / 2, 1):
        return []
    matrices = _cleaned(matrices)
    padded = np.pad(matrices, [(0, 0), (0, 0), (1, 1)])
    changes = np.abs(padded[:, 1:, 1:] - padded[:, :-1, :-1]).max(axis=(0, 2))
    is_new = changes > _ROUNDING * np.abs(matrices).max()
    edges = [0, *(1 + np.flatnonzero(is_new)).tolist(), matrices.shape[1]]
    used = [np.flatnonzero(matrices[:, first].any(axis=0)) for first in edges[:-1]]
    if not all(map(len, used)):
        return []
    stride = int(np.gcd.reduce(np.concatenate(list(map(np.diff, used))))) or matrices.shape[2]
    return [
        Run(int(at[0]), first, end - first, stride, matrices[:, first, at[0] : at[-1] + 1 : stride])
        for at, (first, end) in zip(used, itertools.pairwise(edges), strict=True)
    ]


def as_matrix(runs: Sequence[Run], user: int, chips: int) -> Coefficients:
    """[sample, chip]"""
    matrix = np.zeros((sum(run.width for run in runs), chips), np.complex128)
    for run in runs:
        weights, samples = run.weights[user], run.first_sample + np.arange(run.width)
        matrix[samples, run.chips(len(weights))] = weights[:, None]
    return matrix


def noise_of_runs(runs: Sequence[Run], user: int) -> NDArray[Any]:
    """`noise_of_matrix`, without the matrix, which large schemes have no room for."""
    variances = [np.vdot(run.weights[user], run.weights[user]).real for run in runs]
    noise: NDArray[Any] = np.repeat(variances, [run.width for run in runs])
    for a, b in itertools.product(runs, repeat=2):
        # Sample i of a shares chips with sample i + shift of b, whose copy is `lag` earlier.
        products = np.correlate(a.weights[user], b.weights[user], "full")
        lags = np.arange(len(products)) + 1 - b.weights.shape[1]
        shifts = a.first_chip - b.first_chip + lags * a.stride
        shared = (-a.width < shifts) & (shifts < b.width) & ((shifts != 0) | (a is not b))
        for index in np.flatnonzero(shared & (np.abs(products) > _ROUNDING * max(variances))):
            noise = np.diag(noise).astype(np.complex128) if noise.ndim == 1 else noise
            part = noise[a.first_sample :, b.first_sample :][: a.width, : b.width]
            part += products[index] * np.eye(a.width, b.width, shifts[index])
    return noise.round(12)  # users whose codes have equal energy can then share a design


def noise_of_matrix(matrix: Coefficients) -> NDArray[Any]:
    """The covariance for unit noise per chip; just its diagonal if that is all there is."""
    noise = _cleaned(matrix @ matrix.conj().T).round(12)
    is_diagonal = np.count_nonzero(noise) == len(noise)
    return noise.diagonal().real.copy() if is_diagonal else noise
