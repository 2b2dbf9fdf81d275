"""The highest sample rate that a base station sustains here, and the memory of it."""

import json
import os
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...formats.atomic import atomic_path
from ...phy.waveform import Waveform
from .measure import Options, Row

FORMAT_VERSION = 1
_WIDE = {"fft_len": 1024, "cp_len": 128, "n_subcarriers": 832, "n_groups": 52, "sample_rate": 50e6}


def _name(n_antennas: int, fft_len: int) -> str:
    return f"Highest rate, {n_antennas}×{n_antennas}, {fft_len} bins"


def rows(options: Options) -> Iterator[Row]:
    """Yield a row for two and four antennas each way, at each size of symbol."""
    from . import live_station  # a warning needs no benchmark

    for changes in ({}, _WIDE):
        for n in (2, 4):
            w = Waveform.preset("default", n_tx=n, n_radar_rx=n, **changes)
            n_frames = max(32, round((2e6 if options.quick else 25e6) / w.frame_len))
            runs = [live_station.run(w, n_frames, False) for _ in range(1 if options.quick else 3)]
            rate = 1e-6 * w.sample_rate * statistics.median(each.factor for each in runs)
            yield Row(_name(n, w.fft_len), rate, "MS/s", rate)


def _file() -> Path:
    return Path(os.getenv("XDG_CACHE_HOME") or Path.home() / ".cache", "gr-dfrc", "rates.json")


def remember(table: Sequence[Row]) -> None:
    """Keep the rates among these rows, if there are any, for :func:`warning`."""
    if rates := {row.work: 1e6 * row.value for row in table if row.unit == "MS/s"}:
        _file().parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(_file()) as scratch:
            scratch.write_text(json.dumps({"version": FORMAT_VERSION, "rates": rates}))


def warning(waveform: Waveform) -> str | None:
    """Say so if a waveform's rate is beyond the nearest that was last measured."""
    n_antennas = 2 if waveform.n_tx + waveform.n_radar_rx < 8 else 4
    try:
        stored = json.loads(_file().read_text())
        highest = float(stored["rates"][_name(n_antennas, 1024 if waveform.fft_len > 256 else 64)])
        if stored["version"] != FORMAT_VERSION or not waveform.sample_rate > highest:
            return None
    except (OSError, ValueError, LookupError, TypeError, RuntimeError):
        return None  # it is only a hint
    return (
        f"{waveform.sample_rate / 1e6:g} MS/s is beyond the {highest / 1e6:.3g} MS/s that "
        f"dfrc bench last measured here with {n_antennas} antennas each way"
    )
