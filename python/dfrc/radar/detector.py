"""Finds the targets of an interval one by one, each in what the others leave unexplained.

The fitted echoes are subtracted cell by cell, with the data that was really sent, so a strong
target leaves no sidelobes in which a weak one could hide or a false one be found.
"""

from dataclasses import dataclass

import numpy as np

from .geometry import RANGE, SINE, SPEED
from .interval import Interval
from .likelihood import Fit, fit_held, fit_points
from .limits import blind_range_m
from .search import Blot, Grid, Peak, Search

# No model of an echo is better than this, so nothing weaker is believed: as a share of the
# strongest target's power, and of the whole echo's.
DYNAMIC_RANGE = 3e-6, 1e-10
# Points closer than this on every axis, in cells, are one.
SAME_CELLS = 0.15
# A target that is not quite a point, or that turns or brakes, leaves a fringe this near, in cells.
FRINGE_CELLS = np.array([2.0, 2.0, 1.3])
# A peak there is taken for fringe below the first share of the target's power, for a second
# target above the other, and is put on trial in between.
FRINGE_POWER = 3e-4, 0.1
# A trial is costly, so one that fails is not repeated for this many intervals.
TRIAL_REST = 8
# A point that leaves less than this share of its peak behind has explained it.
CLEARED = 0.1
# A target is as strong on the whole frame as on the sounding. Distortion of the preamble, which
# repeats with every frame, peaks in the map too, but keeps less than this share of its power.
STEADY = 0.1
# A peak this many times over the threshold is not noise.
SURE = 2.0
MAX_BLOTS = 16


@dataclass(frozen=True)
class Finding:
    """The targets, the peaks that the whole frame did not bear out, and the noise left."""

    fit: Fit
    unverified: list[Peak]
    noise_var: float


class Detector:
    """Searches with the sounding symbols, then verifies and refines with all of them."""

    def __init__(self, max_targets: int) -> None:
        self._max_targets = max_targets
        self._rest = 0

    def detect(
        self, interval: Interval, grid: Grid, threshold: float, expected: np.ndarray
    ) -> Finding:
        """Return what is in the interval.

        ``expected`` points, from the tracks, skip the search: they are tested on the whole frame,
        which with the beam on them reaches further than the sounding does.
        """
        self._rest -= 1
        fit = _credible_fit(interval, expected[: self._max_targets], threshold)
        search = Search(grid, interval, fit.model)
        blots: list[Blot] = []
        unverified: list[Peak] = []
        for _ in range(2 * self._max_targets + MAX_BLOTS):
            if interval.effort_left <= 0:
                break
            peak, kept = self._next_peak(interval, fit, search, threshold, blots)
            if len(blots) == MAX_BLOTS or not peak or peak.power < _weakest_believed(interval, fit):
                break
            host = _host(interval, fit, peak)
            on_trial = host is not None
            if on_trial and (self._rest > 0 or peak.power < FRINGE_POWER[0] * fit.power[host]):
                blots.append(Blot(peak))
                continue
            whole = search.unfold(peak)
            start = np.vstack([kept, whole.point])
            borne_out = whole.snr >= threshold / 2 and _is_steady(interval, start, peak, whole)
            if borne_out:
                larger = _credible_fit(interval, start, threshold)
                merged = len(larger.points) < len(start) < self._max_targets
                if merged and not on_trial and peak.snr > SURE * threshold:
                    larger = _fit_with_next(interval, grid, start, threshold) or larger
                after = Search(grid, interval, larger.model)
                left = after.power_near(peak.point, FRINGE_CELLS, threshold) / peak.power
                if _is_better(interval, fit, larger, left, on_trial=on_trial):
                    fit, search, blots, unverified = larger, after, [], []
                    continue
            # At zero range and speed the leakage's fit shows, which a target not yet found pulls.
            at_leakage = interval.geometry.cells_apart(peak.point, np.zeros(3))[:SINE].max() < 1
            distortion = not borne_out and not at_leakage and peak.snr > SURE * threshold
            blots.append(Blot(peak, whole_row=distortion))
            if on_trial:
                self._rest = TRIAL_REST
            elif not borne_out or whole.snr < threshold:
                unverified.append(peak)
        return Finding(fit, unverified, search.noise_var)

    def _next_peak(
        self, interval: Interval, fit: Fit, search: Search, threshold: float, blots: list[Blot]
    ) -> tuple[Peak | None, np.ndarray]:
        """Return the peak to try next, and the points that stay beside it.

        Once the list is full, a peak takes the place of a much weaker point. What moves ranks above
        what stands still, so that clutter cannot crowd the targets out.
        """
        if len(fit.points) < self._max_targets:
            return search.strongest(threshold, blots), fit.points
        still = np.abs(fit.points[:, SPEED]) < interval.geometry.resolution[SPEED]
        weakest = np.lexsort((fit.power, ~still))[0]
        peak = search.strongest(threshold, blots, slowest_cells=FRINGE_CELLS[SPEED])
        if peak is None or not still[weakest]:
            peak = search.strongest(threshold, blots) if still[weakest] else peak
            peak = peak if peak and peak.power > 2 * fit.power[weakest] else None
        return peak, np.delete(fit.points, weakest, axis=0)


def _weakest_believed(interval: Interval, fit: Fit) -> float:
    return max(DYNAMIC_RANGE[0] * fit.power.max(initial=0), DYNAMIC_RANGE[1] * interval.echo_power)


def _credible_fit(interval: Interval, points: np.ndarray, threshold: float) -> Fit:
    """Fit the points, dropping one at a time those that are too weak, doubled, or leakage."""
    geometry = interval.geometry
    while True:
        fit = fit_points(interval, points)
        points = geometry.principal(fit.points)
        apart = geometry.cells_apart(points[:, None], points, folded=False)
        doubled = (apart < SAME_CELLS).all(axis=2).sum(axis=1) > 1
        leakage = (points[:, RANGE] < blind_range_m(geometry.limits)) & (
            np.abs(points[:, SPEED]) < geometry.resolution[SPEED]
        )
        weak = fit.evidence < threshold * fit.residual_power
        doubtful = doubled | leakage | weak | (fit.power < _weakest_believed(interval, fit))
        if not doubtful.any():
            return fit
        weakest = np.where(doubtful, fit.evidence, np.inf).argmin()
        points = np.delete(points, weakest if interval.effort_left > 0 else doubtful, axis=0)


def _fit_with_next(
    interval: Interval, grid: Grid, points: np.ndarray, threshold: float
) -> Fit | None:
    """Take the next peak in too: a target not yet found can pull two others into one."""
    search = Search(grid, interval, fit_held(interval, points).model)
    peak = search.strongest(threshold, [])
    if peak is None:
        return None
    return _credible_fit(interval, np.vstack([points, search.unfold(peak).point]), threshold)


def _is_steady(interval: Interval, points: np.ndarray, peak: Peak, whole: Peak) -> bool:
    """The quick estimate runs low if the still echo's fit has taken part of the last point's."""
    needed = STEADY * peak.power
    return bool(whole.power >= needed or fit_held(interval, points).power[-1] >= needed)


def _host(interval: Interval, fit: Fit, peak: Peak) -> int | None:
    """Return the strongest target of which the peak could be the fringe."""
    near = (interval.geometry.cells_apart(fit.points, peak.point) < FRINGE_CELLS).all(axis=1)
    near &= peak.power < FRINGE_POWER[1] * fit.power
    return int(np.argmax(fit.power * near)) if near.any() else None


def _is_better(interval: Interval, fit: Fit, larger: Fit, left: float, *, on_trial: bool) -> bool:
    """Whether to keep the fit that took a peak in, after which the share ``left`` of it is left."""
    if len(larger.points) <= len(fit.points):
        # Points were exchanged, or the new one was dropped again.
        moved = interval.geometry.cells_apart(larger.points[:, None], fit.points, folded=False)
        return left < 0.5 and bool((moved > SAME_CELLS).any(axis=2).all(axis=1).any())
    apart = interval.geometry.cells_apart(larger.points[:-1], larger.points[-1])
    return not on_trial or left < CLEARED or bool((apart.max(axis=1) >= 1).all())
