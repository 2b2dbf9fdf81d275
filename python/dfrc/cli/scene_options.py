"""Options that describe the simulated scene."""

import argparse
import logging
from collections.abc import Sequence
from typing import Any

from ..channel import MODELS, Fading, Impairments, Target, Trace, channel_model
from ..channel.choose import names_a_file
from . import csi_options

_log = logging.getLogger(__name__)


def _target(text: str) -> Target:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if not 3 <= len(values) <= 5:
        raise argparse.ArgumentTypeError(
            f"expected RANGE_M,SPEED_MPS,ANGLE_DEG such as 50,10,20, got {text!r}"
        )
    extras = dict(zip(("power_db", "angle_rate_dps"), values[3:], strict=False))
    try:
        return Target(*values[:3], **extras)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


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
        metavar="RANGE_M,SPEED_MPS,ANGLE_DEG",
        help="repeat for several; positive speed recedes; a fourth number is its power in dB, "
        "a fifth its angular rate in degrees a second",
    )
    for name, default, unit, text in (
        ("--delay-spread-ns", None, "NS", "RMS delay spread of the model"),
        ("--doppler-hz", 0.0, "HZ", "largest Doppler shift of the model (default 0: static)"),
        ("--snapshot-ms", None, "MS", "time between a file's snapshots (default: 16 frames)"),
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


def scene_settings(
    args: argparse.Namespace, default_targets: Sequence[Target] = ()
) -> dict[str, Any]:
    """Keywords for the scene block; ``default_targets`` stands in for --target."""
    faults = ("cfo_hz", "sfo_ppm", "linewidth_hz", "dc_dbc", "delay_samples")
    return {
        "channel": _channel(args),
        "snr_db": args.snr,
        "targets": list(args.target or default_targets),
        "echo_snr_db": args.echo_snr,
        "clutter_db": args.clutter_db,
        "leakage_db": args.leakage_db,
        "impairments": Impairments(**{name: getattr(args, name) for name in faults}),
        "seed": args.seed,
    }


def antennas(settings: dict[str, Any]) -> dict[str, int]:
    """The waveform's ``n_tx`` and ``n_rx`` that a CSI file calls for; nothing for a model."""
    channel = settings["channel"]
    return {"n_tx": channel.n_tx, "n_rx": channel.n_rx} if isinstance(channel, Trace) else {}
