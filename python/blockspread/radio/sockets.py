# SPDX-License-Identifier: GPL-3.0-or-later
"""ZeroMQ sockets in the place of radios."""

import re

_SHORT = re.compile(r"(?:([\w.*-]+)?:)?(\d{1,5})")


def endpoint(address: str) -> str:
    """
    >>> endpoint("5555"), endpoint("10.0.0.2:5555"), endpoint("ipc:///run/air")
    ('tcp://127.0.0.1:5555', 'tcp://10.0.0.2:5555', 'ipc:///run/air')
    """
    if re.fullmatch(r"ipc://.+", address):
        return address
    match = _SHORT.fullmatch(address.removeprefix("tcp://"))
    if not match or not 0 < int(match[2]) < 1 << 16:
        raise ValueError(
            f"zmq:{address:.60} is no address; write zmq:PORT, zmq:HOST:PORT or zmq:ipc://PATH"
        )
    return f"tcp://{match[1] or '127.0.0.1'}:{match[2]}"
