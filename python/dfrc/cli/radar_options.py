"""The options that choose the radar's stages, and that save its cube."""

import argparse
import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..formats.cube_writer import CubeWriter

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that :func:`settings` and :func:`saving` read."""
    group = parser.add_argument_group("radar")
    group.add_argument(
        "--detector",
        default="default",
        metavar="NAME",
        help="default, textbook, or your own as MODULE:FUNCTION or FILE.py:FUNCTION",
    )
    group.add_argument(
        "--tracker", default="default", metavar="NAME", help="your own, as FILE.py:CLASS"
    )
    add_saving(group, "the echo's channel")


def add_saving(group: argparse._ActionsContainer, what: str) -> None:
    group.add_argument(
        "--save-cube", type=Path, metavar="FILE", help=f"save {what}, as .npz or .mat"
    )


def settings(args: argparse.Namespace) -> dict[str, Any]:
    """Keywords for the radar."""
    return {"detector": args.detector, "tracker": args.tracker}


@contextlib.contextmanager
def saving(args: argparse.Namespace, monitor: Any) -> Iterator[CubeWriter | None]:
    """Save the cubes of a radar block that runs within this, however the run ends."""
    if args.save_cube is None:
        yield None
        return
    if monitor is None:
        raise ValueError("--save-cube needs the base station's echo, and there is none")
    writer = CubeWriter(args.save_cube)
    monitor.listen(writer.append)
    try:
        yield writer
    finally:
        writer.close()
        _log.info("Saved %s", ", ".join(map(str, writer.paths)) or "no cube: nothing was heard")
