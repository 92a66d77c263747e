# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens and tunes radios, through gr-uhd and gr-soapy, or a socket in their place.

Each radio is set in the same order: rate, filter, frequency, gain. Setting the rate resets a
HackRF's filter, and the gains that a radio has depend on its frequency.
"""

import importlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from .. import _checks
from .sockets import endpoint
from .tuner import Tuner

KINDS = ("uhd", "hackrf", "soapy", "zmq")
MAX_ANTENNAS = 4

_HACKRF_BUFFER = 131_072
# The driver sends only full buffers, and on closing drops the 15 that it has queued and the
# 4 that are with USB.
_HACKRF_TAIL = 20 * _HACKRF_BUFFER
_HACKRF_BAND = 1e6, 6e9
_HACKRF_LEAST_RATE = 8e6  # its converter and its filter are not made for less
# Radios that offer more than they can stream, by the name of their only stage of gain: an RTL-SDR
# and a Pluto.
_STEADY_RATES = {("TUNER",): 2.4e6, ("PGA",): 4e6}
_MOST_DOUBLED_RATE = 20e6
_DRIVER_ERRORS = RuntimeError, LookupError, ValueError  # what C++ exceptions become
_TAIL_SECONDS = 0.25
_SOCKET_TAIL = 1 << 19  # more than its queue, which closing may drop
_RATE_TOLERANCE = 10e-6  # a small part of the clock offset that the receiver tracks
_FLAT = 0.8  # the part of a sample rate that a radio's filters, and ours, pass unchanged

_Span = tuple[float, float]


@dataclass(frozen=True)
class Radio:
    """A radio as the user named it.

    Attributes:
        rate: The link's. The radio may run at another.
        gain: In dB. None is the least for sending, and a low one for receiving.
        antenna: The name of a port.
        channels: How many antennas receive.
        occupied: The part of `rate` that the signal fills.
    """

    kind: str
    args: str
    rate: float
    frequency: float
    gain: float | None = None
    antenna: str | None = None
    channels: int = 1
    occupied: float = 0.675

    @property
    def name(self) -> str:
        return f"{self.kind}:{self.args}" if self.args else self.kind


@dataclass(frozen=True, kw_only=True)
class Device:
    """A radio that is open and tuned.

    Attributes:
        block: GNU Radio's source or sink.
        rate: Of the block's samples.
        shift: How far the link's centre lies above the centre of those samples, in Hz.
        oscillator: How far the radio's oscillator lies above the link's centre. Its leakage
            and its DC are there.
        gain: As set on opening, within `gains`.
        tail: Zeros that must follow the last sample for it to be sent.
    """

    block: Any
    rate: float
    shift: float = 0.0
    oscillator: float = 0.0
    gain: float
    gains: _Span
    set_gain: Callable[[float], None]
    port: str
    tail: int


def open_device(radio: Radio, *, sending: bool) -> Device:
    openers = {"uhd": _open_usrp, "zmq": _open_socket}
    device = openers.get(radio.kind, _open_soapy)(radio, sending)
    device.set_gain(device.gain)
    return device


def converter(in_rate: float, out_rate: float, shift: float = 0) -> Tuner | None:
    """Between a radio's samples and the link's; None if they are the same."""
    if not shift and _is_near(in_rate, out_rate):
        return None
    return Tuner(in_rate, out_rate, shift, _FLAT * min(in_rate, out_rate) / 2)


def _is_near(rate: float, other: float) -> bool:
    return abs(rate / other - 1) <= _RATE_TOLERANCE


def _module(name: str) -> Any:
    try:
        return importlib.import_module(f"gnuradio.{name}")
    except ImportError as error:
        raise RuntimeError(f"this GNU Radio has no gr-{name} ({error})") from None


def _gain(radio: Radio, gains: _Span, sending: bool) -> float:
    low, high = gains
    if radio.gain is None:
        return low if sending else low + (high - low) / 3
    return _checks.real_number(f"--gain of {radio.name}", radio.gain, low, high)


def _check_frequency(radio: Radio, low: float, high: float) -> None:
    """The drivers would take the nearest that they can, and send there."""
    _checks.real_number(f"--freq of {radio.name}", radio.frequency, low, high)


def _check_rate(radio: Radio, actual: float, steady: float = math.inf) -> None:
    """Any rate that holds the signal will do, as the samples are converted."""
    width = radio.occupied * radio.rate
    if width > _FLAT * actual:
        fits = min(actual, steady)
        raise ValueError(
            f"--rate is {radio.rate:.9g}, whose signal is {width / 1e6:.3g} MHz wide, but "
            f"{radio.name} samples at {actual / 1e6:.6g} MS/s at most; give both ends "
            f"--rate {(math.floor(fits / 1e6) or fits / 1e6):.6g}M"
        )


def _cannot_open(radio: Radio, error: Exception, advice: str) -> RuntimeError:
    if radio.channels > 1:
        advice += f" Has it {radio.channels} channels?"
    said = " ".join(str(error).split()).rstrip(".")
    return RuntimeError(f"cannot open {radio.name}: {said}. Is it plugged in and free? {advice}")


def _open_socket(radio: Radio, sending: bool) -> Device:
    """As the stock blocks do by default, the sender binds a PUSH socket and the other connects."""
    if radio.gain or radio.antenna or radio.channels > 1:
        raise ValueError(f"{radio.name} is a socket, which has one channel and no gain or antenna")
    zeromq, address = _module("zeromq"), endpoint(radio.args)
    try:
        block = (zeromq.push_sink if sending else zeromq.pull_source)(8, 1, address, 100, False, 4)
    except _DRIVER_ERRORS as error:
        raise RuntimeError(f"cannot open {address}: {error}") from None
    fixed: dict[str, Any] = {"gain": 0.0, "gains": (0.0, 0.0), "set_gain": lambda _: None}
    return Device(block=block, rate=radio.rate, port=address, tail=_SOCKET_TAIL, **fixed)


def _open_usrp(radio: Radio, sending: bool) -> Device:
    uhd, channels = _module("uhd"), range(radio.channels)
    stream = uhd.stream_args(cpu_format="fc32", channels=list(channels))
    try:
        # With no name for a length tag, the sink opens a burst as it starts; tx_eob ends it.
        usrp = (uhd.usrp_sink if sending else uhd.usrp_source)(radio.args, stream)
        bands = [usrp.get_freq_range(channel) for channel in channels]
    except _DRIVER_ERRORS as error:
        raise _cannot_open(radio, error, "Has uhd_images_downloader been run?") from None
    rate = _set_usrp_rate(usrp, radio)
    # The USRP's own mixer moves the signal back, so the samples are centred all the same.
    oscillator = radio.rate / 2
    for channel, band in enumerate(bands):
        _check_frequency(radio, band.start(), band.stop())
        usrp.set_center_freq(uhd.tune_request(radio.frequency, oscillator), channel)
        if radio.antenna:
            ports = usrp.get_antennas(channel)
            usrp.set_antenna(_checks.one_of("--antenna", radio.antenna, ports), channel)

    def set_gain(gain: float) -> None:
        for channel in channels:
            usrp.set_gain(gain, channel)

    gains = usrp.get_gain_range(0).start(), usrp.get_gain_range(0).stop()
    return Device(
        block=usrp,
        rate=rate,
        oscillator=oscillator,
        gain=_gain(radio, gains, sending),
        gains=gains,
        set_gain=set_gain,
        port=usrp.get_antenna(0),
        tail=math.ceil(_TAIL_SECONDS * rate),
    )


def _set_usrp_rate(usrp: Any, radio: Radio) -> float:
    """A USRP divides its clock by a whole number, and filters well only if that is even."""
    usrp.set_samp_rate(radio.rate)  # a B2xx chooses its clock now
    clock, rate = usrp.get_clock_rate(), usrp.get_samp_rate()
    if round(clock / rate) % 2 or not _is_near(rate, radio.rate):
        usrp.set_samp_rate(clock / max(2 * math.floor(clock / radio.rate / 2), 1))
    _check_rate(radio, usrp.get_samp_rate())
    return float(usrp.get_samp_rate())


def _open_soapy(radio: Radio, sending: bool) -> Device:
    soapy, channels = _module("soapy"), range(radio.channels)
    driver = "driver=hackrf" if radio.kind == "hackrf" else ""
    try:
        make = soapy.sink if sending else soapy.source
        block = make(driver, "fc32", radio.channels, radio.args, "", [""], [""])
    except _DRIVER_ERRORS as error:
        raise _cannot_open(radio, error, "Is its SoapySDR module installed?") from None
    # The arguments need not name the driver, and GNU Radio 3.10.5 cannot be asked for it in Python.
    stages = set(block.list_gains(0))
    is_hackrf = stages - {"LNA"} == {"AMP", "VGA"}
    # An RTL-SDR with an E4000 tuner also has stages named IF1 to IF6.
    steady = _STEADY_RATES.get(tuple(x for x in stages if not x.startswith("IF")), math.inf)

    rates = _spans(block.get_sample_rate_range(0))
    bands = [_HACKRF_BAND] if is_hackrf else _spans(block.get_frequency_range(0))
    # Tuning off centre, which keeps leakage and DC out of the signal, needs twice the rate.
    has_room = 2 * radio.rate <= _at_least(2 * radio.rate, rates) <= min(steady, _MOST_DOUBLED_RATE)
    has_room = has_room and (not bands or bands[0][0] <= radio.frequency - radio.rate / 2)
    wanted = max(radio.rate * (1 + has_room), _HACKRF_LEAST_RATE * is_hackrf)
    for channel in channels:
        block.set_sample_rate(channel, _at_least(wanted, rates))
    rate = block.get_sample_rate(0)
    _check_rate(radio, rate, steady)
    shift = radio.rate / 2 * has_room
    if not sending and (tuner := converter(rate, radio.rate, shift)):
        shift = tuner.offset

    for channel in channels:
        if widths := _spans(block.get_bandwidth_range(channel)):
            block.set_bandwidth(channel, _at_least(rate, widths))
        if bands:
            _check_frequency(radio, bands[0][0], bands[-1][1])
        block.set_frequency(channel, radio.frequency - shift)
        if radio.antenna:
            ports = block.list_antennas(channel)
            block.set_antenna(channel, _checks.one_of("--antenna", radio.antenna, ports))
        if block.has_gain_mode(channel):  # under its automatic control a radio ignores the gain
            block.set_gain_mode(channel, False)

    def set_gain(gain: float) -> None:
        for channel in channels:
            if is_hackrf:
                _set_hackrf_gain(block, gain, sending)
            else:
                block.set_gain(channel, gain)

    (gains,) = [(0, 47 if sending else 102)] if is_hackrf else _spans([block.get_gain_range(0)])
    return Device(
        block=block,
        rate=rate,
        shift=shift,
        oscillator=-shift,
        gain=_gain(radio, gains, sending),
        gains=gains,
        set_gain=set_gain,
        port=block.get_antenna(0),
        tail=_HACKRF_TAIL if is_hackrf else math.ceil(_TAIL_SECONDS * rate),
    )


def _spans(ranges: Sequence[Any]) -> list[_Span]:
    return sorted((each.minimum(), each.maximum()) for each in ranges)


def _at_least(wanted: float, spans: Sequence[_Span]) -> float:
    """The least value from `wanted` up that the spans hold, or else their largest."""
    enough = [max(low, wanted) for low, high in spans if wanted <= high]
    return min(enough, default=max((high for _, high in spans), default=wanted))


def _set_hackrf_gain(block: Any, gain: float, sending: bool) -> None:
    """Stage by stage, since the driver's overall gain turns on the fragile RF amplifier."""
    block.set_gain(0, "AMP", 0)
    lna = 0 if sending else min(40, 8 * round(gain / 16))
    if not sending:
        block.set_gain(0, "LNA", lna)
    block.set_gain(0, "VGA", gain - lna)
