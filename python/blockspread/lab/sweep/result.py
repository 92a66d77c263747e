# SPDX-License-Identifier: GPL-3.0-or-later
"""The result of a sweep, and its files."""

import dataclasses
import itertools
import json
import math
import statistics
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..engine.curve import Curve, Estimate, Panel
from ..engine.files import replacing
from ..report.plot import save_plot
from ..report.results import write_csv
from .settings import SETTINGS

FORMAT = "blockspread error rates"
FORMAT_VERSION = 1

FILES = ("ber.json", "ber.csv", "ber.png", "ber.pdf")

MEASURE_NAMES = {
    "ber": "Bit error rate",
    "ser": "Symbol error rate",
    "per": "Packet error rate",
    "mse": "Mean squared error of symbols",
    "nmse": "Normalised MSE of the channel estimate",
    "tap-mse": "MSE of the taps, scaled by the first",
}

_TYPESET = {"Es/N0": "$E_s/N_0$", "Eb/N0": "$E_b/N_0$"}


@dataclass(frozen=True, kw_only=True)
class ErrorRates:
    """The result of `error_rates`, which can be saved and loaded.

    Attributes:
        settings: Its arguments, defaults and seed included. `settings["x"]` names the axis.
        rows: A dict for each point, as `pandas.DataFrame` takes them. `curve` is a label and `x`
            a value. `rate` is None if there were no errors; `low` and `high` are the ends of its
            95 % interval. `errors` are out of `count`, in `draws` draws. `theory` is None where
            there is no formula.
        title: That of the plot.
        complete: False if the run was interrupted.
    """

    settings: dict[str, Any]
    rows: list[dict[str, Any]]
    title: str
    complete: bool

    @classmethod
    def load(cls, path: str | Path) -> "ErrorRates":
        """From `ber.json`, or the folder that holds it."""
        path = Path(path, FILES[0]) if Path(path).is_dir() else Path(path)
        try:
            fields = json.loads(path.read_bytes())
            version = fields["format"], fields["format_version"]
            if version == (FORMAT, FORMAT_VERSION):
                result = cls(**{each.name: fields[each.name] for each in dataclasses.fields(cls)})
                result._panel()
                return result
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{path} is not the JSON of blockspread ber, or is damaged") from None
        raise ValueError(
            f"{path} is version {version[1]} of {version[0]!r}; "
            f"this release reads version {FORMAT_VERSION} of {FORMAT!r}"
        )

    def save(self, folder: str | Path) -> None:
        """Writes ber.json, ber.csv, ber.png and ber.pdf."""
        folder, panel = Path(folder), self._panel()
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(folder / FILES[0]) as partial:
            partial.write_text(json.dumps(json_fields(self), indent=2) + "\n", encoding="utf-8")
        write_csv([panel], folder / FILES[1], self.settings | {"complete": self.complete})
        name, space, unit = panel.x_label.partition(" ")
        typeset = dataclasses.replace(panel, x_label=_TYPESET.get(name, name) + space + unit)
        save_plot([typeset], folder / "ber", self.title + (not self.complete) * " (unfinished)")

    def _panel(self) -> Panel:
        curves = []
        for label, rows in rows_by_curve(self).items():
            estimates = tuple(map(_estimate, rows))
            x, y = tuple(row["x"] for row in rows), tuple(each.value for each in estimates)
            curves.append(Curve(label, x, y, estimates))
            if theory := [(row["x"], row["theory"]) for row in rows if row["theory"] is not None]:
                x, y = zip(*theory, strict=True)
                curves.append(Curve(label, x, y))
        axis, measure = SETTINGS[self.settings["x"]].axis, MEASURE_NAMES[self.settings["measure"]]
        log_x = "dB" not in axis and _is_geometric({row["x"] for row in self.rows})
        return Panel("", axis, measure, tuple(curves), log_x)


def json_fields(result: ErrorRates) -> dict[str, Any]:
    return {"format": FORMAT, "format_version": FORMAT_VERSION, **vars(result)}


def rows_by_curve(result: ErrorRates) -> dict[str, list[dict[str, Any]]]:
    curves: dict[str, list[dict[str, Any]]] = {}
    for row in result.rows:
        curves.setdefault(row["curve"], []).append(row)
    return curves


def make_row(label: str, x: float, found: Estimate, theory: float | None) -> dict[str, Any]:
    known = math.isfinite(found.low)  # one draw of a mean has no interval
    return {
        "curve": label,
        "x": x,
        "rate": None if found.errors == 0 else found.value,
        "low": found.low if known else None,
        "high": found.high if known else None,
        "errors": found.errors,
        "count": found.count,
        "draws": found.draws,
        "theory": theory,
    }


def _estimate(row: dict[str, Any]) -> Estimate:
    low, high = (-math.inf, math.inf) if row["low"] is None else (row["low"], row["high"])
    return Estimate(row["rate"] or 0.0, low, high, row["errors"], row["count"], row["draws"])


def _is_geometric(values: set[float]) -> bool:
    """Whether a logarithmic axis would space them better."""
    gaps = [after - before for before, after in itertools.pairwise(sorted(values))]
    return len(gaps) > 2 and min(values) >= 0 and max(gaps) > 5 * statistics.harmonic_mean(gaps) / 2
