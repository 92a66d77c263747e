# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link as flowgraphs of its stages."""

from gnuradio import blocks, gr
from gnuradio import blockspread as bs

from . import flowgraphs
from .pdus import as_pdu, listen, post, stored


def nothing(slot, user):
    return []


def wire_transmitter(flowgraph, link, users, *, spreader=None, own=nothing, **shaping):
    """Returns the framer and the shaper. `own(slot, user)` lists blocks to put after a stage."""
    framer, shaper = bs.packet_framer(link, users), bs.burst_shaper_cc(link, **shaping)
    adder = blocks.add_cc()
    for port, user in enumerate(users):
        spread = spreader(user) if spreader else [bs.block_spreader_cc(link.scheme, user)]
        chain = *own("framer", user), *spread, *own("spreader", user)
        flowgraph.connect((framer, port), *chain, (adder, port))
    flowgraph.connect(adder, *own("adder", None), shaper)
    return framer, shaper


def wire_receiver(flowgraph, link, users, *, equalizer=None, own=nothing):
    """Returns the frame sync, and each user's deframer and sink."""
    sync, despreader = bs.frame_sync_cc(link), bs.despreader_cc(link.scheme, users)
    flowgraph.connect(sync, *own("sync", None), despreader)
    deframers = [bs.packet_deframer(link, user) for user in users]
    for port, user in enumerate(users):
        equalize = equalizer(user) if equalizer else bs.equalizer_cc(link.scheme, "mmse", user=user)
        chain = *own("despreader", user), equalize, *own("equalizer", user)
        flowgraph.connect((despreader, port), *chain, deframers[port])
    return sync, deframers, [listen(flowgraph, each, "out") for each in deframers]


def post_frames(framer, frames):
    """Each frame is a payload for every port, or None for a port that sends no more."""
    for payloads in frames:
        for port, payload in enumerate(payloads):
            if payload is not None:
                post(framer, as_pdu(payload), f"in{port}")
    framer.finish()


def transmitted(link, users, frames, **options):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    framer, shaper = wire_transmitter(flowgraph, link, users, **options)
    flowgraph.connect(shaper, sink)
    post_frames(framer, frames)
    flowgraph.run()
    return flowgraphs.data(sink)


def received(link, users, samples, *, cut=None, tags=(), front=(), **options):
    """Each user's [(metadata, payload)]."""
    flowgraph = gr.top_block()
    sync, _, sinks = wire_receiver(flowgraph, link, users, **options)
    flowgraph.connect(flowgraphs.source(samples, cut=cut, tags=list(tags)), *front, sync)
    flowgraph.run()
    return [stored(sink) for sink in sinks]


def payloads_of(pdus):
    return [[payload for _, payload in own] for own in pdus]


def combined(link, user, rows):
    """The user's payloads from several antennas' samples: by the chain, and by the fused block."""
    flowgraph, count = gr.top_block(), len(rows)
    front, sync = bs.front_end_cc(link, antennas=count), bs.frame_sync_cc(link, antennas=count)
    equalizer = bs.equalizer_cc(link.scheme, "mmse", user=user, antennas=count)
    deframer, fused = (
        bs.packet_deframer(link, user),
        bs.packet_receiver(link, [user], antennas=count),
    )
    for port, row in enumerate(rows):
        source, despreader = flowgraphs.source(row), bs.despreader_cc(link.scheme, [user])
        flowgraph.connect(source, (front, port), (sync, port), despreader, (equalizer, port))
        flowgraph.connect(source, (fused, port))
    flowgraph.connect(equalizer, deframer)
    sinks = [listen(flowgraph, each, "out") for each in (deframer, fused)]
    flowgraph.run()
    return tuple(payloads_of(map(stored, sinks)))
