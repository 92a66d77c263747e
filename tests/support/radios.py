# SPDX-License-Identifier: GPL-3.0-or-later
"""Stand-ins for radios. No test may open a real one, or search for one."""

import itertools
import os
import subprocess
import sys
import time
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
    module = folder / "libmock_soapy.so"
    source = Path(__file__).with_name("mock_soapy.cc")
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
    """In place of uhd.usrp_sink or uhd.usrp_source, around a vector block for each channel.

    With a `clock` it divides that by whole numbers, as an N210 does. Without, it chooses its
    clock, as a B210 does. Its gains depend on its frequency.
    """

    def __init__(self, *channels, clock=None, has_pps=True, has_reference=True):
        ports = gr.io_signature(*[len(channels) or 1] * 2, gr.sizeof_gr_complex)
        none = gr.io_signature(0, 0, 0)
        super().__init__("usrp", *((none, ports) if channels else (ports, none)))
        self.vector = blocks.vector_sink_c()
        for port, samples in enumerate(channels):
            self.connect(blocks.vector_source_c(samples, True), (self, port))
        if not channels:
            self.connect(self, self.vector)
        self.seen = SimpleNamespace(gains={}, tunings={}, antenna="RX2" if channels else "TX/RX")
        self._channels, self._clock = len(channels) or 1, clock
        self._has_pps, self._has_reference = has_pps, has_reference

    def opened(self, *arguments):
        self.seen.arguments = arguments
        return self

    def get_gain_range(self, channel):
        tuning = self.seen.tunings.get(channel)
        return uhd.meta_range_t(0, 62 if tuning and tuning.target_freq > 4e9 else 75, 1)

    def get_freq_range(self, channel):
        if channel >= self._channels:
            raise IndexError(f"multi_usrp: RX channel {channel} out of range")
        return uhd.meta_range_t(70e6, 6e9, 1)

    def get_antennas(self, channel):
        return ["TX/RX", "RX2"]

    def get_antenna(self, channel):
        return self.seen.antenna

    def get_clock_rate(self):
        return self._clock or 8 * self.seen.rate

    def get_samp_rate(self):
        return self.get_clock_rate() / max(round(self.get_clock_rate() / self.seen.rate), 1)

    def get_mboard_sensor(self, name):
        return SimpleNamespace(to_bool=lambda: name == "ref_locked" and self._has_reference)

    def get_time_last_pps(self):
        return uhd.time_spec(float(int(time.time()) * self._has_pps))

    def set_samp_rate(self, rate):
        self.seen.rate = rate

    def set_gain(self, gain, channel):
        self.seen.gains[channel] = gain

    def set_antenna(self, antenna, channel):
        self.seen.antenna = antenna

    def set_center_freq(self, request, channel):
        self.seen.tunings[channel] = request

    def set_clock_source(self, source, board):
        self.seen.clock_source = source

    def set_time_source(self, source, board):
        self.seen.time_source = source

    def set_time_next_pps(self, when):
        self.seen.time = when.get_real_secs()


def usrp_bursts(sink, length_key="", rate=4e6):
    """[(first, end, time or None)], as gnuradio/uhd/usrp_sink.h says a USRP reads the tags.

    It asserts that each sample is in one burst, and that each tag has the documented type.
    A USRP also needs some cycles of its clock between a timed burst and the end of the last.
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
    for (first, end), (then, _) in itertools.pairwise(spans):
        if first in times and times.get(then, 0) > times[first]:
            assert (times[then] - times[first]) * rate > end - first + 4, "a burst would be late"
    return [(first, end, times.get(first)) for first, end in spans]
