"""Follows detections from interval to interval with a Kalman filter for each target."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from .geometry import RANGE, SINE, SPEED, Geometry
from .report import Detection, Track

# How a target may manoeuvre, as standard deviations: the change of speed and of angle rate
# within a second, and the angle rate at birth.
SPEED_WANDER_MPS = 3.0
ANGLE_RATE_WANDER_DPS = 100.0
ANGLE_RATE_DPS = 200.0
# The gate: a squared distance in standard deviations, none less than a share of a cell.
GATE = 16.0
GATE_CELLS = 0.25
MAX_MISSES = 3
SCATTER_INTERVALS = 64

_ANGLE, _ANGLE_RATE = 2, 3


def _measured(detection: Detection) -> np.ndarray:
    return np.array([detection.range_m, detection.speed_mps, detection.angle_deg])


def _variance(detection: Detection) -> np.ndarray:
    """The bounds, kept finite and above zero."""
    bounds = detection.crb_range_m, detection.crb_speed_mps, detection.crb_deg
    return np.array([min(max(bound, 1e-6), 90.0) ** 2 for bound in bounds])


class _Filter:
    """Range, speed, angle and angle rate, at constant rates."""

    def __init__(self, number: int, detection: Detection) -> None:
        self.number, self.detection = number, detection
        self.hits, self.misses, self.confirmed = 1, 0, False
        self.state = np.append(_measured(detection), 0.0)
        self.covariance = np.diag(np.append(_variance(detection), ANGLE_RATE_DPS**2))
        self._run = deque([_measured(detection)], maxlen=3)
        self._bends: deque[np.ndarray] = deque(maxlen=SCATTER_INTERVALS)

    def predicted(self, ahead_s: float) -> tuple[np.ndarray, np.ndarray]:
        motion = np.eye(4)
        motion[RANGE, SPEED] = motion[_ANGLE, _ANGLE_RATE] = ahead_s
        covariance = motion @ self.covariance @ motion.T
        wander = np.array([[ahead_s**3 / 3, ahead_s**2 / 2], [ahead_s**2 / 2, ahead_s]])
        covariance[:2, :2] += SPEED_WANDER_MPS**2 * wander
        covariance[2:, 2:] += ANGLE_RATE_WANDER_DPS**2 * wander
        return motion @ self.state, covariance

    def expected(self, ahead_s: float) -> tuple[float, float, float]:
        """A fresh detection starts the next fit better than the filter, which lags a manoeuvre."""
        range_m, speed_mps, angle_deg, angle_rate_dps = self.state.tolist()
        if not self.misses:
            range_m, speed_mps = self.detection.range_m, self.detection.speed_mps
        sine = math.sin(math.radians(angle_deg + angle_rate_dps * ahead_s))
        return range_m + speed_mps * ahead_s, speed_mps, sine

    def distance(self, detection: Detection, geometry: Geometry) -> float:
        offset = _measured(detection) - self.state[:3]
        offset[SPEED] = math.remainder(offset[SPEED], geometry.period[SPEED])
        cell = geometry.resolution.copy()
        cell[SINE] = math.degrees(min(cell[SINE], 1.0))
        variance = self.covariance.diagonal()[:3] + _variance(detection) + (GATE_CELLS * cell) ** 2
        return float(np.sum(offset**2 / variance))

    def update(self, detection: Detection, fold_mps: float, *, on_beat: bool) -> None:
        measured = _measured(detection)
        # A speed whole folds away means that the track's own was unfolded wrongly, or this one.
        folds = round((measured[SPEED] - self.state[SPEED]) / fold_mps)
        self.state[SPEED] += folds * fold_mps
        noise = np.diag(_variance(detection))
        gain = np.linalg.solve(self.covariance[:3, :3] + noise, self.covariance[:3]).T
        self.state = self.state + gain @ (measured - self.state[:3])
        kept = np.eye(4) - gain @ np.eye(3, 4)
        self.covariance = kept @ self.covariance @ kept.T + gain @ noise @ gain.T

        if self.misses or folds or not on_beat:
            self._run.clear()
        self._run.append(measured)
        if len(self._run) == 3:
            self._bends.append(self._run[0] - 2 * self._run[1] + self._run[2])
        self.detection, self.hits, self.misses = detection, self.hits + 1, 0
        self.confirmed = True

    def track(self) -> Track:
        # A second difference cancels steady motion, and has six times a detection's variance.
        bends = np.array(self._bends or [[math.nan] * 3])
        scatter = np.sqrt((bends**2).sum(axis=0) / (6 * len(bends)))
        range_m, speed_mps, angle_deg, angle_rate_dps = self.state.tolist()
        place = {"range_m": range_m, "speed_mps": speed_mps, "angle_deg": _visible(angle_deg)}
        return Track(
            **vars(self.detection) | place,
            id=self.number,
            hits=self.hits,
            misses=self.misses,
            angle_rate_dps=angle_rate_dps,
            sigma_deg=math.sqrt(self.covariance[_ANGLE, _ANGLE]),
            scatter_range_m=float(scatter[RANGE]),
            scatter_speed_mps=float(scatter[SPEED]),
            scatter_deg=float(scatter[_ANGLE]),
        )


def _visible(angle_deg: float) -> float:
    return min(90.0, max(-90.0, angle_deg))


class Tracker:
    """Gates, starts and ends tracks.

    A track is confirmed by two detections in a row, or at once by one that is strong enough. It
    ends after ``MAX_MISSES`` intervals without any.
    """

    def __init__(self) -> None:
        self._filters: list[_Filter] = []
        self._time_s = 0.0
        self._step_s = 0.0
        self.births = 0

    def _confirmed(self) -> list[_Filter]:
        confirmed = [each for each in self._filters if each.confirmed]
        return sorted(confirmed, key=lambda each: -each.detection.snr_db)

    def expected(self, time_s: float) -> np.ndarray:
        """Return the points at which the confirmed tracks should be, strongest first."""
        points = [each.expected(time_s - self._time_s) for each in self._confirmed()]
        return np.array(points).reshape(-1, 3)

    def aim(self, time_s: float, duration_s: float) -> tuple[np.ndarray, np.ndarray]:
        """Return each confirmed track's angle, and its spread over a stretch around ``time_s``."""
        theta_deg, sigma_deg = [], []
        for each in self._confirmed():
            state, covariance = each.predicted(time_s - self._time_s)
            travel = state[_ANGLE_RATE] * duration_s
            theta_deg.append(_visible(state[_ANGLE]))
            sigma_deg.append(math.sqrt(covariance[_ANGLE, _ANGLE] + travel**2 / 12))
        return np.array(theta_deg, float), np.array(sigma_deg, float)

    def update(
        self, time_s: float, detections: Sequence[Detection], geometry: Geometry, sure_db: float
    ) -> tuple[Track, ...]:
        """Take an interval's verified detections, and return the confirmed tracks.

        A detection whose integrated SNR reaches ``sure_db`` confirms a new track by itself.
        """
        step_s = time_s - self._time_s
        on_beat = math.isclose(step_s, self._step_s) or all(f.hits == 1 for f in self._filters)
        self._time_s, self._step_s = time_s, step_s
        for each in self._filters:
            each.state, each.covariance = each.predicted(step_s)

        cost = np.array([[f.distance(d, geometry) for d in detections] for f in self._filters])
        cost = np.minimum(cost, GATE).reshape(len(self._filters), len(detections))
        pairs = {
            i: j for i, j in zip(*linear_sum_assignment(cost), strict=True) if cost[i, j] < GATE
        }
        for i, each in enumerate(self._filters):
            if i in pairs:
                each.update(detections[pairs[i]], geometry.period[SPEED], on_beat=on_beat)
            else:
                each.misses += 1
        self._filters = [f for f in self._filters if f.misses <= (MAX_MISSES if f.confirmed else 0)]
        for j, detection in enumerate(detections):
            if j not in pairs.values():
                self.births += 1
                self._filters.append(_Filter(self.births, detection))
                self._filters[-1].confirmed = detection.integrated_snr_db >= sure_db
        return tuple(each.track() for each in self._confirmed())
