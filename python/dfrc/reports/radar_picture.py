"""The picture of ``dfrc radar``: the last maps with their objects, Doppler, and the tracks."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..formats.atomic import atomic_path
from ..radar.maps import Maps
from ..radar.spectrogram import Spectrogram

_LABELS = {"range_m": "range (m)", "speed_mps": "speed (m/s)", "angle_deg": "angle (deg)"}
_LABELS |= {"doppler_hz": "Doppler (Hz)", "extra_m": "extra path (m)"}
_DEPTH_DB, _NAMED_TRACKS = 60, 5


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


def _draw_spectrogram(axes: Axes, shown: Spectrogram) -> None:
    limits = {"vmin": 0, "vmax": max(20, np.percentile(shown.level_db.max(axis=1), 90))}
    level_db = shown.level_db.T
    mesh = axes.pcolormesh(shown.time_s, shown.doppler_hz, level_db, shading="nearest", **limits)
    axes.figure.colorbar(mesh, ax=axes, label="over the median (dB)", pad=0.01)
    axes.set(xlabel="time (s)", ylabel="Doppler (Hz)", ylim=(-shown.reach_hz, shown.reach_hz))


def _draw_tracks(axes: Axes, reports: list[dict[str, Any]], field: str) -> None:
    lines = defaultdict(list)
    for report in reports:
        for track in report["tracks"]:
            if track["moving"]:
                lines[track["id"]].append((report["time_s"], track[field]))
    for number, points in sorted(lines.items(), key=lambda line: -len(line[1])):
        axes.plot(*np.transpose(points), ".", ms=3, label=f"track {number}")
    if lines:
        axes.legend(handles=axes.lines[:_NAMED_TRACKS], fontsize=8, markerscale=3)
    axes.set(xlabel="time (s)", ylabel=_LABELS[field], xlim=(0, reports[-1]["time_s"]))
    axes.grid(alpha=0.3)


def save(
    path: Path, title: str, maps: Maps | None, doppler: Spectrogram | None, result: dict[str, Any]
) -> None:
    """Draw ``maps`` with the objects of ``result``, then the spectrogram, then the tracks."""
    is_long = len(result["reports"]) > 1
    is_bistatic = "user_moves" in result
    fields = ("doppler_hz", "extra_m") if is_bistatic else ("range_m", "speed_mps", "angle_deg")
    heights = [5] * bool(maps) + [4] * bool(doppler) + [3] * is_long or [1]
    with matplotlib.rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(13, 0.5 + 0.9 * sum(heights)), layout="constrained")
        figure.suptitle(title)
        rows = iter(np.ravel(figure.subfigures(len(heights), height_ratios=heights)))
        if maps:
            for axes, x in zip(next(rows).subplots(1, 2), ("speed_mps", "angle_deg"), strict=True):
                _draw_map(axes, maps, x, result)
        if doppler:
            _draw_spectrogram(next(rows).subplots(), doppler)
        if is_long:
            for axes, field in zip(next(rows).subplots(1, len(fields)), fields, strict=True):
                _draw_tracks(axes, result["reports"], field)
        with atomic_path(path) as scratch:
            figure.savefig(scratch, dpi=100)
