# SPDX-License-Identifier: GPL-3.0-or-later
"""One draw of a `SymbolTrial`, from data to errors."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import Samples
from ..._native import _lab
from ...receivers.despreader import Despreader
from ...schemes.bit_loading import BitLoading, modulate_blocks
from ...schemes.constellation import Constellation
from ...schemes.copies import received_copies, warn_of_plain_despreader
from ...schemes.differential import Differential
from ...schemes.matrix_scheme import MatrixScheme, lookahead, users_interfere
from ...schemes.precoder import Precoder
from ...schemes.scheme import Scheme
from . import air
from .estimation import Estimation, pilot_block_count
from .reception import Design, Heard, Knowledge, Reception
from .scene import Scene, Scenes
from .settings import MAX_CHIPS, SCHEMES, SymbolSettings

_CHIPS_IN_CACHE = 1 << 16


class Ends(NamedTuple):
    """The transmitters and the receiver for one set of senders."""

    scheme: Scheme
    users: tuple[int, ...]
    """The scheme's user for each sender."""
    uplink: air.Uplink
    estimation: Estimation | None
    reception: Reception


class Outcome(NamedTuple):
    """Of the wanted users in a draw."""

    labels: NDArray[np.uint8]
    """[user, symbol]: which points were sent."""
    symbols: Samples
    """[user, symbol], equalized."""
    channel_errors: list[float]
    """|estimate - taps|^2 / |taps|^2 of each; none if the channels are known."""
    designs: list[Design]
    """The receivers of those users, in turn."""


class Simulation:
    """A draw is a burst of pilot blocks and data blocks, with data, noise and a scene of its own.

    Where a block reaches into its neighbours, more blocks go before and after, uncounted.

    Attributes:
        blocks: Of data that count.
        symbols: Of each wanted user that count. Differential coding takes one for reference.
        window: The L+1 taps that the receiver's timing puts inside the guard.
        chips: In a draw, with the channel's tail.
    """

    def __init__(self, trial: SymbolSettings) -> None:
        self.trial, self.scheme = trial, trial._scheme()
        scheme, size = self.scheme, self.scheme.chips_per_block
        self.constellation, self.noise_var = Constellation(trial.modulation), trial._noise_var()
        self.active = trial.active or trial.users
        self.scenes = Scenes(trial, self.active)
        matrix = trial.precoder or ("ifft" if trial.estimator == "finite-alphabet" else None)
        self.precoder = None if matrix in (None, "loading") else Precoder(scheme.block_len, matrix)

        powers, self.window = self.scenes.powers, self.scenes.window(scheme.guard)
        first = int(self.window.start)
        self._before = math.ceil((len(powers[self.window.stop :]) + lookahead(scheme)) / size)
        self.pilot_blocks = pilot_block_count(
            scheme,
            trial.estimator,
            trial.pilot_blocks,
            needs_phase=not trial.differential or bool(matrix),
        )
        self.blocks = trial.blocks or self._default_blocks()
        self.symbols = self.blocks * scheme.block_len - trial.differential
        if not self.symbols:
            raise ValueError(
                "a draw has one symbol, and differential coding needs two; use more blocks"
            )
        after = math.ceil((first + lookahead(scheme)) / size)
        self._all_blocks = self._before + self.pilot_blocks + self.blocks + after
        self.chips = self._all_blocks * size + len(powers) - 1
        if self.chips > MAX_CHIPS:
            raise ValueError(
                f"a draw of {self._all_blocks} blocks has {self.chips} chips, and the most is "
                f"{MAX_CHIPS}; use fewer blocks or users, or a shorter block_len"
            )
        self._start = self._before * size + first

        self.ends = lru_cache(maxsize=16)(self._ends)
        self.keeps_designs = not self.scenes.fading and self.active == trial.users
        self._designs: dict[tuple[int, ...], Design] = {}
        self._offset_despreader = Despreader(scheme) if self._check_despreader() else None
        if self._offset_despreader and scheme.users > 1 and not received_copies(scheme):
            warn_of_plain_despreader(str(scheme))
        self._check_receiver()

    def _default_blocks(self) -> int:
        trial, size, estimator = self.trial, self.scheme.block_len, self.trial.estimator
        if estimator.startswith("subspace"):
            return (
                max(4 * size, 100) if not users_interfere(self.scheme) else math.ceil(1024 / size)
            )
        if estimator == "known" and trial.channel.doppler_hz:
            return 1
        # Long draws are the fastest, but too few of them would average a scene badly.
        picks_users = self.active < trial.users or (trial.near_far_db and trial.user is None)
        if estimator == "known" and not (self.scenes.fading or trial.offset_hz or picks_users):
            return min(math.ceil(_CHIPS_IN_CACHE / self.scheme.chips_per_block), 1024)
        return max(16, math.ceil(256 / size))

    def _check_despreader(self) -> bool:
        if self.trial.despreader == "plain":
            return False
        if (
            not received_copies(self.scheme)
            or self.ends(tuple(range(self.active))).reception.detects
        ):
            raise ValueError(
                f"despreader is 'offset', which needs a scheme that repeats its blocks and an "
                f"equalizer for each user; {self.scheme} with {self.trial.equalizer!r}"
                f"{' and a precoder' if self.precoder else ''} has only the 'plain' one"
            )
        return True

    def _check_receiver(self) -> None:
        """Whatever cannot work fails now, and not in a worker."""
        scene = self.scenes(np.random.default_rng(0), self.chips)
        ends = self.ends(scene.senders)
        known = self.truth(scene, ends)
        if not (heard := known.taps[list(ends.users)].any(axis=1)).all():
            raise ValueError(
                f"user {scene.senders[heard.argmin()]} has no tap within guard={self.scheme.guard}"
            )
        if self.trial.precoder == "loading" and isinstance(self.scheme, MatrixScheme):
            raise ValueError(f"bit loading needs a despreader, and {self.scheme} has none")
        if ends.estimation:  # an estimate has all L+1 taps, however short the channel is
            known.taps[:] = 0.5 ** np.linspace(0, 1, self.scheme.guard + 1)
        ends.reception.design(ends.users, *[known] * self.trial.rx_antennas, strict=True)

    def _ends(self, senders: tuple[int, ...]) -> Ends:
        trial, scheme, users = self.trial, self.scheme, senders
        if users_interfere(scheme) and len(senders) < scheme.users:
            # A multiuser detector knows who is silent, and spends nothing on them.
            if not hasattr(scheme, "codes"):
                raise ValueError(f"active is {len(senders)}; with shared points all users send")
            if trial.scheme not in SCHEMES:
                raise ValueError(f"active is {len(senders)}; for that, give {scheme} by its name")
            options = dict(trial.options, codes=scheme.codes[list(senders)])
            scheme = SCHEMES[trial.scheme](len(senders), trial.block_len, trial.guard, **options)
            users = tuple(range(len(senders)))
        estimation, blocks = None, (self.pilot_blocks, self.blocks)
        if trial.estimator != "known":
            estimation = Estimation(
                scheme, trial.estimator, blocks, trial.modulation, self.precoder
            )
        reception = Reception(scheme, trial.equalizer, self.constellation, self.precoder)
        uplink = air.Uplink(scheme, users, len(self.scenes.powers))
        return Ends(scheme, users, uplink, estimation, reception)

    def truth(self, scene: Scene, ends: Ends) -> Knowledge:
        """The taps inside the guard, averaged over the data blocks."""
        scheme, size = ends.scheme, ends.scheme.chips_per_block
        start = self._start + self.pilot_blocks * size
        inside = scene.mean_taps(start, start + self.blocks * size)[:, self.window]
        taps = np.zeros((scheme.users, scheme.guard + 1), np.complex128)
        rows = slice(None) if len(ends.users) == scheme.users else list(ends.users)
        taps[rows, : inside.shape[1]] = inside
        return Knowledge(taps, np.full(scheme.users, self.noise_var))

    def draw(self, rng: np.random.Generator) -> float:
        """The errors in one draw, or the mean that the trial measures."""
        if self.trial.precoder == "loading":
            return self._loaded_errors(rng)
        labels, symbols, channel_errors, _ = self.outcome(rng)
        if self.trial.differential:
            # Coding maps random points to random points, so the data is what these decode to.
            decode = Differential(self.trial.modulation).decode
            sent = self.constellation.points[labels]
            labels = self.constellation.decide(np.array(list(map(decode, sent))))
            symbols = np.array(list(map(decode, symbols)))
        measure = self.trial.measure
        if measure == "nmse":
            return float(np.mean(channel_errors))
        if measure == "mse":
            return float(np.mean(np.abs(symbols - self.constellation.points[labels]) ** 2))
        wrong_bits, wrong_symbols = _lab.count_errors(self.constellation.points, symbols, labels)
        return float(wrong_bits if measure == "ber" else wrong_symbols)

    def _loaded_errors(self, rng: np.random.Generator) -> float:
        """Each transmitter knows its channel, and loads as many bits as the modulation has."""
        scene, size = self.scenes(rng, self.chips), self.scheme.block_len
        ends, count = self.ends(scene.senders), size * self.constellation.bits_per_symbol
        taps = self.truth(scene, ends).taps
        loadings = [
            BitLoading(self.scheme, taps[user], self.noise_var, bits_per_block=count, user=user)
            for user in ends.users
        ]
        bits = rng.integers(2, size=(self.active, self._all_blocks, count), dtype=np.uint8)
        (chips,) = self._received(
            rng, np.array(list(map(modulate_blocks, loadings, bits))), scene, ends
        )
        tuned = self._tune(chips[self._start :], scene, ends)
        symbols = np.vstack([self.told(each.users, scene, ends).receive(each) for each in tuned])
        counted = bits[:, self._before : self._before + self.blocks].reshape(self.active, -1)
        pairs = zip(scene.wanted, symbols, strict=True)
        return float(
            sum(np.count_nonzero(loadings[i].demodulate(row) != counted[i]) for i, row in pairs)
        )

    def outcome(self, rng: np.random.Generator) -> Outcome:
        scene = self.scenes(rng, self.chips)
        ends = self.ends(scene.senders)
        labels, chips = self._transmit(rng, scene, ends)
        antennas, symbols, errors, designs = scene.at_antennas(), [], [], []
        tuned = [self._tune(each[self._start :], scene, ends) for each in chips]
        for heard in map(list, zip(*tuned, strict=True)):
            users = heard[0].users
            if ends.estimation:
                if not isinstance(ends.scheme, MatrixScheme):
                    heard = [each.despread(ends.scheme) for each in heard]
                truths = [self.truth(each, ends) for each in antennas]
                known = list(map(ends.estimation, heard, truths))
                errors += _channel_errors(known, truths, list(users))
                design = ends.reception.design(users, *known)
                heard = [each.after(self.pilot_blocks, ends.scheme) for each in heard]
            else:
                design = self.told(users, scene, ends)
            symbols.append(design.receive(*heard))
            designs.append(design)
        return Outcome(
            labels, symbols[0] if len(symbols) == 1 else np.vstack(symbols), errors, designs
        )

    def informed(self, users: Sequence[int], scene: Scene, ends: Ends) -> Design:
        """The receiver that knows the channels."""
        return ends.reception.design(
            users, *(self.truth(each, ends) for each in scene.at_antennas())
        )

    def told(self, users: tuple[int, ...], scene: Scene, ends: Ends) -> Design:
        """While the channels stay the same, so does the receiver that knows them."""
        design = self._designs.get(users) or self.informed(users, scene, ends)
        if self.keeps_designs:
            self._designs[users] = design
        return design

    def _transmit(
        self, rng: np.random.Generator, scene: Scene, ends: Ends
    ) -> tuple[NDArray[np.uint8], list[Samples]]:
        """The wanted users' labels that count, and the chips at each antenna."""
        first = self._before + self.pilot_blocks
        shape = (self.active, self._all_blocks, self.scheme.block_len)
        labels, symbols = air.random_symbols(rng, self.constellation, *shape)
        if self.precoder:
            symbols = self.precoder.encode(symbols.ravel()).reshape(shape)
        if ends.estimation:
            symbols[:, self._before : first] = ends.estimation.pilots[list(ends.users)]
        counted = labels[scene.wanted[0] : scene.wanted[-1] + 1, first : first + self.blocks]
        return counted.reshape(len(scene.wanted), -1), self._received(rng, symbols, scene, ends)

    def _received(
        self, rng: np.random.Generator, symbols: Samples, scene: Scene, ends: Ends
    ) -> list[Samples]:
        chips = []
        for antenna in scene.at_antennas():
            chips.append(air.noise(rng, self.chips, self.noise_var))
            ends.uplink(symbols, antenna, chips[-1])
        return chips

    def _tune(self, chips: Samples, scene: Scene, ends: Ends) -> Iterator[Heard]:
        """What each wanted user's receiver has, once it has removed that user's carrier."""
        users = ends.users[scene.wanted[0] : scene.wanted[-1] + 1]
        heard = Heard(users, self.pilot_blocks + self.blocks, chips)
        if scene.offsets is None:
            yield heard
        elif self._offset_despreader:
            offsets, present = np.zeros(self.scheme.users), np.zeros(self.scheme.users, np.bool_)
            offsets[list(ends.users)], present[list(ends.users)] = scene.offsets, True
            whole = chips[: heard.blocks * self.scheme.chips_per_block]
            gains = present * np.exp(1j * offsets * self._start)
            samples = self._offset_despreader(whole, [(0, offsets, gains)])[list(users)]
            yield heard._replace(samples=samples.reshape(len(users), heard.blocks, -1))
        else:
            for user, offset in zip(users, scene.offsets[list(scene.wanted)], strict=True):
                yield Heard(
                    (user,), heard.blocks, air.turned(chips, -offset * self._start, -offset)
                )


def _channel_errors(
    known: list[Knowledge], truths: list[Knowledge], users: list[int]
) -> list[float]:
    """Of each user, over the taps of all antennas."""
    estimates, taps = (np.hstack([each.taps[users] for each in side]) for side in (known, truths))
    return list((np.linalg.norm(estimates - taps, axis=1) / np.linalg.norm(taps, axis=1)) ** 2)
