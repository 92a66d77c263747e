# SPDX-License-Identifier: GPL-3.0-or-later
"""Each GRC definition, through GRC's own machinery."""

import json
import re
import types

import pytest

from gnuradio import blockspread

from support import grc, manual
from support.commands import ROOT

IDS = sorted(path.name.removesuffix(".block.yml") for path in (ROOT / "grc").glob("*.block.yml"))
CATEGORIES = [
    "Channels and Meters",
    "Network",
    "Packets",
    "Projection Receiver",
    "Receive",
    "Schemes",
    "Space-Time",
    "Transmit",
]


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GRC_BLOCKS_PATH", str(ROOT / "grc"))
        return grc.library(tmp_path_factory.mktemp("grc"))


def place(platform, key, **parameters):
    """The block on a canvas that also has a scheme, and its errors but for loose ports."""
    canvas = platform.make_flow_graph()
    canvas.new_block("blockspread_cibs").params["id"].set_value("scheme")
    canvas.new_block("blockspread_link").params["id"].set_value("link")
    if "network" in key:
        canvas.new_block("blockspread_station").params["id"].set_value("node")
    block = canvas.new_block(key)
    for name, value in {"id": "block", **parameters}.items():
        block.params[name].set_value(value)
    canvas.rewrite()
    block.validate()
    return block, [text for _, text in block.iter_error_messages() if "not connected" not in text]


def build(block):
    """Runs the generated constructor and callbacks; returns what was made."""
    top = types.SimpleNamespace(set_block=lambda new: setattr(top, "block", new))
    names = {"self": top, "scheme": blockspread.Cibs(), "link": blockspread.Link()}
    names["node"] = block.parent.namespace.get("node")
    exec(block.templates.render("imports"), names)
    exec(block.get_var_make() or f"self.block = {block.templates.render('make')}", names)
    for callback in block.get_callbacks():
        exec(callback, names)
    return top.block


def test_every_public_block_has_a_definition():
    streaming = {name for name in blockspread.__all__ if name.islower()}
    streaming = {name for name in streaming if isinstance(getattr(blockspread, name), type)}
    assert {f"blockspread_{name}" for name in streaming} <= set(IDS)


@pytest.mark.parametrize("version", [1, 2])
def test_every_id_parameter_choice_and_port_of_each_version_is_still_there(platform, version):
    """A later version's file lists only the blocks that are new or have grown."""
    stored = json.loads((ROOT / "tests" / "fixtures" / f"grc-blocks-v{version}.json").read_text())
    for key, before in stored.items():
        block, _ = place(platform, key)
        for name, choices in before["parameters"].items():
            assert set(choices) <= set(block.params[name].options), (key, name)
        assert set(before["inputs"]) <= {port.key for port in block.sinks}, key
        assert set(before["outputs"]) <= {port.key for port in block.sources}, key


@pytest.mark.parametrize("key", IDS)
def test_it_has_a_place_in_the_tree(platform, key):
    block = platform.blocks[key]
    assert block.category in [["Block Spreading", name] for name in CATEGORIES]
    assert [platform.blocks[each].label for each in IDS].count(block.label) == 1


@pytest.fixture(scope="module")
def in_use():
    """The ids that examples place, and the names that tests beyond this folder call."""
    examples = "".join(path.read_text() for path in (ROOT / "examples").glob("*.grc"))
    paths = [path for path in (ROOT / "tests").rglob("*.py") if path.parent.name != "grc"]
    tests = "".join(path.read_text() for path in paths)
    return {*re.findall(r"^  id: (\w+)$", examples, re.M), *re.findall(r"\bbs\.(\w+)\(", tests)}


@pytest.mark.parametrize("key", IDS)
def test_an_example_places_it_or_a_test_uses_what_it_makes(platform, key, in_use):
    assert {key, type(build(place(platform, key)[0])).__name__} & in_use


def test_a_scheme_from_a_python_module_serves_the_blocks(platform):
    spreader, _ = place(platform, "blockspread_block_spreader_cc", scheme="own", user="2")
    canvas = spreader.parent
    source = manual.samples(ROOT / "docs/guide/adding-a-scheme.md")[0].text
    for key, values in [
        ("epy_module", {"id": "module", "source_code": source}),
        ("variable", {"id": "own", "value": "module.Turns()"}),
    ]:
        block = canvas.new_block(key)
        for name, value in values.items():
            block.params[name].set_value(value)
    canvas.rewrite()
    canvas.validate()
    assert all("not connected" in text for _, text in spreader.iter_error_messages())
    assert str(spreader.params["scheme"].get_evaluated()) == "Turns(16, 56, 8)"


@pytest.mark.parametrize("key", IDS)
def test_it_is_documented_and_works_with_its_defaults(platform, key):
    block, errors = place(platform, key)
    assert not errors
    assert len(block.documentation[""]) > 100
    assert block.asserts
    assert block.get_callbacks()
    # GRC would turn `name=` into `self.name=` on a canvas with a variable of that name.
    assert not re.search(r"\w=[^=]", " ".join(block.get_callbacks()))
    made = build(block)
    if not block.is_variable:
        signatures = made.input_signature(), made.output_signature()
        for ports, signature in zip([block.sinks, block.sources], signatures, strict=True):
            assert sum(port.domain == "stream" for port in ports) == signature.max_streams()


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"family": "dft", "padding": "cyclic"}, blockspread.Cibs(codes="dft", padding="cyclic")),
        ({"family": "walsh", "users": "3"}, blockspread.Cibs(3, codes="walsh")),
        (
            {"family": "own", "users": "1", "codes": "[[1, 2j]]"},
            blockspread.Cibs(1, codes=[[1, 2j]]),
        ),
    ],
)
def test_the_choices_of_cibs(platform, parameters, expected):
    block, errors = place(platform, "blockspread_cibs", **parameters)
    assert not errors
    for scheme in build(block), block.parent.namespace["block"]:
        assert scheme.spread([1], 0).tolist() == expected.spread([1], 0).tolist()


@pytest.mark.parametrize(
    ("key", "parameters", "message"),
    [
        ("cibs", {"users": "300"}, "users is 300"),
        ("cibs", {"users": "2", "family": "own", "codes": "[[1, 1], [1, 0]]"}, "not orthogonal"),
        ("shift_orthogonal", {"block_len": "4"}, "guard <= block_len"),
        ("block_spreader_cc", {"user": "16"}, "user < scheme.users"),
        ("block_spreader_cc", {"scheme": "3"}, "isinstance"),
        ("despreader_cc", {"users": "[0, 16]"}, "max(users)"),
        ("equalizer_cc", {"taps": "[1] * 10"}, "scheme.guard"),
        ("transmitter_cc", {"users": "[0, 16]"}, "max(users)"),
        ("transmitter_cc", {"users": "[1, 1]"}, "set(users)"),
        ("equalizer_cc", {"taps": "[0]"}, "any(taps)"),
        ("multiuser_channel_cc", {"delays": "[1]"}, "len(delays)"),
    ],
)
def test_mistakes_show_on_the_canvas(platform, key, parameters, message):
    assert message in " ".join(place(platform, f"blockspread_{key}", **parameters)[1])
