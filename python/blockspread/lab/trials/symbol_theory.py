# SPDX-License-Identifier: GPL-3.0-or-later
"""What theory expects of a `SymbolTrial`."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy.special

from ..._checks import Coefficients
from ...channels.fading import Fading
from ...channels.resampler import Reals
from ...receivers.least_squares import JointEstimator
from ...schemes.matrix_scheme import MatrixScheme, users_interfere
from ..theory.closed_forms import bit_error_rates, blind_nmse, symbol_error_rates
from .costs import design_cost
from .deep_fades import DeepFades
from .reception import LINEAR_EQUALIZERS, Design, Heard
from .scene import Scene
from .settings import MAX_CHIPS
from .simulation import Ends, Simulation

_MOST_LEAKAGE = 0.02
"""Power outside the guard, over the noise, that the formulas may ignore."""

# Of a mean over random scenes: the standard errors, over the mean, to aim for and to accept.
# A larger one is itself unsure: a sample that lacks the rarest fades looks both low and steady.
_GOAL, _WORST = 0.02, 0.05
_LEAST = 1e-25
"""The weights of deeper fades are beyond single precision."""
_MICROSECONDS = 600_000
"""For the designs of one such mean, by the estimate of `design_cost`."""
_FEWEST_DESIGNS = 32
_ROUNDS, _LEARNING_ROUNDS = 12, 2
_MOST_ROUNDS = 4 * _ROUNDS
"""For a mean that so many promise to make acceptable."""
_MOST_PROBES = 128
"""Symbols that lie so far apart in a block hardly leak into the same ones."""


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
    if trial.differential or trial.precoder == "loading":
        return None
    decodes_after = simulation.precoder and trial.equalizer.startswith("fft")
    if trial.estimator != "known" or trial.equalizer not in LINEAR_EQUALIZERS or decodes_after:
        return None
    if scenes.fading and trial.measure == "mse":  # the mean of 1 / |taps|^2 need not exist
        return None

    interfere = users_interfere(simulation.scheme)
    if simulation.active == trial.users or not interfere:
        if not scenes.fading:
            return float(_values(simulation, _fixed_noise(simulation)).mean())
        apart_in_space = interfere and trial.rx_antennas > 1  # antennas also part the users
        if len(scenes.powers) == 1 and not apart_in_space and _follows_gain(simulation):
            return _flat_fading(simulation, scenes.fading)
    return _mean_over_scenes(simulation)


def _values(simulation: Simulation, noise_var: Reals) -> Reals:
    trial = simulation.trial
    if trial.measure == "mse":
        return noise_var
    formula = bit_error_rates if trial.measure == "ber" else symbol_error_rates
    return formula(trial.modulation, noise_var)


def _noise(simulation: Simulation, scene: Scene) -> Reals:
    """[wanted user, symbol]: the variance of circular noise that would do the same harm."""
    trial, ends = simulation.trial, simulation.ends(scene.senders)
    users = [ends.users[sender] for sender in scene.wanted]
    design = simulation.informed(users, scene, ends)
    noise = design.symbol_noise_var()
    if trial.modulation != "bpsk" or trial.measure == "mse" or trial.equalizer.endswith("zf"):
        return noise
    # What real symbols leak is not circular. Twice the variance of the error's real part, which
    # alone decides a bit, is the mean of |error|^2 + Re(error^2).
    if design.squared_leaks:
        return np.maximum(noise + design.squared_leaks(), 0)
    return np.maximum(noise + _squared_leaks(simulation, scene, ends, design), 0)


def _squared_leaks(simulation: Simulation, scene: Scene, ends: Ends, design: Design) -> Reals:
    """As in `Design`, found by sending each symbol of a block alone and without noise."""
    size, span = ends.scheme.block_len, ends.scheme.chips_per_block
    blocks = min(size, _MOST_PROBES, MAX_CHIPS // span)
    probes = np.arange(size) % blocks == np.arange(blocks)[:, None]
    symbols = np.zeros((len(scene.senders), blocks, size), np.complex64)
    symbols[list(scene.wanted)] = probes
    users, heard = tuple(ends.users[sender] for sender in scene.wanted), []
    for antenna in scene._replace(offsets=None).at_antennas():
        chips = np.zeros(blocks * span + scene.taps.shape[2] - 1, np.complex64)
        ends.uplink(symbols, antenna, chips)
        heard.append(Heard(users, blocks, chips[simulation.window.start :]))
    gains = design.receive(*heard)
    return np.asarray(((gains**2).real.reshape(-1, blocks, size) * ~probes).sum(axis=1))


def _each_wanted(simulation: Simulation) -> list[Scene]:
    """The scenes that a draw picks among when all send. Flat fading stands at a gain of 1."""
    trial, everyone = simulation.trial, tuple(range(simulation.trial.users))
    taps = trial.channel.fixed_taps(trial.users)[:, None]
    scene = Scene(everyone, everyone, taps, 1, None, (taps,) * (trial.rx_antennas - 1))
    if trial.user is not None:
        return [simulation.scenes.favouring(scene, trial.user)]
    if trial.near_far_db and users_interfere(simulation.scheme):
        return [simulation.scenes.favouring(scene, user) for user in everyone]
    return [scene]


def _fixed_noise(simulation: Simulation) -> Reals:
    return np.vstack([_noise(simulation, scene) for scene in _each_wanted(simulation)])


def _follows_gain(simulation: Simulation) -> bool:
    """Whether, with one tap each, a user's noise is a constant over its own power gain."""
    scene = _each_wanted(simulation)[0].at_antennas()[0]
    louder = scene._replace(taps=scene.taps * 10)
    return bool(np.allclose(_noise(simulation, scene), 100 * _noise(simulation, louder), 1e-4, 0))


def _flat_fading(simulation: Simulation, fading: Fading) -> float:
    """The integral over the mean of the antennas' Rician power gains, which is noncentral
    chi-squared. In its logarithm the trapezoid rule is exact."""
    antennas = simulation.trial.rx_antennas
    scattered = float(np.sum(fading.scattered**2)) / antennas
    noise, counts = np.unique(_fixed_noise(simulation).astype(np.float32), return_counts=True)
    spread = math.sqrt(scattered)
    lowest = max(1 - 30 * spread, 1e-9 * min(float(noise[0]), 1))
    gains = np.geomspace(lowest, (1 + 8 * spread) ** 2, 1000)
    steady, amplitudes = max(abs(fading.steady[0]) / spread, 1e-9), np.sqrt(gains) / spread
    density = np.exp(-((amplitudes - steady) ** 2)) * amplitudes ** (antennas - 1)
    density *= scipy.special.ive(antennas - 1, 2 * amplitudes * steady)
    weights = density * gains
    values = _values(simulation, noise[:, None] / gains)
    return float(counts @ values @ weights / (counts.sum() * weights.sum()))


def _mean(rounds: Iterator[Reals]) -> tuple[float, float]:
    """Its standard error over itself, and the mean."""
    values = np.zeros(0)
    for number, more in enumerate(rounds, 1):
        values = np.append(values, more)
        mean = float(values.mean())
        error = float((values / mean).std()) / math.sqrt(len(values)) if mean else math.inf
        promising = _WORST < error <= _WORST * math.sqrt(_MOST_ROUNDS / number)
        if (number > 1 and error <= _GOAL) or (number >= _ROUNDS and not promising):
            break
    return error, mean


def _mean_over_scenes(simulation: Simulation) -> float | None:
    # The deep fades that are sampled are those of one antenna.
    fading = simulation.scenes.fading if simulation.trial.rx_antennas == 1 else None
    if fading and not users_interfere(simulation.scheme):
        error, mean = _mean(_deep_fades(simulation, fading, _each_alone))
    else:
        error, mean = _mean(_random_scenes(simulation))
        if fading and error > _WORST:
            error, mean = min((error, mean), _mean(_deep_fades(simulation, fading, _among_others)))
    return mean if error <= _WORST and mean > _LEAST else None


def _designs_in_round(simulation: Simulation, users: int) -> int:
    cost = 60 + design_cost(simulation, users)
    return math.ceil(max(_MICROSECONDS / cost, _FEWEST_DESIGNS) / _ROUNDS)


def _random_scenes(simulation: Simulation) -> Iterator[Reals]:
    rng, count = np.random.default_rng(0), _designs_in_round(simulation, simulation.active)
    while True:
        scenes = (simulation.scenes(rng, 1) for _ in range(count))
        yield np.array([_values(simulation, _noise(simulation, each)).mean() for each in scenes])


def _deep_fades(
    simulation: Simulation,
    fading: Fading,
    place: Callable[[Simulation, np.random.Generator, Coefficients], Scene],
) -> Iterator[Reals]:
    """`place` makes a scene in which the wanted users have the sampled taps."""
    trial, interfere = simulation.trial, users_interfere(simulation.scheme)
    wanted = 1 if interfere or trial.user is not None else trial.users
    rng, count = np.random.default_rng(0), _designs_in_round(simulation, wanted)
    sampler = DeepFades(fading, simulation.noise_var)
    for number in itertools.count():
        taps, weights = sampler.draw(rng, count * wanted)
        scenes = (place(simulation, rng, each) for each in taps.reshape(count, wanted, 1, -1))
        noise = np.vstack([_noise(simulation, scene) for scene in scenes])
        contributions = _values(simulation, noise).mean(axis=1) * weights
        sampler.learn(contributions)
        if number >= _LEARNING_ROUNDS:
            yield contributions


def _each_alone(simulation: Simulation, _: np.random.Generator, taps: Coefficients) -> Scene:
    """Users that do not interfere are a sample each."""
    trial, everyone = simulation.trial, tuple(range(simulation.trial.users))
    wanted = everyone if trial.user is None else (trial.user,)
    return Scene(everyone, wanted, np.broadcast_to(taps, (trial.users, *taps.shape[1:])), 1, None)


def _among_others(simulation: Simulation, rng: np.random.Generator, taps: Coefficients) -> Scene:
    scene = simulation.scenes(rng, 1)
    wanted = int(rng.choice(scene.wanted))
    if simulation.trial.channel.shared:
        return simulation.scenes.favouring(scene._replace(taps=taps), wanted)
    scene.taps[wanted] = taps[0]
    return scene._replace(wanted=(wanted,))


def _channel_error(simulation: Simulation) -> float | None:
    trial, scheme = simulation.trial, simulation.scheme
    if simulation.scenes.fading or isinstance(scheme, MatrixScheme):
        return None
    users = list(range(trial.users)) if trial.user is None else [trial.user]
    taps = trial.channel.fixed_taps(trial.users)[:, simulation.window]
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
