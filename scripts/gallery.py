# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes docs/results/gallery.md and its images from the folder of `blockspread reproduce`."""

import argparse
import json
import re
import shutil
from collections import Counter
from pathlib import Path
from typing import Any

from PIL import Image

from gnuradio.blockspread.lab.papers.catalogue import catalogue
from gnuradio.blockspread.lab.papers.claims import STANDINGS
from gnuradio.blockspread.lab.papers.field import NO_PAPER

Record = dict[str, Any]

INTRODUCTION = """\
# Gallery

The experiments of [the five papers](../guide/reproduce.md#the-papers) are rerun here on this
module's own receivers, together with three that the papers leave out. Each experiment has a plot,
and a table that sets the paper's claims beside our measurements. This first table counts the claims
by their outcome. The [glossary](../reference/glossary.md) explains the terms.

{overview}
A claim is **undecided** where our 95 % intervals are too wide to settle it. It **differs** where
our result misses it, but our system, our reading or our tolerance may be the cause. A **misprint**
is a slip that the paper's own formulas correct. Only **does not hold** says that a paper is wrong.

{exceptions}
## Reading the experiments

The papers mostly make their claims in words, such as "comparable", so **the tolerances are ours**.
Each stands beside its measurement, and square brackets hold the 95 % confidence intervals. Each
claim also has a *control*, which is a system that is wrong on purpose. The same check must fail on
it, and the last column says what was made wrong. [Reproducing the papers](../guide/reproduce.md)
has the rules.

In the plots, markers are simulated points, and thin lines only join them. Thick lines are theory.
Where curves coincide, the last one in the legend is on top.

The measurements are written in a short form, in which curves have the names of the plot's legend:

| The form | What it means |
| --- | --- |
| A, dB behind B at 0.01 | Curve A needs so many dB more than curve B to come down to 0.01. |
| A, at 16 over at 2 | This is A's value at 16 on the x axis, divided by its value at 2. |
| A is under B at 5 of 6 points | At five points, the intervals leave no doubt that A is lower. |
| A, furthest ratio to its first point | The nearer this is to 1, the flatter is the curve. |
| (to hold: at least 1) | This is our tolerance. |

M is the number of users, K the symbols in a block, and L the guard in chips. ZF stands for
[zero forcing](../reference/glossary.md#zero-forcing), and MF for the
[matched filter](../reference/glossary.md#rake). A *draw* is one random choice of the channels.
A [blind estimate](../reference/blind-estimation.md) finds a channel only up to a *complex factor*.
Where an estimator is told that factor, it is taken from the true channel.

`scripts/gallery.py` writes this page. The command under each experiment, with `--seed {seed}`,
gives its figures. Where it has `--quick`, the full run would narrow the intervals.
"""

# Each stands before the first experiment of its paper.
CHAPTERS = {
    "cibs-1": """\
## Chip-interleaved block spreading

Zhou and Giannakis introduce [CIBS](../index.md), and compare it with
[DS-CDMA](../reference/comparison-systems.md), which the plots call DS. A system is *fully loaded*
when all the users for whom it has codes are sending.
""",
    "amour-1": """\
## AMOUR

[AMOUR](../reference/schemes.md#amour-and-vl-amour) gives each user its own *signature points*,
which by default are frequencies. It spreads a block over more of them than the block has symbols,
so that a channel's [nulls](../reference/glossary.md#null) cannot erase any symbol.
""",
    "shift-5": """\
## Shift-orthogonal codes

Leus and Moonen spread blocks by
[shift-orthogonal codes](../reference/schemes.md#shift-orthogonal-codes). Their *block* receiver is
a despreader and an equalizer. They compare it with DS-CDMA and a
[multiuser detector](../reference/glossary.md#multiuser-detector). At a
[near-far ratio](../reference/glossary.md#near-far-ratio) of *1 / SNR*, each other user is as weak
as the noise.
""",
    "projection-1": """\
## The projection receiver

The [projection receiver](../reference/projection.md) removes the other users from a coded DS-CDMA
signal, and decodes what is left. Here K is the number of users, and N the chips in a symbol. *The
formula* is the paper's estimate of what the projection costs, 10 log10(N / (N - K + 1)) dB. The
*algebraic* [metric](../reference/projection.md#metrics) projects exactly, and the *RLS* metric
approximates that by recursive least squares. Our RLS keeps its estimates for each
[survivor](../reference/glossary.md#viterbi-search) of the decoder's search, where the paper's
starts afresh on each branch.
""",
    "spacetime-2": """\
## Space-time coded CDMA

In [this system](../reference/space-time.md), two antennas send to all users, and each receiver
finds its channels blindly. In the plots, *tx* counts the transmit antennas and *rx* the receive
antennas. The *bound* is the Cramér-Rao bound, the least error that an unbiased estimate can have.
""",
    "cibs-choice": """\
## Beyond the papers

The papers take the carriers to be exact, and the channels to stand still during a block. These
experiments drop those assumptions. They test the
[tolerated offset](../guide/info.md#the-tolerated-offset) that `blockspread info` prints, which the
plots call the *budget*, and the [rule for choosing a block length](../guide/choosing.md).
""",
}

EXCEPTIONS = {
    "does not hold": "Claims that do not hold",
    "misprint": "Misprints",
    "differs": "Where our results differ",
}

MOST_FINDINGS = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--docs", type=Path, default=Path(__file__).resolve().parents[1] / "docs")
    arguments = parser.parse_args()

    runs = {path.stem: json.loads(path.read_text()) for path in arguments.folder.glob("*.json")}
    if missing := [each.name for each in catalogue() if each.name not in runs]:
        parser.error(f"{arguments.folder} lacks {', '.join(missing)}")
    chosen = [runs[each.name] for each in catalogue()]
    if len({run["seed"] for run in chosen}) > 1:
        parser.error(f"{arguments.folder} mixes seeds")

    records = [run["experiments"][0] | {"quick": run["quick"]} for run in chosen]
    images = arguments.docs / "images" / "gallery"
    shutil.rmtree(images, ignore_errors=True)
    images.mkdir(parents=True)
    for record in records:
        shrink(arguments.folder / f"{record['name']}.png", images)
    records.sort(key=lambda record: record["source"] == NO_PAPER)
    opening = INTRODUCTION.format(
        overview=overview(records), exceptions=exceptions(records), seed=chosen[0]["seed"]
    )
    page = arguments.docs / "results" / "gallery.md"
    page.parent.mkdir(exist_ok=True)
    page.write_text("\n".join([opening, *map(section, records)]))


def standing(claim: Record) -> str:
    """Files from before the controls have only the verdict."""
    return str(claim.get("standing", claim["verdict"]))


def overview(records: list[Record]) -> str:
    papers: dict[str, list[Record]] = {}
    for record in records:
        papers.setdefault(re.sub(r"(?<=\)),.*", "", record["source"]), []).append(record)
    rows = []
    for paper, own in papers.items():
        tally = Counter(standing(claim) for record in own for claim in record["claims"])
        rows.append([f"[{paper}](#{own[0]['name']})", *(str(tally[each]) for each in STANDINGS)])
    return table(["Paper", *map(str.capitalize, STANDINGS)], rows)


def exceptions(records: list[Record]) -> str:
    parts = []
    for kind, heading in EXCEPTIONS.items():
        lines = [
            f"- [{record['name']}](#{record['name']}): *{claim['statement']}* "
            f"{claim.get('explanation') or ''}".rstrip()
            for record in records
            for claim in record["claims"]
            if standing(claim) == kind
        ]
        if lines:
            parts.append("\n".join([f"## {heading}\n", *lines, ""]))
    return "\n".join(parts)


def section(record: Record) -> str:
    name = record["name"]
    rows = [
        [claim["statement"], verdict(claim), "<br>".join(measured(claim)), controls(claim)]
        for claim in record["claims"]
    ]
    chapter = f"{CHAPTERS[name]}\n" if name in CHAPTERS else ""
    return chapter + (
        f"### {name}\n\n**{record['title']}.** {record['source']}.\n\n{record['setting']}\n\n"
        f"![{record['title']}](../images/gallery/{name}.png)\n\n"
        f"{table(['Claim', 'Verdict', 'Measured', 'The check fails if'], rows)}\n"
        f"`blockspread reproduce {name}{' --quick' * record['quick']}`\n"
    )


def verdict(claim: Record) -> str:
    return f"**{standing(claim)}**" if standing(claim) in EXCEPTIONS else standing(claim)


def controls(claim: Record) -> str:
    return "<br>".join(
        each["system"] + " **It did not fail.**" * (each["verdict"] != "does not hold")
        for each in claim.get("controls", [])
    )


def measured(claim: Record) -> list[str]:
    """Of many findings, the first that decide the claim. Those that sink it are in bold."""
    shown = findings = claim["findings"]
    if len(findings) > MOST_FINDINGS:
        deciding = "does not hold" if standing(claim) in EXCEPTIONS else claim["verdict"]
        shown = [each for each in findings if each["verdict"] == deciding][:2]
    lines = [
        f"**{each['measured']}**" if each["verdict"] == "does not hold" else each["measured"]
        for each in shown
    ]
    return lines if shown is findings else [*lines, f"The command prints all {len(findings)}."]


def table(heading: list[str], rows: list[list[str]]) -> str:
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in [heading, *rows]]
    lines.insert(1, " | ".join(["---"] * len(heading)))
    return "".join(f"| {line} |\n" for line in lines)


def shrink(plot: Path, folder: Path) -> None:
    """To half the size and a palette, which leaves 10 to 40 kB."""
    with Image.open(plot) as image:
        small = image.convert("RGB").reduce(2).quantize(64, Image.Quantize.FASTOCTREE)
    small.save(folder / plot.name, optimize=True)


if __name__ == "__main__":
    main()
