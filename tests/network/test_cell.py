# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole networks, with a small scheme. benchmarks/network.py runs them at full size."""

import numpy as np
import pytest

from gnuradio import blockspread as bs
from gnuradio.blockspread.lab.cell import Cell

SCHEME, RATE = bs.Cibs(4, 56, 8), 1.6e6


def cell_of(*snrs_db, **settings):
    return Cell(SCHEME, RATE, snrs_db, frequency=900e6, **settings)


def test_stations_join_and_one_that_slips_recovers_without_harm():
    cell = cell_of(20, 30, 40)
    assert cell.run(3, cell.all_locked)
    cell.run(0.6)
    statuses = cell.base.stations().values()
    assert [each.power_db for each in statuses] == pytest.approx([0, -8, -18], abs=1.5)
    assert [each.snr_db for each in statuses] == pytest.approx([20, 22, 22], abs=1.5)
    assert all(abs(each.timing_chips) < 1.6 for each in statuses)
    assert all(abs(each.carrier_offset_hz) < 0.02 * RATE / 512 for each in statuses)

    cell.stations[2].transmit(12_345)  # which never reach the air
    assert cell.run(2, lambda: not cell.stations[2].locked)
    assert all(station.locked for station in cell.stations[:2])
    assert cell.run(3, cell.all_locked)
    assert all(cell.base.stations()[user].lost <= 4 for user in (0, 1))


def test_a_station_starts_low_and_is_silent_without_its_base_station():
    base, station = bs.BaseStation(SCHEME, RATE), bs.Station(SCHEME, 1, RATE)
    assert not station.transmit(500_000).any()
    station.receive(base.transmit(100_000))
    first = station.transmit(100_000)
    assert 0 < first[first != 0].std() < 0.25 / 50
    station.receive(np.zeros(round(0.8 * RATE)))
    assert not station.transmit(500_000)[10_000:].any()

    station.receive(base.transmit(100_000))
    assert station.transmit(100_000).any()
    station.transmit(round(1.5 * RATE))  # while its receiver has stalled
    assert not station.transmit(500_000).any()


def test_payloads_cross_both_ways_while_a_fifth_of_all_frames_are_lost():
    cell, rng = cell_of(30), np.random.default_rng(0)
    for node in (cell.base, *cell.stations):
        node._receiver = lambda samples, whole=node._receiver: [
            packet for packet in whole(samples) if rng.random() > 0.2
        ]
    up, down = ([rng.bytes(size) for size in rng.integers(0, 4096, 12)] for _ in range(2))
    assert all(map(cell.stations[0].send, up))
    assert all(cell.base.send(each, 0) for each in down)
    assert cell.run(12, lambda: not (cell.stations[0].waiting or cell.base.waiting(0)))
    assert [each.payload for each in cell.up[0]] == up
    assert [each.payload for each in cell.down[0]] == down
    assert cell.base.stations()[0].lost > 0


def test_the_modulation_follows_the_snr():
    cell = cell_of(12, 25, downlink_snr_db=32)
    for user, station in enumerate(cell.stations):
        for _ in range(30):
            station.send(bytes(1000))
            cell.base.send(bytes(1000), user)
    assert cell.run(5, lambda: min(map(len, cell.up + cell.down)) > 3)
    modes = [(each[-1].modulation, each[-1].coded) for each in cell.up + cell.down]
    assert modes == [("qpsk", True), ("16qam", True), ("16qam", False), ("16qam", False)]


def test_a_station_keeps_the_base_stations_sample_clock():
    base, station = bs.BaseStation(SCHEME, RATE, seed=0), bs.Station(SCHEME, 0, RATE, seed=0)
    uplink, packets = bs.RadioModel(RATE, clock_offset_ppm=40, noise_var=1e-4), []
    assert all(station.send(bytes(4000)) for _ in range(3))
    for _ in range(60):
        station.receive(base.transmit(50_000))
        packets += base.receive(uplink(station.transmit(50_000)))
    assert abs(packets[0].clock_offset_ppm) < 4
