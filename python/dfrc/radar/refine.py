"""Measures an interval's echoes as points, where points explain it. Then they reach their bounds.

Where they do not, as in a street, nothing is lost: the detector's objects stand.
"""

import math
from typing import NamedTuple

import numpy as np

from ..bindings import radar as native
from . import directions, grouping, peaks
from .clean import steady
from .cube import Cube
from .detector import is_leakage
from .objects import Object, degrees_of
from .points import ANY_SHAPE, RANGE, SINE, SPEED, Fitter, Points, resolution
from .residue import CLOSEST_CELLS, Residue, are_one, cells_apart, seeds, without_twins
from .spectrum import Spectrum, transform
from .whole_frame import WholeFrame

MOST_ROUNDS = 10
# A round takes on the peaks down to this share of its highest.
ROUND_DEPTH = 0.1
# No model of an echo is better than the first share of the strongest, and single precision shows
# no noise below the second share of the whole echo.
MODEL_ERROR, NOISE_FLOOR = 3e-9, 1e-11
# Energies over the noise: that of a point worth keeping, and one that noise never has.
LEAST_EVIDENCE, SURE_EVIDENCE = 14.0, 150.0
# A peak this far over the noise must be explained.
CLEAR_PEAK = 10.0
# What a point leaves is a second point if that leaves no more than this share of it.
SECOND_POINT_SHARE = 0.05
# The share of a misfit that acts on one coordinate as noise would.
DOUBT_SHARE = 0.4
# The soundings and the whole frame agree within this many variances, summed.
AGREEMENT = 40.0
# After each failure in a row, a kind of still echo is not tried for so many intervals.
RESTS = 0, 8, 64, 512
# Nor is any for so many searches after one that saw a body or walls.
WAITING_SEARCHES = 4
# In one interval of so many, a misfit is tried as a second point, and new points are sought even
# if the known ones have stayed within these shares of their power and of a resolution cell.
THOROUGH_INTERVALS, STEADY_SHARE, STEADY_CELLS = 4, 0.3, 0.1


class Explained(NamedTuple):
    """An interval that points explain.

    Attributes:
        noise_var: of an entry of the cube.
        has_clutter: the still echo was left free, so still objects are not among the points.
        rest, still: the spectrum of what the points leave, and the still echo beside them.
    """

    objects: list[Object]
    noise_var: float
    has_clutter: bool
    rest: Spectrum
    still: np.ndarray

    def would_show(self, seen: Object) -> bool:
        """Whether an object is so strong that, if it is there, it is one of the points."""
        slowness = np.sinc(seen.speed_mps / self.rest.speed.cell) ** 2 * self.has_clutter
        return not seen.power * (1 - slowness) < 4 * self.rest.noise

    def lacks(self, seen: Object) -> bool:
        """Whether an object may be there, and is none of the points."""
        points = np.reshape([(each.range_m, each.speed_mps) for each in self.objects], (-1, 2))
        at = np.array(
            [[seen.speed_mps / self.rest.speed.step, seen.range_m / self.rest.range.step]]
        )
        return not self.would_show(seen) and bool(np.all(cells_apart(self.rest, at, points) > 1))


class PointModel:
    """Follows the points from one interval to the next."""

    def __init__(self, false_alarm_rate: float, leakage_terms: int, window: str, most: int) -> None:
        self._rate, self._leakage_terms = false_alarm_rate, leakage_terms
        self._window, self._most = window, most
        self._places, self._time_s = np.zeros((0, 3)), 0.0
        self._intervals, self._noise_var = 0, 0.0
        self._last: _Measured | None = None
        self._failures = {leakage_terms: 0, ANY_SHAPE: 0}
        self._next_try, self._searches_to_wait = dict(self._failures), 0

    def notice(self, objects: list[Object], cube: Cube) -> None:
        """Take a search's objects. For an interval, a body with limbs can pass for a point. And
        where points have failed among walls, they would only fail again."""
        has_limbs = any(each.spread_mps > cube.speed_resolution_mps / 3 for each in objects)
        has_images = all(self._failures.values()) and any(each.image_odds > 2 for each in objects)
        left = max(0, self._searches_to_wait - 1)
        self._searches_to_wait = WAITING_SEARCHES if has_limbs or has_images else left

    def is_resting(self, n_intervals: int, n_searches: int, *, moving_only: bool) -> bool:
        """Whether no fit will be tried so many intervals and searches from now."""
        soonest = self._next_try[ANY_SHAPE] if moving_only else min(self._next_try.values())
        return self._searches_to_wait > n_searches or soonest > self._intervals + n_intervals

    def expect(self, objects: list[Object]) -> None:
        """Also try these in the next interval. With the beam on a point, the whole frame reaches
        further than the soundings do."""
        places = [(each.range_m, each.speed_mps, each.sine) for each in objects]
        self._places = np.vstack([self._places, np.reshape(places, (-1, 3))])[: self._most]

    def explain(
        self, cube: Cube, time_s: float, symbols: WholeFrame | None, *, moving_only: bool
    ) -> Explained | None:
        """Return the points at ``time_s``, or None if the cube holds more than points."""
        self._intervals += 1
        start, self._places = self._places, np.zeros((0, 3))
        start[:, RANGE] += start[:, SPEED] * (time_s - self._time_s)
        self._time_s, last, self._last = time_s, self._last, None
        if self._searches_to_wait:
            return None
        if last and moving_only and last.n_terms != ANY_SHAPE:
            last = None
        is_steady = last and len(last.points) == len(start) and cube.lost is None
        is_due = not is_steady or self._intervals % THOROUGH_INTERVALS == 0
        if last and symbols and not is_due and (same := self._follow(last, cube, start, symbols)):
            return same
        for n_terms in [ANY_SHAPE] if moving_only else self._failures:
            is_too_short = cube.n_measured < 2 and n_terms == ANY_SHAPE
            if self._intervals < self._next_try[n_terms] or is_too_short:
                continue
            fitter = Fitter(steady(cube), time_s, n_terms)
            if grown := self._grow(fitter, start, symbols):
                self._failures[n_terms] = 0
                return self._measure(fitter, grown, start, symbols)
            rest = RESTS[min(self._failures[n_terms], len(RESTS) - 1)]
            self._failures[n_terms] += 1
            self._next_try[n_terms] = self._intervals + 1 + rest
        return None

    def _follow(
        self, last: "_Measured", cube: Cube, start: np.ndarray, symbols: WholeFrame
    ) -> Explained | None:
        """Measure the last points again on the whole frame alone, if they have hardly changed."""
        cell_noise, cells = self._noise_var / cube.noise_gain, resolution(cube)
        fine = symbols.refine(start, last.n_terms, cell_noise, LEAST_EVIDENCE / 2)
        for before, place, now in zip(last.points, start, fine, strict=True):
            is_alike = abs(now.power - before.power) < STEADY_SHARE * before.power
            if not (is_alike and np.all(np.abs(now.place - place) < STEADY_CELLS * cells)):
                return None
        return self._explained(last._replace(points=list(map(_Point.moved, last.points, fine))))

    def _grow(
        self, fitter: Fitter, start: np.ndarray, symbols: WholeFrame | None
    ) -> Residue | None:
        """Add and drop points until only noise and their misfit are left."""
        first = fitter.cube.H[0]
        least_noise = NOISE_FLOOR * float(np.vdot(first, first).real) / first.size
        is_thorough = not len(start) or self._intervals % THOROUGH_INTERVALS == 0

        def look(places: np.ndarray) -> Residue:
            fit = fitter.fit(places, max(self._noise_var, least_noise))
            floor = max(least_noise, MODEL_ERROR * float(fit.energy.max(initial=0)))
            rest = transform(fit.rest, self._window, floor)
            self._noise_var = rest.noise / rest.noise_gain
            return Residue.of(fit, rest, peaks.find_peaks(rest, self._rate))

        now, n_new = look(start), 0
        for _ in range(MOST_ROUNDS):
            fit, rest, bins, owners = now
            evidence = fit.evidence[: len(fit.evidence) - n_new]
            if evidence.min(initial=math.inf) < LEAST_EVIDENCE * self._noise_var:
                now = look(np.delete(fit.places, evidence.argmin(), axis=0))
                continue
            foreign = (owners < 0) & (now.power > ROUND_DEPTH * now.power.max(initial=0))
            is_trial = not foreign.any()  # of whether the largest misfit is a second point
            if is_trial and not (len(bins) and (is_thorough or np.any(owners < 0))):
                break
            chosen = bins[:1] if is_trial else without_twins(rest, bins[foreign])
            if len(fit.places) + len(chosen) > self._most:
                return None
            more = look(np.vstack([fit.places, seeds(fit, rest, chosen, symbols)]))
            before, after = (each.power[tuple(chosen[0])] for each in (rest, more.rest))
            if is_trial and not _is_second_point(more.fit, owners[0], after / before):
                break
            if after > 0.8 * before and before > CLEAR_PEAK * rest.noise:
                return None
            now, n_new = more, len(more.fit.places) - len(fit.places)
        is_explained = now.power[now.owners < 0].max(initial=0) <= CLEAR_PEAK * now.rest.noise
        return now if is_explained and self._is_plausible(fitter, now) else None

    def _is_plausible(self, fitter: Fitter, left: Residue) -> bool:
        """Points can also mimic a body, an image among clutter, or the clutter's own drift. And
        phase noise that cleaning has left gives faint ones at one range."""
        is_sure = left.fit.evidence > SURE_EVIDENCE * self._noise_var
        places = left.fit.places[is_sure]
        is_part = np.logical_or(*grouping.belongs(fitter.cube, places))
        is_part |= are_one(fitter.cube, places)
        if np.count_nonzero(is_part) > len(places):
            return False
        faint_m = np.sort(left.fit.places[~is_sure, RANGE])
        if np.any(np.diff(faint_m) < fitter.cube.range_resolution_m / 2):
            return False
        if fitter.n_terms != ANY_SHAPE:
            return True
        is_slow = np.abs(places[:, SPEED]) < fitter.cube.speed_resolution_mps / 2
        return not (is_slow.any() or (len(places) > 1 and np.any(left.owners >= 0)))

    def _measure(
        self, fitter: Fitter, left: Residue, expected: np.ndarray, symbols: WholeFrame | None
    ) -> Explained:
        cube, (fit, rest, *_), noise_var = fitter.cube, left, self._noise_var
        misfit = left.misfit()
        doubt = np.nan_to_num(fit.variance, posinf=0) * misfit[:, [0, 0, 1]] * fit.energy[:, None]
        points = [
            _Point(*each)
            for each in zip(
                fit.places,
                np.abs(fit.amplitude) ** 2,
                fit.variance * noise_var,
                fit.evidence > SURE_EVIDENCE * noise_var,
                DOUBT_SHARE * doubt,
                np.sqrt(misfit[:, 1] / 2) * directions.sine_per_radian(cube),
                strict=True,
            )
        ]
        if symbols:
            cells = resolution(cube)
            apart = np.abs(expected[:, None] - fit.places)[..., :SINE] / cells[:SINE]
            unseen = expected[np.all(apart.max(axis=2) > 1, axis=1) & ~misfit.any()]
            points += [_Point(each, 0, cells**2 / AGREEMENT, False) for each in unseen]
            start = np.reshape([each.place for each in points], (-1, 3))
            cell_noise = noise_var / cube.noise_gain
            fine = symbols.refine(start, fitter.n_terms, cell_noise, LEAST_EVIDENCE / 2)
            points = [each.refined(x, cells) for each, x in zip(points, fine, strict=True)]

        return self._explained(_Measured(points, fitter.n_terms, rest, fit.still))

    def _explained(self, measured: "_Measured") -> Explained:
        points, n_terms, rest, still = measured
        self._places = np.reshape([each.place for each in points if each.verified], (-1, 3))
        self._last = measured if points and all(each.is_sure for each in points) else None
        objects = [each.as_object(rest) for each in points if each.power > 0]
        objects = [each for each in objects if not is_leakage(rest.cube, np.array(each.range_m))]
        return Explained(objects, self._noise_var, n_terms == ANY_SHAPE, rest, still)


class _Point(NamedTuple):
    """``bound`` and ``doubt`` are the variances from noise and from misfit. It ``is_sure`` if the
    whole frame has measured it, far above the noise. ``shift`` is added to the sine."""

    place: np.ndarray
    power: float
    bound: np.ndarray
    verified: bool
    doubt: np.ndarray = np.zeros(3)
    lasting_sigma: float = 0.0
    is_sure: bool = False
    shift: float = 0.0

    def refined(self, fine: native.PointEstimate, cells: np.ndarray) -> "_Point":
        """Return the whole frame's estimate, if it agrees with this one."""
        if not fine.evidence > LEAST_EVIDENCE:
            return self
        allowed = self.bound + self.doubt + (3e-3 * cells) ** 2
        if np.sum((fine.place - self.place) ** 2 / allowed) > AGREEMENT:
            return self._replace(verified=self.power > 0)
        # A beam leaves the angle to the receive array alone. Against the arrays' errors, the
        # soundings' use of both is better.
        is_misfit = self.doubt[SINE] > self.bound[SINE]
        shift = self.place[SINE] - fine.place[SINE] if is_misfit else 0.0
        return self._replace(shift=shift).moved(fine)

    def moved(self, fine: native.PointEstimate) -> "_Point":
        place, bound = np.array(fine.place), np.array(fine.bound)
        is_sure = fine.evidence > SURE_EVIDENCE
        return self._replace(
            place=place, power=fine.power, bound=bound, verified=True, is_sure=is_sure
        )

    def as_object(self, rest: Spectrum) -> Object:
        return Object(
            float(rest.range.place(self.place[RANGE] / rest.range.step, 0.05)),
            float(self.place[SPEED]),
            degrees_of(directions.principal_sine(rest.cube, self.place[SINE] + self.shift)),
            power=float(self.power),
            sigma=tuple(np.sqrt(self.bound + self.doubt).tolist()),
            lasting_sigma=float(self.lasting_sigma),
            bound=tuple(np.sqrt(self.bound).tolist()),
            verified=bool(self.verified),
        )


class _Measured(NamedTuple):
    points: list[_Point]
    n_terms: int
    rest: Spectrum
    still: np.ndarray


def _is_second_point(fit: Points, first: int, share_left: float) -> bool:
    apart = abs(fit.places[-1, SINE] - fit.places[first, SINE]) / fit.rest.sine_resolution
    return share_left < SECOND_POINT_SHARE and apart > CLOSEST_CELLS
