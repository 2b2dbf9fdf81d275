"""The picture of ``dfrc radar``: the last maps with their objects, and the tracks over time."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..formats.atomic import atomic_path
from ..radar.maps import Maps
from ..radar.report import Report

_LABELS = {"range_m": "range (m)", "speed_mps": "speed (m/s)", "angle_deg": "angle (deg)"}
_DEPTH_DB = 60


def _draw_map(axes: Axes, maps: Maps, across: str, result: dict[str, Any]) -> None:
    level_db = maps.range_doppler_db if across == "speed_mps" else maps.range_angle_db
    floor_db = max(np.median(level_db), level_db.max() - _DEPTH_DB)
    limits = {"vmin": floor_db, "vmax": max(level_db.max(), floor_db + 20)}
    mesh = axes.pcolormesh(
        getattr(maps, across), maps.range_m, level_db, shading="nearest", **limits
    )
    axes.figure.colorbar(mesh, ax=axes, label="SNR (dB)", pad=0.02)
    movers = [each for each in result["targets"] if each["moving"]]
    for label, found, style in (("object", movers, "o"), ("image", result["images"], "x")):
        places = [each[across] for each in found], [each["range_m"] for each in found]
        axes.plot(
            *places,
            style,
            ms=13 if style == "o" else 6,
            mfc="none",
            mec="white",
            label=label,
            scalex=False,
            scaley=False,
        )
    axes.set(xlabel=_LABELS[across], ylabel=_LABELS["range_m"])
    axes.legend(loc="upper right", fontsize=8, facecolor="0.3", labelcolor="white")


def _draw_tracks(axes: Axes, reports: Sequence[Report], field: str) -> None:
    lines = defaultdict(list)
    for report in reports:
        for track in report.tracks:
            if track.moving:
                lines[track.id].append((report.time_s, getattr(track, field)))
    for points in lines.values():
        axes.plot(*np.transpose(points), ".", ms=3)
    axes.set(xlabel="time (s)", ylabel=_LABELS[field])
    axes.grid(alpha=0.3)


def save(
    path: Path, title: str, maps: Maps | None, reports: Sequence[Report], result: dict[str, Any]
) -> None:
    """Draw ``maps`` with the ``targets`` and ``images`` of ``result``, and the tracks below."""
    n_rows = 1 + (len(reports) > 1)
    with matplotlib.rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(13, 1.5 + 3.5 * n_rows), layout="constrained")
        figure.suptitle(title)
        top, *below = np.ravel(figure.subfigures(n_rows, height_ratios=(5, 3)[:n_rows]))
        for axes, across in zip(top.subplots(1, 2), ("speed_mps", "angle_deg"), strict=True):
            if maps:
                _draw_map(axes, maps, across, result)
        for row in below:
            for axes, field in zip(row.subplots(1, 3), _LABELS, strict=True):
                _draw_tracks(axes, reports, field)
        with atomic_path(path) as scratch:
            figure.savefig(scratch, dpi=100)
