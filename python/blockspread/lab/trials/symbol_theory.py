# SPDX-License-Identifier: GPL-3.0-or-later
"""What theory expects of a `SymbolTrial`."""

import math

import numpy as np
import scipy.stats

from ..._checks import Coefficients
from ...channels.fading import Fading, complex_normal
from ...channels.resampler import Reals
from ...receivers.least_squares import JointEstimator
from ...receivers.multiuser_training import users_interfere
from ...schemes.matrix_scheme import MatrixScheme
from ..theory import bit_error_rates, blind_nmse, symbol_error_rates
from .reception import LINEAR_EQUALIZERS
from .scene import Scene
from .simulation import Simulation

_MOST_LEAKAGE = 0.02
"""Power outside the guard, over the noise, that the formulas may ignore."""

# Of a mean over random scenes: the standard errors, over the mean, to aim for and to accept.
_GOAL, _WORST = 0.02, 0.1
_ROUND, _MOST_ROUNDS = 128, 8

_DEPTHS = 10 ** (-np.array([0, 0, 0, 1.5, 3, 5, 8, 12, 18, 26, 36]) / 20)
"""Amplitudes by which a drawn channel is scaled, to make deep fades common."""


def expected(simulation: Simulation) -> float | None:
    """None where there is no formula, or where its mean over fading does not settle."""
    trial, scenes = simulation.trial, simulation.scenes
    strongest = max(1, 10 ** (trial.near_far_db / 10))
    leakage = (scenes.powers.sum() - scenes.powers[simulation.window].sum()) * strongest
    apart = trial.offset_hz and simulation.active > 1 and not trial.channel.shared
    if apart or trial.channel.doppler_hz or leakage > _MOST_LEAKAGE * simulation.noise_var:
        return None
    if trial.measure == "nmse":
        return _channel_error(simulation)
    decodes_after = simulation.precoder and trial.equalizer.startswith("fft")
    if trial.estimator != "known" or trial.equalizer not in LINEAR_EQUALIZERS or decodes_after:
        return None
    if scenes.fading and trial.measure == "mse":  # the mean of 1 / |taps|^2 need not exist
        return None

    interfere = users_interfere(simulation.scheme)
    if simulation.active == trial.users or not interfere:
        if not scenes.fading:
            return float(_values(simulation, _fixed_noise(simulation)).mean())
        if len(scenes.powers) == 1 and (not interfere or _ignores_others(simulation)):
            return _flat_fading(simulation, scenes.fading)
    return _mean_over_scenes(simulation, None if interfere else scenes.fading)


def _values(simulation: Simulation, noise_var: Reals) -> Reals:
    trial = simulation.trial
    if trial.measure == "mse":
        return noise_var
    formula = bit_error_rates if trial.measure == "ber" else symbol_error_rates
    return formula(trial.modulation, noise_var)


def _noise(simulation: Simulation, scene: Scene) -> Reals:
    """[wanted user, symbol], as the receiver that knows the channels states it."""
    ends = simulation.ends(scene.senders)
    users = [ends.users[sender] for sender in scene.wanted]
    return ends.reception.design(users, simulation.truth(scene, ends)).symbol_noise_var()


def _each_wanted(simulation: Simulation) -> list[Scene]:
    """The scenes that a draw picks among when all send. Flat fading stands at a gain of 1."""
    trial, everyone = simulation.trial, tuple(range(simulation.trial.users))
    scene = Scene(everyone, everyone, trial.channel._fixed_taps(trial.users)[:, None], 1, None)
    if trial.user is not None:
        return [simulation.scenes.favouring(scene, trial.user)]
    if trial.near_far_db and users_interfere(simulation.scheme):
        return [simulation.scenes.favouring(scene, user) for user in everyone]
    return [scene]


def _fixed_noise(simulation: Simulation) -> Reals:
    return np.vstack([_noise(simulation, scene) for scene in _each_wanted(simulation)])


def _ignores_others(simulation: Simulation) -> bool:
    """Whether, with one tap each, a user's noise does not depend on the others' gains."""
    scene = _each_wanted(simulation)[0]
    louder = scene._replace(taps=scene.taps * 10)
    return bool(np.allclose(_noise(simulation, scene), 100 * _noise(simulation, louder), 1e-4, 0))


def _flat_fading(simulation: Simulation, fading: Fading) -> float:
    """The integral over the Rician power gain. In its logarithm the trapezoid rule is exact."""
    scattered = float(np.sum(fading.scattered**2))
    noise, counts = np.unique(_fixed_noise(simulation).astype(np.float32), return_counts=True)
    spread = math.sqrt(scattered)
    lowest = max(1 - 30 * spread, 1e-9 * min(float(noise[0]), 1))
    gains = np.geomspace(lowest, (1 + 8 * spread) ** 2, 1000)
    rice = scipy.stats.rice(fading.steady[0] / spread * math.sqrt(2), scale=spread / math.sqrt(2))
    weights = rice.pdf(np.sqrt(gains)) * np.sqrt(gains)
    values = _values(simulation, noise[:, None] / gains)
    return float(counts @ values @ weights / (counts.sum() * weights.sum()))


def _mean_over_scenes(simulation: Simulation, fading: Fading | None) -> float | None:
    """With `fading`, users are independent, and each one's is sampled by importance."""
    rng, means = np.random.default_rng(0), []
    deep = _DeepFades(fading) if fading else None
    for _ in range(_MOST_ROUNDS * (1 if deep is None else math.ceil(16 / simulation.active))):
        for _ in range(_ROUND):
            scene, weights = simulation.scenes(rng, 1), np.ones(1)
            if deep:
                taps, weights = deep(rng, len(scene.senders))
                scene = scene._replace(taps=taps[:, None])
                if simulation.trial.user is None:
                    scene = scene._replace(wanted=tuple(range(len(taps))))
                weights = weights[list(scene.wanted)]
            values = _values(simulation, _noise(simulation, scene))
            means.append(np.mean(values.mean(axis=1) * weights))
        mean, error = float(np.mean(means)), np.std(means) / math.sqrt(len(means))
        if error <= _GOAL * mean:
            break
    return mean if error <= _WORST * mean else None


class _DeepFades:
    """Draws taps [user, tap] scaled by one of `_DEPTHS`, and the weights that undo the bias."""

    def __init__(self, fading: Fading) -> None:
        _, strengths, directions = np.linalg.svd(fading.scattered, full_matrices=False)
        kept = strengths > 1e-4 * strengths[0]
        self._basis = strengths[kept, None] * directions[kept]
        self._mean = directions[kept] @ fading.steady / strengths[kept]
        # Directions too weak to matter are left as they are, which keeps the weights even.
        self._scaled = int(np.count_nonzero(strengths > 0.03 * strengths[0]))

    def __call__(self, rng: np.random.Generator, users: int) -> tuple[Coefficients, Reals]:
        gains = self._mean + complex_normal(rng, users, len(self._mean))
        scaled, mean = gains[:, : self._scaled], self._mean[: self._scaled]
        scaled *= rng.choice(_DEPTHS, (users, 1))
        distances = np.sum(np.abs(scaled / _DEPTHS[:, None, None] - mean) ** 2, axis=2)
        log_densities = -distances - 2 * self._scaled * np.log(_DEPTHS)[:, None]
        ratios = np.exp(np.minimum(log_densities - log_densities[0], 600))
        return gains @ self._basis, 1 / ratios.mean(axis=0)


def _channel_error(simulation: Simulation) -> float | None:
    trial, scheme = simulation.trial, simulation.scheme
    if simulation.scenes.fading or isinstance(scheme, MatrixScheme):
        return None
    users = list(range(trial.users)) if trial.user is None else [trial.user]
    taps = trial.channel._fixed_taps(trial.users)[:, simulation.window]
    estimation = simulation.ends(tuple(range(simulation.active))).estimation
    if trial.estimator == "pilots" and estimation:
        errors = JointEstimator(scheme, estimation.pilots, shared=False).error
        return float(errors[users].mean() * simulation.noise_var)
    if trial.estimator == "subspace-ideal":
        noise_var, blocks = simulation.noise_var, simulation.blocks
        return float(
            np.mean([blind_nmse(scheme, taps[u], noise_var, blocks, user=u) for u in users])
        )
    return None
