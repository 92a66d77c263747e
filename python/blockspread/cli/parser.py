# SPDX-License-Identifier: GPL-3.0-or-later
"""A parser of the command line that answers a mistake with one line and its cure."""

import argparse
import difflib
import os
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

from .report import printable
from .typed import Quantity


class Once(argparse.Action):
    """For an option that names a file or a radio, where a second would silence the first."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: Any, value: Any, flag: str | None = None
    ) -> None:
        if (first := getattr(namespace, self.dest, None)) not in (None, value):
            twice = printable(f"{flag} is given twice, as {first} and as {value}")
            if flag == "--from":  # whoever gives two expects both to be read
                parser.error(f"{twice}; run once for each")
            print(f"{parser.prog}: {twice}; only the last is used", file=sys.stderr)
        setattr(namespace, self.dest, value)


class Parser(argparse.ArgumentParser):
    """Raises ValueError where argparse would print its usage and exit."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # Or argparse would take -3dB and -10:10:2 for options.
        vars(self)["_negative_number_matcher"] = re.compile(r"-\.?\d")

    def parse(self, words: Sequence[str]) -> argparse.Namespace:
        """Files may stand between the options."""
        flags = self._option_string_actions
        for word in words[: words.index("--") if "--" in words else None]:
            flag = word.partition("=")[0]
            if re.fullmatch(r"--?[a-zA-Z][\w-]*", flag) and flag not in flags:
                raise ValueError(f"there is no option {flag}; {nearest(flag, flags, self.prog)}")
        arguments, others = self.parse_known_intermixed_args(self._with_units_joined(words))
        if others:
            raise ValueError(
                f"{others[0]!r:.60} belongs to no option; put its option before it, and quotes "
                f"around a name with spaces. `{self.prog} --help` lists the options"
            )
        return arguments

    def error(self, message: str) -> NoReturn:
        def wanted(flag: str) -> str:
            action = self._option_string_actions.get(flag)
            return f"{flag} {action.metavar} ({action.help})" % vars(action) if action else flag

        if match := re.fullmatch("the following arguments are required: (.*)", message):
            message = f"it needs {' and '.join(map(wanted, match[1].split(', ')))}"
        elif match := re.fullmatch(r"argument (\S+): expected .*", message):
            message = f"{match[1]} needs a value: {wanted(match[1])}"
        raise ValueError(re.sub(r"^argument (\S+?)(:(?= is )|(?=:))", r"\1", message))

    def _with_units_joined(self, words: Sequence[str]) -> list[str]:
        """The shell cuts `--freq 2.45 GHz` in three."""
        joined: list[str] = []
        kind = None
        for word in words:
            if word.startswith("--"):
                action = self._option_string_actions.get(word.partition("=")[0])
                kind = action and action.type
            elif (
                isinstance(kind, Quantity)
                and kind.has_unit(word)
                and re.search(r"[\d.]$", joined[-1])
                and not os.path.isfile(word)  # noqa: PTH113
            ):
                joined[-1] += word
                continue
            joined.append(word)
        return joined


def nearest(word: str, known: Iterable[str], command: str) -> str:
    """Advice for a word that is not one of those known."""
    stem, names = word.lstrip("-").lower(), {name.lstrip("-"): name for name in known}
    close = [name for name in names if len(name) > 1 and (stem in name or name in stem)]
    close = difflib.get_close_matches(stem, names, 1, 0.75) or close[:3]
    advice = f"did you mean {' or '.join(names[name] for name in close)}? " * bool(close)
    return f"{advice}`{command} --help` lists them"
