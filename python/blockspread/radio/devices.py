# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens and tunes radios, through gr-uhd and gr-soapy."""

import importlib
import math
from dataclasses import dataclass
from typing import Any

from gnuradio import analog, blocks, gr

from .. import _checks

KINDS = ("uhd", "hackrf", "soapy")

_HACKRF_BUFFER = 131_072
# The driver sends only full buffers, and on closing drops the 15 that it has queued and the
# 4 that are with USB.
_HACKRF_TAIL = 20 * _HACKRF_BUFFER
_DRIVER_ERRORS = RuntimeError, LookupError, ValueError  # what C++ exceptions become
_TAIL_SECONDS = 0.25
_RATE_TOLERANCE = 10e-6  # a small part of the clock offset that the receiver tracks


@dataclass(frozen=True)
class Radio:
    """A radio as the user named it.

    Attributes:
        gain: In dB. None is the least for sending, and a low one for receiving.
    """

    kind: str
    args: str
    rate: float
    frequency: float
    gain: float | None = None
    antenna: str | None = None

    @property
    def name(self) -> str:
        return f"{self.kind}:{self.args}" if self.args else self.kind


@dataclass(frozen=True)
class Chain:
    """Blocks to connect in a row, whose free end has samples at the radio's `rate`."""

    blocks: list[Any]
    tail: int = 0
    """Zeros that must follow the last sample for it to be sent."""


def open_sink(radio: Radio) -> Chain:
    tail = math.ceil(_TAIL_SECONDS * radio.rate)
    if radio.kind == "uhd":
        return Chain([*_saturation(), _open_usrp(radio, sending=True)], tail)
    device, factor = _open_soapy(radio, sending=True)
    if _is_hackrf(radio):
        tail = _HACKRF_TAIL // factor
    chain = [*_saturation(), device]
    if factor > 1:
        taps = _channel_filter(factor, gain=factor)
        chain.insert(0, _module("filter").interp_fir_filter_ccf(factor, taps))
    return Chain(chain, tail)


def open_source(radio: Radio) -> Chain:
    if radio.kind == "uhd":
        return Chain([_open_usrp(radio, sending=False)])
    device, factor = _open_soapy(radio, sending=False)
    if factor == 1:
        return Chain([device])
    # Tuned half the link's rate low, which puts the DC spike where the filter stops.
    down = _module("filter").freq_xlating_fir_filter_ccf
    return Chain([device, down(factor, _channel_filter(factor, gain=1), 0.5, factor)])


def _module(name: str) -> Any:
    try:
        return importlib.import_module(f"gnuradio.{name}")
    except ImportError as error:
        raise RuntimeError(f"this GNU Radio has no gr-{name} ({error})") from None


def _saturation() -> list[Any]:
    """Beyond +-1, a radio's whole numbers wrap around."""
    return [
        blocks.vector_to_stream(gr.sizeof_float, 2),
        analog.rail_ff(-127 / 128, 127 / 128),
        blocks.stream_to_vector(gr.sizeof_float, 2),
    ]


def _channel_filter(factor: int, gain: float) -> list[float]:
    """Passes 0.36 of the link's rate on either side, and stops from 0.5."""
    kaiser = _module("fft").window.WIN_KAISER
    return list(_module("filter").firdes.low_pass_2(gain, factor, 0.43, 0.11, 60, kaiser, 6))


def _gain(radio: Radio, low: float, high: float, *, sending: bool) -> float:
    if radio.gain is None:
        return low if sending else low + (high - low) / 3
    return _checks.real_number(f"--gain of {radio.name}", radio.gain, low, high)


def _check_frequency(radio: Radio, low: float, high: float) -> None:
    """The drivers would take the nearest that they can, and send there."""
    _checks.real_number(f"--freq of {radio.name}", radio.frequency, low, high)


def _check_rate(radio: Radio, actual: float) -> None:
    if abs(actual / radio.rate - 1) > _RATE_TOLERANCE:
        raise ValueError(
            f"--rate is {radio.rate:.9g}; the nearest that {radio.name} has is {actual:.9g}"
        )


def _open_usrp(radio: Radio, *, sending: bool) -> Any:
    uhd = _module("uhd")
    stream = uhd.stream_args(cpu_format="fc32", channels=[0])
    try:
        # With no name for a length tag, the sink heeds tx_sob and tx_eob.
        usrp = (uhd.usrp_sink if sending else uhd.usrp_source)(radio.args, stream)
    except _DRIVER_ERRORS as error:
        raise RuntimeError(f"cannot open {radio.name}: {' '.join(str(error).split())}") from None
    gains, frequencies = usrp.get_gain_range(0), usrp.get_freq_range(0)
    usrp.set_gain(_gain(radio, gains.start(), gains.stop(), sending=sending), 0)
    _check_frequency(radio, frequencies.start(), frequencies.stop())
    usrp.set_samp_rate(radio.rate)
    _check_rate(radio, usrp.get_samp_rate())
    usrp.set_center_freq(uhd.tune_request(radio.frequency, 0 if sending else radio.rate / 2), 0)
    if radio.antenna:
        usrp.set_antenna(_checks.one_of("--antenna", radio.antenna, usrp.get_antennas(0)), 0)
    return usrp


def _is_hackrf(radio: Radio) -> bool:
    return radio.kind == "hackrf" or "driver=hackrf" in radio.args.replace(" ", "").split(",")


def _open_soapy(radio: Radio, *, sending: bool) -> tuple[Any, int]:
    """The block, and how many times faster than the link it samples."""
    soapy = _module("soapy")
    driver = "driver=hackrf" if radio.kind == "hackrf" else ""
    try:
        make = soapy.sink if sending else soapy.source
        device = make(driver, "fc32", 1, radio.args, "", [""], [""])
    except _DRIVER_ERRORS as error:
        raise RuntimeError(
            f"cannot open {radio.name}: {error}. Is it plugged in, is it free, and is its "
            "SoapySDR module installed?"
        ) from None

    factor = 1
    if _is_hackrf(radio):
        _set_hackrf_gain(device, radio, sending=sending)
        _check_frequency(radio, 1e6, 6e9)
        factor = _hackrf_factor(radio.rate)
        device.set_bandwidth(0, factor * radio.rate)
    else:
        gains = device.get_gain_range(0)
        device.set_gain(0, _gain(radio, gains.minimum(), gains.maximum(), sending=sending))
        if bands := device.get_frequency_range(0):
            _check_frequency(radio, bands[0].minimum(), bands[-1].maximum())
    device.set_sample_rate(0, factor * radio.rate)
    _check_rate(radio, device.get_sample_rate(0) / factor)
    device.set_frequency(0, radio.frequency - (factor > 1 and not sending) * radio.rate / 2)
    if radio.antenna:
        device.set_antenna(0, _checks.one_of("--antenna", radio.antenna, device.list_antennas(0)))
    return device, factor


def _hackrf_factor(rate: float) -> int:
    """A HackRF is at its best from 8 MS/s, and gr-soapy allows it whole MS/s up to 20."""
    factors = [mega * 1e6 / rate for mega in range(8, 21)]
    whole = [int(factor) for factor in factors if factor % 1 == 0 and factor <= 100]
    if not whole:
        raise ValueError(
            f"--rate is {rate:.9g}; for a HackRF it must be at least 100e3, and a multiple of it "
            "must be one of 8e6, 9e6, ..., 20e6"
        )
    return min(whole, key=lambda factor: (factor == 1, factor))


def _set_hackrf_gain(device: Any, radio: Radio, *, sending: bool) -> None:
    """Stage by stage, since the driver's overall gain turns on the fragile RF amplifier."""
    gain = _gain(radio, 0, 47 if sending else 102, sending=sending)
    device.set_gain(0, "AMP", 0)
    lna = 0 if sending else min(40, 8 * round(gain / 16))
    if not sending:
        device.set_gain(0, "LNA", lna)
    device.set_gain(0, "VGA", gain - lna)
