"""Choosing and opening the radio of a base station or a user."""

import argparse
from pathlib import Path
from typing import Any

from ..blocks.radios.usrp_frontend import usrp_frontend, usrp_overflow_counter
from ..blocks.radios.virtual_usrp import virtual_usrp_sink, virtual_usrp_source
from ..blocks.radios.zmq_samples import zmq_base_radio, zmq_user_radio
from ..blocks.support.streams import connect_ports
from ..phy.waveform import SPEED_OF_LIGHT_MPS, Waveform
from ..radios import usrp

USRPS = ("usrp", "virtual-usrp")


def add_radio(parser: argparse.ArgumentParser, radios: tuple[str, ...] = ("zmq", *USRPS)) -> Any:
    """Add what any station's radio needs; the first of ``radios`` is the default."""
    parser.add_argument(
        "--radio",
        choices=radios,
        default=radios[0],
        help=f"default {radios[0]}; all but usrp need `dfrc air`",
    )
    group = parser.add_argument_group("USRP")
    group.add_argument("--args", default="", help="UHD device arguments, such as serial=...")
    group.add_argument("--reference", choices=usrp.REFERENCES, help="source of clock and time")
    group.add_argument("--rx-gain", type=float, default=20.0, metavar="DB", help="default 20")
    group.add_argument(
        "--chain-seed", type=int, metavar="N", help="keeps a virtual USRP's chains between runs"
    )
    return group


def add_transmitter(group: Any, *, stored: bool) -> None:
    """Add a base station's USRP options; ``stored`` allows a calibration from a file."""
    group.add_argument("--tx-gain", type=float, metavar="DB", help="needed, as is --freq")
    group.add_argument(
        "--lead-ms", type=float, default=20.0, metavar="MS", help="how early bursts are handed over"
    )
    reference = group.add_mutually_exclusive_group(required=not stored)
    reference.add_argument(
        "--reflector",
        type=_reflector,
        metavar="RANGE_M,ANGLE_DEG",
        help="calibrate against this fixed reflector",
    )
    reference.add_argument(
        "--cable-ns",
        type=_cable,
        dest="reflector",
        metavar="NS",
        help="calibrate through a cabled loop of this delay",
    )
    if stored:
        reference.add_argument(
            "--calibration", type=Path, metavar="FILE", help="verify and use this calibration"
        )


def _reflector(text: str) -> tuple[float, float]:
    try:
        range_m, angle_deg = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected such as 30,0, got {text!r}") from None
    return range_m, angle_deg


def _cable(text: str) -> tuple[float, float]:
    """A loop through a combiner and a splitter looks like a reflector at broadside."""
    try:
        return float(text) * 1e-9 * SPEED_OF_LIGHT_MPS / 2, 0.0
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected nanoseconds, got {text!r}") from None


def base_radio(top: Any, args: argparse.Namespace, station: Any) -> tuple[Any, int]:
    """Connect a radio to the base station; return it and the first of its echo ports."""
    waveform, stored = station.waveform, vars(args).get("calibration")
    if args.radio == "zmq":
        if args.reflector or stored:
            raise ValueError(f"calibration applies to --radio {' or '.join(USRPS)}")
        radio = zmq_base_radio(
            waveform, bind=args.bind, air=args.air, port=args.port, timeout_s=args.timeout
        )
        first_echo = 0
    else:
        usrp.require_explicit(args.freq, args.tx_gain)
        radio = usrp_frontend(
            waveform, reflector=args.reflector, calibration=stored, lead_s=args.lead_ms / 1e3
        )
        _connect_usrp(top, args, waveform, radio)
        first_echo = waveform.n_tx
    connect_ports(top, station, radio, waveform.n_tx)
    connect_ports(top, radio, station, waveform.n_radar_rx, first_out=first_echo)
    return radio, first_echo


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    return {"carrier_hz": args.freq, "rx_gain_db": args.rx_gain, "reference": args.reference}


def _connect_usrp(top: Any, args: argparse.Namespace, waveform: Waveform, frontend: Any) -> None:
    profile, n_tx, n_rx = args.profile or "b210", waveform.n_tx, waveform.n_radar_rx
    if args.radio == "usrp":
        sink, source = usrp.open_device(profile, args.args, n_tx, n_rx)
    else:
        sink = virtual_usrp_sink(waveform, port=args.port, seed=args.chain_seed)
        source = virtual_usrp_source(waveform, port=args.port, seed=args.chain_seed)
    settings = _settings(args) | {"tx_gain_db": args.tx_gain}
    frontend.set_device(usrp.prepare_usrp(waveform, profile, source, sink, **settings))
    connect_ports(top, frontend, sink, n_tx)
    connect_ports(top, source, frontend, n_rx, first_in=n_tx)
    top.msg_connect(sink, "async_msgs", frontend, "async_msgs")
    top.device = sink, source  # a flowgraph does not keep Python blocks alive


def user_radio(top: Any, args: argparse.Namespace, waveform: Waveform) -> tuple[Any, Any]:
    """Return the block with the user's samples, and the block with the radio's counters."""
    if args.radio == "zmq":
        hosts = {"bind": args.bind, "air": args.air}
        radio = zmq_user_radio(waveform, index=args.index, port=args.port, **hosts)
        return radio, radio
    if args.freq is None:
        raise ValueError("a USRP needs --freq HZ, the same as the base station's")
    if args.radio == "usrp":
        _, source = usrp.open_device(args.own_profile, args.args, 0, waveform.n_rx)
    else:
        source = virtual_usrp_source(
            waveform, user=args.index, port=args.port, seed=args.chain_seed
        )
    usrp.prepare_usrp(waveform, args.own_profile, source, **_settings(args))
    counter = usrp_overflow_counter(waveform)
    top.connect(source, counter)
    return source, counter
