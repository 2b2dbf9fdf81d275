"""Loopback ports that nothing else is using."""

import contextlib
import secrets
import socket

from ..blocks.radios.zmq_sockets import LOOPBACK, Port

_RANGE = range(12000, 32000)  # below the ports that the kernel hands to outgoing connections


def free_port(n_users: int = 1) -> int:
    """The first of as many free consecutive ports as a link needs."""
    for _ in range(100):
        first = secrets.choice(_RANGE)
        with contextlib.ExitStack() as held, contextlib.suppress(OSError):
            for port in range(first, first + Port.USER + 2 * n_users):
                held.enter_context(socket.socket()).bind((LOOPBACK, port))
            return first
    raise OSError(f"no free loopback ports from {_RANGE.start} to {_RANGE.stop}")
