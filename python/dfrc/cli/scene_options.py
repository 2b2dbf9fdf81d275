"""Options that describe the simulated scene."""

import argparse
import logging
from collections.abc import Sequence
from typing import Any

from ..channel import (
    EFFECTS,
    MODELS,
    Body,
    Fading,
    FrontEnd,
    Impairments,
    RadarBudget,
    Target,
    Trace,
    UserPlace,
    channel_model,
)
from ..channel.bodies import KINDS, parse_target
from ..channel.choose import names_a_file
from ..formats.paths import PathFile, load_paths
from . import csi_options, installed

_log = logging.getLogger(__name__)


def _target(text: str) -> Target | Body:
    try:
        return parse_target(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def user_place(text: str) -> UserPlace:
    try:
        range_m, angle_deg, *level = map(float, text.split(",", 2))
    except ValueError:
        raise ValueError(
            f"--user-at must be RANGE_M,ANGLE_DEG[,ECHO_DB] such as 40,-30, got {text!r}"
        ) from None
    return UserPlace(range_m, angle_deg, *level)


def add_scene(parser: argparse.ArgumentParser) -> None:
    """Add the options that :func:`scene_settings` reads, other than --snr and --seed."""
    group = parser.add_argument_group("scene")
    group.add_argument(
        "--channel",
        default="multipath",
        metavar="MODEL|FILE",
        help=f"{', '.join(MODELS)}, or a CSI file to replay (default multipath)",
    )
    group.add_argument(
        "--target",
        type=_target,
        action="append",
        metavar="[BODY,]RANGE_M,SPEED_MPS,ANGLE_DEG",
        help="repeat for several; positive speed recedes; a fourth number is its power in dB, "
        f"a fifth a point's angular rate in degrees a second. A body is one of {', '.join(KINDS)}. "
        "Other fields go by name, as in car,60,-12,10,acceleration_mps2=-6",
    )
    group.add_argument(
        "--user-at",
        action="append",
        metavar="RANGE_M,ANGLE_DEG[,ECHO_DB]",
        help="where a user stands, once for each; it then hears the targets, by default 25 dB "
        "under its direct path",
    )
    group.add_argument(
        "--paths",
        type=installed.file_or_example,
        metavar="FILE",
        help="a path file from a ray tracer, which gives the user's link and the echo",
    )
    group.add_argument(
        "--front-end",
        default="ideal",
        metavar="ideal|bench",
        help=f"or a comma list of single effects ({', '.join(EFFECTS)}) and values, such as "
        "bench,droop_db=4 (default ideal)",
    )
    for name, default, unit, text in (
        ("--tx-power-dbm", None, "DBM", "link budget of --paths or --target (default 20)"),
        ("--noise-figure-db", None, "DB", "link budget of --paths or --target (default 7)"),
        ("--delay-spread-ns", None, "NS", "RMS delay spread of the model"),
        ("--doppler-hz", 0.0, "HZ", "largest Doppler shift of the model (default 0: static)"),
        (
            "--snapshot-ms",
            None,
            "MS",
            "between a file's snapshots (default: its own, or 16 frames)",
        ),
        ("--echo-snr", 0.0, "DB", "SNR of an echo without beam gain (default 0)"),
        ("--clutter-db", None, "DB", "power of still scatterers over that echo"),
        ("--leakage-db", None, "DB", "power of the transmitter's leakage over that echo"),
        ("--cfo-hz", 0.0, "HZ", "carrier offset"),
        ("--sfo-ppm", 0.0, "PPM", "sample clock offset"),
        ("--linewidth-hz", 0.0, "HZ", "phase noise"),
        ("--dc-dbc", None, "DB", "DC offset at the user"),
        ("--delay-samples", 0.0, "N", "delay to the user"),
    ):
        group.add_argument(name, type=float, default=default, metavar=unit, help=text)
    csi_options.add_arguments(parser)


def _channel(args: argparse.Namespace) -> Fading | Trace:
    if names_a_file(args.channel):
        if args.delay_spread_ns is not None or args.doppler_hz:
            raise ValueError(
                "--delay-spread-ns and --doppler-hz apply to a model, not to a file; "
                "--snapshot-ms sets how fast a file moves"
            )
        csi = csi_options.read(args.channel, args)
        _log.info("%s", csi.description)
        snapshot_s = None if args.snapshot_ms is None else args.snapshot_ms / 1e3
        return Trace.read(csi, snapshot_s=snapshot_s)
    channel_model(args.channel)  # its error says that a file would do too
    if args.snapshot_ms is not None:
        raise ValueError(
            "--snapshot-ms applies to a file; --doppler-hz sets how fast a model moves"
        )
    spread_s = None if args.delay_spread_ns is None else args.delay_spread_ns / 1e9
    return Fading(args.channel, delay_spread_s=spread_s, doppler_hz=args.doppler_hz)


def _paths(args: argparse.Namespace) -> PathFile | None:
    paths = None if args.paths is None else load_paths(args.paths)
    if paths and paths.users:
        if args.channel != "multipath" or args.delay_spread_ns is not None or args.doppler_hz:
            raise ValueError(
                "the path file holds the user's channel, so --channel, --delay-spread-ns and "
                "--doppler-hz do not apply"
            )
        if args.snr != 20:
            raise ValueError("with --paths, --tx-power-dbm sets the user's SNR in place of --snr")
    if paths and paths.echo and args.echo_snr and not args.target:
        raise ValueError("with --paths, --tx-power-dbm sets the echo's SNR in place of --echo-snr")
    return paths


def _budget(args: argparse.Namespace) -> RadarBudget | None:
    terms = {name: getattr(args, name) for name in ("tx_power_dbm", "noise_figure_db")}
    given = {name: value for name, value in terms.items() if value is not None}
    return RadarBudget(**given) if given else None


def scene_settings(
    args: argparse.Namespace, default_targets: Sequence[Target] = ()
) -> dict[str, Any]:
    """Keywords for the scene block; ``default_targets`` stands in for --target and --paths."""
    faults = ("cfo_hz", "sfo_ppm", "linewidth_hz", "dc_dbc", "delay_samples")
    paths = _paths(args)
    if paths and paths.echo:
        default_targets = ()
    return {
        "channel": _channel(args),
        "snr_db": args.snr,
        "targets": list(args.target or default_targets),
        "user_places": [user_place(text) for text in args.user_at or ()],
        "echo_snr_db": args.echo_snr,
        "clutter_db": args.clutter_db,
        "leakage_db": args.leakage_db,
        "impairments": Impairments(**{name: getattr(args, name) for name in faults}),
        "paths": paths,
        "front_end": FrontEnd.parse(args.front_end),
        "budget": _budget(args),
        "seed": args.seed,
    }


def antennas(settings: dict[str, Any]) -> dict[str, Any]:
    """The waveform's fields that a CSI file or a path file calls for; nothing for a model."""
    channel, paths = settings["channel"], settings["paths"]
    fields = {"n_tx": channel.n_tx, "n_rx": channel.n_rx} if isinstance(channel, Trace) else {}
    return fields | (paths.waveform_fields if paths else {})
