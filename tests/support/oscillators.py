# SPDX-License-Identifier: GPL-3.0-or-later
"""Chips as a radio sends them, with GNU Radio's own pulse."""

import numpy as np
import scipy.signal

from gnuradio import blockspread as bs
from gnuradio.filter import firdes

PULSE = np.array(firdes.root_raised_cosine(1, 2, 1, 0.35, 33))
PULSE /= np.linalg.norm(PULSE)
PEAK = 16


def on_air(chips, **impairments):
    """At 4 MS/s, and two samples a chip."""
    return bs.RadioModel(4e6, **impairments)(scipy.signal.upfirdn(PULSE, chips, 2), last=True)
