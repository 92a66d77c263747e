# SPDX-License-Identifier: GPL-3.0-or-later
"""PDUs into and out of blocks."""

import pmt

from gnuradio import blocks


def as_pdu(payload, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(payload), list(payload)))


def post(block, message, port="in0"):
    block.to_basic_block()._post(pmt.intern(port), message)


def listen(flowgraph, receiver, port="out0"):
    sink = blocks.message_debug()
    flowgraph.msg_connect(receiver, port, sink, "store")
    return sink


def stored(sink):
    """[(metadata, payload)]"""
    messages = [sink.get_message(i) for i in range(sink.num_messages())]
    return [(pmt.to_python(pmt.car(m)), bytes(pmt.u8vector_elements(pmt.cdr(m)))) for m in messages]
