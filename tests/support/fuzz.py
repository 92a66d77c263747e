# SPDX-License-Identifier: GPL-3.0-or-later
"""Hypothesis strategies for damaged input."""

from hypothesis import strategies as st

_EXTREMES = [
    b"",
    b"\0",
    b"\xff",
    bytes(4),
    b"\xff" * 4,
    b"\xff\xff\xff\x7f",
    b"\xff" * 8,
    b"-",
    b"9" * 20,
]


@st.composite
def damaged(draw, content):
    """Overwritten, stretched or shortened in a few places, and perhaps cut off."""
    content = bytearray(content)
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(content.rstrip(b"\0"))))
        new = draw(st.sampled_from(_EXTREMES) | st.binary(min_size=1, max_size=4))
        content[at : at + draw(st.just(len(new)) | st.integers(0, 8))] = new
    return bytes(content[: draw(st.none() | st.none() | st.integers(0, len(content)))])


json_values = st.recursive(
    st.sampled_from([None, True, 0, 1, -1, 8, 2**63, 10**400, "ci8", "cu32_be", ".", ".."])
    | st.floats()
    | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=3,
)
