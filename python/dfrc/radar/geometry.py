"""The axes of an interval, as the kernels take them (``lib/kernels/radar/geometry.h``).

A point is (range in m, speed in m/s, sine of the angle) at the middle of an interval.
"""

import math

import numpy as np

from ..bindings import radar as native
from ..phy.waveform import SPEED_OF_LIGHT_MPS, Waveform
from .limits import limits

RANGE, SPEED, SINE = range(3)


class Geometry:
    """The axes of an interval of ``n_frames`` frames.

    Attributes:
        resolution, period: of each axis. The speed's period is that of the search map.
        tx_phase, rx_phase: [antenna] radians for a unit of sine.
        sine_per_radian: the error in the sine from a phase error of 1 rad RMS on every antenna.
    """

    def __init__(self, waveform: Waveform, n_frames: int) -> None:
        w = self.waveform = waveform
        bounds = self.limits = limits(w, cpi_frames=n_frames)
        self.n_frames = n_frames
        self.resolution = (
            bounds.range_resolution_m,
            bounds.speed_resolution_mps,
            bounds.sine_resolution,
        )
        self.tx_phase, self.rx_phase = w.tx_array.phase_per_sine, w.radar_array.phase_per_sine
        steps = np.concatenate([np.diff(self.tx_phase), np.diff(self.rx_phase)])
        turns = steps * bounds.max_sine / np.pi
        sine_period = 2 * bounds.max_sine if np.allclose(turns, np.round(turns)) else 1e9
        self.period = bounds.unambiguous_range_m, bounds.speed_fold_mps, sine_period

        # A least-squares slope over all pairs of antennas counts each array once for every antenna
        # of the other.
        self.rx_aperture = float(self.rx_phase @ self.rx_phase)
        tx_aperture = float(self.tx_phase @ self.tx_phase)
        weight = w.n_tx * self.rx_aperture + w.n_radar_rx * tx_aperture
        spread = w.n_tx**2 * self.rx_aperture + w.n_radar_rx**2 * tx_aperture
        self.sine_per_radian = math.sqrt(spread) / weight if weight else 0.0

    def to_native(self) -> native.Geometry:
        w, round_trip = self.waveform, -4 * math.pi / SPEED_OF_LIGHT_MPS
        return native.Geometry(
            self.n_frames,
            w.frame_symbols,
            round_trip * w.subcarrier_spacing_hz,
            round_trip * w.carrier_hz * w.symbol_len / w.sample_rate,
            w.subcarrier_spacing_hz / w.carrier_hz,
            self.limits.max_speed_mps,
            w.subcarriers.tolist(),
            self.tx_phase.tolist(),
            self.rx_phase.tolist(),
            self.resolution,
            self.period,
        )

    def principal_range(self, range_m: float) -> float:
        """Return the nearest alias of a range. Leakage may come half a cell early."""
        early = self.resolution[RANGE] / 2
        return (range_m + early) % self.period[RANGE] - early

    def principal_sine(self, sine: float) -> float:
        """Return the alias of a sine that is nearest to broadside."""
        return min(1.0, max(-1.0, math.remainder(sine, self.period[SINE])))
