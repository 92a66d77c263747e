# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures for a paper: markers with error bars, theory as lines, upper bounds as arrows."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..engine.curve import Curve, Panel
from ..engine.files import replacing

# Okabe and Ito's colours, but for yellow, then two dark ones. Markers and dashes tell the curves
# apart in grey.
_OKABE_ITO = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
_COLOURS = (*_OKABE_ITO, "#5E3C99", "#8C510A")
_MARKERS = "os^DPX<>ph"
_DASHES = ((), (5, 1.5), (5, 1.5, 1, 1.5), (1, 1.2), (9, 2), (4, 1.2, 1, 1.2, 1, 1.2))

_ARROW = (
    (-0.6, 0),
    (0.6, 0),
    (0, 0),
    (0, -2),
    (-0.45, -1.3),
    (0, -2),
    (0.45, -1.3),
    (0, -2),
    (0, 0),
)
"""A marker that hangs from its point."""

_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "savefig.dpi": 200,
}

_WIDTH, _HEIGHT, _LEGEND_LINE = 4.8, 3.5, 0.18
"""Inches."""
_LETTERS = 72
"""Across a panel."""
_MOST_TICKS = 9
_NEAR = 1.1
"""The factor by which theory may miss an interval, and still lead the eye to its point."""


@dataclass(frozen=True)
class _Style:
    number: int

    @property
    def colour(self) -> str:
        return _COLOURS[self.number % len(_COLOURS)]

    @property
    def marker(self) -> dict[str, Any]:
        shape = _MARKERS[self.number % len(_MARKERS)]
        return {"marker": shape, "markersize": 4.5, "markerfacecolor": "none"}

    @property
    def line(self) -> dict[str, Any]:
        dashes = _DASHES[self.number % len(_DASHES)]
        return {"linestyle": (0, dashes) if dashes else "-", "linewidth": 1.1}


def save_plot(panels: Sequence[Panel], stem: Path, title: str = "") -> list[Path]:
    """Writes `stem`.png and `stem`.pdf. Only the axes' labels may hold mathtext."""
    # Matplotlib takes longer to import than all the rest.
    import matplotlib.style

    paths = []
    with matplotlib.style.context(["default", _SETTINGS]):
        figure = _figure(panels, title)
        for kind, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
            paths.append(Path(f"{stem}.{kind}"))
            with replacing(paths[-1]) as partial:
                figure.savefig(partial, format=kind, metadata=metadata)
            if hasattr(figure, "set_layout_engine"):  # from Matplotlib 3.6 on
                figure.set_layout_engine("none")  # laying it out again would take as long again
    return paths


def _figure(panels: Sequence[Panel], title: str) -> Any:
    from matplotlib.figure import Figure

    labels = dict.fromkeys(curve.label for panel in panels for curve in panel.curves)
    styles = {label: _Style(number) for number, label in enumerate(labels)}
    columns = 3 if len(panels) in (3, 5, 6) or len(panels) > 8 else min(len(panels), 2)
    keys = [_legend_entries(panel, styles) for panel in panels]
    title = _plain(title, _LETTERS * columns)

    # Each legend has a cell of its own under its panel, where it can hide no data.
    heights = []
    for first in range(0, len(panels), columns):
        lines = max(map(_legend_lines, keys[first : first + columns]))
        heights += [_HEIGHT - 0.6, _LEGEND_LINE * max(lines, 1)]
    height = sum(heights) + 0.45 * len(heights) + 0.2 * len(title.splitlines())
    figure = Figure(figsize=(_WIDTH * columns, height), layout="constrained")
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    if title:
        figure.suptitle(title, fontsize=9)
    for index, (panel, entries) in enumerate(zip(panels, keys, strict=True)):
        row, column = divmod(index, columns)
        axes = figure.add_subplot(grid[2 * row, column])
        _draw_panel(axes, panel, styles)
        _scale_x(axes, panel)
        if panel.log_y:  # panels that invite comparison get one scale
            alike = [each for each in panels if _quantities(each) == _quantities(panel)]
            _scale_log_y(axes, [curve for each in alike for curve in each.curves])
        _draw_legend(figure.add_subplot(grid[2 * row + 1, column]), entries)
    return figure


def _plain(text: str, width: int) -> str:
    lines = ("".join(c if c.isprintable() else "?" for c in line) for line in text.split("\n"))
    return "\n".join(textwrap.fill(line, width) for line in lines).replace("$", r"\$")


def _draw_panel(axes: Any, panel: Panel, styles: dict[str, _Style]) -> None:
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label, title=_plain(panel.title, _LETTERS - 8))
    axes.grid(color="0.85", linewidth=0.5)
    axes.set_axisbelow(True)
    theory = {curve.label: curve for curve in panel.curves if curve.estimates is None}
    for curve in panel.curves:
        style = styles[curve.label]
        if curve.estimates is None:
            order = np.argsort(curve.x, kind="stable")
            x, y = np.array(curve.x)[order], np.array(curve.y)[order]
            dot = {"marker": "_", "markersize": 14} if len(x) == 1 else {}
            axes.plot(x, y, color=style.colour, **style.line, **dot)
        else:
            _draw_simulation(
                axes, curve, style, joined=not _follows(theory.get(curve.label), curve)
            )


def _follows(theory: Curve | None, curve: Curve) -> bool:
    """Whether a line of theory leads the eye through all of a simulation's points."""
    if not (theory and theory.x):
        return False
    known, values = np.array(sorted(zip(theory.x, theory.y, strict=True))).T
    line = np.interp(curve.x, known, values, left=math.nan, right=math.nan)
    pairs = zip(line, curve.estimates or (), strict=True)
    return all(each.low / _NEAR <= y <= each.high * _NEAR for y, each in pairs)


def _quantities(panel: Panel) -> tuple[str, str]:
    return panel.x_label, panel.y_label


def _scale_x(axes: Any, panel: Panel) -> None:
    from matplotlib.ticker import MultipleLocator

    values = sorted({x for curve in panel.curves for x in curve.x})
    positive = [x for x in values if x > 0]
    if panel.log_x and positive:
        if values == positive:
            axes.set_xscale("log")
        else:
            axes.set_xscale("symlog", linthresh=positive[0], linscale=0.4)
        if len(values) <= _MOST_TICKS:
            axes.set_xticks(values, [f"{x:g}" for x in values])
            axes.set_xticks([], minor=True)
        elif values == positive:
            _label_between_decades(axes.xaxis, lambda x, _: f"{x:g}")
    elif step := _simulated_step(panel):
        steps = math.ceil((values[-1] - values[0]) / step / (_MOST_TICKS + 1))
        axes.xaxis.set_major_locator(MultipleLocator(steps * step))
    elif all(float(x).is_integer() for x in values):
        axes.locator_params(axis="x", integer=True, steps=[1, 2, 4, 5, 10])


def _simulated_step(panel: Panel) -> float | None:
    """If the simulated points are consecutive multiples of one, so that ticks can meet them."""
    points = np.unique([round(x, 9) for curve in panel.curves if curve.estimates for x in curve.x])
    if len(points) < 3:
        return None
    step = float(points[1] - points[0])
    multiples = round(points[0] / step) + np.arange(len(points))
    return step if np.allclose(points / step, multiples) else None


def _scale_log_y(axes: Any, curves: Sequence[Curve]) -> None:
    from matplotlib.ticker import LogFormatterSciNotation

    if shown := [y for curve in curves for y in _heights(curve) if 0 < y < math.inf]:
        axes.set_yscale("log")
        axes.set_ylim(_log_limits(curves, shown))
        axes.grid(which="minor", axis="y", color="0.94", linewidth=0.4)
        every_tick = LogFormatterSciNotation(minor_thresholds=(math.inf, math.inf))
        _label_between_decades(axes.yaxis, every_tick)


def _label_between_decades(axis: Any, formatter: Any) -> None:
    """A short logarithmic axis has too few powers of ten to be read by."""
    from matplotlib.ticker import LogLocator, NullFormatter

    low, high = axis.get_view_interval()
    for multiples in (1,), (1, 2, 5), range(1, 10):
        locator = LogLocator(subs=tuple(multiples), numticks=99)
        if sum(low <= tick <= high for tick in locator.tick_values(low, high)) >= 3:
            if len(multiples) > 1:
                axis.set(major_locator=locator, major_formatter=formatter)
            axis.set_minor_formatter(NullFormatter())
            return


def _heights(curve: Curve) -> list[float]:
    if curve.estimates is None:
        return list(curve.y)
    pairs = zip(curve.y, curve.estimates, strict=True)
    return [each.high if each.errors == 0 else y for y, each in pairs]


def _log_limits(curves: Sequence[Curve], shown: list[float]) -> tuple[float, float]:
    """Theory and error bars may fall for ever, so the simulated points set the floor."""
    simulated = [
        (y, each.low)
        for curve in curves
        for y, each in zip(_heights(curve), curve.estimates or (), strict=False)
        if 0 < y < math.inf
    ]
    floor = min(shown)
    if simulated:
        bars = min(max(y / 3, low) for y, low in simulated)  # and the arrows of bounds
        floor = min(bars, max(floor, min(simulated)[0] / 10))
    low, high = math.log10(floor), math.log10(max(shown))
    margin = max(0.06 * (high - low), 0.15)
    return 10 ** (low - margin), 10 ** (high + margin)


def _draw_simulation(axes: Any, curve: Curve, style: _Style, joined: bool) -> None:
    points = sorted(zip(curve.x, curve.y, curve.estimates or (), strict=True), key=lambda p: p[0])
    measured = [(x, y, each.low, each.high) for x, y, each in points if each.errors != 0]
    bounds = [(x, each.high) for x, _, each in points if each.errors == 0]
    if measured:
        x, y, low, high = np.array(measured).T
        bars = np.nan_to_num(np.maximum([y - low, high - y], 0), posinf=0)
        look = {"color": style.colour, "elinewidth": 0.7, "capsize": 1.5, **style.marker}
        axes.errorbar(x, y, bars, linestyle="none", **look)
        if joined:
            axes.plot(x, y, color=style.colour, **_JOIN)
    if bounds:
        axes.plot(*np.array(bounds).T, color=style.colour, **_BOUND)
        axes.plot(*np.array(bounds).T, color=style.colour, linestyle="none", **style.marker)


_JOIN: dict[str, Any] = {"linewidth": 0.5, "alpha": 0.5}
_BOUND: dict[str, Any] = {"linestyle": "none", "marker": _ARROW, "markersize": 20, "mew": 0.8}

_Entries = list[tuple[str, dict[str, Any]]]
"""A legend: each label with the look of its sample."""


def _legend_entries(panel: Panel, styles: dict[str, _Style]) -> _Entries:
    simulated = {curve.label for curve in panel.curves if curve.estimates is not None}
    theory = {curve.label for curve in panel.curves if curve.estimates is None}
    entries = []
    for label in dict.fromkeys(curve.label for curve in panel.curves):
        style = styles[label]
        look = (style.line if label in theory else _JOIN | {"alpha": 1}) | {"color": style.colour}
        entries.append((label, look | (style.marker if label in simulated else {})))
    if simulated:
        point = {"color": "0.4", "linestyle": "none", **_Style(0).marker}
        entries.append(("simulation, 95 % interval", point))
        if theory:
            entries.append(("theory", {"color": "0.4", **_Style(0).line}))
    if any(each.errors == 0 for curve in panel.curves for each in curve.estimates or ()):
        entries.append(("no errors: upper bound", _BOUND | {"color": "0.4", "markersize": 13}))
    return [(_plain(label, _LETTERS - 10), look) for label, look in entries]


def _legend_columns(entries: _Entries) -> int:
    """The fewest that need no more lines than the most that fit."""
    widths = [len(label) + 8 for label, _ in entries]
    for columns in range(min(len(widths), 4), 1, -1):
        if sum(max(part) for part in np.array_split(widths, columns)) <= _LETTERS:
            return math.ceil(len(widths) / math.ceil(len(widths) / columns))
    return 1


def _legend_lines(entries: _Entries) -> int:
    return math.ceil(sum(label.count("\n") + 1 for label, _ in entries) / _legend_columns(entries))


def _draw_legend(axes: Any, entries: _Entries) -> None:
    from matplotlib.lines import Line2D

    axes.set_axis_off()
    legend = axes.legend(
        [Line2D([], [], **look) for _, look in entries],
        ["label"] * len(entries),  # one that began with an underscore would be dropped
        loc="upper center",
        ncol=_legend_columns(entries),
        frameon=False,
        handlelength=3,
        borderpad=0,
        borderaxespad=0,
        columnspacing=1.2,
    )
    legend.set_in_layout(False)
    for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)
