"""An object as the tracker and the report take it: with its SNR, its bounds and its error bars."""

import math
import operator
from dataclasses import dataclass, replace

import numpy as np

from . import directions
from .cube import Cube
from .objects import STILL_MPS, Object
from .points import RANGE, ROUND_TRIP, SINE, SPEED, resolution
from .report import Detection
from .whole_frame import WholeFrame

# A point is still if its speed is within this many standard deviations of zero.
STILL_DEVIATIONS = 4.0
# The error, in resolution cells, of an object that comes without one.
USUAL_ERROR_CELLS = 0.1, 0.5, 0.03
# Noise does not reach this SNR, over all the cells used.
SURE_SNR = 60.0


@dataclass(frozen=True)
class Sighting:
    """A detection, for the tracker.

    Attributes:
        source: the object as the detector gave it.
        time_s: when the object was at the detection's place.
        span_s, step_s: the time that it was measured over, and that until the next is due.
        sigma: its errors that differ from sighting to sighting, in m, m/s and degrees.
        reach: how far from a track it may lie in each of those, whatever its errors.
        lasting_deg: the error in its angle that averaging does not take away.
        is_sure: it cannot be noise.
        fold_mps: speeds this far apart look alike.
    """

    detection: Detection
    source: Object
    time_s: float
    span_s: float
    step_s: float
    sigma: tuple[float, float, float]
    reach: tuple[float, float, float]
    lasting_deg: float = 0.0
    is_sure: bool = True
    fold_mps: float = math.inf

    @property
    def place(self) -> tuple[float, float, float]:
        """Range, speed and angle."""
        return self.detection.range_m, self.detection.speed_mps, self.detection.angle_deg

    @property
    def is_point(self) -> bool:
        """Whether a model has fitted it, so that a jump in its place is real."""
        return self.source.bound is not None

    def at(self, time_s: float) -> Detection:
        """Return the detection, carried on at its speed."""
        if time_s == self.time_s:
            return self.detection
        further_m = self.detection.speed_mps * (time_s - self.time_s)
        return replace(self.detection, range_m=self.detection.range_m + further_m)


@dataclass(frozen=True)
class Look:
    """One look at a cube, whose objects were where they are said to be at ``time_s``.

    Attributes:
        noise_var: of an entry of the cube.
        symbols: the newest interval's, if there is a waveform and they were read.
        tolerance_rad: the standard deviation of each antenna's phase error.
    """

    cube: Cube
    time_s: float
    step_s: float
    noise_var: float
    symbols: WholeFrame | None
    tolerance_rad: float

    def power(self, seen: Object) -> float:
        """Return an object's power, measured on the last few snapshots if it came without."""
        if seen.power > 0:
            return seen.power
        cube = self.cube
        H, time_s = cube.H[-32:] - cube.H.mean(axis=0) * bool(seen.speed_mps), cube.time_s[-32:]
        range_m = seen.range_m + seen.speed_mps * (time_s - self.time_s)
        wave = np.exp(-1j * ROUND_TRIP * np.outer(range_m, cube.frequency_hz))
        rx, tx = (each.steering(seen.angle_deg) for each in (cube.rx_array, cube.tx_array))
        return max(abs(rx @ np.tensordot(wave, H) @ tx / H.size) ** 2, 1e-300)

    def sight(self, seen: Object) -> Sighting:
        cube, power = self.cube, self.power(seen)
        cells = resolution(cube).tolist()
        cell_noise = max(self.noise_var / cube.noise_gain, 1e-300)
        own_snr = power * cube.H[0].size * cube.n_measured / max(self.noise_var, 1e-300)
        snr = power * (self.symbols.illumination(seen.sine) if self.symbols else 1) / cell_noise
        is_point = seen.bound is not None
        # Only a fit of points uses more than the soundings.
        if self.symbols and is_point:
            total_snr = snr * self.symbols.n_cells * cube.rx_array.n
        else:
            total_snr = own_snr
        spreads = *(math.pi**2 / 3 / each**2 for each in cells[:SINE]), directions.aperture(cube)
        least = [(2 * own_snr * each) ** -0.5 if own_snr * each else math.inf for each in spreads]
        bound = (seen.bound or least) if seen.verified else [math.nan] * 3
        # The paper's bound is the receive array's share alone.
        information = 2 * total_snr * directions.phase_spread(cube.rx_array)
        simplified = 1 / math.sqrt(information) if information > 0 else math.inf

        degrees = math.degrees(1 / math.cos(math.radians(seen.angle_deg)))
        *errors, in_sine = seen.sigma or map(operator.mul, cells, USUAL_ERROR_CELLS)
        sigma = [min(max(float(each), 1e-6), 90.0) for each in (*errors, in_sine * degrees)]
        tolerance = self.tolerance_rad * directions.sine_per_radian(cube)
        lasting_deg = min(90.0, max(tolerance, seen.lasting_sigma) * degrees)
        slowest_mps = max(STILL_MPS, STILL_DEVIATIONS * sigma[SPEED] * is_point)
        detection = Detection(
            range_m=seen.range_m,
            speed_mps=seen.speed_mps,
            angle_deg=seen.angle_deg,
            snr_db=10 * math.log10(max(snr, 1e-300)),
            integrated_snr_db=10 * math.log10(max(total_snr, 1e-300)),
            crb_deg=float(bound[SINE] * degrees),
            simplified_crb_deg=simplified * degrees if seen.verified else math.nan,
            crb_range_m=float(bound[RANGE]),
            crb_speed_mps=float(bound[SPEED]),
            verified=seen.verified,
            moving=bool(abs(seen.speed_mps) > slowest_mps),
            n_paths=seen.n_paths,
            model_limited=bool(math.hypot(sigma[SINE], lasting_deg) > 2 * bound[SINE] * degrees),
        )
        reach = (
            max(cells[RANGE] / 5, 0.5),
            min(cells[SPEED] / 4, 90) + min(seen.spread_mps, 0.5) + 0.1,
            math.degrees(
                min(cells[SINE], 1) * (0.25 if is_point else 0.1) + 0.3 / max(seen.range_m, 1)
            ),
        )
        return Sighting(
            detection,
            seen,
            self.time_s,
            len(cube) * cube.time_step_s,
            self.step_s,
            (sigma[RANGE], sigma[SPEED], sigma[SINE]),
            reach,
            lasting_deg,
            bool(total_snr > SURE_SNR),
            cube.speed_fold_mps if len(cube) > 1 else math.inf,
        )
