# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that choose a scheme."""

import argparse
from collections.abc import Iterable

from ..schemes.presets import DETECTOR_PRESETS, PRESETS
from ..schemes.scheme import Scheme
from . import typed

DEFAULT_USERS = 16
DEFAULT_BLOCK_LEN = 56

_ALL_PRESETS = PRESETS | DETECTOR_PRESETS


def add_scheme_arguments(
    parser: argparse.ArgumentParser,
    default_users: str,
    *,
    comparisons: bool = False,
    systems: Iterable[str] = (),
) -> None:
    """With `comparisons`, also for the schemes that have no despreader, and for `systems`."""
    schemes = f"{', '.join(PRESETS)} (default: %(default)s)"
    if comparisons:
        schemes += (
            f"; for comparison, {', '.join([*DETECTOR_PRESETS, *systems])}. "
            "ds-cdma and lv-cdma have one symbol a block"
        )
    choices = [*_ALL_PRESETS, *systems] if comparisons else PRESETS
    add = parser.add_argument_group("scheme").add_argument
    add("--scheme", metavar="NAME", choices=choices, default="cibs", help=schemes)
    add(
        "--users", metavar="M", type=typed.COUNT, help=f"number of users (default: {default_users})"
    )
    add(
        "--block-len",
        metavar="K",
        type=typed.COUNT,
        default=DEFAULT_BLOCK_LEN,
        help=f"symbols a block (default: {DEFAULT_BLOCK_LEN})",
    )
    add(
        "--guard",
        metavar="L",
        type=typed.COUNT,
        default=8,
        help="chips of delay that a channel may have, so L+1 taps (default: 8)",
    )


def make_scheme(arguments: argparse.Namespace, default_users: int) -> Scheme:
    users = default_users if arguments.users is None else arguments.users
    return _ALL_PRESETS[arguments.scheme](users, arguments.block_len, arguments.guard)
