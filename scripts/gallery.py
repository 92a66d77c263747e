# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes docs/gallery.md and its images from the folder that `blockspread reproduce` wrote."""

import argparse
import json
import shutil
from collections import Counter
from pathlib import Path
from typing import Any

from PIL import Image

from gnuradio.blockspread.lab.papers.catalogue import catalogue
from gnuradio.blockspread.lab.papers.field import NO_PAPER

Record = dict[str, Any]

VERDICTS = ("holds", "does not hold", "undecided")

INTRODUCTION = """\
# Gallery

The experiments of [the five papers](reproduce.md#the-papers), rerun on this module's own receivers,
and three that the papers leave out. Each states the paper's claims in our words, and says whether
our result bears them out.

The papers mostly claim in words, such as "comparable", so **the tolerances are ours**. Each stands
beside its measurement, and "our reading" marks a verdict that another tolerance could turn.
Brackets hold 95 % intervals, and an undecided claim is one that they are too wide to settle.
[Reproducing the papers](reproduce.md) has the rules.

Markers are simulated points, and thin lines only join them. Thick lines are theory. Where curves
coincide, the last in the legend is on top.

M is the number of users, K the symbols in a block, and L the guard in chips. In the `projection`
experiments K is the number of users, and N the chips in a symbol.

`scripts/gallery.py` writes this page from `blockspread reproduce{quick} --seed {seed}`.
"""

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
    if len({(run["seed"], run["quick"]) for run in chosen}) > 1:
        parser.error(f"{arguments.folder} mixes seeds, or quick and full runs")

    records = [run["experiments"][0] for run in chosen]
    quick, seed = " --quick" * chosen[0]["quick"], chosen[0]["seed"]
    images = arguments.docs / "images" / "gallery"
    shutil.rmtree(images, ignore_errors=True)
    images.mkdir(parents=True)
    for record in records:
        shrink(arguments.folder / f"{record['name']}.png", images)
    records.sort(key=lambda record: record["source"] == NO_PAPER)
    parts = [INTRODUCTION.format(quick=quick, seed=seed), overview(records), refuted(records)]
    parts += [section(record, quick) for record in records]
    (arguments.docs / "gallery.md").write_text("\n".join(parts))


def overview(records: list[Record]) -> str:
    rows = []
    for record in records:
        name, tally = record["name"], Counter(claim["verdict"] for claim in record["claims"])
        counts = [str(tally[verdict] or "") for verdict in VERDICTS]
        rows.append([f"[{name}](#{name})", record["title"], *counts])
    return table(["Experiment", "Subject", "Claims that hold", "Do not hold", "Undecided"], rows)


def refuted(records: list[Record]) -> str:
    lines = [
        f"- [{record['name']}](#{record['name']}): {claim['statement']}\n"
        for record in records
        for claim in record["claims"]
        if claim["verdict"] == "does not hold"
    ]
    return "## Claims that do not hold\n\n" + ("".join(lines) or "None.\n")


def section(record: Record, quick: str) -> str:
    name = record["name"]
    rows = [
        [claim["statement"], verdict(claim), "<br>".join(measured(claim))]
        for claim in record["claims"]
    ]
    return (
        f"## {name}\n\n**{record['title']}.** {record['source']}.\n\n{record['setting']}\n\n"
        f"![{record['title']}](images/gallery/{name}.png)\n\n"
        f"{table(['Claim', 'Verdict', 'Measured'], rows)}\n"
        f"`blockspread reproduce {name}{quick}`\n"
    )


def verdict(claim: Record) -> str:
    return f"**{claim['verdict']}**" if claim["verdict"] == "does not hold" else claim["verdict"]


def measured(claim: Record) -> list[str]:
    """Of many findings, the first that decide the claim. Those that sink it are in bold."""
    shown = findings = claim["findings"]
    if len(findings) > MOST_FINDINGS:
        shown = [each for each in findings if each["verdict"] == claim["verdict"]][:2]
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
