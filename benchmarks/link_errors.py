# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link's long trials: downlink, loss, uplink and clutter."""

import timing  # isort: skip

import argparse
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import link_oracle
import link_trials
import numpy as np

from gnuradio import blockspread as bs


def downlink() -> None:
    rng, total = np.random.default_rng(1), Counter[str]()
    for _ in range(25):
        total.update(link_trials.downlink(rng, frames=25, longest=bs.Link().max_payload()))
    timing.print_table("Downlink at 20 dB: packets", list(total), [list(total.values())])


def loss() -> None:
    rows = []
    for modulation, coded, length, frames, start_db, linewidth_hz in [
        ("qpsk", True, 100, 200, 6.0, 0),
        ("qpsk", True, 1500, 40, 7.0, 0),
        ("bpsk", True, 100, 500, 2.0, 0),
        ("16qam", True, 100, 200, 13.0, 0),
        ("qpsk", False, 100, 200, 17.5, 0),
        ("qpsk", True, 1000, 40, 7.0, 20),
        ("16qam", True, 1000, 40, 16.0, 10),
    ]:
        fused, chain, ideal = link_oracle.snr_at_ten_percent(
            start_db, frames, length, linewidth_hz, modulation=modulation, coded=coded
        )
        figures = [f"{each:.2f}" for each in (fused, chain, ideal, fused - ideal, chain - fused)]
        rows.append([modulation, coded, length, linewidth_hz, 16 * frames, *figures])
    heading = ["modulation", "coded", "bytes", "linewidth", "packets", "fused", "chain", "oracle"]
    heading += ["fused - oracle", "chain - fused"]
    timing.print_table("Es/N0 in dB for 10 % of packets lost", heading, rows)


def uplink(frames: int = 1000) -> None:
    rows = []
    for users, coded in (16, True), (8, True), (16, False):
        link = bs.Link(bs.Cibs(users), direction="uplink")
        lost = link_trials.uplink(np.random.default_rng(1), link, frames, coded=coded)
        rows += [[users, coded, name, *counts] for name, counts in lost.items()]
    levels = [f"{15 + 20 * user / 7:.0f} dB" for user in range(8)]
    heading = ["scheme's users", "coded", "despreader", *levels]
    timing.print_table(f"Uplink: packets that each user loses, of {frames}", heading, rows)


def clutter(path: Path | None) -> None:
    recording = None
    if path:
        recording = (np.fromfile(path, "<i2") / 32768).astype(np.float32).view(np.complex64)
    rows = []
    for direction in "downlink", "uplink":
        receiver, count = bs.PacketReceiver(bs.Link(direction=direction)), 0
        for samples in link_trials.clutter(np.random.default_rng(1), 10**8, recording):
            receiver(samples)
            count += len(samples)
        rows.append([direction, count, receiver.counters.frames, receiver.counters.packets])
    timing.print_table("Clutter", ["link", "samples", "frames", "packets"], rows)


def main() -> None:
    trials: dict[str, Callable[[], None]] = {"downlink": downlink, "loss": loss, "uplink": uplink}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trial", nargs="?", choices=[*trials, "clutter"], help="by default all")
    parser.add_argument("--recording", type=Path, help="cs16 samples to add to the clutter")
    arguments = parser.parse_args()
    trials["clutter"] = partial(clutter, arguments.recording)
    for name in [arguments.trial] if arguments.trial else trials:
        trials[name]()


if __name__ == "__main__":
    main()
