# SPDX-License-Identifier: GPL-3.0-or-later
"""Rerun the papers' experiments, and check their claims against the results."""

import argparse
import sys
import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ..lab.engine.bench import Bench
from ..lab.engine.files import replacing
from ..lab.papers.catalogue import PAPERS, select
from ..lab.papers.claims import STANDINGS, Claim, Finding, Verdict
from ..lab.papers.controls import run_controls
from ..lab.papers.experiment import Experiment, Outcome
from ..lab.report.plot import save_plot
from ..lab.report.results import write_csv
from ..lab.sweep.run import JOURNAL
from .bench_options import add_bench_arguments, resumable
from .report import Report, counted, printable

FORMAT_VERSION = 1

_WIDTH = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "names",
        metavar="NAME",
        nargs="*",
        help=f"an experiment, or all of a paper's: {', '.join(PAPERS)} (default: all)",
    )
    add("--list", action="store_true", help="name the experiments, and run none")
    add("--quick", action="store_true", help="fewer points and errors; more stays undecided")
    add(
        "--out",
        metavar="DIR",
        type=Path,
        default=Path("reproduced"),
        help="the folder for each NAME.png, .pdf, .csv and .json (default: %(default)s)",
    )
    add_bench_arguments(parser)


def run(arguments: argparse.Namespace) -> Report:
    """A claim that does not hold is a result, so the exit status is still 0."""
    experiments = select(arguments.names)
    if arguments.list:
        return _listing(experiments)

    settings = {"seed": arguments.seed, "quick": arguments.quick}
    outcomes, records = [], []
    workers, scheduler, out = arguments.workers, arguments.scheduler, arguments.out
    if out.exists() and not out.is_dir():
        raise ValueError(f"--out is {out}, which is a file; it must be a folder")
    with resumable(out), Bench(arguments.seed, workers, scheduler, out / JOURNAL, True) as bench:
        for number, experiment in enumerate(experiments, 1):
            print(f"{experiment.name} ({number} of {len(experiments)})", file=sys.stderr)
            outcome = experiment.run(bench, arguments.quick)
            claims = [run_controls(experiment, *each, bench) for each in enumerate(outcome.claims)]
            outcomes.append(replace(outcome, claims=claims))
            records.append(_save(experiment, outcomes[-1], settings, out))

    fields = {"format_version": FORMAT_VERSION, **settings, "experiments": records}
    paragraphs = [*map(_paragraph, experiments, outcomes), _summary(outcomes, out)]
    return Report("\n\n".join(paragraphs), fields, complete=True)


def _listing(experiments: Sequence[Experiment]) -> Report:
    width = max(len(each.name) for each in experiments)
    lines = [f"{each.name:{width}}  {each.title}" for each in experiments]
    fields = {"format_version": FORMAT_VERSION, "experiments": list(map(_described, experiments))}
    return Report("\n".join(lines), fields, complete=True)


def _save(
    experiment: Experiment, outcome: Outcome, settings: dict[str, Any], folder: Path
) -> dict[str, Any]:
    """Writes its four files, and returns its record."""
    name = experiment.name
    record = _described(experiment) | {"claims": list(map(_judged, outcome.claims))}
    write_csv(outcome.panels, folder / f"{name}.csv", {"experiment": name, **settings})
    save_plot(outcome.panels, folder / name, f"{experiment.title}\n{experiment.source}")
    alone = {"format_version": FORMAT_VERSION, **settings, "experiments": [record]}
    with replacing(folder / f"{name}.json") as partial:
        partial.write_text(Report("", alone, complete=True).as_json() + "\n", encoding="utf-8")
    return record


def _described(experiment: Experiment) -> dict[str, Any]:
    return {name: getattr(experiment, name) for name in ("name", "title", "source", "setting")}


def _judged(claim: Claim) -> dict[str, Any]:
    controls = [
        {
            "system": control.system,
            "verdict": control.verdict.value,
            "findings": [
                _found(each) for each in control.findings if each.verdict is Verdict.FAILS
            ],
        }
        for control in claim.controls
    ]
    return {
        "statement": claim.statement,
        "verdict": claim.verdict.value,
        "standing": claim.standing,
        "explanation": claim.explanation,
        "findings": list(map(_found, claim.findings)),
        "controls": controls,
    }


def _found(finding: Finding) -> dict[str, Any]:
    numbers = [{"name": name, **asdict(each)} for name, each in finding.numbers.items()]
    return {"verdict": finding.verdict.value, "measured": finding.measured, "numbers": numbers}


def _paragraph(experiment: Experiment, outcome: Outcome) -> str:
    lines = [_wrapped(f"{experiment.name}: {experiment.title}. {experiment.source}", 0)]
    for claim in outcome.claims:
        lines.append(_wrapped(f"{claim.standing.upper()}: {claim.statement}", 2))
        lines += [_wrapped(f"- {finding.measured}", 4) for finding in claim.findings]
        if claim.explanation:
            lines.append(_wrapped(claim.explanation, 4))
        for control in claim.controls:
            result = "fails, as it must" if control.verdict is Verdict.FAILS else "DID NOT FAIL"
            lines.append(_wrapped(f"Control: {control.system} The check {result}.", 4))
    return "\n".join(lines)


def _wrapped(text: str, indent: int) -> str:
    margin = " " * indent
    return textwrap.fill(text, _WIDTH, initial_indent=margin, subsequent_indent=f"{margin}  ")


def _summary(outcomes: Sequence[Outcome], folder: Path) -> str:
    verdicts = Counter(claim.standing for outcome in outcomes for claim in outcome.claims)
    tally = ", ".join(f"{standing}: {verdicts[standing]}" for standing in STANDINGS)
    return (
        f"{counted(verdicts.total(), 'claim')}; {tally}. Brackets hold 95 % intervals.\n"
        f"Plots, points and verdicts are in {printable(str(folder))}"
    )
