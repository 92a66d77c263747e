# SPDX-License-Identifier: GPL-3.0-or-later
"""Prepares the docstrings, which are written for `help()`, for the site's API reference."""

import re
from typing import Any

import griffe

_DOCTEST = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)
_NESTED_SHAPE = re.compile(r"(?<![\w`\]])(?:\[[a-z ]+\]){2,}")
"""Such as [user][tap], which Markdown would take for a link."""

_SCHEDULER_METHODS = {"check_topology", "forecast", "general_work", "work"}
"""GNU Radio calls these, and users do not."""


class ForTheSite(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            text = _NESTED_SHAPE.sub("`\\g<0>`", obj.docstring.value)
            obj.docstring.value = _DOCTEST.sub("```pycon\n\\g<0>\n```", text)

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        """Leaves out bare attributes, which the class's own docstring lists if they matter."""
        for name, member in list(cls.members.items()):
            is_stored = isinstance(member, griffe.Attribute) and "property" not in member.labels
            if name in _SCHEDULER_METHODS or (is_stored and not member.docstring):
                cls.del_member(name)
