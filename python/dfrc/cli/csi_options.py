"""Options that settle what a CSI file does not say."""

import argparse
import os

from ..formats import Csi, read_csi


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that :func:`read` reads."""
    group = parser.add_argument_group("CSI file")
    group.add_argument(
        "--axes",
        metavar="A,B,...",
        help="order of the array's axes, from snapshot, subcarrier (bin if DC comes first, "
        "tap for an impulse response), rx and tx; a size such as rx=2 splits an axis",
    )
    group.add_argument("--variable", metavar="NAME", help="which array of a .npz or .mat file")
    group.add_argument(
        "--tap-fft-len",
        type=int,
        metavar="N",
        help="subcarriers to make of an impulse response (default 64, or more to fit the taps)",
    )


def read(path: str | os.PathLike[str], args: argparse.Namespace) -> Csi:
    """The channel in ``path``. Show its ``description``: it says what was assumed."""
    return read_csi(path, axes=args.axes, variable=args.variable, fft_len=args.tap_fft_len)
