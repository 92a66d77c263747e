# SPDX-License-Identifier: GPL-3.0-or-later
"""Results: a point's estimate, curves of them, and a figure of curves."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """A rate or a mean, with its 95 % confidence interval."""

    value: float
    low: float
    high: float
    errors: int | None
    """None for a mean. With 0, only `high` says anything."""
    count: int
    """Bits, symbols or packets; draws for a mean."""
    draws: int


@dataclass(frozen=True)
class Curve:
    label: str
    x: tuple[float, ...]
    y: tuple[float, ...]
    estimates: tuple[Estimate, ...] | None = None
    """None for theory, which is drawn as a line in the colour of the simulation of that label."""


@dataclass(frozen=True)
class Panel:
    """One pair of axes. A figure is a sequence of panels."""

    title: str
    x_label: str
    y_label: str
    curves: tuple[Curve, ...]
    log_x: bool = False
    log_y: bool = True
