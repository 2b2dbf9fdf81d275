"""Choosing and opening the radio of a base station or a user."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import checks
from ..blocks.radios.stream_watch import STALL_S
from ..blocks.radios.usrp_frontend import LEAD_S
from ..blocks.radios.zmq_samples import ECHO_TIMEOUT_S
from ..phy.waveform import Waveform
from ..radios import usrp
from ..radios.interface import Radio
from ..radios.soapy import SoapyRadio
from ..radios.usrp_radio import RX_GAIN_DB, UsrpRadio, VirtualUsrpRadio
from ..radios.zmq import ZmqRadio

USRPS = ("usrp", "virtual-usrp")
STATION_RADIOS = ("zmq", *USRPS)
USER_RADIOS = (*STATION_RADIOS, "soapy")


def add_radio(parser: argparse.ArgumentParser, radios: tuple[str, ...]) -> Any:
    """Add what any station's radio needs; the first of ``radios`` is the default."""
    parser.add_argument(
        "--radio",
        choices=radios,
        default=radios[0],
        help=f"default {radios[0]}; zmq and virtual-usrp need `dfrc air`",
    )
    group = parser.add_argument_group("device")
    group.add_argument("--args", default="", help="UHD's or SoapySDR's, such as serial=...")
    group.add_argument("--reference", choices=usrp.REFERENCES, help="source of clock and time")
    group.add_argument(
        "--rx-gain",
        type=float,
        metavar="DB",
        help=f"default {RX_GAIN_DB:g} at a base station; a user sets its own",
    )
    group.add_argument(
        "--stall-s",
        type=float,
        metavar="S",
        help=f"fail after so long a stall (default {STALL_S:g}; a virtual USRP waits for ever)",
    )
    group.add_argument(
        "--chain-seed", type=int, metavar="N", help="keeps a virtual USRP's chains between runs"
    )
    return group


def add_sending(group: Any) -> None:
    """Add the options of any USRP that transmits."""
    group.add_argument("--tx-gain", type=float, metavar="DB", help="needed, as is --freq")
    group.add_argument(
        "--lead-ms",
        type=float,
        default=1e3 * LEAD_S,
        metavar="MS",
        help="how early samples are handed over",
    )


def add_transmitter(group: Any, *, stored: bool) -> None:
    """Add a base station's USRP options; ``stored`` allows a calibration from a file."""
    add_sending(group)
    reference = group.add_mutually_exclusive_group(required=not stored)
    reference.add_argument(
        "--reflector",
        type=_reflector,
        action="store" if stored else "append",
        metavar="RANGE_M,ANGLE_DEG",
        help="calibrate against this fixed reflector"
        + ("" if stored else "; repeat it at several angles to measure the coupling too"),
    )
    reference.add_argument(
        "--cable-ns",
        type=float,
        metavar="NS",
        help="calibrate through a cabled loop of this delay",
    )
    if stored:
        reference.add_argument(
            "--calibration", type=Path, metavar="FILE", help="renew and use this calibration"
        )


def _reflector(text: str) -> tuple[float, float]:
    try:
        range_m, angle_deg = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected such as 30,0, got {text!r}") from None
    return range_m, angle_deg


def base_radio(args: argparse.Namespace, waveform: Waveform, **references: Any) -> Radio:
    """The base station's radio. ``references`` are what a USRP calibrates against."""
    if args.radio not in USRPS and any(each is not None for each in references.values()):
        raise ValueError(f"calibration applies to --radio {' or '.join(USRPS)}")
    frontend = references | {"lead_s": args.lead_ms / 1e3}
    rx_gain_db = RX_GAIN_DB if args.rx_gain is None else args.rx_gain
    transmitter = {"tx_gain_db": args.tx_gain, "rx_gain_db": rx_gain_db, "frontend": frontend}
    return _RADIOS[args.radio](args, waveform, args.profile or "b210", transmitter)


def user_radio(args: argparse.Namespace, waveform: Waveform) -> Radio:
    """A user's radio."""
    if args.antenna and args.radio != "soapy":
        raise ValueError("--antenna applies to --radio soapy")
    more: dict[str, Any] = {"rx_gain_db": args.rx_gain}
    if waveform.uplink_symbols:
        if args.radio == "soapy":
            raise ValueError("--radio soapy cannot send at a set time, which --uplink air needs")
        more |= {"tx_gain_db": args.tx_gain, "frontend": {"lead_s": args.lead_ms / 1e3}}
    return _RADIOS[args.radio](args, waveform, args.own_profile, more)


def _zmq(args: argparse.Namespace, waveform: Waveform, *_: Any) -> Radio:
    timeout_s = vars(args).get("timeout", ECHO_TIMEOUT_S)
    return ZmqRadio(waveform, bind=args.bind, air=args.air, port=args.port, timeout_s=timeout_s)


def _usrp(
    args: argparse.Namespace, waveform: Waveform, profile: str, more: dict[str, Any]
) -> Radio:
    return UsrpRadio(waveform, profile, args=args.args, **_tuning(args), **more)


def _virtual_usrp(
    args: argparse.Namespace, waveform: Waveform, profile: str, more: dict[str, Any]
) -> Radio:
    return VirtualUsrpRadio(
        waveform, profile, port=args.port, seed=args.chain_seed, **_tuning(args), **more
    )


def _soapy(args: argparse.Namespace, waveform: Waveform, _: str, more: dict[str, Any]) -> Radio:
    if args.freq is None:
        raise ValueError("a receiver needs --freq HZ, the same as the base station's")
    if args.reference:
        raise ValueError(f"--reference applies to --radio {' or '.join(USRPS)}")
    return SoapyRadio(waveform, args.args, antenna=args.antenna, **_patience(args), **more)


def _tuning(args: argparse.Namespace) -> dict[str, Any]:
    return {"carrier_hz": args.freq, "reference": args.reference} | _patience(args)


def _patience(args: argparse.Namespace) -> dict[str, Any]:
    return {} if args.stall_s is None else {"stall_s": checks.positive("--stall-s", args.stall_s)}


_RADIOS: dict[str, Callable[..., Radio]] = {
    "zmq": _zmq,
    "usrp": _usrp,
    "virtual-usrp": _virtual_usrp,
    "soapy": _soapy,
}
