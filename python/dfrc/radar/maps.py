"""Range-Doppler and range-angle maps, for people to look at."""

import functools
from dataclasses import dataclass

import numpy as np

from .geometry import RANGE, SINE, SPEED
from .search import Grid


@dataclass(frozen=True, eq=False)
class Maps:
    """SNR of the sounding symbols in dB, without the leakage; each is the maximum over the other.

    Attributes:
        range_m, speed_mps, angle_deg: the axes, evenly spaced. Speed is folded.
        range_doppler_db: [range, speed].
        range_angle_db: [range, angle].
    """

    range_m: np.ndarray
    speed_mps: np.ndarray
    angle_deg: np.ndarray
    range_doppler_db: np.ndarray
    range_angle_db: np.ndarray


@functools.lru_cache(maxsize=4)
def _angles(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Return evenly spaced angles, and the place of each among the grid's sines."""
    widest = grid.geometry.limits.max_angle_deg
    angle_deg = np.linspace(-widest, widest, 2 * len(grid.sines) + 1)
    place = (np.sin(np.radians(angle_deg)) - grid.sines[0]) / grid.step[SINE]
    return angle_deg, np.clip(place, 0, len(grid.sines) - 1)


def draw_maps(grid: Grid, sounding: np.ndarray, gain: float, farthest_m: float) -> Maps:
    """Return the maps of sums of ``r xᴴ``, [frame, rx × tx, subcarrier], out to ``farthest_m``."""
    n_ranges = min(len(grid.ranges), int(farthest_m / grid.step[RANGE]) + 2)
    snr = grid.power(sounding, gain, n_ranges)
    angle_deg, place = _angles(grid)
    by_sine = snr.max(axis=0)
    share = (place % 1)[:, None]
    by_angle = (1 - share) * by_sine[place.astype(int)] + share * by_sine[
        np.ceil(place).astype(int)
    ]
    by_speed = np.fft.fftshift(snr.max(axis=1), axes=0)
    speed_mps = (np.arange(len(by_speed)) - len(by_speed) // 2) * grid.step[SPEED]
    images = (10 * np.log10(image.T + 1e-3).astype(np.float32) for image in (by_speed, by_angle))
    return Maps(grid.ranges[:n_ranges], speed_mps, angle_deg, *images)
