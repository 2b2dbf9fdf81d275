"""The demo's one picture: beam, radar map, constellations, and rate and bound over time."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..formats.atomic import atomic_path

_FLOOR_DB = -30


def _floats(values: Any) -> np.ndarray:
    return np.array(values, float)  # JSON's null becomes NaN


def _aimed_at(result: dict[str, Any]) -> list[dict[str, Any]]:
    """The targets that move, or else the still ones."""
    return [target for target in result["targets"] if target["moving"]] or result["targets"]


def _draw_beam(axes: Axes, result: dict[str, Any], data: dict[str, Any]) -> None:
    pattern_db = 10 * np.log10(np.maximum(_floats(data["pattern"]), 1e-9))
    axes.plot(data["pattern_deg"], pattern_db, label="measured on the payload")
    if result["design"]["beam_gain"]:
        theta_deg = result["design"]["theta_deg"]
        gain_db = [10 * np.log10(result["design"]["beam_gain"])] * len(theta_deg)
        axes.plot(theta_deg, gain_db, "o", color="C1", label="design")
    for index, target in enumerate(_aimed_at(result)):
        axes.axvline(
            target["angle_deg"], color="C3", ls=":", label=None if index else "target found"
        )
    axes.set(title="Beam pattern", xlabel="angle (deg)", ylabel="beam gain (dB)")
    axes.set(xlim=(-90, 90), ylim=(_FLOOR_DB, 1), xticks=range(-90, 91, 30))
    axes.legend(loc="lower center", ncol=3, fontsize=8)


def _draw_map(axes: Axes, result: dict[str, Any], data: dict[str, Any]) -> None:
    axes.set(title="Radar map", xlabel="speed (m/s)", ylabel="range (m)")
    if not (maps := data["maps"]):
        return
    level_db = _floats(maps["range_doppler_db"])
    floor_db = np.median(level_db)
    limits = {"vmin": floor_db, "vmax": max(level_db.max(), floor_db + 20)}
    mesh = axes.pcolormesh(
        maps["speed_mps"], maps["range_m"], level_db, shading="gouraud", **limits
    )
    axes.figure.colorbar(mesh, ax=axes, label="SNR (dB)", pad=0.02)
    for target in _aimed_at(result):
        place = target["speed_mps"], target["range_m"]
        axes.plot(*place, "o", ms=14, mfc="none", mec="white", scalex=False, scaley=False)
        text = f"{target['angle_deg']:+.1f}°"
        axes.annotate(text, place, (11, 6), textcoords="offset points", color="white")


def _draw_constellation(axes: Axes, cells: dict[str, Any] | None) -> None:
    if cells is None:
        axes.text(0.5, 0.5, "no data", ha="center", color="grey")
        axes.set_axis_off()
        return
    modulation = {1: "BPSK", 2: "QPSK"}.get(cells["bits"], f"{2 ** cells['bits']}-QAM")
    title = f"Stream {cells['stream']}, {modulation} cells"
    axes.plot(cells["i"], cells["q"], ".", ms=1.5, alpha=0.6)
    axes.set(title=title, xlabel="I", xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), aspect="equal")
    axes.set(ylabel="Q", xticks=(-1, 0, 1), yticks=(-1, 0, 1))


def _draw_rate(axes: Axes, data: dict[str, Any]) -> None:
    axes.step(data["design_ms"], data["rate"], where="post", label="design")
    axes.step(data["design_ms"], data["loaded"], where="post", label="loaded bits")
    axes.set(title="Rate", xlabel="time (ms)", ylabel="bit/s/Hz")
    axes.set(xlim=(0, None), ylim=(0, 1.15 * max(data["rate"], default=1) + 0.01))
    axes.legend(loc="lower right", fontsize=8)


def _draw_bound(axes: Axes, data: dict[str, Any]) -> None:
    axes.plot(data["radar_ms"], _floats(data["crb_deg"]), ".-", label="root of the CRB")
    axes.plot(data["radar_ms"], _floats(data["scatter_deg"]), "x", label="observed scatter")
    axes.plot(data["radar_ms"], _floats(data["sigma_deg"]), ".-", label="error bar")
    axes.set(title="Angle of the strongest target", xlabel="time (ms)", ylabel="deg")
    axes.set(xlim=(0, None), yscale="log", ylim=(3e-4, 100))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend(loc="upper right", fontsize=8)


def save(path: Path, title: str, result: dict[str, Any], data: dict[str, Any]) -> None:
    """Draw the ``result`` and the picture ``data`` of ``results``."""
    with matplotlib.rc_context({"text.parse_math": False, "axes.titlesize": 11}):
        figure = Figure(figsize=(13, 7.2), layout="constrained")
        figure.suptitle(title)
        top, bottom = figure.subfigures(2, height_ratios=(5, 4))
        beam, radar = top.subplots(1, 2)
        first, last, rate, bound = bottom.subplots(1, 4)
        _draw_beam(beam, result, data)
        _draw_map(radar, result, data)
        streams = data["constellations"]
        _draw_constellation(first, streams[0] if streams else None)
        _draw_constellation(last, streams[-1] if streams[1:] else None)
        _draw_rate(rate, data)
        _draw_bound(bound, data)
        for axes in (beam, rate, bound):
            axes.grid(alpha=0.3)
        with atomic_path(path) as scratch:
            figure.savefig(scratch, dpi=100)
