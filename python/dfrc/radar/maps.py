"""Range-Doppler and range-angle maps, for people to look at."""

import functools
from dataclasses import dataclass

import numpy as np

from ..bindings import radar as native
from .geometry import RANGE, SINE, SPEED, Geometry
from .grid import OVERSAMPLING, Grid

# Points of the maps to a resolution cell: the most that keep them within a size.
FINEST_OVERSAMPLING = 4.0
MAX_POINTS = 1 << 20


@dataclass(frozen=True, eq=False)
class Maps:
    """SNR of the sounding symbols in dB; each is the maximum over the other's axis.

    The leakage is left out. In clutter, so is everything else that stands still.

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
def _fine_map(geometry: Geometry, window: str) -> tuple[Grid, native.SearchMap]:
    cells = geometry.n_frames * geometry.waveform.n_subcarriers * 4 / geometry.resolution[SINE]
    oversampling = np.clip((MAX_POINTS / cells) ** (1 / 3), OVERSAMPLING, FINEST_OVERSAMPLING)
    grid = Grid(geometry, window, float(oversampling))
    return grid, grid.search_map()


def draw_maps(
    geometry: Geometry, window: str, sounding: native.Sounding, noise: float, farthest_m: float
) -> Maps:
    """Return the maps of a sounding whose cells have this noise variance, out to ``farthest_m``."""
    grid, kernel = _fine_map(geometry, window)
    step_m = geometry.period[RANGE] / grid.n_ranges
    power = kernel.draw(sounding)[..., : int(farthest_m / step_m) + 2]

    widest = geometry.limits.max_angle_deg
    angle_deg = np.linspace(-widest, widest, 2 * len(grid.sines) + 1)
    place = np.interp(np.sin(np.radians(angle_deg)), grid.sines, np.arange(len(grid.sines)))
    by_sine, share = power.max(axis=0), (place % 1)[:, None]
    below, above = by_sine[place.astype(int)], by_sine[np.ceil(place).astype(int)]
    by_angle = (1 - share) * below + share * above

    by_speed = np.fft.fftshift(power.max(axis=1), axes=0)
    speed_mps = np.fft.fftshift(np.fft.fftfreq(grid.n_speeds, 1)) * geometry.period[SPEED]
    images = (
        10 * np.log10(each.T / noise + 1e-3).astype(np.float32) for each in (by_speed, by_angle)
    )
    return Maps(np.arange(power.shape[2]) * step_m, speed_mps, angle_deg, *images)
