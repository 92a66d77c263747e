# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds, by trying, the one option in which a sender differs from `rx`."""

import argparse
import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft

from .._checks import Samples
from .._native import _link
from ..link.link import Link
from ..link.preamble import PreambleFinder
from ..link.sequences import SIGNS
from ..radio.tuning import Tuning
from ..schemes.cibs import Cibs
from ..schemes.presets import PRESETS
from .options import DEFAULT_USERS, make_scheme

_PIECE = 2**16
_BANDS = 64
_LEAST_REPEATED = 0.15  # of a preamble's power; it is 1/32 for noise
_GUARDS = 8, 16, 32, 64, 128  # of links that have a preamble of each length
_ROUND = [2**power for power in range(11)]

_TRIED = {
    "scheme": list(PRESETS),
    "users": [*_ROUND[:8], *range(1, 65)],
    "guard": [0, *_ROUND[:7], *range(33), 48],
    "block_len": [*_ROUND[2:], *range(8, 257, 8), *range(1, 129), 200, 250, 500, 504, 1000, 1016],
}
"""The likeliest values first."""


class Preamble(NamedTuple):
    end: int
    """Roughly: the sample after it."""
    kind: int
    """The same for all links whose preambles are the same."""
    snr_db: float
    """At least."""


def find_preamble(link: Link, samples: Samples) -> Preamble | None:
    """The clearest, of any length. The samples are at the link's rate, and tuned."""
    samples, best, found = _whitened(samples), _LEAST_REPEATED, None
    for guard in _GUARDS:
        finder = PreambleFinder(dataclasses.replace(link, scheme=Cibs(1, 1, guard)))
        window = _link.Window(finder.history, _PIECE, 0)
        padded = np.pad(samples, (0, finder.history))
        for first in range(0, len(padded), _PIECE):
            window.append(padded[first : first + _PIECE])
            for sync in finder([window]):
                # The finder leaves it to the pilots to weed out chance, and we know no pilots.
                end = int(sync.origin) - guard * link.samples_per_chip
                times = np.arange(end - 4 * guard * link.samples_per_chip * len(SIGNS), end)
                turn = -sync.frequency if sync.is_inverted else sync.frequency
                turned = padded.take(times, mode="clip") * np.exp(-1j * turn * times)
                repeated = np.linalg.norm(SIGNS @ turned.reshape(len(SIGNS), -1)) ** 2
                share = float(repeated / (len(SIGNS) * np.linalg.norm(turned) ** 2 + 1e-30))
                if share > best:  # by a margin, as a later frame is more likely to be cut short
                    snr_db = 10 * math.log10(share / max(1 - share, 1e-3))
                    best, found = 1.2 * share, Preamble(end, finder.history, snr_db)
    return found


def _kind_of_preamble(link: Link) -> int:
    return PreambleFinder(link).history


def _whitened(samples: Samples) -> Samples:
    """A narrow signal repeats by chance often enough to pass for a preamble."""
    finite = np.where(np.abs(samples) < 1e12, samples, 0)
    size = _BANDS * scipy.fft.next_fast_len(len(samples) // _BANDS + 1)
    bands = scipy.fft.fft(finite, size, norm="ortho").reshape(_BANDS, -1)
    levels = np.linalg.norm(bands, axis=1, keepdims=True)
    levels = np.maximum(levels, np.median(levels)) + 1e-20
    return np.asarray(scipy.fft.ifft((bands / levels).ravel()), np.complex64)


def heard(link: Link, rate: float, offset: float, samples: Samples) -> tuple[int, float]:
    """How well a link fits: its good headers, and the SNR of its packets."""
    tuning = Tuning(link, rate, offset)
    packets = tuning(samples) + tuning.flush()
    return tuning.good_headers, max((packet.snr_db for packet in packets), default=-np.inf)


def differing_option(
    arguments: argparse.Namespace, link: Link, samples: Samples, preamble: Preamble
) -> str | None:
    """Such as "--guard 4"."""
    for _, other in _neighbours(arguments, link):
        if _kind_of_preamble(other) != preamble.kind:
            continue
        length = other.frame_len(0)
        frames = samples[max(preamble.end - length, 0) :]
        if heard(other, link.sample_rate, 0, frames[: 2 * length])[0]:
            return best_of_the_like(arguments, link, other.scheme.chips_per_block, frames)[0]
    return None


def best_of_the_like(
    arguments: argparse.Namespace, link: Link, chips_per_block: int, samples: Samples
) -> tuple[str, bool]:
    """Schemes with blocks of one length may share enough codes to pass each other's headers.

    Returns the option that fits best, and whether it gave a packet.
    """
    fits = {
        option: heard(other, link.sample_rate, 0, samples)[::-1]
        for option, other in _neighbours(arguments, link)
        if other.scheme.chips_per_block == chips_per_block
    }
    best = max(fits, key=fits.__getitem__, default="")
    return best, bool(best) and fits[best][0] > -math.inf


def _neighbours(arguments: argparse.Namespace, link: Link) -> Iterator[tuple[str, Link]]:
    ranked = [
        (rank, name, value)
        for name, values in _TRIED.items()
        for rank, value in enumerate(dict.fromkeys(values))
    ]
    for _, name, value in sorted(ranked, key=lambda each: each[0]):
        try:
            scheme = make_scheme(
                argparse.Namespace(**vars(arguments) | {name: value}), DEFAULT_USERS
            )
            if scheme != link.scheme:
                yield (
                    f"--{name.replace('_', '-')} {value}",
                    dataclasses.replace(link, scheme=scheme),
                )
        except ValueError:  # there is no such scheme or link
            continue
