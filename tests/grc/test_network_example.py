# SPDX-License-Identifier: GPL-3.0-or-later
from support.commands import ROOT


def test_both_stations_lock_and_their_bytes_arrive(run_grc):
    run_grc(
        ROOT / "examples" / "network.grc",
        """
wait_until(lambda: [each.received > 0 for each in top.base.stations().values()] == [True] * 2)
wait_until(lambda: top.status_0.startswith("locked") and top.status_1.startswith("locked"))
needed, shown = top.top_widget.minimumSizeHint(), top.top_scroll.viewport().size()
assert needed.width() <= shown.width() and needed.height() <= shown.height(), (needed, shown)
""",
    )
