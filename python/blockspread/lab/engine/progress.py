# SPDX-License-Identifier: GPL-3.0-or-later
"""A progress bar on standard error, if that is a terminal or a notebook."""

import sys
from collections.abc import Sequence

from tqdm import tqdm

from .points import Point


class ProgressBar:
    """It counts batches, as a curve's last point may need more than all the others."""

    def __init__(self, points: Sequence[Point], wanted: bool) -> None:
        self._points = points
        self._bar = tqdm(
            total=sum(point.likely_batches for point in points),
            initial=sum(point.tally.batches for point in points),
            bar_format="{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}]",
            disable=not (wanted and (sys.stderr.isatty() or "ipykernel" in sys.modules)),
            delay=0.5,
            leave=False,
            miniters=1,
            smoothing=0.05,
        )

    def show(self) -> None:
        bar, points = self._bar, self._points
        if not bar.disable:
            bar.total = sum(point.likely_batches for point in points)
            bar.desc = f"{sum(point.done for point in points)} of {len(points)} points"
            bar.update(sum(point.tally.batches for point in points) - bar.n)

    def close(self) -> None:
        self._bar.close()
