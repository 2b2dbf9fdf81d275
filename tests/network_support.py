"""Namespaces for the tests that send IP."""

import socket
import subprocess
import sys

import pytest
from gnuradio.dfrc.blocks.network.namespace import Namespace

_HAND_OVER = """
import socket, sys
made = socket.socket(*map(int, sys.argv[1:]))
socket.send_fds(socket.socket(fileno=0), [b"."], [made.fileno()])
"""


def new_namespace():
    try:
        return Namespace()
    except OSError as error:
        pytest.skip(str(error))


def socket_in(namespace, family=socket.AF_INET, kind=socket.SOCK_DGRAM):
    """A socket that belongs to the namespace."""
    ours, theirs = socket.socketpair()
    with ours, theirs:
        command = sys.executable, "-I", "-S", "-c", _HAND_OVER, int(family), int(kind)
        namespace.start(*command, stdin=theirs, stdout=subprocess.DEVNULL).wait(30)
        ours.settimeout(30)
        made = socket.socket(fileno=socket.recv_fds(ours, 1, 1)[1][0])
    made.settimeout(30)
    return made
