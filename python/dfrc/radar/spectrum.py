"""A cube transformed to speed and range, for each pair of antennas."""

import functools
import math
from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.special
from numpy.typing import ArrayLike

from ..bindings import radar as native
from ..phy.waveform import SPEED_OF_LIGHT_MPS
from .cube import Cube

FEWEST_SPEEDS = 8
# A missing tone is filled in from so many neighbours, for delays up to this share of the period.
FILL_NEIGHBOURS, FILL_DELAYS = 12, 0.6
MOST_SLOTS_PER_TONE = 8


class Axis:
    """The bins of a windowed transform, in m or m/s. It wraps round at ``period``.

    Attributes:
        step, cell: from bin to bin, and the resolution: to the unwindowed response's first null.
        spread, noise_spread: the variance of the phase that one period turns, under the window
            and under its square.
        side_lobes: the most of a peak's power that lies each number of bins from its own.
        noise_gain: [bin] the noise there, over that of one input.
    """

    def __init__(self, window: np.ndarray, n_bins: int, period: float) -> None:
        self.window, self.n_bins, self.period = (window / window.sum()).astype("f4"), n_bins, period
        self.step, self.cell = period / n_bins, period / len(window)
        phase = 2 * np.pi * np.arange(len(window))
        self.spread, self.noise_spread = (
            float(np.cov(phase, aweights=each, bias=True)) for each in (window, window**2)
        )
        power = np.abs(np.fft.rfft(self.window, 2 * n_bins)) ** 2
        apart = np.minimum(np.arange(n_bins), np.arange(n_bins, 0, -1))
        self.side_lobes = np.maximum.accumulate(power[::-1])[::-1][np.maximum(2 * apart - 1, 0)]
        self.noise_gain = np.full(n_bins, self.window @ self.window)

    def place(self, bins: ArrayLike, early: float) -> np.ndarray:
        """Return the values of fractional bins, at most a share of the period below 0."""
        return ((np.asarray(bins) / self.n_bins + early) % 1 - early) * self.period

    def offset(self, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the bins from the middle of three magnitudes to their peak, and its gain in power.

        A main lobe is nearly a Gaussian, whose width the window gives.
        """
        width = self.n_bins**2 / (self.spread or math.inf)
        slope = np.log((sizes[..., 2] + 1e-30) / (sizes[..., 0] + 1e-30))
        bins = np.clip(0.45 * width * slope, -1.5, 1.5)
        return bins, np.exp(np.minimum(bins**2 / (width or 1), 1.5))


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Echoes by speed and range. One of amplitude 1 in the cube peaks at 1.

    Attributes:
        cells: [speed, range, rx, tx]. Both axes start at 0 and wrap round.
        power: [speed, range], the mean over the antennas, which needs no calibration.
    """

    cube: Cube
    speed: Axis
    range: Axis
    cells: np.ndarray
    power: np.ndarray
    least_noise: float = 0.0

    @property
    def n_pairs(self) -> int:
        return int(self.cells[0, 0].size)

    @functools.cached_property
    def noise_gain(self) -> float:
        """The mean noise of a cell over that of an entry of the cube."""
        return float(self.speed.noise_gain[0] * self.range.noise_gain.mean())

    @functools.cached_property
    def noise(self) -> float:
        """The noise in ``power``, from its median, or as the cube gives it if that is near."""
        slow = 3 * len(self.power) // 8  # cleaning takes some of the noise there
        sample = self.power[slow : len(self.power) - slow : 1 + self.power.size // 32768].ravel()
        median = float(np.partition(sample, len(sample) // 2)[len(sample) // 2])
        measured = median * self.n_pairs / scipy.special.gammaincinv(self.n_pairs, 0.5)
        given = (self.cube.noise_var or math.inf) * self.noise_gain
        noise = given if 0.8 * measured < given < 1.3 * measured else measured
        return float(max(noise, self.least_noise * self.noise_gain, 1e-36))


def transform(
    cube: Cube, window: str | None = None, least_noise: float = 0.0, oversampling: int = 2
) -> Spectrum:
    """Return the spectrum of a cube whose snapshots are evenly spaced.

    Args:
        window: NumPy's name of one for both axes. The default has side lobes low enough in speed
            for a walker beside a car, and a main lobe so wide that it needs fewer bins.
        least_noise: the noise of an entry is taken to be no less.
        oversampling: bins to a resolution cell.
    """
    n_times, _, _, n_tx = cube.H.shape
    n_speeds = n_times * (oversampling + bool(window)) // 2
    fold_mps = float(f"{cube.speed_fold_mps:.9g}")
    speed = _speed_axis(window or "blackman", cube.measured.tobytes(), n_speeds, fold_mps)
    range_, slots = _range_axis(window or "hanning", cube.frequency_hz.tobytes(), oversampling)
    cells, power = native.transform(cube.H, speed.window, slots, speed.n_bins, range_.n_bins)
    if cube.tx_offset_s:
        turns = np.fft.fftfreq(speed.n_bins, cube.time_step_s or 1.0) * cube.tx_offset_s
        cells *= np.exp(2j * np.pi * np.outer(turns, np.arange(n_tx)))[:, None, None]
    return Spectrum(cube, speed, range_, cells, power, least_noise)


@functools.lru_cache(maxsize=32)
def _speed_axis(window: str, measured: bytes, n_bins: int, fold_mps: float) -> Axis:
    weights = getattr(np, window)(len(measured) + 2)[1:-1] * np.frombuffer(measured, bool)
    n_bins = max(FEWEST_SPEEDS, scipy.fft.next_fast_len(n_bins)) if len(weights) > 1 else 1
    return Axis(weights, n_bins, fold_mps)


@functools.lru_cache(maxsize=8)
def _range_axis(
    window: str, frequencies: bytes, oversampling: int
) -> tuple[Axis, native.BandSlots]:
    """Return the axis, and the windowed tones that make up each slot of an even grid.

    An empty slot, as at DC, would spread each echo over all ranges at −28 dB.
    """
    offset_hz = np.frombuffer(frequencies) - np.frombuffer(frequencies)[0]
    span = round(offset_hz[-1] / np.diff(offset_hz).min(initial=math.inf))
    step_hz = offset_hz[-1] / span if span else 1.0
    slots = np.round(offset_hz / step_hz).astype(int)
    if span > MOST_SLOTS_PER_TONE * len(slots) or np.abs(offset_hz / step_hz - slots).max() > 0.1:
        raise ValueError("frequency_hz must lie on an even grid, of which tones may be missing")
    n_bins = scipy.fft.next_fast_len(max(oversampling * len(slots), span + 1)) if span else 1
    axis = Axis(getattr(np, window)(span + 3)[1:-1], n_bins, SPEED_OF_LIGHT_MPS / (2 * step_hz))
    width = FILL_DELAYS * len(slots) / (span + 1)

    def correlation(apart: np.ndarray) -> np.ndarray:
        return np.sinc(width * apart) * np.exp(-1j * math.pi * 0.9 * width * apart)

    terms = {slot: [(tone, axis.window[slot])] for tone, slot in enumerate(slots)}
    rows = dict[int, dict[int, complex]]()
    for slot in np.setdiff1d(np.arange(span), slots):
        tones = np.argsort(np.abs(slots - slot), kind="stable")[:FILL_NEIGHBOURS]
        gram = correlation(slots[tones] - slots[tones, None]) + 1e-3 * np.eye(len(tones))
        weights = np.linalg.solve(gram, correlation(slot - slots[tones]))
        terms[slot] = list(zip(tones, weights * axis.window[slot], strict=True))
        for own, weight in zip(slots[tones], weights, strict=True):
            rows.setdefault(own, {own: 1})[slot] = weight
        axis.noise_gain -= axis.window[slot] ** 2
    turns = 2j * np.pi * np.arange(n_bins) / n_bins
    for own, row in rows.items():  # a tone's noise also reaches the slots that it fills
        response = sum(
            axis.window[slot] * each * np.exp(turns * slot) for slot, each in row.items()
        )
        axis.noise_gain += np.abs(response) ** 2 - axis.window[own] ** 2
    return axis, native.BandSlots([terms[slot] for slot in range(span + 1)])
