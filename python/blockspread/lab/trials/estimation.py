# SPDX-License-Identifier: GPL-3.0-or-later
"""The module's channel estimators, behind one call."""

import contextlib
from functools import partial

import numpy as np

from ... import _checks
from ..._checks import Coefficients, Samples
from ...receivers.blind.channel import SubspaceEstimator, check_guarded
from ...receivers.blind.finite_alphabet import FiniteAlphabetEstimator
from ...receivers.blind.liu_xu import LiuXu, check_identifiable
from ...receivers.blind.subspace import EstimationError
from ...receivers.equalizer import Equalizer
from ...receivers.least_squares import LeastSquaresEstimator, delayed_blocks
from ...receivers.multiuser.joint_least_squares import JointLeastSquares
from ...schemes.constellation import Constellation
from ...schemes.matrix_scheme import MatrixScheme, users_interfere
from ...schemes.pilots import pilot_symbols
from ...schemes.precoder import Precoder
from ...schemes.scheme import Scheme
from .reception import Heard, Knowledge

ESTIMATORS = ("known", "pilots", "subspace", "subspace-ideal", "finite-alphabet")


def pilot_block_count(
    scheme: Scheme, estimator: str, given: int | None, *, needs_phase: bool = True
) -> int:
    """The pilot blocks ahead of the data."""
    if estimator == "subspace" and not (needs_phase or given or users_interfere(scheme)):
        return 0
    if estimator in ("known", "subspace-ideal"):
        if given:
            raise ValueError(f"pilot_blocks is {given}, but the estimator {estimator!r} uses none")
        return 0
    fewest = scheme.users if users_interfere(scheme) and estimator == "pilots" else 1
    if given is not None:
        return len(
            pilot_symbols(scheme, 0, _checks.whole_number("pilot_blocks", given, fewest, 8192))
        )
    if estimator == "pilots":
        return max(len(pilot_symbols(scheme, 0)), fewest)
    return (
        scheme.users
        if users_interfere(scheme)
        else 1 + (scheme.samples_per_block <= scheme.guard + 1)
    )


class Estimation:
    """Learns the channels from pilot blocks and the data blocks that follow them.

    Attributes:
        pilots: [user, block, symbol].
    """

    def __init__(
        self,
        scheme: Scheme,
        kind: str,
        blocks: tuple[int, int],
        modulation: str,
        precoder: Precoder | None,
    ) -> None:
        """`blocks` are those of pilots, and of data."""
        self._scheme, self._kind, users = scheme, kind, range(scheme.users)
        self._pilot_blocks, data_blocks = blocks
        self._constellation = Constellation(modulation)
        self.pilots = np.zeros((scheme.users, self._pilot_blocks, scheme.block_len), np.complex64)
        if self._pilot_blocks:
            self.pilots[:] = [pilot_symbols(scheme, user, self._pilot_blocks) for user in users]

        if isinstance(scheme, MatrixScheme):
            if kind == "finite-alphabet":
                raise ValueError(
                    f"estimator is {kind!r}, which needs a despreader, and {scheme} has none; "
                    "use 'known' or 'pilots', or with DS-CDMA 'subspace'"
                )
            if kind != "pilots":
                check_identifiable(scheme)
                _check_enough(data_blocks, -(-scheme.users // scheme.block_len))
            if self._pilot_blocks:
                self._joint = JointLeastSquares(scheme, self._pilot_blocks)
        elif kind == "pilots":
            self._fits = list(map(partial(LeastSquaresEstimator, scheme), users, self.pilots))
        elif kind == "finite-alphabet":
            self._alphabets = [
                FiniteAlphabetEstimator(scheme, user, modulation, precoder) for user in users
            ]
        else:
            self._subspaces = [SubspaceEstimator(scheme, user) for user in users]
            check_guarded(scheme)
            _check_enough(data_blocks, scheme.block_len)

    def __call__(self, heard: Heard, truth: Knowledge) -> Knowledge:
        """Only "subspace-ideal" looks at `truth`. A failed estimate has zero taps."""
        known = Knowledge(np.zeros_like(truth.taps), np.zeros_like(truth.noise_var))
        if heard.samples is None:
            with contextlib.suppress(EstimationError):
                known.taps[:], known.noise_var[:] = self._everyone(heard, truth)
            return known
        for user, samples in zip(heard.users, heard.samples, strict=True):
            with contextlib.suppress(EstimationError):
                known.taps[user], known.noise_var[user] = self._one(user, samples, truth.taps[user])
        return known

    def _one(self, user: int, samples: Samples, truth: Coefficients) -> tuple[Coefficients, float]:
        pilots, data = samples[: self._pilot_blocks], samples[self._pilot_blocks :]
        if self._kind == "pilots":
            return self._fits[user](pilots)
        if self._kind == "finite-alphabet":
            estimator = self._alphabets[user]
            return estimator(data, estimator.train(pilots, self.pilots[user]))
        taps, noise_var = self._subspaces[user](data)
        if self._kind == "subspace-ideal":
            return _nearest_multiple(taps, truth), noise_var
        if not self._pilot_blocks:  # the constellation gives the phase, but for its symmetry
            loading = max(noise_var, 1e-9 * float(np.vdot(taps, taps).real))
            symbols = Equalizer(self._scheme, "mmse", taps, loading, user=user)(data.ravel())
            order, moment = self._constellation.symmetry()
            return taps * np.exp(1j * np.angle(np.mean(symbols**order) / moment) / order), noise_var
        expected = delayed_blocks(self._scheme, self.pilots[user]) @ taps
        return taps * np.exp(1j * np.angle(np.vdot(expected, pilots))), noise_var

    def _everyone(self, heard: Heard, truth: Knowledge) -> tuple[Coefficients, float]:
        if self._kind == "pilots":
            return self._joint(heard.chips)
        size = self._scheme.chips_per_block
        data = heard.chips[self._pilot_blocks * size : heard.blocks * size]
        blind = LiuXu(self._scheme, data)
        if self._kind == "subspace":
            return self._joint(heard.chips, blind.taps)
        return np.array(list(map(_nearest_multiple, blind.taps, truth.taps))), blind.noise_var


def _nearest_multiple(taps: Coefficients, truth: Coefficients) -> Coefficients:
    return np.asarray(taps * (np.vdot(taps, truth) / np.vdot(taps, taps)))


def _check_enough(blocks: int, fewest: int) -> None:
    if blocks < fewest:
        raise ValueError(f"blocks is {blocks}; subspace estimation needs at least {fewest} here")
