"""Follows sightings with a Kalman filter for each object, which allows for braking and a gait."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

from scipy.optimize import linear_sum_assignment

from .. import checks
from .grouping import WALKING_MPS
from .kalman import Axis
from .points import RANGE, SINE, SPEED
from .report import Track
from .sighting import Sighting

# How an object may manoeuvre, as standard deviations: at birth, and the change within a second.
ACCELERATION_MPS2, ACCELERATION_WANDER_MPS2 = 3.0, 4.0
ANGLE_RATE_DPS, ANGLE_RATE_WANDER_DPS = 200.0, 100.0
# The angle of anything but a point is averaged for longer: it is taken to cross the line of sight
# at about this speed.
CROSSING_MPS = 4.0
# A walker keeps its pace, and has this share of those accelerations.
WALKER_SHARE = 0.2
# The speed of anything but a point wavers by this much, with its gait or as its parts fade.
WAVER_MPS = 0.17
# The gate: a squared distance in standard deviations. Within the second, two tracks are of one
# object. A body's angle pulls its track no harder than one at the third would.
GATE, TWIN_GATE, OUTLIER_GATE = 16.0, 4.0, 4.0
# A track ends after so many missed sightings, or one more than so many seconds hold. It ends at
# once unless it is no image by these log-odds.
MAX_MISSES, MAX_COAST_S, SURE_ODDS = 3, 0.1, 2.5
# A sighting's log-odds of being an image count up to the first figure. They are averaged over
# the second, and an object becomes an image, or the other way round, at the third.
MOST_IMAGE_ODDS, IMAGE_MEMORY_S, IMAGE_MARGIN = 4.0, 0.15, 0.3
SCATTER_SIGHTINGS = 64


class _Filter:
    """Range and angle, as of the last sighting."""

    def __init__(self, number: int, seen: Sighting) -> None:
        self.number, self.hits, self.misses, self.confirmed = number, 1, 0, seen.is_sure
        self.seen, self._other_fold, self._lasting_deg = seen, False, seen.lasting_deg
        self._image_odds, self.is_image = 0.0, False
        self._start_range(seen)
        self._start_angle(seen)
        self._see_image(seen, anew=True)
        self._run = deque([seen], maxlen=3)
        self._squares = [deque[float](maxlen=SCATTER_SIGHTINGS) for _ in seen.sigma]

    def _start_range(self, seen: Sighting) -> None:
        sigmas = [seen.sigma[RANGE], _sigma_mps(seen), _vigour(seen) * ACCELERATION_MPS2]
        self._range = Axis.starting([*seen.place[:SINE], 0], sigmas)

    def _start_angle(self, seen: Sighting) -> None:
        sigmas = [seen.sigma[SINE], self._agility * ANGLE_RATE_DPS]
        self._angle, self._has_jumped = Axis.starting([seen.place[SINE], 0], sigmas), False

    @property
    def _agility(self) -> float:
        crossing_dps = math.degrees(CROSSING_MPS / max(self.seen.detection.range_m, 1.0))
        return 1.0 if self.seen.is_point else min(1.0, crossing_dps / ANGLE_RATE_DPS)

    def at(self, time_s: float) -> tuple[Axis, Axis]:
        if not (ahead_s := time_s - self.seen.time_s):
            return self._range, self._angle
        return (
            self._range.later(ahead_s, _vigour(self.seen) * ACCELERATION_WANDER_MPS2),
            self._angle.later(ahead_s, self._agility * ANGLE_RATE_WANDER_DPS),
        )

    def distances(self, sightings: Sequence[Sighting]) -> list[float]:
        """Return the squared distance of each of some sightings of one time."""
        range_, angle = self.at(sightings[0].time_s)
        place = *range_.state[:SINE].tolist(), float(angle.state[0])
        spread = *range_.covariance.diagonal()[:SINE].tolist(), float(angle.covariance[0, 0])

        def distance(seen: Sighting) -> float:
            apart = [theirs - ours for theirs, ours in zip(seen.place, place, strict=True)]
            apart[SPEED] = math.remainder(apart[SPEED], seen.fold_mps)
            widths = zip(
                apart, spread, seen.sigma, map(max, seen.reach, self.seen.reach), strict=True
            )
            return sum(
                offset**2 / (ours + theirs**2 + least**2) for offset, ours, theirs, least in widths
            )

        return list(map(distance, sightings))

    def update(self, seen: Sighting) -> None:
        self._range, self._angle = self.at(seen.time_s)
        # A longer window holds the shorter ones before it, and knows better than they.
        knows_better = seen.span_s > 1.5 * self.seen.span_s and not seen.is_point
        if knows_better and _walks(seen):
            self._start_range(seen)
        else:
            self._see_range(seen)
        if knows_better and self._angle.surprise(seen.place[SINE], seen.sigma[SINE] ** 2) > 1:
            self._start_angle(seen)
        else:
            self._see_angle(seen)
        self._lasting_deg += (seen.lasting_deg - self._lasting_deg) / (1 if knows_better else 2)
        self._see_image(seen, anew=knows_better or seen.is_point)
        self._note_scatter(seen)
        self.seen, self.hits, self.misses, self.confirmed = seen, self.hits + 1, 0, True

    def _see_image(self, seen: Sighting, *, anew: bool) -> None:
        weight = 1.0 if anew else max(0.5, seen.step_s / (IMAGE_MEMORY_S + seen.step_s))
        odds = min(MOST_IMAGE_ODDS, max(-MOST_IMAGE_ODDS, seen.source.image_odds))
        self._image_odds += weight * (odds - self._image_odds)
        margin = 0 if anew else IMAGE_MARGIN
        self.is_image = self._image_odds > (-margin if self.is_image else margin)

    def _see_angle(self, seen: Sighting) -> None:
        """A jump in a body's angle counts little, until it has come again."""
        angle_deg, variance = seen.place[SINE], seen.sigma[SINE] ** 2
        surprise, known = (angle_deg - self._angle.state[0]) ** 2, self._angle.covariance[0, 0]
        if seen.is_point or self._has_jumped:
            self._angle.allow(angle_deg, variance, GATE)
            self._angle.see(0, angle_deg, variance)
        else:
            self._angle.see(0, angle_deg, max(variance, surprise / OUTLIER_GATE - known))
        self._has_jumped = surprise > GATE * (known + variance)

    def _see_range(self, seen: Sighting) -> None:
        """A speed whole folds away means that the track's own was unfolded wrongly, or this one."""
        range_m, speed_mps, _ = seen.place
        near_mps = self._range.state[1] + math.remainder(
            speed_mps - self._range.state[1], seen.fold_mps
        )
        differs = abs(speed_mps - near_mps) > 1e-6
        if differs and (self._other_fold or self.hits == 1 or seen.is_point):
            self._range.state[1] += speed_mps - near_mps
            near_mps, differs = speed_mps, False
            self._run.clear()
        self._other_fold = differs
        self._range.see(1, near_mps, _sigma_mps(seen) ** 2)
        if seen.is_point:  # then a jump is real: a radio may have left out some time
            self._range.allow(range_m, seen.sigma[RANGE] ** 2, GATE)
        self._range.see(0, range_m, seen.sigma[RANGE] ** 2)
        if not seen.detection.moving:  # a step in its range is no motion
            self._range.state[1:] = speed_mps, 0

    def _note_scatter(self, seen: Sighting) -> None:
        """A second difference cancels steady motion, and has six times a sighting's variance."""
        self._run.append(seen)
        if len(self._run) < 3:
            return
        first, second, third = self._run
        if math.isclose(second.time_s - first.time_s, third.time_s - second.time_s, rel_tol=1e-6):
            for squares, a, b, c in zip(
                self._squares, first.place, second.place, third.place, strict=True
            ):
                squares.append((a - 2 * b + c) ** 2 / 6)

    def has_ended(self, held: Sequence[Sequence[Sighting]]) -> bool:
        """Whether it has been missed for too long, or beside the sightings that others ``held``."""
        allowed = min(MAX_MISSES, math.floor(MAX_COAST_S / self.seen.step_s + 0.5))
        allowed = min(allowed, max(1, self.hits - 1))  # a few hits may still be chance
        is_trusted = self.confirmed and self._image_odds < -SURE_ODDS
        if self.misses > (allowed if is_trusted else 0):
            return True
        return self.misses > 0 and any(min(self.distances(x)) < TWIN_GATE for x in held if x)

    def track(self, time_s: float) -> Track:
        range_, angle = self.at(time_s)
        scatter = [math.sqrt(sum(each) / len(each)) if each else math.nan for each in self._squares]
        fields: dict[str, Any] = dict(vars(self.seen.detection))
        fields.update(range_m=float(range_.state[0]), speed_mps=float(range_.state[1]))
        fields.update(angle_deg=min(90.0, max(-90.0, float(angle.state[0]))))
        lasting_m = self.seen.sigma[RANGE] * (not self.seen.is_point)
        return Track(
            **fields,
            id=self.number,
            hits=self.hits,
            misses=self.misses,
            angle_rate_dps=float(angle.state[1]),
            sigma_deg=min(90.0, math.sqrt(abs(angle.covariance[0, 0]) + self._lasting_deg**2)),
            sigma_range_m=math.sqrt(abs(range_.covariance[0, 0]) + lasting_m**2),
            scatter_range_m=scatter[RANGE],
            scatter_speed_mps=scatter[SPEED],
            scatter_deg=scatter[SINE],
        )


def _walks(seen: Sighting) -> bool:
    return seen.detection.moving and abs(seen.place[SPEED]) < WALKING_MPS and not seen.is_point


def _vigour(seen: Sighting) -> float:
    return WALKER_SHARE if _walks(seen) else 1.0


def _sigma_mps(seen: Sighting) -> float:
    return math.hypot(seen.sigma[SPEED], 0 if seen.is_point else WAVER_MPS)


class Tracker:
    """Starts, follows and ends tracks. One sure sighting confirms a track, or two faint ones.

    Images are followed too, so that one mistake about them changes nothing.

    Attributes:
        images: the tracks that the last update set aside as images.
        births: tracks started, not counting those of images.
    """

    def __init__(self, max_tracks: int = 12) -> None:
        self._max_tracks = checks.integer("max_tracks", max_tracks, 1)
        self._filters: list[_Filter] = []
        self._due_s: dict[int, float] = {}
        self._numbers = self.births = 0
        self.images: tuple[Track, ...] = ()
        self._time_s = 0.0

    def sigma_mps(self, track: Track) -> float:
        """Return the error to expect in the speed of a track of the last update."""
        (own,) = (each for each in self._filters if each.number == track.id)
        return math.sqrt(abs(own.at(self._time_s)[0].covariance[SPEED, SPEED]))

    def update(self, time_s: float, sightings: Sequence[Sighting]) -> tuple[Track, ...]:
        """Take what has been seen since the last call, and return the tracks at ``time_s``."""
        self._time_s = time_s
        times = sorted({each.time_s for each in sightings})
        held = [self._take([x for x in sightings if x.time_s == when], time_s) for when in times]
        for each in self._filters:
            if time_s > self._due_s[each.number] - 1e-9:
                each.misses += 1
                self._due_s[each.number] = time_s + each.seen.step_s
        self._filters = [each for each in self._filters if not each.has_ended(held)]
        self._due_s = {each.number: self._due_s[each.number] for each in self._filters}

        confirmed = [each for each in self._filters if each.confirmed]
        confirmed.sort(key=lambda each: each.seen.detection.rank)
        objects, images = ([f for f in confirmed if f.is_image == kind] for kind in (False, True))
        self.images = tuple(each.track(time_s) for each in images[: 2 * self._max_tracks])
        return tuple(each.track(time_s) for each in objects[: self._max_tracks])

    def _take(self, sightings: Sequence[Sighting], time_s: float) -> list[Sighting]:
        """Return those of them that confirmed tracks now hold."""
        cost = [[min(each, GATE) for each in f.distances(sightings)] for f in self._filters]
        best = zip(*linear_sum_assignment(cost), strict=True) if cost else ()
        owners = {j: self._filters[i] for i, j in best if cost[i][j] < GATE}
        for j, seen in enumerate(sightings):
            if j in owners:
                owners[j].update(seen)
            else:
                self._numbers += 1
                owners[j] = _Filter(self._numbers, seen)
                self._filters.append(owners[j])
                self.births += not owners[j].is_image
            self._due_s[owners[j].number] = time_s + seen.step_s
        return [each.seen for each in owners.values() if each.confirmed]
