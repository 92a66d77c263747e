# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gnuradio import blocks, gr
from gnuradio import blockspread as bs

from support.flowgraphs import source
from support.signals import bit_errors, gaussian, qpsk


def measure(meter, received, sent, outputs=0, cut=None):
    flowgraph, sinks = gr.top_block(), [blocks.vector_sink_f() for _ in range(outputs)]
    flowgraph.connect(source(received, cut=cut), (meter, 0))
    flowgraph.connect(source(sent), (meter, 1))
    for port, sink in enumerate(sinks):
        flowgraph.connect((meter, port), sink)
    flowgraph.run()
    return [sink.data() for sink in sinks]


@pytest.mark.parametrize("outputs", [0, 1, 2])
@pytest.mark.parametrize("cut", [None, 37])
def test_totals_and_windows(outputs, cut, rng):
    sent, noise = qpsk(rng, 1050), 0.6 * gaussian(rng, 1050)
    meter = bs.error_meter_cf(window=100)
    windows = measure(meter, np.r_[sent + noise, 0, 0, 0], sent, outputs, cut)

    assert (meter.bits(), meter.bit_errors()) == (2100, bit_errors(sent + noise, sent))
    assert meter.ber() == meter.bit_errors() / 2100 > 0.02
    assert meter.evm() == pytest.approx(np.sqrt(np.mean(np.abs(noise) ** 2)), rel=1e-5)
    sent, noise = sent[:1000].reshape(10, 100), noise[:1000].reshape(10, 100)
    bers = [bit_errors(a + b, a) / 200 for a, b in zip(sent, noise, strict=True)]
    evms = np.sqrt(np.mean(np.abs(noise) ** 2, axis=1))
    for found, expected in zip(windows, [bers, evms], strict=False):
        assert_allclose(found, expected, rtol=1e-5)

    meter.reset()
    assert meter.bits() == 0
    assert np.isnan(meter.ber())


def test_nan_and_inf_poison_nothing():
    meter = bs.error_meter_cf("bpsk")
    measure(meter, [np.nan, np.inf] + [1] * 6, [1] * 8)
    assert (meter.ber(), meter.evm()) == (0.25, 0.5)
