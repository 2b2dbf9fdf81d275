"""Doppler over time: the signature by which a walker is told from a drone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft

from .cube import Cube
from .points import ROUND_TRIP

# A column resolves this speed, which follows a walker's legs.
RESOLUTION_MPS = 0.3
COLUMNS_PER_WINDOW, FEWEST_SNAPSHOTS = 8, 8
# What stays over this many windows is still.
STILL_WINDOWS = 4
# Of everything that moves, a column shows the ranges with the most energy, and its highest peaks.
GATES = 4
LIT_DB = 10.0


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """``level_db`` is [time, Doppler], over each column's median. Positive Doppler approaches."""

    time_s: np.ndarray
    doppler_hz: np.ndarray
    level_db: np.ndarray

    @property
    def reach_hz(self) -> float:
        """The Doppler up to which there is something to see."""
        is_lit = np.percentile(self.level_db, 97, axis=0) > LIT_DB
        widest_hz = np.abs(self.doppler_hz[is_lit]).max(initial=0)
        return float(min(max(1.5 * widest_hz, 100), np.abs(self.doppler_hz).max()))


def spectrogram(
    cube: Cube,
    reports: Sequence[Any] = (),
    track_id: int | None = None,
    *,
    window_s: float | None = None,
    most_columns: int = 10_000,
) -> Spectrogram:
    """Return the Doppler of everything that moves, or of one track in the ``reports`` on the cube.

    A cube that a user measured must be aligned first, by ``bistatic.align``. A short ``window_s``
    follows fast changes, and a long one resolves lines.
    """
    cube, places = cube.evenly(), None if track_id is None else _places(reports, track_id)
    length = _window_length(cube, window_s)
    hop = max(length // COLUMNS_PER_WINDOW, len(cube) // most_columns + 1)
    starts = np.arange(0, len(cube) - length + 1, hop)
    time_s = (cube.time_s[starts] + cube.time_s[starts + length - 1]) / 2
    columns, beside = [], (STILL_WINDOWS - 1) * length // 2
    for index, (start, when_s) in enumerate(zip(starts, time_s, strict=True)):
        if index % max(1, length // hop) == 0:
            still = cube.H[max(0, start - beside) : start + length + beside].mean(axis=0)
        place = (
            None if places is None else [float(np.interp(when_s, places[0], x)) for x in places[1:]]
        )
        columns.append(_column(cube[start : start + length], still, place))
    return Spectrogram(time_s, _doppler_axis(cube, length), np.array(columns))


def newest_column(cube: Cube) -> Spectrogram:
    """Return the last column for everything that moves, on an even grid."""
    last = cube[-_window_length(cube) :]
    level_db = _column(last, cube.H.mean(axis=0))
    return Spectrogram(np.array([last.middle_s]), _doppler_axis(cube, len(last)), level_db[None])


def _window_length(cube: Cube, window_s: float | None = None) -> int:
    """Return the snapshots of one column."""
    window_s = window_s or cube.wavelength_m / (2 * RESOLUTION_MPS)
    return min(len(cube), max(FEWEST_SNAPSHOTS, round(window_s / (cube.time_step_s or 1.0))))


def _doppler_axis(cube: Cube, length: int) -> np.ndarray:
    return np.fft.fftshift(
        np.fft.fftfreq(scipy.fft.next_fast_len(2 * length), cube.time_step_s or 1)
    )


def _column(cube: Cube, still: np.ndarray, place: Sequence[float] | None = None) -> np.ndarray:
    """Return the level at each Doppler of a short cube, or of a (range, angle) in it."""
    n_tones = len(cube.frequency_hz)
    ranges_m = np.arange(-1, n_tones) * cube.range_resolution_m if place is None else place[:1]
    gates = np.exp(-1j * ROUND_TRIP * np.outer(ranges_m, cube.frequency_hz - cube.carrier_hz))
    gates = (gates * np.hamming(n_tones)).astype(np.complex64)
    moving = cube.H - still
    if place is not None and np.isfinite(place[1]):
        moving = moving @ cube.tx_array.steering(place[1])
    by_range = np.tensordot(gates, moving.reshape(len(cube), n_tones, -1), (1, 1))
    energy = np.linalg.norm(by_range.reshape(len(gates), -1), axis=1)
    is_peak = (energy >= np.roll(energy, 1)) & (energy >= np.roll(energy, -1))
    strongest = np.union1d(np.argsort(energy)[-GATES:], np.argsort(energy * is_peak)[-GATES:])
    window = (np.blackman(len(cube) + 2)[1:-1] * cube.measured).astype(np.float32)[:, None]
    cells = scipy.fft.fft(by_range[strongest] * window, scipy.fft.next_fast_len(2 * len(cube)), 1)
    power = np.sum(np.abs(cells) ** 2, axis=2).max(axis=0) + 1e-30
    return np.fft.fftshift(10 * np.log10(power / np.median(power))).astype(np.float32)


def _places(reports: Sequence[Any], track_id: int) -> np.ndarray:
    """Return a track's [(time, range in the cube, angle), report]."""
    rows = [
        (report.time_s, getattr(each, "extra_m", 2 * each.range_m) / 2, each.angle_deg)
        for report in reports
        for each in report.tracks
        if each.id == track_id
    ]
    if not rows:
        raise ValueError(f"no report has a track with the id {track_id!r}")
    return np.transpose(rows)
