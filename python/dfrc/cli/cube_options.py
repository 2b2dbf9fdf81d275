"""Options for a file of echoes: what it does not say of itself."""

import argparse
import logging
import os

from ..formats.cube import CubeFile, read_cube
from . import csi_options

_FACTS = {
    "carrier_hz": ("HZ", "the middle of the band"),
    "frequency_step_hz": ("HZ", "from one tone to the next"),
    "time_step_s": ("S", "from one snapshot to the next"),
    "rx_spacing": ("D", "of the receive antennas, in wavelengths (default 0.5)"),
    "tx_spacing": ("D", "of the transmit antennas, in wavelengths (default 0.5)"),
    "tx_offset_s": ("S", "how much later each transmitter is measured than the last (default 0)"),
}

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that :func:`load` reads."""
    group = parser.add_argument_group("what the file lacks; these win over what it says")
    csi_options.add_array_choice(group)
    for name, (metavar, text) in _FACTS.items():
        group.add_argument("--" + name.replace("_", "-"), type=float, metavar=metavar, help=text)


def load(args: argparse.Namespace, path: str | os.PathLike[str]) -> CubeFile:
    """The cube in ``path``. It logs one line on what was read and assumed."""
    facts = {name: getattr(args, name) for name in _FACTS}
    file = read_cube(path, axes=args.axes, variable=args.variable, **facts)
    _log.info("%s: %s", path, file.description)
    return file
