# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a sweep."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ... import _checks
from ..engine.bench import Bench, Interrupted
from ..engine.curve import Curve
from ..engine.files import partial_path
from ..engine.identity import source_digest
from ..engine.trial import Draws, Stop
from .plan import Plan
from .result import FILES, ErrorRates, make_row
from .settings import PROJECTION
from .trials import PointTrial

JOURNAL = "journal.jsonl"

DEFAULT_CAPS = {
    "ber": 10**7,
    "ser": 10**7,
    "per": 10**4,
    "mse": 1000,
    "nmse": 1000,
    "tap-mse": 1000,
}
_DECODED_CAP = 10**5
"""Bits, in a sweep with the projection receiver, which is a thousand times slower."""

_NO_FORMULA = -1.0


def error_rates(
    *,
    measure: str = "ber",
    x: str | None = None,
    channels: Any = None,
    curves: Sequence[Mapping[str, Any]] | None = None,
    errors: int = 200,
    max_count: float | None = None,
    theory: bool = True,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    title: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> ErrorRates:
    """Simulates error rates, as `blockspread ber` does. Each of its flags is an argument here.

    >>> result = error_rates(channel="awgn", ebn0=[0, 4], workers=1)
    >>> [round(row["theory"], 4) for row in result.rows]
    [0.0786, 0.0125]

    Args:
        settings: `snr`, `scheme`, `block_len` and the rest: each a value, a list, or text such as
            "0:20:2". One that varies is the x axis, and the others that do make the curves.
            `scheme` and `equalizer` also take your own: see docs/guide/adding-a-scheme.md.
        measure: "ber", "ser", "per" for the packet link, "mse", or "nmse" of channel estimates.
        x: The setting along the axis, if several that take numbers vary.
        channels: Fixed taps, or a file of them: a row for each user, or one for all.
        curves: The settings that each curve has of its own, in place of the common ones:
            `[{"scheme": "cibs", "equalizer": "dfe"}, {"scheme": "ofdma"}]`.
        errors: A point ends once it has this many, spread over enough draws.
        max_count: Or at this many bits, symbols or packets; draws for "mse" and "nmse".
        workers: Processes; by default one a core. The counts do not depend on it.
        scheduler: The address of a Dask cluster, to use instead.
        out: A folder for the results and the journal. The same call then resumes.
    """
    plan = Plan(settings, measure, x, channels, curves)
    stop = stop_rule(plan, errors, max_count)
    folder = None if out is None else Path(out)
    return run_plan(plan, stop, theory, seed, workers, scheduler, folder, title, progress)


def stop_rule(plan: Plan, errors: float, max_count: float | None) -> Stop:
    default = _DECODED_CAP if PROJECTION in plan.schemes else DEFAULT_CAPS[plan.measure]
    cap = default if max_count is None else max_count
    return Stop(
        _checks.whole_number("errors", errors, 1, 10**15),
        _checks.whole_number("max_count", cap, 1, 10**15),
    )


def run_plan(
    plan: Plan,
    stop: Stop,
    theory: bool,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    out: Path | None,
    title: str | None,
    progress: bool,
) -> ErrorRates:
    """On Ctrl-C it saves what it has, and then passes the interrupt on."""
    if out:
        _check_folder(out, plan.inputs)
    curves: list[Curve] = []
    expected: dict[tuple[str, float], float] = {}

    def result(complete: bool) -> ErrorRates:
        rows = [
            make_row(curve.label, x, found, expected.get((curve.label, x)))
            for curve in curves
            for x, found in zip(curve.x, curve.estimates or (), strict=True)
        ]
        rule = {"errors": stop.errors, "max_count": stop.max_count, "seed": bench.seed}
        heading = plan.title if title is None else str(title)
        found = ErrorRates(
            settings=plan.settings | rule, rows=rows, title=heading, complete=complete
        )
        if out and rows:
            found.save(out)
        return found

    with Bench(seed, workers, scheduler, out and out / JOURNAL, progress, plan.settings) as bench:
        try:
            curves = bench.curves(plan.trials, stop)
            if theory and plan.measure != "per":
                expected = _theory(plan, bench)
        except KeyboardInterrupt as interrupt:
            curves = interrupt.curves if isinstance(interrupt, Interrupted) else curves
            result(complete=False)
            raise KeyboardInterrupt from None
        return result(complete=True)


@dataclass(frozen=True)
class _Theory:
    """A mean over fading takes a while, so it too goes to the workers and into the journal."""

    trial: PointTrial
    source: str
    """So a journal never supplies what another version's formula gave."""

    def run(self, rng: np.random.Generator) -> Draws:
        value = self.trial.theory()
        return Draws(np.array([_NO_FORMULA if value is None else value]), None)


def _theory(plan: Plan, bench: Bench) -> dict[tuple[str, float], float]:
    points = [(label, x) for label, curve in plan.trials.items() for x in curve]
    found = bench.measure(
        [_Theory(plan.trials[label][x], source_digest()) for label, x in points], Stop(max_count=1)
    )
    pairs = zip(points, found, strict=True)
    return {point: each.value for point, each in pairs if each.value != _NO_FORMULA}


def _check_folder(folder: Path, inputs: list[Path]) -> None:
    if os.path.lexists(folder) and not folder.is_dir():
        raise ValueError(f"out is {folder}, which is a file; it must be a folder")
    paths = [folder / name for name in (*FILES, JOURNAL)]
    for path in filter(Path.exists, [*paths, *map(partial_path, paths)]):
        if path.is_dir() or any(map(path.samefile, inputs)):
            what = "a folder" if path.is_dir() else "an input"
            raise ValueError(f"{path} is {what}, and would be overwritten; choose another folder")
