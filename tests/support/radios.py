# SPDX-License-Identifier: GPL-3.0-or-later
"""Stand-ins for radios. No test may open a real one, or search for one."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pmt

from gnuradio import blocks, gr, uhd

_LIST_MODULES = """
import ctypes, ctypes.util
modules = ctypes.CDLL(ctypes.util.find_library("SoapySDR")).SoapySDR_listModules
modules.restype, count = ctypes.POINTER(ctypes.c_char_p), ctypes.c_size_t()
print(*(path.decode() for path in modules(ctypes.byref(count))[: count.value]), sep="\\n")
"""


def mock_soapy_environment(folder):
    """Builds the mock driver. In the environment returned, SoapySDR can load no other."""
    module = folder / "libmock_hackrf.so"
    source = Path(__file__).with_name("mock_hackrf.cc")
    flags = ["-std=c++17", "-O1", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
    subprocess.run(["c++", *flags, source, "-lSoapySDR", "-o", module], check=True)
    paths = {"SOAPY_SDR_ROOT": str(folder / "empty"), "SOAPY_SDR_PLUGIN_PATH": str(folder)}
    environment = os.environ | paths
    listed = subprocess.check_output([sys.executable, "-c", _LIST_MODULES], env=environment)
    assert listed.decode().splitlines() == [str(module)]
    return environment


class MockHackrf:
    """The files of one mock radio, and the means to run a process that has it."""

    def __init__(self, environment, folder):
        self.air, self._log, self._environment = folder / "air.cs8", folder / "log", environment

    def args(self, **more):
        fields = {"air": self.air, "log": self._log, "centre": 2.45e9} | more
        return ",".join(f"{key}={value}" for key, value in fields.items())

    def run(self, *command):
        return subprocess.run(
            list(map(str, command)),
            env=self._environment,
            capture_output=True,
            text=True,
            timeout=120,
        )

    def settings(self):
        return {
            name: float(value) for name, value in map(str.split, self._log.read_text().splitlines())
        }

    def radiated(self):
        return (np.fromfile(self.air, np.int8) / np.float32(127)).view(np.complex64)


class MockUsrp(gr.hier_block2):
    """In place of uhd.usrp_sink or uhd.usrp_source: a B200's limits around a vector block."""

    def __init__(self, samples=None):
        sending = samples is None
        port, none = gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        super().__init__("usrp", *((port, none) if sending else (none, port)))
        self.vector = blocks.vector_sink_c() if sending else blocks.vector_source_c(samples, True)
        self.connect(*((self, self.vector) if sending else (self.vector, self)))
        self.seen = SimpleNamespace()

    def opened(self, *arguments):
        self.seen.arguments = arguments
        return self

    def get_gain_range(self, channel):
        return uhd.meta_range_t(0, 75, 1)

    def get_freq_range(self, channel):
        return uhd.meta_range_t(70e6, 6e9, 1)

    def get_antennas(self, channel):
        return ["TX/RX", "RX2"]

    def get_samp_rate(self):
        return 32e6 / round(32e6 / self.seen.rate)

    def set_samp_rate(self, rate):
        self.seen.rate = rate

    def set_gain(self, gain, channel):
        self.seen.gain = gain

    def set_antenna(self, antenna, channel):
        self.seen.antenna = antenna

    def set_center_freq(self, request, channel):
        self.seen.tuning = request


def usrp_bursts(sink, length_key=""):
    """[(first, end, time or None)], as gnuradio/uhd/usrp_sink.h says a USRP reads the tags.

    It asserts that each sample is in one burst, and that each tag has the documented type.
    """

    def tagged(key):
        found = [(tag.offset, tag.value) for tag in sink.tags() if str(tag.key) == key]
        assert len(dict(found)) == len(found), f"two {key} on one sample"
        return dict(sorted(found, key=lambda each: each[0]))

    starts, lasts = tagged("tx_sob"), tagged("tx_eob")
    if length_key:
        assert not starts | lasts, "a length tag or tx_sob and tx_eob, never both"
        spans = [(first, first + pmt.to_long(n)) for first, n in tagged(length_key).items()]
    else:
        assert all(pmt.eq(value, pmt.PMT_T) for value in (starts | lasts).values())
        spans = [(first, last + 1) for first, last in zip(starts, lasts, strict=True)]
    edges = [0, *(edge for span in spans for edge in span), len(sink.data())]
    assert edges[::2] == edges[1::2], "samples outside a burst, or bursts that overlap"

    times = {}
    for offset, value in tagged("tx_time").items():
        assert offset in dict(spans), "a time belongs on a burst's first sample"
        assert pmt.is_tuple(value)
        seconds, fraction = (pmt.tuple_ref(value, i) for i in range(pmt.length(value)))
        assert pmt.is_uint64(seconds)
        assert pmt.is_real(fraction)
        assert 0 <= pmt.to_double(fraction) < 1
        times[offset] = pmt.to_uint64(seconds) + pmt.to_double(fraction)
    return [(first, end, times.get(first)) for first, end in spans]
