"""Follows detections from interval to interval with a Kalman filter for each object."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

from scipy.optimize import linear_sum_assignment

from .geometry import RANGE, SINE, SPEED, Geometry
from .kalman import Axis
from .report import Track
from .sighting import Sighting

# How an object may manoeuvre, as standard deviations: the change of speed and of angle rate
# within a second, and the angle rate at birth.
SPEED_WANDER_MPS = 3.0
ANGLE_RATE_WANDER_DPS = 100.0
ANGLE_RATE_DPS = 200.0
# The angle of anything but a clean point is averaged for longer: it is taken to cross the line of
# sight at about this speed.
CROSSING_MPS = 6.0
# Of the variance that a fit causes, this share stays from interval to interval.
LASTING_SHARE = 0.8
# Such an angle pulls the track no harder than one this many variances away, unless this many in a
# row are outside the gate.
OUTLIER_GATE, BELIEVED_JUMPS = 4.0, 3
# The gate: a squared distance in standard deviations, none less than a share of a cell. Within the
# smaller one, two tracks are of one object.
GATE, TWIN_GATE = 16.0, 4.0
GATE_CELLS = 0.25
# A track is confirmed once its sightings' credit adds up to the first figure, and stays so down to
# the second. A miss costs 1. The sum stays within the last two.
CONFIRMING_CREDIT, KEEPING_CREDIT, LEAST_CREDIT, MOST_CREDIT = 3, 2, -1, 6
MAX_MISSES = 3
SCATTER_INTERVALS = 64
# An interval with less than this share of the usual frames starts, moves and ends no track.
THIN_SHARE = 0.4


def _measured(seen: Sighting) -> tuple[float, float, float]:
    return seen.detection.range_m, seen.detection.speed_mps, seen.detection.angle_deg


def _lasting(seen: Sighting, axis: int) -> float:
    """The variance that averaging does not take away."""
    return LASTING_SHARE * seen.model_share * seen.variance[axis]


class _Filter:
    """Range and angle, at constant rates. The angle is filtered as old as its sightings are."""

    def __init__(self, number: int, seen: Sighting) -> None:
        self.number, self.seen = number, seen
        self.hits, self.misses, self._jumps = 1, 0, 0
        self._credit, self.confirmed = 0.0, False
        self._add_credit(seen.credit)
        range_m, speed_mps, angle_deg = _measured(seen)
        self._range = Axis(range_m, speed_mps, seen.variance[RANGE], seen.variance[SPEED])
        self.angle = Axis(
            angle_deg, 0.0, seen.variance[SINE], (self._agility * ANGLE_RATE_DPS) ** 2
        )
        self._lasting_variance = _lasting(seen, SINE)
        self._run = deque([_measured(seen)], maxlen=3)
        self._squares = [deque[float](maxlen=SCATTER_INTERVALS) for _ in seen.variance]

    @property
    def _agility(self) -> float:
        crossing_dps = math.degrees(CROSSING_MPS / max(self.seen.detection.range_m, 1.0))
        return 1.0 if self.seen.is_clean else min(1.0, crossing_dps / ANGLE_RATE_DPS)

    def _add_credit(self, credit: float) -> None:
        self._credit = max(LEAST_CREDIT, min(MOST_CREDIT, self._credit + credit))
        self.confirmed = self._credit >= (KEEPING_CREDIT if self.confirmed else CONFIRMING_CREDIT)

    def predict(self, ahead_s: float) -> None:
        self._range.predict(ahead_s, SPEED_WANDER_MPS)
        self.angle.predict(ahead_s, self._agility * ANGLE_RATE_WANDER_DPS)

    def aim(self, ahead_s: float) -> tuple[float, float]:
        """Return the angle, and the variance of all its errors."""
        ahead_s += self.seen.lag_s
        variance = self.angle.variance_after(ahead_s, self._agility * ANGLE_RATE_WANDER_DPS)
        variance += self._lasting_variance + self.seen.array_deg**2
        return min(90.0, max(-90.0, self.angle.place + self.angle.rate * ahead_s)), variance

    def expected(self, ahead_s: float) -> tuple[float, float, float]:
        """A fresh detection starts the next fit better than the filter, which lags a manoeuvre."""
        range_m, speed_mps, _ = _measured(self.seen)
        if self.misses:
            range_m, speed_mps = self._range.place, self._range.rate
        angle_deg = self.angle.place + self.angle.rate * (ahead_s + self.seen.lag_s)
        sine = math.sin(math.radians(angle_deg))
        return range_m + speed_mps * ahead_s, speed_mps, sine

    def distance(self, seen: Sighting, geometry: Geometry) -> float:
        (range_m, speed_mps, angle_deg), cell = _measured(seen), geometry.resolution
        faster_mps = math.remainder(speed_mps - self._range.rate, geometry.period[SPEED])

        def along(axis: int, offset: float, variance: float, size: float) -> float:
            return offset**2 / (variance + seen.variance[axis] + (GATE_CELLS * size) ** 2)

        cell_deg = math.degrees(min(cell[SINE], 1.0))
        return (
            along(RANGE, range_m - self._range.place, self._range.variance, cell[RANGE])
            + along(SPEED, faster_mps, self._range.rate_variance, cell[SPEED])
            + along(SINE, angle_deg - self.angle.place, self.angle.variance, cell_deg)
        )

    def update(self, seen: Sighting, fold_mps: float, *, on_beat: bool) -> None:
        range_m, speed_mps, _ = measured = _measured(seen)
        # A speed whole folds away means that the track's own was unfolded wrongly, or this one.
        folds = round((speed_mps - self._range.rate) / fold_mps)
        self._range.rate += folds * fold_mps
        self._range.see_rate(speed_mps, seen.variance[SPEED])
        if seen.is_clean:  # then a jump is real: a radio may have left out some time
            self._range.allow(range_m, seen.variance[RANGE], GATE)
        self._range.see_place(range_m, seen.variance[RANGE])
        if not seen.detection.moving:  # a step in its range is no motion
            self._range.rate = speed_mps
        self._see_angle(seen)
        change = _lasting(seen, SINE) - self._lasting_variance
        self._lasting_variance += change / min(self.hits + 1, 4)

        if self.misses or folds or not on_beat:
            self._run.clear()
        self._run.append(measured)
        if len(self._run) == 3:
            # A second difference cancels steady motion, and has six times a detection's variance.
            for squares, first, second, third in zip(self._squares, *self._run, strict=True):
                squares.append((first - 2 * second + third) ** 2 / 6)
        self.seen, self.hits, self.misses = seen, self.hits + 1, 0
        self._add_credit(seen.credit)

    def _see_angle(self, seen: Sighting) -> None:
        """A jump in a poor fit's angle counts little, until it has come several times."""
        angle_deg, variance = seen.detection.angle_deg, seen.variance[SINE]
        self.angle.place += self.angle.rate * (self.seen.lag_s - seen.lag_s)
        surprise = (angle_deg - self.angle.place) ** 2
        self._jumps = self._jumps + 1 if surprise > GATE * (self.angle.variance + variance) else 0
        if seen.is_clean or self._jumps >= BELIEVED_JUMPS:
            self.angle.allow(angle_deg, variance, GATE)
        self.angle.see_place(
            angle_deg,
            variance
            if seen.is_clean
            else max(variance, surprise / OUTLIER_GATE - self.angle.variance),
        )

    def miss(self) -> None:
        self.misses += 1
        self._add_credit(-(self._credit > 0 and not self.seen.is_clean))

    def has_ended(self, held: Sequence["_Filter"], geometry: Geometry) -> bool:
        """Whether it has been missed for too long, or beside a track that was not."""
        if self.misses > (MAX_MISSES if self.confirmed or self.hits > 1 else 0):
            return True
        return self.misses > 0 and any(self.distance(f.seen, geometry) < TWIN_GATE for f in held)

    def track(self) -> Track:
        scatter = [math.sqrt(sum(each) / len(each)) if each else math.nan for each in self._squares]
        angle_deg, variance = self.aim(0.0)
        fields: dict[str, Any] = dict(vars(self.seen.detection))
        fields.update(range_m=self._range.place, speed_mps=self._range.rate, angle_deg=angle_deg)
        return Track(
            **fields,
            id=self.number,
            hits=self.hits,
            misses=self.misses,
            angle_rate_dps=self.angle.rate,
            sigma_deg=min(90.0, math.sqrt(variance)),
            sigma_range_m=math.sqrt(self._range.variance + _lasting(self.seen, RANGE)),
            scatter_range_m=scatter[RANGE],
            scatter_speed_mps=scatter[SPEED],
            scatter_deg=scatter[SINE],
        )


class Tracker:
    """Gates, starts and ends tracks, and reports at most ``max_tracks``.

    One sure sighting confirms a track, or two faint ones, or several that could be bounces. Some
    that are taken for bounces are followed too, so that one mistake about them confirms nothing.

    Attributes:
        births: tracks started, not counting those of bounces.
    """

    def __init__(self, max_tracks: int = 12) -> None:
        self._max_tracks = max_tracks
        self._filters: list[_Filter] = []
        self._confirmed: list[_Filter] = []
        self._time_s = self._step_s = self._usual_frames = 0.0
        self._numbers = self.births = 0

    def expected(self, time_s: float) -> list[tuple[float, float, float]]:
        """Return the points at which the confirmed tracks should be."""
        return [each.expected(time_s - self._time_s) for each in self._confirmed]

    def aim(self, time_s: float, duration_s: float) -> tuple[list[float], list[float]]:
        """Return the angles to aim at, and their spreads over a stretch around ``time_s``.

        They are those of the tracks that move, or of the still ones if none does.
        """
        moving = [each for each in self._confirmed if each.seen.detection.moving]
        theta_deg, sigma_deg = [], []
        for each in moving or self._confirmed:
            angle_deg, variance = each.aim(time_s - self._time_s)
            theta_deg.append(angle_deg)
            sigma_deg.append(math.sqrt(variance + (each.angle.rate * duration_s) ** 2 / 12))
        return theta_deg, sigma_deg

    def update(
        self, time_s: float, sightings: Sequence[Sighting], geometry: Geometry, frames_heard: int
    ) -> tuple[Track, ...]:
        """Take an interval's sightings, and return the confirmed tracks."""
        step_s = time_s - self._time_s
        on_beat = math.isclose(step_s, self._step_s) or all(f.hits == 1 for f in self._filters)
        self._time_s, self._step_s = time_s, step_s
        for each in self._filters:
            each.predict(step_s)
        if not 0 < frames_heard < THIN_SHARE * self._usual_frames:
            self._take(sightings, geometry, on_beat=on_beat)
        self._usual_frames = max(frames_heard, 0.7 * self._usual_frames)
        return tuple(each.track() for each in self._confirmed)

    def _take(self, sightings: Sequence[Sighting], geometry: Geometry, *, on_beat: bool) -> None:
        cost = [[min(f.distance(s, geometry), GATE) for s in sightings] for f in self._filters]
        best = zip(*linear_sum_assignment(cost), strict=True) if cost and sightings else ()
        pairs = {i: j for i, j in best if cost[i][j] < GATE}
        for i, each in enumerate(self._filters):
            if i in pairs:
                each.update(sightings[pairs[i]], geometry.period[SPEED], on_beat=on_beat)
            else:
                each.miss()
        held = [each for each in self._filters if each.confirmed and not each.misses]
        self._filters = [each for each in self._filters if not each.has_ended(held, geometry)]
        for j, seen in enumerate(sightings):
            if j not in pairs.values():
                self._numbers += 1
                self.births += seen.credit > 0
                self._filters.append(_Filter(self._numbers, seen))
        confirmed = [each for each in self._filters if each.confirmed]
        confirmed.sort(key=lambda each: each.seen.detection.rank)
        self._confirmed = confirmed[: self._max_tracks]
