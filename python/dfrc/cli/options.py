"""Options that several subcommands share, and how they print their result."""

import argparse
import json
from pathlib import Path
from typing import Any

from .. import checks
from ..formats.plain import plain
from ..phy.waveform import ACCESS, LEAST_UPLINK_SYMBOLS, PRESETS, Waveform


def add_waveform(parser: argparse.ArgumentParser) -> None:
    """Add the options that :func:`waveform` reads."""
    group = parser.add_argument_group("waveform")
    group.add_argument("--preset", choices=PRESETS, default="default")
    group.add_argument("--n-tx", type=int, metavar="N", help="transmit antennas")
    group.add_argument("--n-rx", type=int, metavar="N", help="antennas at the user")
    group.add_argument("--n-radar-rx", type=int, metavar="N", help="antennas for the echo")
    for name, array in (("--spacing", "transmit"), ("--radar-spacing", "echo")):
        text = f"of the {array} antennas, in wavelengths (default 0.5)"
        group.add_argument(name, type=float, metavar="D", help=text)
    group.add_argument(
        "--frame-version", type=int, choices=(1, 2), help="1 is the first release's (default 2)"
    )


def waveform(args: argparse.Namespace, **defaults: Any) -> Waveform:
    """The preset, changed by ``defaults`` and then by the options given."""
    names = ("n_tx", "n_rx", "n_radar_rx", "spacing", "radar_spacing", "frame_version")
    given = {name: getattr(args, name) for name in names}
    changes = defaults | {name: value for name, value in given.items() if value is not None}
    return with_uplink(args, Waveform.preset(args.preset, **changes))


def add_sharing(parser: argparse.ArgumentParser) -> None:
    """Add --users and --access, for the waveform's ``n_users`` and ``access``."""
    parser.add_argument("--users", type=int, default=1, metavar="N", help="users (default 1)")
    parser.add_argument(
        "--access",
        choices=ACCESS,
        default="tdma",
        help="users take turns (default), split the band, or share the same cells",
    )


def add_uplink(parser: argparse.ArgumentParser) -> Any:
    """Add the options that :func:`with_uplink` reads; return their group."""
    group = parser.add_argument_group("uplink")
    group.add_argument(
        "--uplink",
        choices=("wire", "air"),
        help="how reports come back: beside the radios (default), or in a slot of each frame",
    )
    group.add_argument(
        "--uplink-symbols",
        type=int,
        metavar="N",
        help="the slot's length, which implies --uplink air (default: the shortest that serves)",
    )
    return group


def with_uplink(args: argparse.Namespace, waveform: Waveform) -> Waveform:
    """The waveform with the slot that the options ask for, if any."""
    given = vars(args)
    kind, n_symbols = given.get("uplink"), given.get("uplink_symbols")
    if n_symbols is not None:
        if kind == "wire":
            raise ValueError("--uplink-symbols does not go with --uplink wire")
        n_symbols = checks.integer("--uplink-symbols", n_symbols, LEAST_UPLINK_SYMBOLS)
        return waveform.replace(uplink_symbols=n_symbols)
    if kind == "air":
        return waveform.with_uplink()
    for name in ("send_up", "receive_up"):
        if given.get(name):
            raise ValueError(f"--{name.replace('_', '-')} needs --uplink air")
    return waveform


def add_link(parser: argparse.ArgumentParser) -> Any:
    """Add the base station's options that :func:`link_settings` reads; return their group."""
    group = parser.add_argument_group("link")
    group.add_argument("--track", action="store_true", help="aim at the radar's tracks")
    group.add_argument("--design", type=Path, metavar="FILE", help="send this stored design")
    group.add_argument("--mcs", default="adaptive", help="adaptive, or such as qpsk-1/2")
    group.add_argument(
        "--code", choices=("ldpc", "convolutional"), help="default: ldpc, where the frame has it"
    )
    group.add_argument("--papr-db", type=float, metavar="DB", help="clip and filter to this PAPR")
    group.add_argument(
        "--engine",
        choices=("fused", "cpp", "python"),
        default="fused",
        help="the transmitter as one block (default), or as three in C++ or in Python",
    )
    return group


def link_settings(args: argparse.Namespace) -> dict[str, Any]:
    """Keywords for the base station."""
    names = ("track", "design", "mcs", "code", "papr_db", "engine")
    return {name: getattr(args, name) for name in names}


def add_recording(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--record", type=Path, metavar="DIR", help="record the samples as SigMF")
    parser.add_argument(
        "--record-version",
        type=int,
        choices=(1, 2),
        default=2,
        help="1 is the first release's layout, with all antennas in one file (default 2)",
    )


def add_snr(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--snr", type=float, default=20.0, metavar="DB", help="SNR at the user (default 20)"
    )


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, help="one seed gives one result")


def add_output(parser: argparse.ArgumentParser, out: str | None = "out") -> None:
    """Add --json, and --out with ``out`` as its default."""
    parser.add_argument("--out", type=Path, default=out, metavar="DIR", help="folder for results")
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")


def report(args: argparse.Namespace, result: dict[str, Any], summary: str) -> None:
    """Print ``result`` as JSON under --json, and ``summary`` otherwise."""
    print(json.dumps(plain(result)) if args.json else summary, flush=True)
