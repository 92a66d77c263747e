# SPDX-License-Identifier: GPL-3.0-or-later
"""The window of `packet_monitor`: for each user, its figures beside the sizes of its taps."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from PyQt5 import Qt  # type: ignore[attr-defined, unused-ignore]

_COLOURS = "blue", "red", "darkgreen", "black", "darkcyan", "magenta"  # as GNU Radio's plots
_LINES = 5  # of text, in a user's row
_STALE = 2.0  # seconds without a packet, after which the figures are shown as old
_REFRESH_MS = 200


class MonitorView(Qt.QWidget):  # type: ignore[misc]
    def __init__(self, readings: Callable[[], Mapping[int, Any]]) -> None:
        super().__init__()
        self._readings, self._line = readings, self.fontMetrics().lineSpacing()
        self._text_width = self.fontMetrics().horizontalAdvance(
            "carrier -000000 Hz, clock -00.0 ppm"
        )
        self.setMinimumSize(self._text_width + 16 * self._line, 2 * _LINES * self._line)
        self.startTimer(_REFRESH_MS)

    def timerEvent(self, event: Any) -> None:
        self.setMinimumHeight(max(len(self._readings()), 2) * _LINES * self._line)
        self.update()

    def paintEvent(self, event: Any) -> None:
        painter, readings = Qt.QPainter(self), self._readings()
        painter.fillRect(self.rect(), Qt.Qt.white)
        painter.setPen(Qt.Qt.black)
        if not readings:
            painter.drawText(self.rect(), Qt.Qt.AlignCenter, "No packet yet")
        for row, (user, reading) in enumerate(readings.items()):
            height, margin = self.height() / len(readings), self._line / 2
            box = Qt.QRectF(margin, row * height, self.width() - 2 * margin, height)
            is_stale = reading.age > _STALE
            colour = Qt.QColor("gray" if is_stale else _COLOURS[row % len(_COLOURS)])
            painter.setPen(colour)
            painter.drawText(
                box,
                Qt.Qt.AlignVCenter,
                f"User {user}: SNR {reading.snr_db:.1f} dB, loss {100 * reading.loss:.0f} %\n"
                f"carrier {reading.carrier_offset_hz:.0f} Hz, "
                f"clock {reading.clock_offset_ppm:.1f} ppm\n"
                f"{reading.packets} packets" + f", none for {reading.age:.0f} s" * is_stale,
            )
            plot = box.adjusted(self._text_width + margin, margin, 0, -margin)
            self._draw_taps(painter, plot, reading.channel, colour)

    def _draw_taps(self, painter: Any, box: Any, channel: Any, colour: Any) -> None:
        sizes = np.nan_to_num(np.linalg.norm(np.atleast_2d(channel), axis=0), posinf=0)
        floor, step = box.bottom() - self._line, box.width() / max(len(sizes), 1)
        scale = (floor - box.top()) / (sizes.max(initial=0) or 1)
        for tap, height in enumerate((scale * sizes).tolist()):
            left = box.left() + (tap + 0.2) * step
            painter.fillRect(Qt.QRectF(left, floor - height, 0.6 * step, height), colour)
        painter.drawLine(Qt.QLineF(box.left(), floor, box.right(), floor))
        painter.drawText(box, Qt.Qt.AlignBottom | Qt.Qt.AlignHCenter, "channel taps, a chip apart")
