"""What the tests that send IP share."""

import socket
import subprocess
import sys

SMALL = {"n_tx": 2, "n_rx": 2, "n_radar_rx": 2, "payload_symbols": 24}
_HAND_OVER = """
import socket, sys
made = socket.socket(*map(int, sys.argv[1:]))
socket.send_fds(socket.socket(fileno=0), [b"."], [made.fileno()])
"""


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
