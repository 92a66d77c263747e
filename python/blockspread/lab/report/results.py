# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves as CSV and JSON."""

import csv
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..engine.curve import Curve, Panel
from ..engine.files import replacing

FORMAT_VERSION = 1

_ESTIMATE = ("low", "high", "errors", "count", "draws")
_COLUMNS = ("panel", "curve", "kind", "x", "y", *_ESTIMATE, "x_label", "y_label")


def write_csv(
    panels: Sequence[Panel], path: Path, settings: Mapping[str, Any] | None = None
) -> None:
    """A row a point. Each holds the version and the settings, so files can be joined."""
    described = json.dumps(settings or {})
    with replacing(path) as partial, partial.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, [*_COLUMNS, "format_version", "settings"])
        writer.writeheader()
        for panel in panels:
            for curve in panel.curves:
                texts = {"panel": panel.title, "curve": curve.label}
                texts |= {"x_label": panel.x_label, "y_label": panel.y_label}
                shared = {name: _inert(text) for name, text in texts.items()}
                shared |= {"format_version": str(FORMAT_VERSION), "settings": described}
                writer.writerows(shared | point for point in _points(curve))


def _inert(text: str) -> str:
    """A spreadsheet would take such a cell for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _points(curve: Curve) -> list[dict[str, Any]]:
    points: list[dict[str, Any]] = [
        {"kind": "theory", "x": float(x), "y": float(y)}
        for x, y in zip(curve.x, curve.y, strict=True)
    ]
    for point, estimate in zip(points, curve.estimates or (), strict=False):
        point |= {name: getattr(estimate, name) for name in _ESTIMATE}
        point["kind"] = "simulation"
        if estimate.errors == 0:
            point |= {"kind": "upper bound", "y": estimate.high}
    return points
