"""The points of the speed-angle-range map, and its threshold for a rate of false alarms."""

import math

import numpy as np
import scipy.fft
import scipy.optimize

from ..bindings import radar as native
from .geometry import SINE, Geometry

WINDOWS = {"hamming": np.hamming, "hann": np.hanning, "blackman": np.blackman}
OVERSAMPLING = 1.5
# With fewer points on the speed axis, a peak's height cannot be interpolated.
MIN_SPEEDS = 8


def _window(name: str, length: int) -> np.ndarray:
    return WINDOWS[name](length + 2)[1:-1]


def _spread(phase: np.ndarray, weight: np.ndarray | None = None) -> float:
    """Return the variance of a phase slope under a weighting."""
    return float(np.average((phase - np.average(phase, weights=weight)) ** 2, weights=weight))


def _fast_length(least: float) -> int:
    return int(scipy.fft.next_fast_len(math.ceil(least), real=True))


class Grid:
    """The points of a map, ``oversampling`` to a cell, and the windows that shape it.

    A ``still`` map is of the mean over the frames, and has one speed.
    """

    def __init__(
        self,
        geometry: Geometry,
        window: str,
        oversampling: float = OVERSAMPLING,
        *,
        still: bool = False,
    ) -> None:
        self.geometry = geometry
        w, bounds = geometry.waveform, geometry.limits
        n_frames = 1 if still else geometry.n_frames
        self._bins = w.subcarriers - w.subcarriers[0]
        self._range_window = _window(window, self._bins[-1] + 1)[self._bins]
        self._speed_window = _window(window, n_frames)
        self.n_ranges = _fast_length(oversampling * w.n_subcarriers)
        self.n_speeds = max(MIN_SPEEDS, math.ceil(oversampling * n_frames)) if n_frames > 1 else 1
        half = math.ceil(2 * oversampling * bounds.max_sine / bounds.sine_resolution)
        half *= w.n_tx * w.n_radar_rx > 1
        self.sines = np.arange(-half, half + 1) * bounds.max_sine / max(half, 1)

    def threshold(self, false_alarm_rate: float) -> float:
        """Return the SNR that peaks of noise pass ``false_alarm_rate`` times in a map, on average.

        The cells overlap, so counting them would not do. The number of peaks is the expected Euler
        characteristic of a χ² field with two degrees of freedom above the level (Worsley, 1994).
        """
        g = self.geometry
        slopes = (
            _spread(2 * np.pi * self._bins, self._range_window**2),
            _spread(2 * np.pi * np.arange(len(self._speed_window)), self._speed_window**2),
            (_spread(g.tx_phase) + _spread(g.rx_phase)) * (2 * g.limits.max_sine) ** 2,
        )
        volumes = np.ones(1)
        for axis, slope in enumerate(slopes):
            has_ends = slope == 0 or (axis == SINE and g.period[SINE] > 2)
            volumes = np.convolve(volumes, [has_ends, math.sqrt(slope / math.pi)])

        def excess(level: float) -> float:
            densities = 1, level**0.5, level - 0.5, level**1.5 - 1.5 * level**0.5
            return math.log(volumes @ densities / false_alarm_rate) - level

        return float(scipy.optimize.brentq(excess, 2, 100)) if excess(2) > 0 else 2.0

    def search_map(self, threshold: float = math.inf) -> native.SearchMap:
        """Return the kernel that computes this map."""
        axes = (each.tolist() for each in (self.sines, self._range_window, self._speed_window))
        points = native.MapGrid(self.n_ranges, self.n_speeds, *axes, threshold)
        return native.SearchMap(self.geometry.to_native(), points)
