"""IP packets between a TUN device and the link."""

import errno
import fcntl
import ipaddress
import os
import re
import shutil
import struct
import subprocess
from collections.abc import Mapping, Sequence
from typing import Any

from ... import checks
from ...bindings import network

CLONE_DEVICE = "/dev/net/tun"
_TUNSETIFF, _IFF_TUN, _IFF_NO_PI = 0x400454CA, 0x0001, 0x1000  # linux/if_tun.h


class tun(network.packet_port):
    """Carries IPv4 and IPv6 between a TUN device and one end of the link.

    Messages in: ``pdu``, which goes to the device, and ``credit``; out: ``pdu``. With several users
    a packet goes to the one that last sent from its destination, or to all if none has.

    The device is closed by ``close()``, or when the block is freed. It then vanishes, unless it was
    made beforehand by ``ip tuntap add``.

    Args:
        name: of the device, which is made if there is none.
        addresses: to give it, such as ``"10.9.0.1/24"``. With none, that is left to ``ip``.
        routes: the user behind each prefix, such as ``{"192.168.7.0/24": 1}``.
        max_delay_s: the air time after which a waiting packet is dropped.
        descriptor: of a ``/dev/net/tun`` that was opened in the namespace where the device belongs.
    """

    def __init__(
        self,
        name: str,
        *,
        addresses: Sequence[str] | str = (),
        routes: Mapping[str, int] | None = None,
        max_delay_s: float = 0.02,
        descriptor: int | None = None,
    ) -> None:
        if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]{0,14}", name, re.ASCII):
            raise ValueError(f"a device's name is 1 to 15 letters, digits, _, . or -, got {name!r}")
        own = [
            _address(text) for text in ([addresses] if isinstance(addresses, str) else addresses)
        ]
        if own and descriptor is not None:
            raise ValueError("with descriptor, set the addresses by `ip` in its namespace")
        table = [_route(prefix, user) for prefix, user in (routes or {}).items()]
        delay_s = checks.positive("max_delay_s", max_delay_s)
        device = _open(name, descriptor)
        try:
            for address in own:
                _ip("address", "replace", address, "dev", name)
            if own:
                _ip("link", "set", "dev", name, "up")
            super().__init__("tun", device, True, delay_s, -1, table)
        finally:
            os.close(device)

    def attach_station(self, top: Any, station: Any) -> None:
        """Connect this block to a ``base_station`` in ``top``."""
        top.msg_connect(station, "credit", self, "credit")
        top.msg_connect(self, "pdu", station, "pdu")
        if station.waveform.uplink_symbols:
            top.msg_connect(station, "pdu_up", self, "pdu")

    def attach_user(self, top: Any, user: Any) -> None:
        """Connect this block to a ``user`` in ``top``. Without an uplink, packets only arrive."""
        top.msg_connect(user, "pdu", self, "pdu")
        if user.waveform.uplink_symbols:
            top.msg_connect(user, "credit", self, "credit")
            top.msg_connect(self, "pdu", user, "pdu_up")


def _address(text: str) -> str:
    try:
        if "/" in text:
            return str(ipaddress.ip_interface(text))
    except (ValueError, TypeError):
        pass
    raise ValueError(f"an address must be like 10.9.0.1/24 or fd09::1/64, got {text!r}")


def _route(prefix: str, user: int) -> Any:
    net = ipaddress.ip_network(prefix, strict=False)
    start = (bytes(10) + b"\xff\xff" + net.network_address.packed)[-16:]
    n_bits = 128 - net.max_prefixlen + net.prefixlen
    return network.Route(list(start), n_bits, checks.integer("a route's user", user, 0, 15))


def _open(name: str, descriptor: int | None) -> int:
    try:
        device = os.open(CLONE_DEVICE, os.O_RDWR) if descriptor is None else os.dup(descriptor)
    except OSError as error:
        raise OSError(
            f"cannot open {CLONE_DEVICE} ({error.strerror}): run `sudo modprobe tun; "
            f"sudo chmod 666 {CLONE_DEVICE}`, or start a container with --device {CLONE_DEVICE}"
        ) from None
    try:
        fcntl.ioctl(
            device, _TUNSETIFF, struct.pack("16sH22x", name.encode(), _IFF_TUN | _IFF_NO_PI)
        )
    except OSError as error:
        os.close(device)
        causes = {
            errno.EPERM: "no right to make it. Make it once with `sudo ip tuntap "
            f"add dev {name} mode tun user $USER`, and give it its address with `ip`",
            errno.EBUSY: "another program has it open",
            errno.EINVAL: "a device of another kind has that name",
        }
        raise OSError(f"TUN device {name}: {causes.get(error.errno or 0, error)}") from None
    os.set_blocking(device, False)
    return device


def find_program(name: str, package: str) -> str:
    """The path of a system tool, which may be outside an ordinary user's PATH."""
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/sbin")
    if path is None:
        raise OSError(f"`{name}` is missing: install {package}")
    return path


def _ip(*words: str) -> None:
    done = subprocess.run([find_program("ip", "iproute2"), *words], capture_output=True, text=True)
    if done.returncode:
        raise OSError(
            f"`ip {' '.join(words)}` failed ({done.stderr.strip()}): run it with sudo, and give no "
            "address here"
        )
