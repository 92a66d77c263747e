# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ despreader, made from a scheme."""

from collections.abc import Iterable

from ..._native import _blocks
from ...schemes.kernels import despreader_kernel
from ...schemes.scheme import Scheme, check_scheme, check_user
from ..runtime.base import check_same_sizes


def _check_users(scheme: Scheme, users: Iterable[int] | None) -> list[int]:
    if users is None:
        return list(range(scheme.users))
    if not isinstance(users, Iterable) or not (listed := list(users)):
        raise ValueError(f"users is {users!r}; it must be a list of at least one user, such as [0]")
    return [check_user(scheme, user) for user in listed]


class despreader_cc(_blocks.Despreader):
    """Turns received chips into single-user samples, with an output for each of `users`.

    A last partial block is dropped with a warning. Every output gets each tag, at its
    chip's position within a copy of the block, counted from the start of any prefix.

    Args:
        users: A list; by default all of them.
    """

    def __init__(self, scheme: Scheme, users: Iterable[int] | None = None) -> None:
        self._scheme = check_scheme(scheme)
        self._users = _check_users(scheme, users)
        super().__init__(despreader_kernel(scheme, self._users), scheme.guard)

    def set_scheme(self, scheme: Scheme) -> None:
        """From the next block on. The sizes must stay the same."""
        self._set_despreader(despreader_kernel(check_same_sizes(self._scheme, scheme), self._users))
        self._scheme = scheme

    def set_users(self, users: Iterable[int] | None) -> None:
        """From the next block on. Their number must stay the same."""
        checked = _check_users(self._scheme, users)
        self._set_despreader(despreader_kernel(self._scheme, checked))
        self._users = checked
