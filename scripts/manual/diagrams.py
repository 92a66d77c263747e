# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the manual's diagrams into docs/images/diagrams.

python3 scripts/manual/diagrams.py [FOLDER]
"""

import sys
from pathlib import Path

from sketch import Sketch

FOLDER = Path(__file__).resolve().parents[2] / "docs/images/diagrams"

A, MINUS_A = "b:a_{0}|b:a_{1}|b:a_{2}", "b:-a_{0}|b:-a_{1}|b:-a_{2}"
B, MINUS_B = "o:b_{0}|o:b_{1}|o:b_{2}", "o:-b_{0}|o:-b_{1}|o:-b_{2}"


def why_it_works() -> dict[str, Sketch]:
    grid = Sketch(90).heading("Each user fills one column")
    grid.cells("", ":user 0|:user 1|:user 2|:user 3||:copy 0|:copy 1|:copy 2|:copy 3", 60, 0)
    for k in range(3):
        own = "|".join(f"{cell}_{{{k}}}" for cell in ["b:a", "o:b", "g:c", "v:d"])
        sent = "|".join(f"w:x_{{{4 * copy + k}}}" for copy in range(4))
        grid.cells(f"symbol {k}", f"{own}|:{'→' * (k == 1)}|{sent}", 60, 0)
    grid.cells("guard", "z:0|z:0|z:0|z:0||z:0|z:0|z:0|z:0", 60, 6)
    grid.cells("", ":The codes mix the columns. The result is sent column by column.:9", 60)
    return {
        "ds-cdma": Sketch(170)
        .cells("", ":symbol 0:2|:symbol 1:2|:symbol 2:2", 64, 0)
        .cells("user A, code (+, +)", "b:a_{0}|b:a_{0}|b:a_{1}|b:a_{1}|b:a_{2}|b:a_{2}", 64)
        .cells("user B, code (+, -)", "o:b_{0}|o:-b_{0}|o:b_{1}|o:-b_{1}|o:b_{2}|o:-b_{2}", 64)
        .cells("B's echo, a chip late", "|o:b_{0}|o:-b_{0}|o:b_{1}|o:-b_{1}|o:b_{2}|o:-b_{2}", 64)
        .heading("A's receiver adds the two chips of each symbol")
        .cells("from B", "g:0:2|g:0:2|g:0:2", 64)
        .cells("from B's echo", "r:b_{0}:2|r:b_{1} - b_{0}:2|r:b_{2} - b_{1}:2", 64),
        "block-spreading": Sketch(170)
        .cells("", ":first copy:4|:second copy:4", 56, 0)
        .cells("user A, code (+, +)", f"{A}|z:0|{A}|z:0", 56)
        .cells("user B, code (+, -)", f"{B}|z:0|{MINUS_B}|z:0", 56)
        .cells("B's echo, a chip late", f"z:0|{B}|z:0|{MINUS_B}", 56)
        .heading("A's receiver adds the two copies")
        .cells("from B", "g:0|g:0|g:0|g:0", 56)
        .cells("from B's echo", "g:0|g:0|g:0|g:0", 56),
        "subcarriers": Sketch(205)
        .heading("OFDMA: each symbol has one subcarrier")
        .cells("subcarriers", "b:a_{0}|o:b_{0}|b:a_{1}|o:b_{1}|b:a_{2}|o:b_{2}", 64)
        .cells("after a null in A's channel", "b:a_{0}|o:b_{0}|r:lost|o:b_{1}|b:a_{2}|o:b_{2}", 64)
        .heading("Block spreading: three symbols share four subcarriers")
        .cells("subcarriers", "|".join(["b:all a|o:all b"] * 4), 48)
        .cells(
            "after a null in A's channel",
            "b:all a|o:all b|r:lost|o:all b" + "|b:all a|o:all b" * 2,
            48,
        ),
        "grid": grid,
    }


def basic_chain() -> dict[str, Sketch]:
    return {
        "chain": Sketch().chain(
            "symbols",
            "b:spreader / for each user",
            "z:channels, sum / and noise",
            "g:despreader / parts the users",
            "o:equalizer / for each user",
            "symbols",
        ),
        "spreader": Sketch(110)
        .cells("K symbols", A)
        .cells("P chips", f"{A}|z:0|{MINUS_A}|z:0|{A}|z:0|{MINUS_A}|z:0", 36, 0)
        .cells(
            "", ":times c[0] = +1:4|:times c[1] = -1:4|:times c[2] = +1:4|:times c[3] = -1:4", 36
        ),
        "transmitter": Sketch().chain(
            "each user's / symbols",
            "b:mix all users by / one fast transform",
            "b:send each result / as one copy",
            "summed / chips",
        ),
        "pilot-inserter": Sketch(70)
        .cells("input", "b:data blocks:3|b:data blocks:3|:...")
        .cells("output", "g:pilots:1.5|b:data blocks:3|g:pilots:1.5|b:data blocks:3|:..."),
        "interleaver": Sketch(150)
        .cells("input", "b:a_{0}|b:-a_{0}|o:a_{1}|o:-a_{1}|g:a_{2}|g:-a_{2}")
        .cells("written by rows", "b:a_{0}|b:-a_{0}", gap=0)
        .cells("", "o:a_{1}|o:-a_{1}", gap=0)
        .cells("", "g:a_{2}|g:-a_{2}")
        .cells("read by columns", "b:a_{0}|o:a_{1}|g:a_{2}|b:-a_{0}|o:-a_{1}|g:-a_{2}"),
        "guard": Sketch(110)
        .cells("input", A)
        .cells("zeros", f"{A}|z:0")
        .cells("cyclic prefix", "B:a_{2}|b:a_{0}|b:a_{1}|B:a_{2}"),
        "channel": Sketch().chain(
            "each user's / chips",
            "b:its own / taps",
            "b:its own delay / and gain",
            "z:sum of / all users",
            "z:add / noise",
            "received / chips",
        ),
        "despreader": Sketch(110)
        .cells("P chips", "v:copy 0:3|v:copy 1:3|v:copy 2:3|v:copy 3:3", gap=0)
        .cells("", ":times c*[0]:3|:times c*[1]:3|:times c*[2]:3|:times c*[3]:3")
        .cells("their sum", "b:K + L samples:3|:of one user, still with its echoes:5.6"),
        "estimator": Sketch(70)
        .cells("input", "g:pilots:1.5|b:data blocks:4|g:pilots:1.5|b:data blocks:4")
        .cells("fitted", "o:taps:1.5|::4|o:taps:1.5")
        .cells("output", "::1.5|b:data, with a tag:4|::1.5|b:data, with a tag:4"),
        "equalizer": Sketch(140)
        .cells("direct path, h_{0}", f"{A}|z:0", 56, 0)
        .cells("echo, h_{1}", f"z:0|{A}", 56)
        .cells("input: their sum", "v:y_{0}|v:y_{1}|v:y_{2}|v:y_{3}|:K + L equations:2.4", 56)
        .cells("output", f"{A}||:K unknowns:2.4", 56),
        "receiver": Sketch().chain(
            "received / chips",
            "g:despread all users / by one fast transform",
            "o:equalize / each user",
            "each user's / symbols",
        ),
    }


def packet_link() -> dict[str, Sketch]:
    return {
        "link": Sketch()
        .chain("packets", "b:framer", "b:spreaders", "b:add", "b:burst shaper", "radio")
        .chain(
            "radio",
            "g:front end",
            "g:frame sync",
            "g:despreader",
            "g:equalizer",
            "g:deframer",
            "packets",
        ),
        "frame": Sketch(80)
        .cells(
            "version 1",
            "v:preamble:1.6|g:pilots|o:header:1.2|g:pilots|b:payload:1.4|g:pilots|b:payload:1.4|:...:0.6|z:tail:0.8",
            46,
        )
        .cells(
            "version 2",
            "v:preamble:1.6|g:pilots|o:header:1.2|v:preamble:1.6|g:pilots|o:header:1.2|b:payload:1.4"
            "|g:pilots|b:payload:1.4|:...:0.6|z:tail:0.8",
            46,
        ),
        "framer": Sketch().chain(
            "bytes",
            "b:add a / checksum",
            "b:code",
            "b:scramble, / interleave",
            "b:map to / symbols",
            "g:add pilots / and header",
            "blocks",
        ),
        "shaper": Sketch().chain(
            "summed / chips",
            "v:add preambles / and tail",
            "b:set the / level",
            "b:give each chip / its pulse",
            "samples",
        ),
        "front-end": Sketch()
        .chain(
            "samples",
            "g:remove tones, neighbours, bursts / and the receiver's mirror image",
            "samples",
        )
        .chain(
            "a short stretch, / now and then",
            "o:look at the / spectrum",
            "what there is / to remove",
        ),
        "frame-sync": Sketch().chain(
            "samples",
            "v:find a / preamble",
            "g:correct carrier / and clock",
            "g:follow the / channels",
            "o:read the / headers",
            "payload chips, / with tags",
        ),
        "deframer": Sketch().chain(
            "symbols",
            "g:remove the / last phase",
            "g:weigh / each bit",
            "g:deinterleave, / descramble",
            "g:decode",
            "o:test the / checksum",
            "bytes",
        ),
        "radio-model": Sketch().chain(
            "samples",
            "b:transmitter's / faults",
            "z:multipath, / delay, fading",
            "v:carrier offset, / phase noise",
            "z:interferers / and noise",
            "g:receiver's / faults",
            "samples",
        ),
    }


def other_systems() -> dict[str, Sketch]:
    return {
        "blind-estimator": Sketch().chain(
            "many despread / blocks",
            "g:their / covariance",
            "g:the L directions / with noise alone",
            "o:the taps that are / orthogonal to those",
            "taps",
        ),
        "precoder": Sketch().chain(
            "K symbols",
            "o:precoder",
            "z:spreader, channel, / despreader, equalizer",
            "o:inverse of / the precoder",
            "K symbols",
        ),
        "detector": Sketch().chain(
            "all users' codes / and channels",
            "g:design one / matrix",
            "o:multiply each block / of chips by it",
            "all users' / symbols",
        ),
        "projection": Sketch().chain(
            "received / chips",
            "g:remove all that the other / users could have sent",
            "o:find the code word / nearest to the rest",
            "one user's / bits",
        ),
        "space-time": Sketch(100)
        .cells("", ":first period:3|:second period:3", gap=0)
        .cells("antenna 0", "b:s_{0} times code 0:3|o:-s_{1}* times code 0:3")
        .cells("antenna 1", "o:s_{1} times code 1:3|b:s_{0}* times code 1:3"),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else FOLDER
    for name, sketch in (why_it_works() | basic_chain() | packet_link() | other_systems()).items():
        sketch.save(folder / f"{name}.svg")
