"""The speed-angle-range map of the sounding symbols, and its CFAR threshold."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.optimize

from ..bindings import radar as native
from .geometry import RANGE, SINE, SPEED, Geometry
from .interval import Interval

WINDOWS = {"hamming": np.hamming, "hann": np.hanning, "blackman": np.blackman}
OVERSAMPLING = 1.5
# Single precision cannot show noise below this share of the echo.
NOISE_FLOOR = 1e-12
# A peak between grid points shows on the grid at no less than this share of its power.
SCALLOPING = 0.55
# A speed row whose median is this far above the noise is a ridge, and is its own reference.
RIDGE = 2.5
# Half the width of a blot in the map, in cells, and what it leaks past that along each axis.
BLOT_CELLS = np.array([2.5, 2.5, 1.3])
BLOT_SIDELOBES = np.array([3e-3, 3e-3, 0.25])


def _window(name: str, length: int) -> np.ndarray:
    return WINDOWS[name](length + 2)[1:-1]


def _spread(phase: np.ndarray, weight: np.ndarray | None = None) -> float:
    """Return the variance of a phase slope under a weighting."""
    return float(np.average((phase - np.average(phase, weights=weight)) ** 2, weights=weight))


class Grid:
    """The points of the map, ``oversampling`` to a cell, and the windows that shape it."""

    def __init__(self, geometry: Geometry, window: str, oversampling: float = OVERSAMPLING) -> None:
        self.geometry = geometry
        w, bounds = geometry.waveform, geometry.limits
        self._bins = w.subcarriers - w.subcarriers[0]
        self.range_window = _window(window, self._bins[-1] + 1)[self._bins]
        self.speed_window = _window(window, geometry.n_frames)
        n_ranges = scipy.fft.next_fast_len(math.ceil(oversampling * w.n_subcarriers), real=True)
        n_speeds = scipy.fft.next_fast_len(math.ceil(oversampling * geometry.n_frames), real=True)
        half = math.ceil(2 * oversampling * bounds.max_sine / bounds.sine_resolution)
        half *= w.n_tx * w.n_radar_rx > 1
        self.ranges = np.arange(n_ranges) * bounds.unambiguous_range_m / n_ranges
        self.speeds = np.fft.fftfreq(n_speeds, 1) * bounds.speed_fold_mps
        self.sines = np.arange(-half, half + 1) * bounds.max_sine / max(half, 1)
        self.step = np.array([self.ranges[1], abs(self.speeds[1]), bounds.max_sine / max(half, 1)])
        virtual = (
            geometry.rx_weights(self.sines)[:, :, None] * geometry.tx_weights(self.sines)[:, None]
        )
        self._beams = virtual.conj().reshape(len(self.sines), -1).astype(np.complex64)

    def points(self, index: np.ndarray) -> np.ndarray:
        """Return the points at flat indices into a map."""
        shape = len(self.speeds), len(self.sines), len(self.ranges)
        speed, sine, range_ = np.unravel_index(index, shape)
        return np.stack([self.ranges[range_], self.speeds[speed], self.sines[sine]], axis=1)

    def threshold(self, false_alarm_rate: float) -> float:
        """Return the SNR that peaks of noise pass ``false_alarm_rate`` times in a map, on average.

        The cells overlap, so counting them would not do. The number of peaks is the expected Euler
        characteristic of a χ² field with two degrees of freedom above the level (Worsley, 1994).
        """
        g = self.geometry
        turns = 2 * np.pi * np.arange(g.n_frames)
        slopes = (
            _spread(g.range_phase, self.range_window**2) * g.period[RANGE] ** 2,
            _spread(turns, self.speed_window**2),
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

    def power(self, sounding: np.ndarray, gain: float, n_ranges: int | None = None) -> np.ndarray:
        """Turn sums of ``r xᴴ``, [frame, rx × tx, subcarrier], into power [speed, sine, range]."""
        taper = math.sqrt(gain) * self.speed_window[:, None] * self.range_window
        beams = native.steer(self._beams, sounding)
        beams *= taper.astype(np.float32)[:, None]
        # The upper half of the band moves up past the empty bin at DC, if there is one.
        half = len(self._bins) // 2
        field = np.zeros((*beams.shape[:2], len(self.ranges)), np.complex64)
        field[..., :half] = beams[..., :half]
        field[..., self._bins[half] : self._bins[-1] + 1] = beams[..., half:]
        field = scipy.fft.ifft(field, norm="forward", overwrite_x=True)[..., :n_ranges]
        field = scipy.fft.ifft(field, len(self.speeds), axis=0, norm="forward")
        return field.real**2 + field.imag**2


def sounding_gain(grid: Grid, interval: Interval, noise_var: float) -> float:
    """Return the factor that makes noise of this variance average 1 in the map."""
    over_frames = grid.speed_window**2 @ interval.sounding_energy
    over_band = (grid.range_window**2).sum()
    return float(1 / (grid.geometry.waveform.n_radar_rx * over_band * over_frames * noise_var))


@dataclass(frozen=True)
class Peak:
    """A peak of a matched filter: its point, its SNR, and the ``|ζ|²`` that would cause it."""

    point: np.ndarray
    snr: float
    power: float


@dataclass(frozen=True)
class Blot:
    """A peak that is no target. It hides its surroundings, or everything else at its speed."""

    peak: Peak
    whole_row: bool = False


class Search:
    """The map of what a model leaves unexplained.

    Attributes:
        noise_var: the mean power of that residual, which is the mean of all the map's cells.
        snr: [speed, sine, range].
    """

    def __init__(self, grid: Grid, interval: Interval, model: native.Model) -> None:
        self.grid, self._interval, self._model = grid, interval, model
        w = grid.geometry.waveform
        sounding, energy = interval.cells.sound_residual(model, w.sounding.start, w.sounding.stop)
        self.noise_var = max(energy / interval.sounding_freedom, NOISE_FLOOR * interval.echo_power)
        self._weights = grid.speed_window * interval.sounding_energy
        gain = sounding_gain(grid, interval, self.noise_var)
        self.snr = grid.power(sounding, gain)
        self._unit_snr = gain * (w.n_radar_rx * grid.range_window.sum() * self._weights.sum()) ** 2

    def strongest(
        self, threshold: float, blots: list[Blot], *, slowest_cells: float = 0
    ) -> Peak | None:
        """Return the highest peak over the threshold that no blot or ridge accounts for."""
        if self._interpolate(int(self.snr.argmax())).snr < threshold:
            return None
        grid = self.grid
        found = np.flatnonzero(self.snr >= SCALLOPING * threshold)
        if len(found) == 0:
            return None
        snr = self.snr.ravel()[found]
        points = grid.points(found)

        rows, row_of = np.unique(found // self.snr[0].size, return_inverse=True)
        level = np.median(self.snr[rows, ::2], axis=(1, 2)) / math.log(2)
        needed = threshold * np.where(level > RIDGE, level, 1)[row_of]
        clear = snr >= SCALLOPING * needed
        clear &= np.abs(points[:, SPEED]) >= slowest_cells * grid.geometry.resolution[SPEED]
        if blots:
            sidelobes = self._sidelobes()
            for blot in blots:
                outside = grid.geometry.cells_apart(points, blot.peak.point) > BLOT_CELLS
                outside[:, [RANGE, SINE]] &= not blot.whole_row
                leak = (
                    np.where(outside, sidelobes, 1).prod(axis=1) * blot.peak.power * self._unit_snr
                )
                clear &= np.sqrt(snr) > np.sqrt(leak) + np.sqrt(SCALLOPING * needed) * (leak > 1)
        if not clear.any():
            return None
        best = np.argmax(snr * clear)
        peak = self._interpolate(found[best])
        return peak if peak.snr >= needed[best] else None

    def power_near(self, point: np.ndarray, cells: np.ndarray, threshold: float) -> float:
        """Return the largest ``|ζ|²`` within some cells of a point, or 0 if under the threshold."""
        found = np.flatnonzero(self.snr >= threshold)
        apart = self.grid.geometry.cells_apart(self.grid.points(found), point)
        return (
            self.snr.ravel()[found].max(initial=0, where=(apart < cells).all(axis=1))
            / self._unit_snr
        )

    def _sidelobes(self) -> np.ndarray:
        """Lost frames raise the sidelobes in speed."""
        response = np.abs(np.fft.fft(self._weights, len(self.grid.speeds))) ** 2
        far = np.abs(self.grid.speeds) > BLOT_CELLS[SPEED] * self.grid.geometry.resolution[SPEED]
        highest = response.max(initial=0, where=far) / response[0]
        return np.maximum(BLOT_SIDELOBES, [0, min(1, 2 * highest), 0])

    def _interpolate(self, index: int) -> Peak:
        """Fit a parabola to the logarithm of the map along each axis, about a flat index."""
        grid, (_, n_sines, n_ranges) = self.grid, self.snr.shape
        speed, rest = divmod(index, n_sines * n_ranges)
        sine, range_ = divmod(rest, n_ranges)
        point = np.array([grid.ranges[range_], grid.speeds[speed], grid.sines[sine]])
        snr = float(self.snr[speed, sine, range_])
        lines = [
            (RANGE, self.snr[speed, sine], range_),
            (SPEED, self.snr[:, sine, range_], speed),
            (SINE, self.snr[speed, :, range_], sine),
        ]
        for axis, line, i in lines if 0 < sine < n_sines - 1 else lines[:2]:
            before, at, after = (
                math.log(line.item(j % len(line)) + 1e-30) for j in (i - 1, i, i + 1)
            )
            if at >= max(before, after) and 2 * at - before - after > 1e-3:
                offset = (after - before) / (2 * (2 * at - before - after))
                point[axis] += offset * grid.step[axis]
                snr *= math.exp((after - before) * offset / 4)
        snr = min(snr, self.snr.item(index) / SCALLOPING)  # a null next door overbends a parabola
        return Peak(point, snr, snr / self._unit_snr)

    def unfold(self, peak: Peak) -> Peak:
        """Return the peak as all symbols show it, with its speed unfolded.

        The sounding comes once a frame, so the map cannot tell speeds one fold apart. The other
        symbols can. Each fold costs two units of log-likelihood, so that a tie goes to the slower.
        """
        grid, g = self.grid, self.grid.geometry
        point = g.principal(peak.point)
        rx = g.rx_weights(point[SINE, None])[0].conj()
        at_rest = g.waves(point[None] * [1, 0, 1])
        matched, energy = self._interval.cells.probe_residual(self._model, at_rest, rx)
        length = scipy.fft.next_fast_len(4 * len(matched))
        snr = np.abs(scipy.fft.ifft(matched, length, norm="forward")) ** 2
        unit_snr = max(energy * len(rx), 1e-30) / self.noise_var
        snr /= unit_snr * self.noise_var**2
        speeds = np.fft.fftfreq(length, g.symbol_s) * g.waveform.wavelength_m / 2

        sine = np.abs(grid.sines - peak.point[SINE]).argmin()
        line = self.snr[:, sine, round(peak.point[RANGE] / grid.step[RANGE]) % len(grid.ranges)]
        seen = line.take(np.round(speeds / grid.step[SPEED]).astype(int), mode="wrap")
        fastest = max(2 * g.limits.max_speed_mps, g.period[SPEED])
        allowed = (seen >= min(peak.snr, line.max()) / 4) & (np.abs(speeds) <= fastest)
        best = np.argmax(np.where(allowed, snr - 2 * np.abs(speeds) / g.period[SPEED], -np.inf))
        before, at, after = np.sqrt(snr.take(best + np.array([-1, 0, 1]), mode="wrap"))
        offset = (after - before) / (2 * max(2 * at - before - after, abs(after - before), 1e-30))
        point[SPEED] = speeds[best] + offset * speeds[1]
        return Peak(point, float(snr[best]), snr[best] / unit_snr)
