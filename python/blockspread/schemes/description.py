# SPDX-License-Identifier: GPL-3.0-or-later
"""From what a scheme says of itself to its kernel, its noise and its codes."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Coefficients, Samples
from .._native import _kernels
from . import structure
from .probe import Probe
from .structure import Copies, Run

MAX_MATRIX_ENTRIES = 1 << 25
"""In the despreading matrices of all users: 512 MB."""

_PROBED_BLOCKS = 3
"""So that one has a neighbour on either side."""


class Described(Protocol):
    """The members of `Scheme` that are read here."""

    users: int
    block_len: int
    guard: int
    cyclic: bool
    chips_per_block: int

    @property
    def samples_per_block(self) -> int: ...
    def _spread(self, blocks: Samples, user: int, chips: Samples) -> None: ...
    def despreading_matrix(self, user: int) -> ArrayLike: ...
    def copies(self) -> Sequence[Copies]: ...


class Description:
    """Works each thing out when it is first needed, and keeps it."""

    def __init__(self, scheme: Described) -> None:
        self._scheme, self._name = scheme, type(scheme).__name__
        self._shape = scheme.samples_per_block, scheme.chips_per_block
        self._noises: dict[int, NDArray[Any]] = {}

    def kernel(self, users: Sequence[int]) -> _kernels.Despreader:
        return self._kernel(*self._despreader, list(users))

    def noise(self, user: int) -> NDArray[Any]:
        if user not in self._noises:
            runs, matrices = self._despreader
            self._noises[user] = (
                structure.noise_of_runs(runs, user)
                if matrices is None
                else structure.noise_of_matrix(matrices[user])
            )
        return self._noises[user]

    @cached_property
    def declared_runs(self) -> list[Run]:
        copies = type(self._scheme).copies(self._scheme)  # an older scheme may have hidden the name
        try:
            return structure.checked_runs(copies, self._scheme.users, *self._shape)
        except ValueError as error:
            raise ValueError(f"{self._name}.copies(): {error}") from None

    @cached_property
    def coded_runs(self) -> list[Run]:
        """Runs with the codes under which they truly arrive; empty if there are none."""
        runs = self.declared_runs if self._is_users("_despreader") else self._despreader[0]
        has_codes = all(run.codes is not None for run in runs)
        if not runs or (has_codes and not self._is_users("_spread", "spread_blocks", "copies")):
            return runs
        # To fit codes takes more samples than there are users, also in the shortest run.
        more = 0 if has_codes else self._scheme.users // min(run.width for run in runs)
        probe = self._probe(_PROBED_BLOCKS + more)
        coded = [found for run in runs if (found := probe.with_codes(run))]
        return coded if len(coded) == len(runs) else []

    @cached_property
    def _despreader(self) -> tuple[list[Run], Coefficients | None]:
        """Its runs, if it has any, and its matrices, if it was given by them."""
        # A subclass's own matrices take the place of the copies that it inherits.
        methods, classes = {"copies", "despreading_matrix"}, type(self._scheme).__mro__
        nearest = next(vars(each) for each in classes if methods & vars(each).keys())
        runs, matrices = self.declared_runs if "copies" in nearest else [], None
        if not runs:
            matrices = self._matrices()
            runs = structure.recognised_runs(matrices)
        if self._is_users("spread_blocks", *methods):
            kernel = self._kernel(runs, matrices, list(range(self._scheme.users)))
            probe = self._probe(_PROBED_BLOCKS)
            probe.check(str(self._scheme), kernel(probe.chips.ravel()))
        return runs, matrices

    def _is_users(self, *methods: str) -> bool:
        """The module's own methods have tests, so only a user's are worth the time of a probe."""
        homes = (getattr(getattr(type(self._scheme), name), "__module__", "") for name in methods)
        return not all(str(home).startswith(f"{__package__}.") for home in homes)

    def _matrices(self) -> Coefficients:
        """[user, sample, chip], checked."""
        scheme, shape, matrices = self._scheme, self._shape, []
        for user in range(scheme.users):
            name = f"{self._name}.despreading_matrix({user})"
            given = scheme.despreading_matrix(user)
            if (entries := scheme.users * shape[0] * shape[1]) > MAX_MATRIX_ENTRIES:
                raise ValueError(
                    f"the despreading matrices of {scheme} have {entries} entries, and the limit "
                    f"is {MAX_MATRIX_ENTRIES}; use smaller sizes, or define copies() instead"
                )
            matrices.append(_checks.complex_array(name, given, ["sample", "chip"]))
            if matrices[-1].shape != shape:
                raise ValueError(
                    f"{name} has shape {matrices[-1].shape}; it must be {shape}, which is "
                    "(samples_per_block, chips_per_block)"
                )
        return np.array(matrices)

    def _kernel(
        self, runs: list[Run], matrices: Coefficients | None, users: list[int]
    ) -> _kernels.Despreader:
        samples, chips = self._shape
        # A full matrix has no stride of its own, but `despreader_cc` places tags by it.
        shape = _kernels.BlockShape(chips, samples, runs[0].stride if runs else samples)
        if matrices is not None and not runs:
            return _kernels.Despreader.from_matrix(shape, matrices[users])
        correlators = [
            _kernels.Correlator(run.first_chip, run.first_sample, run.width, run.weights[users])
            for run in runs
        ]
        return _kernels.Despreader(shape, len(users), correlators)

    def _probe(self, blocks: int) -> Probe:
        scheme = self._scheme

        def spread(symbols: Samples, user: int) -> Samples:
            chips = np.full((blocks, scheme.chips_per_block), np.nan, np.complex64)
            scheme._spread(symbols, user, chips)
            if missing := np.count_nonzero(~np.isfinite(chips)):
                raise ValueError(
                    f"{self._name}.spread_blocks left {missing} of {chips.size} chips of user "
                    f"{user} unset or not finite; it must write them all, as in chips[:] = ..."
                )
            return chips

        return Probe(spread, (scheme.users, blocks, scheme.block_len), scheme.guard, scheme.cyclic)
