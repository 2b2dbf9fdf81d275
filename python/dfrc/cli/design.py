"""``dfrc design``: precoders for a CSI file."""

import argparse
import logging
import sys
from pathlib import Path

import numpy as np

from .. import checks, design
from ..channel import Trace
from ..formats import Csi, save_design
from ..formats.csi.reader import FORMATS
from ..formats.designs import check_design_path
from ..phy.waveform import PRESETS, Waveform
from . import csi_options, design_options, options

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help=FORMATS)
    csi_options.add_arguments(parser)
    parser.add_argument(
        "--snapshot", type=int, default=0, metavar="N", help="which of a trace, from 0 (default 0)"
    )
    parser.add_argument("--n-tx", type=int, metavar="N", help="use the first N transmit antennas")
    parser.add_argument("--n-rx", type=int, metavar="N", help="use the user's first N antennas")
    parser.add_argument(
        "--spacing", type=float, default=0.5, help="of the antennas, in wavelengths (default 0.5)"
    )
    parser.add_argument(
        "--preset",
        choices=PRESETS,
        help="design on this waveform's subcarriers, so that its blocks can load the result",
    )
    design_options.add_design(parser)
    options.add_snr(parser)
    parser.add_argument(
        "--solver",
        choices=design.SOLVERS,
        default="fast",
        help="reference is the paper's own route, and slow",
    )
    parser.add_argument("--save", type=Path, metavar="FILE", help="write the design: .npz or .mat")
    options.add_output(parser, None)


def _chosen_channel(csi: Csi, args: argparse.Namespace) -> tuple[np.ndarray, np.ndarray | None]:
    """The channel to design for, and its subcarriers."""

    def first(option: str, wanted: int | None, available: int) -> slice:
        return slice(None if wanted is None else checks.integer(option, wanted, 1, available))

    snapshot = checks.integer("--snapshot", args.snapshot, 0, len(csi.channel) - 1)
    rx, tx = first("--n-rx", args.n_rx, csi.n_rx), first("--n-tx", args.n_tx, csi.n_tx)
    H = csi.channel[snapshot, :, rx, tx]
    if not H.any():
        raise ValueError(f"snapshot {snapshot} is zero on these antennas; try another --snapshot")
    if args.preset is None:
        return H, csi.subcarriers
    waveform = Waveform.preset(args.preset, n_rx=H.shape[1], n_tx=H.shape[2])
    trace = Trace(H, subcarriers=csi.subcarriers)
    if trace.is_stretched(waveform):
        _log.info("the file's band is stretched to that of the %s preset", args.preset)
    return trace.draw(waveform, np.random.default_rng(0)), waveform.subcarriers


def _save_beam(folder: Path, found: design.Design, spacing: float) -> Path:
    from ..studies.charts import Chart, Curve  # Matplotlib is slow to import
    from ..studies.estimates import estimate

    angles_deg = np.linspace(-90, 90, 721)
    gains = design.beam_pattern(found.precoder, angles_deg, spacing=spacing)
    Chart(
        title=f"Beam pattern of {found.scheme}, ρ = {found.rho:g}",
        x_name="angle_deg",
        x_label="Angle (degrees)",
        y_name="beam_gain",
        y_label="Beam gain",
        curves=[Curve("", angles_deg, estimate([gains]))],
    ).save_picture(folder / "beam.png")
    return folder / "beam.png"


def _summary(found: design.Design, args: argparse.Namespace, H: np.ndarray) -> list[str]:
    angles = ", ".join(f"{angle:g}°" for angle in np.atleast_1d(found.theta_deg))
    has_limits = args.max_crb_loss_db is not None or args.min_beam_gain
    rho = "" if has_limits or found.scheme == "strict" else f", ρ = {found.rho:g}"
    receiver = "one-tap" if found.one_tap else "joint"
    return [
        f"{found.scheme} toward {angles}{rho}, SNR {args.snr:g} dB, "
        f"for snapshot {args.snapshot} with {len(H)} subcarriers, {H.shape[1]} rx, {H.shape[2]} tx",
        f"  rate       {found.rate:.3f} bit/s/Hz with a {receiver} receiver",
        f"  beam gain  {', '.join(f'{gain:.3f}' for gain in found.beam_gains)}",
        f"  CRB loss   {', '.join(f'{round(loss, 2) + 0:.2f}' for loss in found.crb_losses_db)} dB",
    ]


def run(args: argparse.Namespace) -> int:
    snr_db = checks.number("--snr", args.snr, -100, 200)
    if args.save:
        check_design_path(args.save)
        if args.save.exists() and args.file.exists() and args.save.samefile(args.file):
            raise ValueError(f"--save would overwrite the CSI file {args.file}; give another name")
    csi = csi_options.read(args.file, args)
    # At once, since a file that was misread can make the design take minutes.
    print(f"{args.file}: {csi.description}", file=sys.stderr if args.json else None, flush=True)
    H, subcarriers = _chosen_channel(csi, args)
    with np.errstate(over="ignore"):
        mean_power = checks.positive("the channel's mean power", float(np.mean(np.abs(H) ** 2)))
    found = design.solve(
        H,
        **design_options.design_settings(args),
        noise_var=mean_power / 10 ** (snr_db / 10),
        solver=args.solver,
        spacing=args.spacing,
    )
    saved = []
    if design_path := args.save or (args.out and args.out / "design.npz"):
        save_design(design_path, found, H, subcarriers=subcarriers)
        saved.append(design_path)
    if args.out:
        saved.append(_save_beam(args.out, found, args.spacing))

    names = "scheme rho theta_deg noise_var rate beam_gain crb_loss_db beam_gains duality_gap"
    result = {name: getattr(found, name) for name in names.split()} | {
        "shape": H.shape,
        "snapshots": len(csi.channel),
        "read": csi.description,
        "saved": saved,
    }
    lines = [*_summary(found, args, H), *(f"Saved {path}" for path in saved)]
    options.report(args, result, "\n".join(lines))
    return 0
