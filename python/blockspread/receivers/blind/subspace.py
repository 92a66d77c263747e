# SPDX-License-Identifier: GPL-3.0-or-later
"""The two steps of any subspace channel estimator, whatever the signal model.

1. The observations span less than all of their space. `split_subspaces` finds the rest.
2. The channel must be orthogonal to that, which is linear in its taps: `solve_homogeneous`.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from ..._checks import Coefficients

ROUNDING = 1e-13
"""An eigenvalue below this share of the largest is the rounding of complex64."""


class EstimationError(ValueError):
    """The samples do not determine a channel."""


class Subspaces(NamedTuple):
    """Of a sample covariance. The powers are its eigenvalues, smallest first."""

    noise: Coefficients
    """[sample, vector], orthonormal."""
    noise_powers: NDArray[np.float64]
    signal_powers: NDArray[np.float64]


def sample_covariance(observations: Coefficients) -> Coefficients:
    """The mean of x x^H over observations[block, sample]."""
    return np.asarray(observations.T @ observations.conj() / len(observations))


def split_subspaces(covariance: Coefficients, rank: int) -> Subspaces:
    """The noise must be white. Raises EstimationError if the signal falls short of `rank`."""
    if not np.isfinite(covariance).all():
        raise EstimationError("the samples hold NaN or Inf; they must be finite")
    powers, vectors = np.linalg.eigh(covariance)
    found = np.count_nonzero(powers > ROUNDING * powers[-1])
    if found < rank:
        raise EstimationError(
            f"the samples have rank {found}, and blind estimation needs rank {rank}: "
            "the data is silent or repeats itself; scramble it"
        )
    spare = len(powers) - rank
    return Subspaces(vectors[:, :spare], powers[:spare], powers[spare:])


def solve_homogeneous(
    gram: Coefficients, metric: Coefficients | None = None
) -> tuple[Coefficients, float]:
    """The x that minimises x^H gram x, given x^H metric x = 1, and that minimum.

    For equations A x = 0 the gram matrix is A^H A. The metric is by default the identity.
    The largest entry of x is made real and positive, so that the answer is repeatable.
    """
    costs, vectors = np.linalg.eigh(gram) if metric is None else scipy.linalg.eigh(gram, metric)
    solution = vectors[:, 0]
    peak = solution[np.abs(solution).argmax()]
    return solution * (abs(peak) / peak), float(costs[0])
