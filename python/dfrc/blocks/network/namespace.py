"""A network namespace of our own, in which programs can use a TUN device and reach nothing else."""

import contextlib
import os
import socket
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

from .tun import CLONE_DEVICE, find_program, tun

# A socket, or a TUN device, belongs to the namespace in which it was opened.
_KEEPER = f"""
import os, socket
parent = socket.socket(fileno=0)
while kind := parent.recv(2):
    made = socket.socket(*kind).detach() if any(kind) else os.open({CLONE_DEVICE!r}, os.O_RDWR)
    socket.send_fds(parent, [b"."], [made])
    os.close(made)
"""
_TIMEOUT_S = 60


class Namespace:
    """It needs no root where users may make namespaces, and ends with this process at the latest.

    Raises:
        OSError: with the reason, if the system allows no namespace or no TUN device in it.
    """

    def __init__(self) -> None:
        is_root = os.geteuid() == 0
        own_user = [] if is_root else ["--user", "--map-root-user"]
        unshare = [find_program("unshare", "util-linux"), *own_user, "--net"]
        self._socket, theirs = socket.socketpair()
        with theirs:
            self._keeper = subprocess.Popen(
                [*unshare, sys.executable, "-I", "-S", "-c", _KEEPER],
                stdin=theirs.fileno(),
                stderr=subprocess.PIPE,
                text=True,
                start_new_session=True,
            )
        self.pid = self._keeper.pid
        self._enter = [
            *(find_program("nsenter", "util-linux"), f"--target={self.pid}", "--net"),
            *([] if is_root else ["--user", "--preserve-credentials"]),
            *(find_program("setpriv", "util-linux"), "--pdeathsig=KILL"),
        ]
        self._children: list[subprocess.Popen[str]] = []
        self._ports: list[tun] = []
        os.close(self._open())  # so nothing is started before the keeper has left our network

    def __enter__(self) -> "Namespace":
        return self

    def __exit__(self, *error: object) -> None:
        for child in self._children:
            with child:
                child.kill()
        for port in self._ports:
            port.close()
        self._socket.close()
        self._keeper.communicate()

    def _open(self, family: int = 0, kind: int = 0) -> int:
        """A socket, or by default the clone device."""
        with contextlib.suppress(ConnectionError):
            self._socket.send(bytes([family, kind]))
            if descriptors := socket.recv_fds(self._socket, 1, 1)[1]:
                return descriptors[0]
        self._socket.close()
        cause = self._keeper.communicate()[1].strip().rpartition("\n")[2]
        raise OSError(f"cannot make a network namespace with a TUN device ({cause}): try as root")

    def tun(self, name: str, addresses: Sequence[str] = (), **options: Any) -> tun:
        """A ``tun`` block whose device is in this namespace."""
        clone = self._open()
        try:
            self._ports.append(tun(name, descriptor=clone, **options))
        finally:
            os.close(clone)
        self.set_up(name, addresses)
        return self._ports[-1]

    def new_socket(
        self, family: int = socket.AF_INET, kind: int = socket.SOCK_DGRAM
    ) -> socket.socket:
        """A socket of this namespace."""
        made = socket.socket(fileno=self._open(family, kind))
        made.settimeout(_TIMEOUT_S)
        return made

    def set_up(self, name: str, addresses: Sequence[str]) -> None:
        """Give a device its addresses, and bring it up."""
        for address in addresses:
            self.ip("address", "replace", address, "dev", name)
        self.ip("link", "set", "dev", name, "up")

    def ip(self, *words: str) -> str:
        """Run ``ip`` here, and return what it prints."""
        child = self.start(find_program("ip", "iproute2"), *words)
        output = child.communicate(timeout=_TIMEOUT_S)[0]
        if child.returncode:
            raise OSError(f"`ip {' '.join(words)}` failed: {output.strip()}")
        return output

    def start(self, *command: Any, **options: Any) -> "subprocess.Popen[str]":
        """Start a program here. It is killed at the end. Its errors join its output."""
        piped: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        words = [*self._enter, *map(str, command)]
        self._children.append(subprocess.Popen(words, text=True, **piped | options))
        return self._children[-1]
