"""Where a point is, and what it does to the waveform.

A point is (range in m, speed in m/s, sine of the angle) at the middle of an interval, and a set of
them is an array [point, 3]. On subcarrier ``f`` at time ``t`` from the middle, it returns

    ``ζ b aᴴ x exp(−j 4π (f range + (carrier + f) speed t) / c)``

which includes Doppler within a frame and the range's walk through the interval.
"""

import numpy as np

from ..bindings import radar as native
from ..phy.waveform import SPEED_OF_LIGHT_MPS, Waveform
from .limits import limits

RANGE, SPEED, SINE = range(3)


class Geometry:
    """The axes of an interval of ``n_frames`` frames.

    Attributes:
        resolution, period: of each axis. The speed's period is that of the search map.
        middle: the symbol at the middle of the interval.
        range_phase, speed_phase: [subcarrier] radians for a metre, and for 1 m/s and one symbol.
        tx_phase, rx_phase: [antenna] radians for a unit of sine.
    """

    def __init__(self, waveform: Waveform, n_frames: int) -> None:
        w = self.waveform = waveform
        bounds = self.limits = limits(w, cpi_frames=n_frames)
        self.n_frames = n_frames
        self.middle = (n_frames * w.frame_symbols - 1) / 2
        self.symbol_s = w.symbol_len / w.sample_rate
        self.resolution = np.array(
            [bounds.range_resolution_m, bounds.speed_resolution_mps, bounds.sine_resolution]
        )
        offset_hz = w.subcarriers * w.subcarrier_spacing_hz
        round_trip = -4 * np.pi / SPEED_OF_LIGHT_MPS
        self.range_phase = round_trip * offset_hz
        self.speed_phase = round_trip * (w.carrier_hz + offset_hz) * self.symbol_s
        self.tx_phase = -w.tx_array.phase_per_sine
        self.rx_phase = w.radar_array.phase_per_sine

        steps = np.concatenate([np.diff(self.tx_phase), np.diff(self.rx_phase)])
        turns = steps * bounds.max_sine / np.pi
        sine_period = 2 * bounds.max_sine if np.allclose(turns, np.round(turns)) else 1e9
        self.period = np.array([bounds.unambiguous_range_m, bounds.speed_fold_mps, sine_period])
        self._lowest = np.array([-bounds.range_resolution_m / 2, 0, -sine_period / 2])

    def tx_weights(self, sine: np.ndarray) -> np.ndarray:
        """Return ``aᴴ``, [point, tx]."""
        return np.exp(-1j * sine[:, None] * self.tx_phase)

    def rx_weights(self, sine: np.ndarray) -> np.ndarray:
        """Return ``b``, [point, rx]."""
        return np.exp(1j * sine[:, None] * self.rx_phase)

    def waves(self, points: np.ndarray) -> native.Waves:
        """Describe to the kernels what the points return, before the receive array."""
        rate = points[:, SPEED, None] * self.speed_phase
        phase = points[:, RANGE, None] * self.range_phase - rate * self.middle
        return native.Waves(self.tx_weights(points[:, SINE]), phase, rate)

    def cells_apart(self, a: np.ndarray, b: np.ndarray, *, folded: bool = True) -> np.ndarray:
        """Return the distance along each axis in resolution cells, the short way round."""
        offset = a - b
        turns = np.round(offset / self.period)
        turns[..., SPEED] *= folded
        return np.abs(offset - turns * self.period) / self.resolution

    def principal(self, points: np.ndarray) -> np.ndarray:
        """Return the aliases of the points that are nearest in range and to broadside."""
        turns = np.floor((points - self._lowest) / self.period)
        turns[..., SPEED] = 0
        points = points - turns * self.period
        points[..., SINE] = np.minimum(np.maximum(points[..., SINE], -1), 1)
        return points
