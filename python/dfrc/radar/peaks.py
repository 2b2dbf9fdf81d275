"""Detection: the peaks in speed and range that are neither noise nor another's side lobes."""

import functools
import math

import numpy as np
import scipy.optimize
import scipy.special

from .spectrum import Spectrum

MOST_PEAKS = 96
SIDE_LOBE_MARGIN = 4.0
# An amplifier's distortion and an IQ image spread this share of an echo over all ranges, at its
# speed and at the opposite one. Nothing at all is sought below the second share.
SAME_SPEED_SHARE, DYNAMIC_RANGE = 5e-4, 1e-7
# A raised floor, as of phase noise, is the same on all antennas, so its peaks reach this many
# times its median. Those of any floor stay within so many times the step to its 90th percentile.
FLOOR_PEAKS, SPREAD_PEAKS = 25.0, 8.0
FEWEST_FOR_FLOOR, FEWEST_FOR_SMOOTHNESS = 16, 128


def threshold(spectrum: Spectrum, false_alarm_rate: float) -> float:
    """Return the power over the noise that peaks of noise pass so many times in a spectrum."""
    lengths = (math.sqrt(axis.noise_spread / math.pi) for axis in (spectrum.speed, spectrum.range))
    by_speed, by_range = ([float(not each), round(each, 1)] for each in lengths)
    volumes = np.convolve(by_speed, by_range)
    return _threshold(tuple(volumes), spectrum.n_pairs, false_alarm_rate)


@functools.lru_cache(maxsize=64)
def _threshold(volumes: tuple[float, ...], n: int, rate: float) -> float:
    """The cells overlap, so counting them would not do. The number of peaks is the expected Euler
    characteristic of a χ² field with 2n degrees of freedom above the level (Worsley, 1994)."""

    def excess(level: float) -> float:
        density = math.exp((n - 1) * math.log(level) - level - math.lgamma(n))
        tail = scipy.special.gammaincc(n, level)
        return float(
            np.dot(volumes, (tail, density * level**0.5, density * (level - n + 0.5))) - rate
        )

    low = n + math.sqrt(n)
    return (scipy.optimize.brentq(excess, low, 4 * n + 100) if excess(low) > 0 else low) / n


def find_peaks(spectrum: Spectrum, false_alarm_rate: float = 1e-3) -> np.ndarray:
    """Return the bins of the peaks, [peak, (speed, range)], strongest first."""
    power, noise = spectrum.power, spectrum.noise
    by_range = spectrum.range.noise_gain
    over_noise = threshold(spectrum, false_alarm_rate) * noise / by_range.mean() * by_range
    speeds, ranges = np.nonzero(power > np.maximum(0.8 * over_noise, DYNAMIC_RANGE * power.max()))
    around = np.log(neighbours(power, speeds, ranges) + 1e-37)
    is_peak = around[:, 1, 1] >= around.max(axis=(1, 2))
    speeds, ranges, level = speeds[is_peak], ranges[is_peak], _height(around[is_peak])
    order = np.argsort(-level, kind="stable")[: 8 * MOST_PEAKS]
    speeds, ranges, level = speeds[order], ranges[order], level[order]
    if not np.any(level > over_noise[ranges]):
        return np.zeros((0, 2), int)

    floor = np.maximum(
        _raised(spectrum, power, speeds) - level * np.median(spectrum.range.side_lobes),
        _raised(spectrum, power.T, ranges) - level * np.median(spectrum.speed.side_lobes),
    )
    is_clear = level > over_noise[ranges] + FLOOR_PEAKS * np.maximum(floor, 0)
    by_speed = spectrum.speed.side_lobes[speeds[is_clear, None] - speeds]
    by_range = spectrum.range.side_lobes[ranges[is_clear, None] - ranges]
    opposite = spectrum.speed.side_lobes[(speeds[is_clear, None] + speeds) % len(power)]
    shares = by_speed * by_range + np.maximum(by_speed, opposite) * SAME_SPEED_SHARE
    lobes = level * (level > level[is_clear, None]) * shares
    bins = np.column_stack([speeds, ranges])[is_clear]
    return bins[level[is_clear] > over_noise[bins[:, 1]] + SIDE_LOBE_MARGIN * lobes.sum(axis=1)][
        :MOST_PEAKS
    ]


def neighbours(cells: np.ndarray, speeds: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """Return the 3 × 3 cells around each bin, [bin, speed, range, ...]."""
    steps = np.arange(-1, 2)
    rows, columns = speeds[:, None, None] + steps[:, None], ranges[:, None, None] + steps
    return cells[rows % cells.shape[0], columns % cells.shape[1]]


def _height(around: np.ndarray) -> np.ndarray:
    """Return the top of a parabola along each axis, through the logarithms around a peak."""
    top = around[:, 1, 1].astype(float)
    for below, middle, above in (around[:, :, 1].T, around[:, 1].T):
        top += np.minimum((above - below) ** 2 / (8 * (2 * middle - above - below) + 1e-9), 0.3)
    return np.exp(top)


def _raised(spectrum: Spectrum, power: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return by how much the median of each row exceeds what noise could give it. A long row that
    is smooth, since its floor differs from antenna to antenna, counts for less."""
    if power.shape[1] < FEWEST_FOR_FLOOR:
        return np.zeros(len(rows))
    distinct, back = np.unique(rows, return_inverse=True)
    ordered = np.sort(power[distinct], axis=1)
    median, upper = (ordered[:, round(share * (power.shape[1] - 1))] for share in (0.5, 0.9))
    chance = 0.15 + 8 / math.sqrt(spectrum.n_pairs * power.shape[1])
    excess = median - (1 + chance) * spectrum.noise
    if power.shape[1] >= FEWEST_FOR_SMOOTHNESS:
        excess = np.minimum(excess, (median + SPREAD_PEAKS * (upper - median)) / FLOOR_PEAKS)
    return np.maximum(0, excess)[back]
