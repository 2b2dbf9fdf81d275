"""The radar of the textbooks, as a baseline and as a start for your own detector."""

import numpy as np
from scipy import fft, ndimage

from .cube import Cube

LIGHT_MPS = 299_792_458.0


def textbook(cube: Cube, threshold_db: float = 8.0) -> list[tuple[float, float, float]]:
    """Return (range_m, speed_mps, angle_deg) of each moving peak, strongest first."""
    from scipy.signal import windows  # slow to import, and every command loads this module

    n_times, n_tones, n_rx, n_tx = cube.H.shape
    speeds = np.fft.fftfreq(2 * n_times, 1 / cube.speed_fold_mps)
    ranges = np.arange(3 * n_tones) * cube.range_resolution_m / 4
    angles = np.linspace(-75, 75, 301)

    # Take out what stands still, transform to speed and range, and add up the antennas' power.
    by_time = windows.blackmanharris(n_times).astype(np.float32)[:, None, None]
    moving = (cube.H - cube.H.mean(axis=0)).reshape(n_times, n_tones, -1) * by_time
    delays = np.exp(4j * np.pi * np.outer(ranges, cube.frequency_hz - cube.carrier_hz) / LIGHT_MPS)
    by_tone = (delays * np.hanning(n_tones + 2)[1:-1]).astype(np.complex64)
    cells = by_tone @ fft.ifft(moving, len(speeds), axis=0)
    power = np.sum(cells.real**2 + cells.imag**2, axis=2)

    # A peak must stand above the noise, and above the side lobes of the strongest at its speed.
    floor = np.maximum(np.median(power) * 10 ** (threshold_db / 10), power.max(axis=1) / 100)
    is_peak = (power == ndimage.maximum_filter(power, 3, mode="wrap")) & (power > floor[:, None])
    peaks = np.argwhere(is_peak & (np.abs(speeds) > 0.25)[:, None])

    found: list[tuple[float, float, float]] = []
    body = 3 + cube.range_resolution_m / 2, 1.5 + cube.speed_resolution_mps, 14
    arrive, leave = cube.rx_array.steering(angles), cube.tx_array.steering(angles)
    for i, j in sorted(peaks, key=lambda peak: -power[tuple(peak)])[:100]:
        late = np.exp(
            4j * np.pi * speeds[i] / cube.wavelength_m * cube.tx_offset_s * np.arange(n_tx)
        )
        by_arrival = arrive @ (cells[i, j].reshape(n_rx, n_tx) * late)
        direct = np.abs(np.sum(by_arrival * leave, axis=1))
        # An echo that leaves in another direction than it arrives from has bounced off a wall.
        if direct.max() < 0.89 * np.abs(by_arrival[::4] @ leave[::4].T).max():
            continue
        place = ranges[j], speeds[i], angles[direct.argmax()]
        if not np.all(np.abs(np.reshape(found, (-1, 3)) - place) < body, axis=1).any():
            found.append(place)
    return found
