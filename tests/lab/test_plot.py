# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import math

import matplotlib
import numpy as np
import pytest

from gnuradio.blockspread.lab.engine.curve import Curve, Estimate, Panel
from gnuradio.blockspread.lab.report import plot
from gnuradio.blockspread.lab.report.results import write_csv

FOUND = Estimate(0.1, 0.08, 0.13, 100, 1000, 10)
NONE = Estimate(0, 0, 0.004, 0, 1000, 10)
LABELS = ["=1+1", r"$\nonsense{$", "_hidden", "-5 dB", "a long label " * 4]


def panel(labels=LABELS):
    simulated = [Curve(label, (0, 1), (0.1, 0), (FOUND, NONE)) for label in labels]
    return Panel("$1 or $2", "x", "y", (*simulated, Curve(labels[0], (0, 1), (0.1, 1e-40))))


def test_labels_stay_text_in_a_spreadsheet(tmp_path):
    write_csv([panel()], tmp_path / "a.csv", {"seed": 1})
    with (tmp_path / "a.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["curve"] for row in rows[:8:2]] == ["'=1+1", LABELS[1], "_hidden", "'-5 dB"]
    assert (rows[1]["kind"], rows[1]["y"]) == ("upper bound", "0.004")
    assert rows[-1]["settings"] == '{"seed": 1}'


@matplotlib.rc_context(plot._SETTINGS)
def test_legends_show_every_label_and_hide_no_data():
    figure = plot._figure([panel(), panel([f"curve {n}" for n in range(14)])], "title")
    figure.draw_without_rendering()
    data, legends = figure.axes[::2], [axes.get_legend() for axes in figure.axes[1::2]]
    assert "_hidden" in [text.get_text() for text in legends[0].get_texts()]
    for legend in legends:
        box = legend.get_window_extent()
        assert not any(box.overlaps(axes.get_tightbbox()) for axes in data)
        assert all(figure.bbox.contains(*corner) for corner in box.corners())
    # The bound is an arrow at the interval's top, and theory does not drag the axis down.
    arrows = [line for line in data[0].lines if line.get_marker() is plot._ARROW]
    assert [line.get_xydata().tolist() for line in arrows] == [[[1, 0.004]]] * len(LABELS)
    assert 1e-4 < data[0].get_ylim()[0] < 0.004


def test_the_pdf_embeds_truetype_fonts(tmp_path):
    png, pdf = plot.save_plot([panel()], tmp_path / "v1.5", r"$\oops$")
    assert png.name == "v1.5.png"
    assert b"/FontFile2" in pdf.read_bytes()
    assert b"/Type3" not in pdf.read_bytes()


@pytest.mark.parametrize(
    "curve",
    [
        Curve("empty", (), (), ()),
        Curve("one draw", (1,), (2.0,), (Estimate(2, -math.inf, math.inf, None, 1, 1),)),
        Curve("zeros", (0, 1), (0, 0)),
    ],
    ids=lambda curve: curve.label,
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_odd_curves_get_finite_axes(curve):
    figure = plot._figure([Panel("", "x", "y", (curve,), log_x=True)], "")
    figure.draw_without_rendering()
    assert all(map(math.isfinite, figure.axes[0].axis()))


@pytest.mark.parametrize(("theory_x", "joined"), [((0, 2), False), ((0, 1), True)])
def test_points_are_joined_where_theory_stops_short(theory_x, joined):
    curves = Curve("a", (0, 1, 2), (0.1,) * 3, (FOUND,) * 3), Curve("a", theory_x, (0.1, 0.1))
    lines = plot._figure([Panel("", "x", "y", curves)], "").axes[0].lines
    drawn = [list(line.get_xdata()) for line in lines if line.get_linestyle() != "None"]
    assert ([0, 1, 2] in drawn) == joined


def test_points_are_joined_where_theory_misses_them():
    curves = Curve("a", (0, 1), (0.1,) * 2, (FOUND,) * 2), Curve("a", (0, 1), (0.1, 0.01))
    lines = plot._figure([Panel("", "x", "y", curves)], "").axes[0].lines
    assert [0.1, 0.1] in [list(each.get_ydata()) for each in lines if each.get_linestyle() == "-"]


def labelled(axis):
    low, high = axis.get_view_interval()
    ticks = axis.get_major_ticks() + axis.get_minor_ticks()
    return [t.get_loc() for t in ticks if low <= t.get_loc() <= high and t.label1.get_text()]


@pytest.mark.parametrize("span", [(4e-4, 8e-4), (2e-3, 6e-2), (20, 600), (0.9, 1.1), (1e-7, 0.2)])
def test_a_logarithmic_axis_has_labels_enough_to_read_it_by(span):
    values = tuple(np.geomspace(*span, 20))
    figure = plot._figure([Panel("", "x", "y", (Curve("a", values, values),), log_x=True)], "")
    figure.draw_without_rendering()
    for axis in figure.axes[0].xaxis, figure.axes[0].yaxis:
        assert 3 <= len(labelled(axis)) <= 10


def test_panels_of_the_same_quantities_share_a_scale_and_ticks_meet_the_points():
    high = Curve("a", (5, 10, 15, 20), (0.1,) * 4, (FOUND,) * 4)
    low = Curve("a", (5, 20), (0.05, 0.02))
    panels = [Panel("", "x", y, (curve,)) for y, curve in [("y", high), ("y", low), ("z", low)]]
    figure = plot._figure(panels, "")
    figure.draw_without_rendering()
    first, second, other = figure.axes[::2]
    assert first.get_ylim() == second.get_ylim() != other.get_ylim()
    assert labelled(first.xaxis) == [5, 10, 15, 20]
