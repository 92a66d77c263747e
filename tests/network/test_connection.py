# SPDX-License-Identifier: GPL-3.0-or-later
"""Retransmission alone, over frames that are late, lost and of any size."""

import dataclasses
from collections import deque

import numpy as np
import pytest

from gnuradio import blockspread as bs
from gnuradio.blockspread.network.connection import QUEUE_BYTES, Connection
from gnuradio.blockspread.network.messages import Segment

PACKET = bs.Packet(**dict.fromkeys(each.name for each in dataclasses.fields(bs.Packet)))


class Pair:
    def __init__(self, loss):
        self.rng, self.loss = np.random.default_rng(0), loss
        self.ends, self.got = [Connection(1), Connection(2)], [[], []]
        self.air = [deque([None] * 3), deque([None] * 3)]
        self.sequence, self.carried = 65_500, 0

    def payloads(self, count):
        sizes = self.rng.choice([0, 1, 100, 1500, 4095], count)
        return [self.rng.bytes(size) for size in sizes]

    def run(self, frames):
        for _ in range(frames):
            self.sequence = (self.sequence + 1) % 65_536
            for side, air in enumerate(self.air):
                segment = self.ends[side].segment(self.sequence, self.rng.choice([0, 300, 2000]))
                self.carried += len(segment.data)
                air.append((segment, dataclasses.replace(PACKET, sequence=self.sequence)))
                if (frame := air.popleft()) and self.rng.random() >= self.loss:
                    self.got[1 - side] += [
                        each.payload for each in self.ends[1 - side].take(*frame)
                    ]


@pytest.mark.parametrize("loss", [0, 0.2, 0.6])
def test_all_arrives_once_and_in_order_and_only_losses_are_sent_again(loss):
    pair = Pair(loss)
    sent = [pair.payloads(200), pair.payloads(200)]
    assert all(pair.ends[side].put(each) for side in (0, 1) for each in sent[side])
    pair.run(2500)
    assert pair.got == sent[::-1]
    assert [end.waiting for end in pair.ends] == [0, 0]
    size = sum(len(each) + 2 for own in sent for each in own)
    assert pair.carried < 1.15 * size / (1 - loss)


def test_a_full_queue_refuses_until_the_peer_has_confirmed():
    pair = Pair(0)
    taken = sum(pair.ends[0].put(bytes(4094)) for _ in range(300))
    assert taken == QUEUE_BYTES // 4096
    pair.run(40)
    assert pair.ends[0].put(bytes(4094))


def test_a_peer_that_restarts_gets_all_that_was_not_confirmed():
    pair = Pair(0.2)
    sent = pair.payloads(100)
    assert all(map(pair.ends[0].put, sent))
    pair.run(60)
    before, pair.got[1], pair.ends[1] = pair.got[1], [], Connection(3)
    pair.ends[1].put(b"again")
    pair.run(800)
    assert 0 < len(before) < 100 <= len(before) + len(pair.got[1])
    assert pair.got == [[b"again"], sent[-len(pair.got[1]) :]]


def test_stray_segments_cost_nothing():
    pair = Pair(0.2)
    sent = pair.payloads(100)
    assert all(map(pair.ends[0].put, sent))
    pair.run(10)
    for _ in range(100):
        pair.run(8)
        stray = Segment(*map(int, pair.rng.integers(3, 65_536, 7)), pair.rng.bytes(50))
        assert [end.take(stray, PACKET) for end in pair.ends] == [[], []]
    assert pair.got[1] == sent
