# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture of `rx --plot`: spectrum, waterfall, constellations and channels."""

import collections
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Samples
from ..lab.engine.files import replacing
from ..link.deframer import Deframer
from ..link.frame_sync import FrameSync
from ..link.packet import Packet
from ..radio.search import Search
from ..radio.survey import decibels
from ..radio.tuning import Tuning, chip_rate, width_of
from ..receivers.despreader import Despreader
from ..receivers.equalizer import Equalizer
from .report import counted, printable
from .rx_band import Band

_KINDS = ".png", ".pdf", ".svg"
_HELD = 2**24  # samples, until the first frame has come
_MOST_FRAMES = 20_000  # that are marked
_USERS = 4  # whose constellations are drawn
_SYMBOLS = 3000  # of each
_SIGNAL, _MARK = "#0072B2", "#D55E00"


class Plot:
    """Gathers what it needs while the samples pass, in bounded memory."""

    def __init__(self, path: Path, inputs: Sequence[Path], out: Path) -> None:
        """The plot may lie in `out`, a folder that is yet to be made."""
        if path.suffix.lower() not in _KINDS or path.is_dir():
            raise ValueError(
                f"--plot is {path}; it must be a file that ends in {', '.join(_KINDS)}"
            )
        if path.exists() and any(map(path.samefile, inputs)):
            raise ValueError(f"{path} is an input, and would be overwritten")
        if not (path.parent.is_dir() or path.parent == out):
            raise ValueError(f"{path} cannot be written: there is no folder {path.parent}")
        self._path = path
        self._frames: list[tuple[int, int]] = []
        self._channels: list[Samples] = []
        self._held: collections.deque[Samples] = collections.deque()
        self._held_from = self._count = 0

    def add_samples(self, samples: Samples) -> None:
        if not self._frames or self._count < sum(self._frames[0]):
            self._held.append(samples)
            self._count += samples.shape[-1]
            while not self._frames and self._count - self._held_from > _HELD:
                self._held_from += self._held.popleft().shape[-1]

    def add_frame(self, packets: list[Packet]) -> None:
        if len(self._frames) < _MOST_FRAMES:
            self._frames.append((packets[0].sample_index, max(x.sample_count for x in packets)))
            self._channels.append(packets[0].channel)

    def draw(self, name: str, band: Band, search: Search) -> None:
        from matplotlib.figure import Figure  # only now, as it takes half a second

        figure = Figure((11, 8), layout="constrained")
        figure.suptitle(printable(name), parse_math=False)
        left, right = figure.subfigures(1, 2, width_ratios=(3, 2))
        self._draw_band(left, band, search)
        upper, lower = right.subfigures(2, 1, height_ratios=(5, 4))
        _draw_constellations(upper, _symbols(search.best, self._first_frame(search)))
        self._draw_channels(lower, chip_rate(search.best.link))
        with replacing(self._path) as temporary:
            figure.savefig(temporary, format=self._path.suffix[1:].lower(), dpi=110)

    def _first_frame(self, search: Search) -> Samples:
        """If none was decoded, a damaged one may still have something to show."""
        if not self._frames or self._frames[0][0] < self._held_from:
            return search.survey.excerpt
        start, length = self._frames[0][0] - self._held_from, self._frames[0][1]
        held = np.concatenate(self._held, axis=-1)
        return held[..., max(start - length // 8, 0) : start + length + length // 8]

    def _draw_band(self, figure: Any, band: Band, search: Search) -> None:
        spectrum, waterfall = figure.subplots(2, 1, sharex=True, height_ratios=(1, 2))
        (rows, row_seconds), centre = search.survey.waterfall(), band.centre or 0
        megahertz = (centre + search.survey.frequencies) / 1e6
        spectrum.set(title="Spectrum", ylabel="dB of full scale", xlim=megahertz[[0, -1]])
        waterfall.set(
            title=f"Waterfall, with {counted(len(self._frames), 'decoded frame')}",
            xlabel="Frequency (MHz)" if centre else "Offset from the centre (MHz)",
            ylabel="Time (ms)",
        )
        waterfall.ticklabel_format(useOffset=False)
        if not len(rows):
            return
        levels = decibels(rows)
        levels = np.maximum(levels, levels.max() - 90)
        spectrum.plot(megahertz, levels.max(axis=0), color="0.65", linewidth=0.8, label="highest")
        mean = np.maximum(decibels(rows.mean(axis=0)), levels.min())
        spectrum.plot(megahertz, mean, color=_SIGNAL, linewidth=1, label="mean")
        extent = (*megahertz[[0, -1]], 1e3 * row_seconds * len(rows), 0)
        image = waterfall.imshow(
            levels, aspect="auto", extent=extent, vmin=np.quantile(levels, 0.05)
        )
        figure.colorbar(image, ax=waterfall, label="dB of full scale", location="bottom", aspect=50)
        if found := search.found:
            width = width_of(found.link) / 1e6
            low = (centre + found.offset) / 1e6 - width / 2
            spectrum.axvspan(low, low + width, color=_MARK, alpha=0.12, label="link")
            starts, lengths = 1e3 * np.reshape(self._frames, (-1, 2)).T / band.rate
            corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0), (np.nan, np.nan)]
            across, down = np.transpose(corners)
            times = starts[:, None] + lengths[:, None] * down
            waterfall.plot(np.tile(low + width * across, len(times)), times.ravel(), color=_MARK)
            waterfall.set_ylim(extent[2:])
        spectrum.legend(fontsize="small")
        spectrum.grid(alpha=0.3)

    def _draw_channels(self, figure: Any, chips: float) -> None:
        """The users of a downlink share one channel."""
        taps, response = figure.subplots(2, 1)
        taps.set(title="Channel, frame by frame", xlabel="Delay (chips)", ylabel="Tap (dB)")
        response.set(xlabel="Offset from the link's centre (MHz)", ylabel="Gain (dB)")
        shown = self._channels[:: len(self._channels) // 20 + 1]
        if not shown:
            taps.text(0.5, 0.5, "no packet", ha="center", va="center", transform=taps.transAxes)
            return
        channels = np.array([np.atleast_2d(each) for each in shown])
        channels /= np.sqrt(np.mean(np.sum(np.abs(channels) ** 2, axis=-1)))
        size = max(256, 4 * channels.shape[-1])
        megahertz = (np.arange(size) / size - 0.5) * chips / 1e6
        for antenna, rows in enumerate(channels.swapaxes(0, 1)):
            style = {"color": f"C{antenna}", "alpha": max(1 / len(rows), 0.3)}
            gains = np.fft.fftshift(np.fft.fft(rows, size), axes=-1)
            taps.plot(20 * np.log10(np.abs(rows.T) + 0.01), "o", markersize=4, **style)
            response.plot(megahertz, 20 * np.log10(np.abs(gains.T) + 0.01), linewidth=1, **style)
        response.set_ylim(min(response.get_ylim()[0], -6), max(response.get_ylim()[1], 6))
        for axes in taps, response:
            axes.grid(alpha=0.3)


def _symbols(tuning: Tuning, samples: Samples) -> dict[int, Samples]:
    """The equalized payload of the first frame, by user."""
    scheme, antennas = tuning.link.scheme, len(np.atleast_2d(samples))
    sync = FrameSync(tuning.link, antennas=antennas)
    symbols = {}
    for found in [*sync(tuning.tuned(samples)), *sync.flush()][:1]:
        users = sorted(found.channels)[:_USERS]
        despread = np.array([Despreader(scheme, users)(x) for x in np.atleast_2d(found.chips)])
        blocks = despread.reshape(antennas, len(users), found.frame["blocks"], -1)
        for place, user in enumerate(users):
            channels, parts = found.channels[user], []
            ends = [each.block for each in channels[1:]] + [found.frame["blocks"]]
            for (first, taps, noise_var), end in zip(channels, ends, strict=True):
                if first < min(end, _SYMBOLS / scheme.block_len):
                    run = blocks[:, place, first:end].reshape(*taps.shape[:-1], -1)
                    parts.append(Equalizer(scheme, "mmse", taps, noise_var)(run))
            count = Deframer(tuning.link, user).symbol_count(found.frame)
            symbols[user] = np.concatenate(parts)[: min(count, _SYMBOLS)]
    return symbols


def _draw_constellations(figure: Any, symbols: dict[int, Samples]) -> None:
    figure.suptitle("Constellations of the first frame")
    columns = 2 if len(symbols) > 1 else 1
    grid = figure.subplots(1 + (len(symbols) > 2), columns, squeeze=False, sharex=True, sharey=True)
    for axes in grid.flat:
        axes.set(xlim=(-1.7, 1.7), ylim=(-1.7, 1.7), aspect="equal", visible=not symbols)
    if not symbols:
        grid[0, 0].text(0, 0, "no frame", ha="center", va="center")
    for axes, (user, points) in zip(grid.flat, symbols.items(), strict=False):
        axes.plot(points.real, points.imag, ".", markersize=2, color=_SIGNAL, rasterized=True)
        axes.set_title(f"user {user}", fontsize="medium")
        axes.set_visible(True)
        axes.grid(alpha=0.3)
