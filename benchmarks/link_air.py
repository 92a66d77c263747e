# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets lost in fading, beside other signals, and through faulty radios."""

import timing  # isort: skip

import argparse
import time
from collections.abc import Iterator
from typing import Any
from unittest import mock

import link_trials
import numpy as np
from link_trials import RATE, Rng, Samples

from gnuradio import blockspread as bs
from gnuradio.blockspread.link import layout

OFFSETS = {"carrier_offset_hz": 60e3, "clock_offset_ppm": 25}

CONDITIONS: dict[str, dict[str, Any]] = {
    "none": {},
    "EPA fading, 10 Hz": {"profile": "epa", "doppler_hz": 10},
    "EVA fading, 10 Hz": {"profile": "eva", "doppler_hz": 10},
    "EVA fading, 70 Hz": {"profile": "eva", "doppler_hz": 70},
    "carrier leakage, -10 dB": {"leakage_db": -10},
    "tone in the band, +20 dB": {"tone_db": 20, "tone_hz": 412_345},
    "tone outside the band, +30 dB": {"tone_db": 30, "tone_hz": -1_712_345},
    "neighbour, +25 dB": {"neighbour_db": 25, "neighbour_hz": 1.75e6, "neighbour_width_hz": 2e5},
    "20 us bursts, +20 dB, 100/s": {"burst_us": 20, "burst_db": 20, "bursts_per_second": 100},
    "250 us bursts, +10 dB, 30/s": {"burst_us": 250, "burst_db": 10, "bursts_per_second": 30},
    "2 ms bursts, +10 dB, 10/s": {"burst_us": 2000, "burst_db": 10, "bursts_per_second": 10},
    "gain steps of 6 dB, 10/s": {"gain_step_db": 6, "gain_steps_per_second": 10},
    "linewidth of 10 Hz": {"linewidth_hz": 10},
    "swapped I and Q": {"swap_iq": True},
}

_OF_EACH_RADIO = ("profile", "doppler_hz", "leakage_db", "linewidth_hz", "tx_iq_gain_db")


def frames_on_air(
    rng: Rng,
    link: bs.Link,
    faults: dict[str, Any],
    frames: int,
    *,
    length: int = 1000,
    snr_db: float = 22,
    antennas: int = 1,
    **mode: Any,
) -> Iterator[tuple[list[bytes], Samples]]:
    """Each frame, with a gap before it. An uplink user has its own fading and oscillator."""
    users = range(link.scheme.users)
    is_uplink = link.direction == "uplink"
    own = {name: faults[name] for name in _OF_EACH_RADIO if is_uplink and name in faults}
    radios = [[user] for user in users] if own else [list(users)]
    level = 0.25 / np.sqrt(len(radios))
    transmitters = [bs.PacketTransmitter(link, each, amplitude=level, **mode) for each in radios]
    common = OFFSETS | {name: value for name, value in faults.items() if name not in own}
    common["noise_var"] = transmitters[0].symbol_energy / 10 ** (snr_db / 10)

    def model(**impairments: Any) -> bs.RadioModel:
        return bs.RadioModel(RATE, seed=rng.integers(1 << 30), **impairments)

    paths = [[model(signal_rms=level, **own) for _ in radios] for _ in range(antennas)]
    receivers = [model(**common) for _ in range(antennas)]
    for _ in range(frames):
        payloads, gap = [rng.bytes(length) for _ in users], rng.integers(1000, 9000)
        sent = [
            np.pad(each([payloads[user] for user in each.users]), (gap, 100))
            for each in transmitters
        ]
        rows = [
            receiver(
                sum(path(each) for path, each in zip(row, sent, strict=True)) if own else sent[0]
            )
            for receiver, row in zip(receivers, paths, strict=True)
        ]
        yield payloads, rows[0] if antennas == 1 else np.array(rows)


def trial(
    link: bs.Link, faults: dict[str, Any], frames: int, *, chain: bool = False, **options: Any
) -> tuple[float, float]:
    """The per cent of packets lost, and the receiver's MS/s by CPU time."""
    make = link_trials.Stages if chain else bs.PacketReceiver
    receiver = make(link, antennas=options.get("antennas", 1))
    rng, missing, seconds, count = np.random.default_rng(options.pop("seed", 1)), set(), 0.0, 0
    for payloads, samples in frames_on_air(rng, link, faults, frames, **options):
        missing |= set(enumerate(payloads))
        start = time.process_time()
        packets = receiver(samples)
        seconds, count = seconds + time.process_time() - start, count + samples.shape[-1]
        missing -= {(packet.user, packet.payload) for packet in packets}
    missing -= {(packet.user, packet.payload) for packet in receiver.flush()}
    return 100 * len(missing) / (frames * link.scheme.users), count / seconds / 1e6


def both(link: bs.Link, faults: dict[str, Any], frames: int, **options: Any) -> list[float]:
    """The loss with QPSK and with 16-QAM, and the lower of the two speeds."""
    qpsk, qam = (trial(link, faults, frames, modulation=m, **options) for m in ("qpsk", "16qam"))
    return [qpsk[0], qam[0], min(qpsk[1], qam[1])]


def conditions(link: bs.Link, frames: int, chain: bool) -> list[list[Any]]:
    return [[name, *both(link, own, frames, chain=chain)] for name, own in CONDITIONS.items()]


def limits(link: bs.Link, frames: int, chain: bool) -> list[list[Any]]:
    cases: list[dict[str, Any]] = [{"profile": "eva", "doppler_hz": hz} for hz in (100, 120, 150)]
    cases += [{"linewidth_hz": hz} for hz in (20, 30, 50)]
    cases += [{"clock_offset_ppm": ppm} for ppm in (300, 400)]
    return [[str(own), *both(link, own, frames, chain=chain)] for own in cases]


def antennas(link: bs.Link, frames: int, chain: bool) -> list[list[Any]]:
    walking = CONDITIONS["EPA fading, 10 Hz"]
    return [["2 antennas, EPA, 10 Hz", *both(link, walking, frames, chain=chain, antennas=2)]]


def pilots(link: bs.Link, frames: int, chain: bool) -> list[list[Any]]:
    """Other formats than the real one, for both ends, to show why it has its spacing."""
    rows, key, driving = [], (2, link.direction == "uplink"), CONDITIONS["EVA fading, 70 Hz"]
    for blocks in 7, 12, 16:
        with mock.patch.dict(layout._RUNS, {key: (min(blocks, 8), blocks)}):
            other = bs.Link(bs.Cibs(), direction=link.direction)  # a new scheme gets a new layout
            rows.append([f"runs of {blocks} blocks", *both(other, driving, frames, chain=chain)])
    return rows


def main() -> None:
    tables = {each.__name__: each for each in (conditions, limits, antennas, pilots)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", choices=tables, default="conditions")
    parser.add_argument("--frames", type=int, default=100, help="in each cell (default: 100)")
    parser.add_argument("--direction", choices=["downlink", "uplink"], default="downlink")
    parser.add_argument("--frame-version", type=int, default=2)
    parser.add_argument("--chain", action="store_true", help="the stages, not the fused receiver")
    arguments = parser.parse_args()
    link = bs.Link(direction=arguments.direction, frame_version=arguments.frame_version)
    rows = tables[arguments.table](link, arguments.frames, arguments.chain)
    heading = ["condition", "QPSK", "16-QAM", "MS/s"]
    timing.print_table(f"Per cent of packets lost, {link}, 22 dB, 1,000 bytes", heading, rows)


if __name__ == "__main__":
    main()
