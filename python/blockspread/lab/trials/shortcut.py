# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws that leave the chips out, where that changes no distribution.

If the despreader returns `convolve(block, taps)` of each user and independent white noise, then
those samples can be made directly. They go through the same equalizers as ever.
"""

from functools import lru_cache, partial

import numpy as np

from ..._native import _lab
from ...channels.resampler import Reals
from ...schemes.kernels import block_model, despreader_kernel, white_noise_gain
from ...schemes.scheme import Scheme
from . import air
from .own import Own
from .scene import Scene
from .simulation import Simulation

_MOST_LEAKAGE = 1e-5
"""Of an amplitude: -100 dB, which is little more than the rounding of complex64."""


def applies(simulation: Simulation) -> bool:
    """Not where the chips could change the result, nor where a trial asks whether they do."""
    trial = simulation.trial
    return bool(
        trial.shortcut
        and trial.measure in ("ber", "ser")
        and not (trial.near_far_db or simulation.active < trial.users)
        and not (trial.offset_hz or trial.channel.doppler_hz)
        and len(simulation.scenes.powers) <= simulation.scheme.guard + 1
        and (trial.estimator, trial.despreader) == ("known", "plain")
        and not (trial.precoder or trial.differential)
        and not (isinstance(trial.scheme, Own) or isinstance(trial.equalizer, Own))
        and not simulation.ends(tuple(range(trial.users))).reception.detects
        and parted_noise_gain(simulation.scheme)
    )


@lru_cache(maxsize=16)
def parted_noise_gain(scheme: Scheme) -> float | None:
    """`white_noise_gain`, if the scheme also proves to part its users exactly.

    Its own spreaders and despreader are tried on random symbols, in random channels that fill
    the guard. A leak is linear in both, so it cannot be zero for these and not for others.
    """
    rng, users, blocks = np.random.default_rng(0), tuple(range(scheme.users)), 3
    symbols, taps = (
        np.exp(2j * np.pi * rng.random((scheme.users, *shape)))
        for shape in [(blocks, scheme.block_len), (1, scheme.guard + 1)]
    )
    taps /= np.sqrt(scheme.guard + 1)
    size, length = scheme.samples_per_block, blocks * scheme.chips_per_block
    chips = np.zeros(length + scheme.guard, np.complex64)
    uplink = air.Uplink(scheme, users, scheme.guard + 1)
    uplink(symbols.astype(np.complex64), Scene(users, users, taps, 0, None), chips)
    found = despreader_kernel(scheme, users)(chips[:length])
    promised = np.fft.ifft(np.fft.fft(symbols, size) * np.fft.fft(taps, size))
    leakage = np.abs(found - promised.reshape(found.shape)).max()
    return white_noise_gain(scheme) if leakage < _MOST_LEAKAGE else None


def errors(simulation: Simulation, rng: np.random.Generator, draws: int) -> Reals:
    """What `Simulation.draw` would find in so many draws, but with other data and noise."""
    scheme, constellation = simulation.scheme, simulation.constellation
    points, symbols_sent = constellation.points, scheme.users * simulation.blocks * scheme.block_len
    noise_var = simulation.noise_var * (parted_noise_gain(scheme) or np.nan)
    send = partial(_lab.parted_errors, block_model(scheme, 0), points, noise_var, simulation.blocks)
    found = []
    for in_scene in [draws] if simulation.keeps_designs else [1] * draws:
        scene = simulation.scenes(rng, simulation.chips)
        design = simulation.told(scene.wanted, scene, simulation.ends(scene.senders))
        taps = np.hstack([scene.taps, *scene.further])[scene.wanted[0] : scene.wanted[-1] + 1]
        # It takes as many words as a draw with chips, so that both meet the same channels.
        label_seed = int(air.random_words(rng, constellation, symbols_sent)[0])
        noise_seeds = [air.noise_seed(rng) for _ in scene.at_antennas()]
        found.append(send(design.equalizers, taps, in_scene, label_seed, noise_seeds[0]))
    bits, symbols = np.vstack(found).T.astype(float)
    return np.asarray(bits if simulation.trial.measure == "ber" else symbols)
