"""``--tun`` on ``bs`` and ``ue``."""

import argparse
import logging

from .. import checks
from ..blocks.network.tun import tun
from ..phy.waveform import Waveform

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser, *, routes: bool = False) -> None:
    group = parser.add_argument_group("IP")
    group.add_argument("--tun", metavar="NAME", help="carry the packets of this TUN device")
    group.add_argument(
        "--tun-address",
        action="append",
        default=[],
        metavar="ADDRESS/BITS",
        help="give it this address, and bring it up; otherwise that is left to `ip`",
    )
    group.add_argument(
        "--tun-delay-ms",
        type=float,
        default=20.0,
        metavar="MS",
        help="drop packets that have waited this long (default 20)",
    )
    if routes:
        group.add_argument(
            "--tun-route",
            action="append",
            default=[],
            metavar="PREFIX=USER",
            help="such as 192.168.7.0/24=1; other addresses are learnt from what users send",
        )


def _routes(texts: list[str], waveform: Waveform) -> dict[str, int]:
    users = [str(index) for index in range(waveform.n_users)]
    routes = {}
    for text in texts:
        prefix, _, user = text.partition("=")
        if user not in users:
            raise ValueError(f"--tun-route must end in ={' or ='.join(users)}, got {text!r}")
        routes[prefix] = int(user)
    return routes


def port(args: argparse.Namespace, waveform: Waveform, *rivals: str) -> tun | None:
    """The block that the options ask for. It does not go with the options named in ``rivals``."""
    routes = _routes(vars(args).get("tun_route", []), waveform)
    if args.tun is None:
        if routes or args.tun_address:
            raise ValueError("--tun-address and --tun-route need --tun NAME")
        return None
    for name in rivals:
        if vars(args).get(name):
            raise ValueError(f"--tun does not go with --{name.replace('_', '-')}")
    delay_s = checks.positive("--tun-delay-ms", args.tun_delay_ms) / 1e3
    block = tun(args.tun, addresses=args.tun_address, routes=routes, max_delay_s=delay_s)
    if not waveform.uplink_symbols:
        _log.warning("without --uplink air, packets go only from the base station to its users")
    return block
