"""The options that make a user sense."""

import argparse
from typing import Any

from ..blocks.radar.bistatic import bistatic_radar
from ..phy.waveform import Waveform
from .scene_options import user_place


def add_arguments(parser: argparse.ArgumentParser, *, place: bool = True) -> None:
    """Add --bistatic, and --user-at unless the scene's options have the ``place``."""
    group = parser.add_argument_group("sensing at the user")
    group.add_argument(
        "--bistatic", action="store_true", help="track what moves, from the user's own channel"
    )
    if place:
        group.add_argument(
            "--user-at",
            metavar="RANGE_M,ANGLE_DEG",
            help="where the base station sees the user, to get the objects' positions",
        )


def place(text: str | None) -> tuple[float, float] | None:
    """The ``user_at`` of a --user-at."""
    return None if text is None else ((at := user_place(text)).range_m, at.angle_deg)


def attach(top: Any, waveform: Waveform, user: Any, user_at: str | None) -> bistatic_radar:
    """Let a ``user`` in a flowgraph sense."""
    block = bistatic_radar(waveform, user_at=place(user_at))
    top.msg_connect(user, "channels", block, "channels")
    return block
