"""Options for CSI files: what one does not say of itself, and where to save one."""

import argparse
import os
from pathlib import Path

from ..formats import Csi, read_csi


def add_array_choice(group: argparse._ArgumentGroup) -> None:
    """Add --axes and --variable."""
    group.add_argument(
        "--axes",
        metavar="A,B,...",
        help="order of the array's axes, from snapshot (or time), subcarrier (or frequency; bin "
        "if DC comes first, tap for an impulse response), rx, tx and part (real and imaginary); "
        "batch:N, user:N, "
        "station:N or other:N picks one entry, from 0; a size such as rx=2 splits an axis",
    )
    group.add_argument(
        "--variable",
        metavar="NAME",
        help="which array of a .npz, .mat or HDF5 file, such as H, run.H, 'H{2}' or run/H",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that :func:`read` reads."""
    group = parser.add_argument_group("CSI file")
    add_array_choice(group)
    group.add_argument(
        "--tap-fft-len",
        type=int,
        metavar="N",
        help="subcarriers to make of an impulse response (default 64, or more to fit the taps)",
    )


def add_saving(parser: argparse.ArgumentParser) -> None:
    """Add --save-csi, for ``radios.recording.save_csi``."""
    parser.add_argument(
        "--save-csi",
        type=Path,
        metavar="FILE",
        help="save the channels that the user measures, with their times: a new .mat or .npz",
    )


def read(path: str | os.PathLike[str], args: argparse.Namespace) -> Csi:
    """The channel in ``path``. Show its ``description``: it says what was assumed."""
    return read_csi(path, axes=args.axes, variable=args.variable, fft_len=args.tap_fft_len)
