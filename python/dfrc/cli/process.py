"""What ``bs``, ``ue`` and ``air`` have in common: options, and running until told to stop."""

import argparse
import logging
import math
import os
import signal
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import checks
from ..blocks.radios.zmq_sockets import DEFAULT_PORT, LOOPBACK
from ..phy.waveform import Waveform
from ..radios import usrp
from ..radios.interface import Radio
from . import options

_log = logging.getLogger(__name__)
_STATUS_INTERVAL_S = 2.0
_PEERS = {"bs": "the base station's", "air": "the air's", "ue": "the users'"}


def add_arguments(parser: argparse.ArgumentParser, *peers: str) -> None:
    """Add the waveform's options, which all processes must be given alike, and the network's."""
    parser.add_argument("--seconds", type=float, metavar="S", help="stop after this long")
    parser.add_argument("--json", action="store_true", help="print one JSON object at the end")
    # For `dfrc demo`: end when standard input closes, and report what its picture needs.
    parser.add_argument("--supervised", action="store_true", help=argparse.SUPPRESS)
    options.add_waveform(parser)
    options.add_sharing(parser)
    options.add_uplink(parser)
    group = parser.add_argument_group("the same for bs, ue and air, as is the waveform")
    group.add_argument("--profile", choices=usrp.PROFILES, help="the base station's USRPs")
    group.add_argument("--freq", type=float, metavar="HZ", help="carrier frequency")
    group.add_argument("--sample-rate", type=float, metavar="HZ", help="in place of the profile's")
    group.add_argument(
        "--radar-reversed",
        action="store_true",
        help="the echo antennas are numbered from the other end than the transmit antennas",
    )
    group.add_argument(
        "--port", type=int, default=DEFAULT_PORT, help=f"the first port (default {DEFAULT_PORT})"
    )
    group = parser.add_argument_group(f"hosts (default {LOOPBACK})")
    group.add_argument("--bind", default=LOOPBACK, metavar="HOST", help="this machine's address")
    for peer in peers:
        group.add_argument(
            f"--{peer}", default=LOOPBACK, metavar="HOST", help=f"{_PEERS[peer]} host"
        )


def add_timeout(parser: argparse.ArgumentParser, what: str, default_s: float) -> None:
    text = f"how long to wait for {what} over ZMQ (default {default_s:g})"
    parser.add_argument("--timeout", type=float, default=default_s, metavar="S", help=text)


def add_protection(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("feedback and control off loopback need one of")
    group.add_argument("--keys", type=Path, metavar="DIR", help="the folder of `dfrc keys`")
    group.add_argument("--insecure", action="store_true", help="let anyone in")


def protection(args: argparse.Namespace) -> dict[str, Any]:
    """Keywords that the feedback and control blocks share."""
    return {"port": args.port, "keys": args.keys, "insecure": args.insecure}


def waveform(args: argparse.Namespace, **defaults: Any) -> Waveform:
    profile = args.profile or (None if vars(args).get("radio", "zmq") == "zmq" else "b210")
    given = {"carrier_hz": args.freq, "sample_rate": args.sample_rate}
    given["radar_reversed"] = args.radar_reversed or None
    changes = (usrp.profile_fields(profile) if profile else {}) | defaults
    changes |= {name: value for name, value in given.items() if value is not None}
    return options.waveform(args, n_users=args.users, access=args.access, **changes)


def run_until(
    top: Any,
    args: argparse.Namespace,
    done: Callable[[], Any],
    status: Callable[[], str] | None,
    radio: Radio | None = None,
) -> str | None:
    """Run ``top`` until it is ``done``, its time is up, or it is interrupted or terminated.

    A ``radio`` whose streams stall ends it too. That has logged its fault, which is returned.
    """
    seconds = math.inf if args.seconds is None else checks.positive("--seconds", args.seconds)
    stops: list[Any] = []
    handlers = {
        number: signal.signal(number, lambda *cause: stops.append(cause))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    if args.supervised:
        threading.Thread(target=lambda: stops.append(os.read(0, 1)), daemon=True).start()
    top.start()
    started = shown = time.monotonic()
    fault = None
    try:
        while not (stops or fault or done() or time.monotonic() - started > seconds):
            time.sleep(0.02)
            fault = radio.stats().get("fault") if radio else None
            if status and time.monotonic() - shown > _STATUS_INTERVAL_S and not args.supervised:
                shown = time.monotonic()
                _log.info("%s", status())
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        top.stop()
        top.wait()
    return fault


def file_result(receiver: Any) -> dict[str, Any]:
    state = receiver.stats()
    return {"path": receiver.path} | {name: state[name] for name in ("size", "complete", "missing")}
