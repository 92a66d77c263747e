# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ despreader, made from a scheme."""

from collections.abc import Iterable

from ..._native import _blocks
from ...receivers.despreader import listed_users, offset_kernel
from ...schemes.scheme import Scheme, check_scheme
from ..runtime.base import NativeBlock, check_same_sizes


class despreader_cc(NativeBlock, _blocks.Despreader):
    """Turns received chips into single-user samples, with an output for each of `users`.

    A last partial block is dropped with a warning. Every output gets each tag, at its
    chip's position within a copy of the block, counted from the start of any prefix.

    Reads the tag "carriers". After a "frame" tag, a "channel" tag that names a user goes to
    that user's output alone.

    Args:
        users: A list; by default all of them.
    """

    def __init__(self, scheme: Scheme, users: Iterable[int] | None = None) -> None:
        self._scheme = check_scheme(scheme)
        self._users = listed_users(scheme, users)
        kernel = offset_kernel(scheme, self._users)
        super().__init__(kernel.plain, scheme.guard)
        self._set_despreader(kernel)

    def set_scheme(self, scheme: Scheme) -> None:
        """From the next block on. The sizes must stay the same."""
        self._set_despreader(offset_kernel(check_same_sizes(self._scheme, scheme), self._users))
        self._scheme = scheme

    def set_users(self, users: Iterable[int] | None) -> None:
        """From the next block on. Their number must stay the same."""
        checked = listed_users(self._scheme, users)
        self._set_despreader(offset_kernel(self._scheme, checked))
        self._users = checked
