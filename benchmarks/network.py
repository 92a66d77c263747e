# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/guide/network.md: the default scheme at 4 MS/s and 2.45 GHz.

python benchmarks/network.py [locked|events|speed] [--seconds S]
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from gnuradio import blockspread as bs
from gnuradio.blockspread.lab.cell import NOISE_DB, STEP, Cell

SCHEME, RATE = bs.Cibs(), 4e6
SNRS_DB = np.linspace(20, 40, 8)


def run_busy(cell: Cell, seconds: float, until: Callable[[], Any] = lambda: False) -> bool:
    """With every queue kept from running dry."""

    def feed() -> bool:
        for user, station in enumerate(cell.stations):
            while station.waiting < 40:
                station.send(bytes(1000))
            while cell.base.waiting(user) < 40:
                cell.base.send(bytes(1000), user)
        return bool(until())

    return bool(cell.run(seconds, feed))


def frames_and_losses(cell: Cell, users: range) -> Any:
    statuses = cell.base.stations()
    return np.sum([(statuses[user].frames, statuses[user].lost) for user in users], axis=0)


def snrs_on_one_clock(cell: Cell, powers_db: Any, frames: int = 40) -> list[float]:
    """Of plain transmitters with the same channels and powers, which start together."""
    link, rng = bs.Link(SCHEME, direction="uplink"), np.random.default_rng(0)
    total: Any = 0
    for user, (flaws, power_db) in enumerate(zip(cell.flaws, powers_db, strict=True)):
        send = bs.PacketTransmitter(link, [user], modulation="16qam")
        taps = np.array(flaws.taps) * 10 ** ((flaws.gain_db + power_db) / 20)
        sent = np.concatenate([send([rng.bytes(1700)]) for _ in range(frames)])
        total = total + bs.RadioModel(RATE, taps=taps)(sent)
    # The common clock is a little off the receiver's, so that all sampling phases occur.
    air = bs.RadioModel(RATE, clock_offset_ppm=1, noise_var=10 ** (NOISE_DB / 10))
    packets = bs.PacketReceiver(link)(air(np.pad(total, 5000)))
    return [np.mean([p.snr_db for p in packets if p.user == user]) for user in range(8)]


def locked(seconds: float) -> None:
    cell = Cell(SCHEME, RATE, SNRS_DB)
    assert run_busy(cell, 10, cell.all_locked)
    print(f"8 stations are locked after {cell.seconds:.2f} s", flush=True)
    run_busy(cell, 0.5)
    before, first, seen = frames_and_losses(cell, range(8)), cell.base.stations(), []
    run_busy(cell, seconds, lambda: seen.append(list(cell.base.stations().values())))
    frames, lost = frames_and_losses(cell, range(8)) - before
    print(f"{lost} of {frames} uplink frames are lost in {seconds:g} s")

    def column(name: str) -> Any:
        return np.array([[getattr(each, name) for each in row] for row in seen])

    print(f"locked {np.mean(column('state') == 'locked'):.1%} of the time")
    print(f"worst timing {np.nanmax(abs(column('timing_chips'))):.1f} chips")
    print(f"worst carrier {abs(column('carrier_offset_hz')).max() * 2048 / RATE:.3f} cycle a block")
    steered = column("snr_db").mean(axis=0)
    perfect = snrs_on_one_clock(cell, column("power_db").mean(axis=0))
    print("SNR in dB:", steered.round(2), "\nloss against one clock:", (perfect - steered).round(2))
    for name in ("received", "sent"):
        bits = 8 * (column(name)[-1] - [getattr(each, name) for each in first.values()])
        print(f"{name} by the base station: {bits.mean() / seconds / 1e3:.0f} kbit/s a station")


def events(seconds: float) -> None:
    """What the strongest station's troubles cost the other seven."""
    cell = Cell(SCHEME, RATE, SNRS_DB, seed=1)
    assert run_busy(cell, 10, cell.all_locked)
    print(f"8 stations are locked after {cell.seconds:.2f} s")
    run_busy(cell, 0.5)

    def restart() -> None:
        cell.stations[7] = bs.Station(SCHEME, 7, RATE, seed=99)

    def leave() -> None:
        cell.meddle = lambda name, samples: samples * np.float32(name != 7)

    drops = {
        f"drops {n} samples": lambda n=n: cell.stations[7].transmit(n) for n in (20, 777, 131072)
    }
    for name, event in (drops | {"restarts and joins": restart, "leaves": leave}).items():
        before, start = frames_and_losses(cell, range(7)), cell.seconds
        event()
        run_busy(cell, 1.5, lambda: not cell.stations[7].locked)
        is_back = run_busy(cell, 1 if event is leave else seconds, cell.all_locked)
        took = cell.seconds - start
        run_busy(cell, 0.4)
        frames, lost = frames_and_losses(cell, range(7)) - before
        back = f"; all are locked after {took:.1f} s" if is_back else ""
        print(f"it {name}: the others lose {lost} of {frames} frames{back}", flush=True)


def speed(seconds: float) -> None:
    """CPU time over signal time, with 16 stations that send and receive all they can."""
    cell = Cell(SCHEME, RATE, np.linspace(20, 40, 16), seed=2)
    assert run_busy(cell, 10, cell.all_locked)
    print(f"16 stations are locked after {cell.seconds:.2f} s")
    run_busy(cell, 0.5)
    spent: dict[str, float] = {}

    def timed(name: str, call: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def wrapper(argument: Any) -> Any:
            start = time.thread_time()
            result = call(argument)
            spent[name] = spent.get(name, 0) + time.thread_time() - start
            return result

        return wrapper

    for name, node in {"base station": cell.base, "station": cell.stations[0]}.items():
        node.transmit = timed(f"{name} sends", node.transmit)
        node.receive = timed(f"{name} receives", node.receive)
    run_busy(cell, seconds)
    for name, total in sorted(spent.items()):
        print(f"{name}: {total / seconds:.2f} of a core, in calls of {STEP} samples")


if __name__ == "__main__":
    trials = {"locked": (locked, 60), "events": (events, 5), "speed": (speed, 1.5)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trial", nargs="?", choices=trials)
    parser.add_argument("--seconds", type=float)
    arguments = parser.parse_args()
    for name in [arguments.trial] if arguments.trial else trials:
        trial, seconds = trials[name]
        trial(arguments.seconds or seconds)
