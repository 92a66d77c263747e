# SPDX-License-Identifier: GPL-3.0-or-later
"""Prepares the docstrings, which are written for `help()`, for the site's API reference."""

import re
from typing import Any

import griffe

_DOCTEST = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)
_NESTED_SHAPE = re.compile(r"(?<![\w`\]])(?:\[[a-z ]+\]){2,}")
"""Such as [user][tap], which Markdown would take for a link."""

_SCHEDULER_METHODS = {"start", "stop", "to_basic_block", "work"}
"""GNU Radio calls these, and users do not."""


def _is_declared(attribute: griffe.Attribute) -> bool:
    """A property, or a field in the body of the class, such as a dataclass has."""
    in_body = attribute.annotation and (
        attribute.value is None or "class-attribute" in attribute.labels
    )
    return bool(in_body) or "property" in attribute.labels


class ForTheSite(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            text = _NESTED_SHAPE.sub("`\\g<0>`", obj.docstring.value)
            obj.docstring.value = _DOCTEST.sub("```pycon\n\\g<0>\n```", text)

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        """Leaves out what `__init__` stores, which the class's docstring lists if it matters."""
        # What comes from the compiled base classes is GNU Radio's interface.
        cls.bases = [base for base in cls.bases if not str(base).startswith("_blocks.")]
        for name, member in list(cls.members.items()):
            is_stored = isinstance(member, griffe.Attribute) and not _is_declared(member)
            if name in _SCHEDULER_METHODS or (is_stored and not member.docstring):
                cls.del_member(name)
