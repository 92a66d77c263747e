# SPDX-License-Identifier: GPL-3.0-or-later
"""Which users a node's block has ports for."""

from collections.abc import Iterable

from ...link.link import check_users
from ...network.base_station import BaseStation
from ...network.station import Station


def users_of(node: object, users: Iterable[int] | None) -> tuple[int, ...]:
    """None means all of a base station's. A station has its own, whatever the list says."""
    if isinstance(node, BaseStation):
        return check_users(node.uplink, users)
    if not isinstance(node, Station):
        raise TypeError(f"node is {node!r:.60}; it must be a BaseStation or a Station")
    if len(check_users(node.uplink, [0] if users is None else users)) != 1:
        raise ValueError(f"users is {users!r:.60}; a station has one user")
    return (node.user,)
