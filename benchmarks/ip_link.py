"""TCP between bs and ue as processes, while each is killed and started again. It needs root.

The base station and the air are on one machine and the user on another, as in the tutorial. The
machines are network namespaces, joined by a virtual cable for the samples.

Usage: ip_link.py [OPTIONS FOR AIR]
"""

import contextlib
import os
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from typing import Any

from gnuradio.dfrc.blocks.network.namespace import Namespace

STATION, USER = "10.9.0.1", "10.9.0.2"
STATION_CABLE, USER_CABLE = "192.168.1.10", "192.168.1.20"
PATIENCE_S = 100


class Machines(contextlib.ExitStack):
    """Two machines with persistent TUN devices. ``start`` runs one of the three processes."""

    def __init__(self, shared: Sequence[Any] = (), air: Sequence[Any] = ()) -> None:
        super().__init__()
        self.station, self.user = (self.enter_context(Namespace()) for _ in range(2))
        self.station.ip(*f"link add cable type veth peer name cable netns {self.user.pid}".split())
        for machine, address, cable in (
            (self.station, STATION, STATION_CABLE),
            (self.user, USER, USER_CABLE),
        ):
            machine.ip("tuntap", "add", "dev", "dfrc0", "mode", "tun")
            machine.set_up("dfrc0", [f"{address}/24"])
            machine.set_up("cable", [f"{cable}/24"])
            machine.set_up("lo", [])
        self._shared = "--uplink", "air", *shared
        self._commands = {
            "bs": (self.station, "--tun", "dfrc0", "--air", STATION_CABLE),
            "air": (self.station, "--bind", STATION_CABLE, "--ue", USER_CABLE, *air),
            "ue": (self.user, "--tun", "dfrc0", "--bind", USER_CABLE, "--air", STATION_CABLE),
        }

    def start(self, name: str) -> subprocess.Popen[str]:
        machine, *options = self._commands[name]
        dfrc = sys.executable, "-m", "gnuradio.dfrc"
        return machine.start(*dfrc, name, *options, *self._shared, stdout=subprocess.DEVNULL)


def through_restarts(machines: Machines, victims: Sequence[str]) -> list[float]:
    """Download in one connection, and check every byte. Return each outage, in seconds."""
    children = {name: machines.start(name) for name in ("air", "ue", "bs")}
    server, client = (
        machines.enter_context(machine.new_socket(kind=socket.SOCK_STREAM))
        for machine in (machines.station, machines.user)
    )
    server.bind((STATION, 5000))
    server.listen()
    client.settimeout(PATIENCE_S)
    client.connect((STATION, 5000))
    sender = machines.enter_context(server.accept()[0])
    sender.setblocking(False)
    sent, received = bytearray(), bytearray()

    def download(n_bytes: int) -> None:
        """Until that much has arrived beyond all that was sent before."""
        end = len(sent) + n_bytes
        while len(received) < end:
            with contextlib.suppress(BlockingIOError):
                piece = os.urandom(1 << 16)
                sent.extend(piece[: sender.send(piece)])
            received.extend(client.recv(1 << 15))

    download(300_000)
    outages_s = []
    for victim in victims:
        children[victim].kill()
        children[victim].wait()
        started = time.monotonic()
        children[victim] = machines.start(victim)
        download(100_000)
        outages_s.append(time.monotonic() - started)
    sender.close()
    while piece := client.recv(1 << 16):
        received.extend(piece)
    if received != sent:
        raise ValueError(f"{len(sent)} bytes were sent, and {len(received)} others arrived")
    return outages_s


if __name__ == "__main__":
    VICTIMS = ("ue", "bs", "air") * 2
    with Machines(air=sys.argv[1:]) as both:
        for name, outage_s in zip(VICTIMS, through_restarts(both, VICTIMS), strict=True):
            print(f"{name} killed: the download went on after {outage_s:.1f} s")
    print("It arrived intact.")
