"""Range-Doppler and range-angle maps, for people to look at."""

from dataclasses import dataclass

import numpy as np
import scipy.ndimage

from .cube import Cube
from .directions import beams
from .spectrum import transform

MOST_POINTS = 1 << 22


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


def draw_maps(cube: Cube, window: str | None, farthest_m: float) -> Maps:
    """Return the maps of a cube that is already cleaned, out to ``farthest_m``."""
    oversampling = 4 if 16 * cube.H.size < MOST_POINTS else 2
    spectrum = transform(cube, window, oversampling=oversampling)
    cells = spectrum.cells[
        :, : int(min(farthest_m, spectrum.range.period) / spectrum.range.step) + 2
    ]
    sines, weights = beams(cube.rx_array, cube.tx_array)
    stride = 4 if len(sines) > 8 else 1
    power = np.abs(cells.reshape(-1, len(weights)) @ weights[:, ::stride]) ** 2
    power = power.reshape(*cells.shape[:2], -1) * (spectrum.n_pairs / spectrum.noise) + 1e-3

    widest = np.degrees(np.arcsin(sines[-1]))
    angle_deg = np.linspace(-widest, widest, 2 * power.shape[2] + 1)
    place = np.interp(np.sin(np.radians(angle_deg)), sines[::stride], np.arange(power.shape[2]))
    by_angle = scipy.ndimage.map_coordinates(
        power.max(axis=0), np.meshgrid(np.arange(power.shape[1]), place, indexing="ij"), order=1
    )
    by_speed = np.fft.fftshift(power.max(axis=2), axes=0).T
    speed_mps = (np.arange(len(power)) - len(power) // 2) * spectrum.speed.step
    images = (10 * np.log10(each).astype(np.float32) for each in (by_speed, by_angle))
    return Maps(np.arange(power.shape[1]) * spectrum.range.step, speed_mps, angle_deg, *images)
