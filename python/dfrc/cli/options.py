"""Options that several subcommands share, and how they print their result."""

import argparse
import json
from pathlib import Path
from typing import Any

from ..formats.plain import plain
from ..phy.waveform import PRESETS, Waveform


def add_waveform(parser: argparse.ArgumentParser) -> None:
    """Add the options that :func:`waveform` reads."""
    group = parser.add_argument_group("waveform")
    group.add_argument("--preset", choices=PRESETS, default="default")
    group.add_argument("--n-tx", type=int, metavar="N", help="transmit antennas")
    group.add_argument("--n-rx", type=int, metavar="N", help="antennas at the user")
    group.add_argument("--n-radar-rx", type=int, metavar="N", help="antennas for the echo")


def waveform(args: argparse.Namespace, **defaults: Any) -> Waveform:
    """The preset, changed by ``defaults`` and then by the options given."""
    given = {name: getattr(args, name) for name in ("n_tx", "n_rx", "n_radar_rx")}
    changes = defaults | {name: value for name, value in given.items() if value is not None}
    return Waveform.preset(args.preset, **changes)


def add_design(parser: argparse.ArgumentParser) -> None:
    """Add the options that :func:`design_settings` reads."""
    group = parser.add_argument_group("design")
    group.add_argument(
        "--scheme",
        default="ar-max",
        help="strict, isi-min, ar-max (default), optimal, or your own MODULE:FUNCTION",
    )
    group.add_argument(
        "--rho", type=float, default=0.5, help="0 is radar only, 1 data only (default 0.5)"
    )
    group.add_argument(
        "--theta", type=float, action="append", metavar="DEG", help="beam angle; repeat for several"
    )
    group.add_argument(
        "--sector", type=float, default=0.0, metavar="DEG", help="light a sector this wide"
    )
    group.add_argument(
        "--max-crb-loss-db", type=float, metavar="DB", help="optimal: ceiling on the CRB"
    )
    group.add_argument(
        "--min-beam-gain",
        type=float,
        action="append",
        metavar="GAIN",
        help="optimal: least share of the power toward the target; repeat for each --theta",
    )


def design_settings(args: argparse.Namespace, theta_deg: float = 20.0) -> dict[str, Any]:
    """Keywords for ``design.solve`` and the design block; ``theta_deg`` stands in for --theta."""

    def one_or_many(values: list[float] | None) -> float | list[float] | None:
        return values[0] if values and len(values) == 1 else values

    return {
        "scheme": args.scheme,
        "rho": args.rho,
        "theta_deg": one_or_many(args.theta or [theta_deg]),
        "sector_deg": args.sector,
        "max_crb_loss_db": args.max_crb_loss_db,
        "min_beam_gain": one_or_many(args.min_beam_gain),
    }


def add_sharing(parser: argparse.ArgumentParser) -> None:
    """Add --users and --access, for the waveform's ``n_users`` and ``access``."""
    parser.add_argument("--users", type=int, default=1, metavar="N", help="users (default 1)")
    parser.add_argument("--access", choices=("tdma", "ofdma"), default="tdma")


def add_link(parser: argparse.ArgumentParser) -> Any:
    """Add the base station's options that :func:`link_settings` reads; return their group."""
    group = parser.add_argument_group("link")
    group.add_argument("--track", action="store_true", help="aim at the radar's tracks")
    group.add_argument("--design", type=Path, metavar="FILE", help="send this stored design")
    group.add_argument("--mcs", default="adaptive", help="adaptive, or such as qpsk-1/2")
    group.add_argument("--papr-db", type=float, metavar="DB", help="clip and filter to this PAPR")
    group.add_argument("--engine", choices=("cpp", "python"), default="cpp")
    return group


def link_settings(args: argparse.Namespace) -> dict[str, Any]:
    """Keywords for the base station."""
    return {name: getattr(args, name) for name in ("track", "design", "mcs", "papr_db", "engine")}


def add_recording(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--record", type=Path, metavar="DIR", help="record the samples as SigMF")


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
