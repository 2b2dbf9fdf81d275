"""Datagrams into the link."""

import socket

from ... import checks
from ...bindings import network


class udp_source(network.packet_port):
    """Makes a PDU for ``user`` of each datagram that arrives at ``host`` and ``port``.

    Message in: ``credit``; out: ``pdu``. Unlike GNU Radio's ``socket_pdu``, it drops what the link
    cannot carry in time, and goes on after ``lock()``. ``close()`` frees the port.

    Args:
        port: 0 for any that is free. The attribute ``port`` then says which.
        max_delay_s: the air time after which a waiting datagram is dropped.
    """

    def __init__(
        self, port: int, *, host: str = "127.0.0.1", user: int = 0, max_delay_s: float = 0.02
    ) -> None:
        port, user = checks.integer("port", port, 0, 65535), checks.integer("user", user, 0, 15)
        delay_s = checks.positive("max_delay_s", max_delay_s)
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        with socket.socket(family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as inlet:
            inlet.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
            try:
                inlet.bind((host, port))
            except OSError as error:
                raise OSError(f"cannot listen on {host}, port {port}: {error.strerror}") from None
            self.port: int = inlet.getsockname()[1]
            super().__init__("udp_source", inlet.fileno(), False, delay_s, user, [])
