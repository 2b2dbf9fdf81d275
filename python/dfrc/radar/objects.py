"""From the directions fitted in an interval to one object for each thing that is really there.

In a street most directions are images in walls, echoes between an object and its image, or what a
strong object's fit has left. Each gets its log-odds of being an object: a weighted sum of clues.
"""

import math
import operator
from collections.abc import Iterable
from typing import Any, NamedTuple

from .geometry import RANGE, SINE, SPEED, Geometry


class Clues(NamedTuple):
    """What speaks for or against a direction, in dB. The last four are those of ``clues.h``."""

    strength: float  # of the echoes at its place, over the noise
    precision: float  # of its angle, in resolution cells
    rank: float  # its echo's energy over the strongest one's
    share: float  # the same over its body's
    fit: float  # the same over what is unexplained around it
    parting: float  # of the angles by which it leaves and returns, in resolution cells
    bounces: float  # the power of the echoes that take it one way only, over its own
    as_image: float
    has_image: float
    as_between: float
    as_far_wall: float


# Beyond these limits a clue says no more.
LOWEST = Clues(25, 0, -25, -25, 5, -20, -25, -25, -25, -25, -25)
HIGHEST = Clues(38, 70, 0, 0, 40, -6, 25, 3, 10, -5, 0)
# Echoes at one place may cancel, so together they count as up to this many times a direction's own.
CLUSTER_GAIN = 3.0
# A logistic regression on ray-traced streets, by benchmarks/radar_weights.py.
WEIGHTS = Clues(0.246, 0.092, 0.064, 0.194, -0.059, -0.249, 0.059, -0.233, 0.035, -0.054, -0.069)
BIAS = -20.10

# Less likely directions are not worth following.
LEAST_LOG_ODDS = -3.0
# Of two directions this close, in range, speed and resolution cells of angle, one is kept.
ONE_WAY_M, ONE_WAY_MPS, ONE_WAY_CELLS = 7.0, 0.7, 0.25
# Echoes within these cells in range and angle are at one place, if the weaker has this share.
SMEAR_CELLS, SMEAR_SHARE = 0.2, 0.1
# A misfit under this share of a body's energy leaves its position good.
CLEAN_SHARE = 2e-3
# An echo with less energy in the sounding, over the noise, may be noise unless the whole frame
# bore it out.
FAINT_SNR = 100.0
# Within half a cell of the radar, one with less than this is the leakage, changing a little.
LEAKAGE_SNR = 1000.0
# Such a change leaves echoes at other ranges, with its speed and up to this many times its energy.
FLUTTER_GAIN = 3.0
# A still object this far below a moving one at its range is what that one's fit has left.
LEFT_OVER_DB = 15.0


def decibels(ratio: float) -> float:
    return 10 * math.log10(max(ratio, 1e-300))


class Way(NamedTuple):
    """A direction in which a body is seen: ``direction`` of ``lib/kernels/radar/bodies.h``."""

    range_m: float
    speed_mps: float
    sine: float
    variance: list[float]
    model_variance: list[float]
    bound: list[float]
    power: float
    bounce_power: float
    illumination: float
    lag_frames: float
    energy: float
    cluster: float
    strongest: float
    parting: float
    as_image: float
    has_image: float
    as_between: float
    as_far_wall: float


class Body(NamedTuple):
    """``body`` of ``lib/kernels/radar/bodies.h``."""

    ways: list[Any]
    n_paths: int
    snr: float
    misfit: float
    verified: bool
    is_still: bool

    @property
    def is_point(self) -> bool:
        """Whether one way explains it, down to the noise."""
        return len(self.ways) == 1 and not self.misfit

    @property
    def is_clean(self) -> bool:
        """Whether one way explains nearly all of it."""
        return len(self.ways) == 1 and self.misfit <= CLEAN_SHARE * self.snr


class Candidate(NamedTuple):
    """A direction that may be the straight way to an object.

    Attributes:
        clues: None for a point in a scene of points, where there is nothing to mistake it for.
        log_odds: of its being an object, rather than another's echo. Infinite for such a point.
        is_smeared: others at its place have other speeds, as when an object comes into view.
    """

    body: Body
    way: Way
    clues: Clues | None
    log_odds: float
    is_smeared: bool = False

    @property
    def is_faint(self) -> bool:
        return self.way.variance != self.way.bound and self.body.snr < FAINT_SNR


def _weigh(geometry: Geometry, body: Body, way: Way) -> Candidate:
    energy, spread = max(way.energy, 1.0), way.variance[SINE] + way.model_variance[SINE]
    has_angle = 0 < spread < math.inf
    ratios = (
        min(way.cluster, CLUSTER_GAIN * energy),
        geometry.resolution[SINE] ** 2 / spread if has_angle else way.cluster,
        energy / max(way.strongest, 1.0),
        energy / max(body.snr, 1.0),
        energy / max(body.misfit, 1e-9),
        way.parting,
        way.bounce_power / way.power,
        *way[-4:],
    )
    clues = Clues(*map(min, map(max, map(decibels, ratios), LOWEST), HIGHEST))
    return Candidate(body, way, clues, BIAS + sum(map(operator.mul, WEIGHTS, clues)))


def candidates(geometry: Geometry, fitted: Iterable[tuple[Any, ...]]) -> list[Candidate]:
    """Return every direction of the bodies, with its log-odds."""
    found = []
    has_paths = {False: False, True: False}  # among the stronger bodies that move, or stand
    for body in sorted(map(Body._make, fitted), key=lambda each: -each.snr):
        has_paths[body.is_still] |= not body.is_point
        for way in map(Way._make, body.ways):
            if not has_paths[body.is_still] or not way.strongest:
                found.append(Candidate(body, way, None, math.inf))
            elif way.power > 0:
                found.append(_weigh(geometry, body, way))
    return found


def _apart(geometry: Geometry, a: Way, b: Way) -> tuple[float, float, float]:
    """Return the distances the short way round, in m, m/s and resolution cells of angle."""
    period = geometry.period
    return (
        abs(math.remainder(b.range_m - a.range_m, period[RANGE])),
        abs(math.remainder(b.speed_mps - a.speed_mps, period[SPEED])),
        abs(math.remainder(b.sine - a.sine, period[SINE])) / geometry.resolution[SINE],
    )


def _is_twin(geometry: Geometry, kept: Candidate, other: Candidate) -> bool:
    if other.clues is None or kept.body.is_still != other.body.is_still:
        return False
    range_m, speed_mps, cells = _apart(geometry, kept.way, other.way)
    return range_m < ONE_WAY_M and speed_mps < ONE_WAY_MPS and cells < ONE_WAY_CELLS


def _is_smeared(geometry: Geometry, each: Candidate, kept: list[Candidate]) -> bool:
    for other in kept:
        if other is not each and not other.body.is_still:
            range_m, _, cells = _apart(geometry, each.way, other.way)
            is_there = range_m < SMEAR_CELLS * geometry.resolution[RANGE] and cells < SMEAR_CELLS
            if is_there and other.body.snr > SMEAR_SHARE * each.body.snr:
                return True
    return False


def _without_leakage(geometry: Geometry, found: list[Candidate]) -> list[Candidate]:
    """Return those that are not the leakage's changes, at the radar or elsewhere."""
    cell_m, cell_mps, _ = geometry.resolution
    leaks = [
        each
        for each in found
        if abs(geometry.principal_range(each.way.range_m)) < cell_m / 2
        and each.body.snr < LEAKAGE_SNR
    ]

    def is_caused_by(leak: Candidate, each: Candidate) -> bool:
        most = FLUTTER_GAIN * leak.body.snr if abs(leak.way.speed_mps) > cell_mps else 0
        is_weak = each.body.snr < most
        return each is leak or (is_weak and _apart(geometry, leak.way, each.way)[SPEED] < cell_mps)

    return [each for each in found if not any(is_caused_by(leak, each) for leak in leaks)]


def _is_left_by(geometry: Geometry, mover: Way, still: Way) -> bool:
    """Whether a still object may be what the fit of a moving one has left in the mean."""
    range_m, _, cells = _apart(geometry, mover, still)
    # The slower it is, the less its amplitude shows in what changes.
    is_slow = abs(mover.speed_mps) < geometry.resolution[SPEED]
    is_faint = decibels(mover.power / still.power) > LEFT_OVER_DB
    return range_m < geometry.resolution[RANGE] / 2 and (is_faint or (is_slow and cells < 0.5))


def pick(geometry: Geometry, fitted: Iterable[tuple[Any, ...]]) -> list[Candidate]:
    """Return the directions worth following, with one for each place."""
    kept: list[Candidate] = []
    found = _without_leakage(geometry, candidates(geometry, fitted))
    for each in sorted(found, key=lambda each: -each.log_odds):
        if each.log_odds > LEAST_LOG_ODDS and not any(_is_twin(geometry, k, each) for k in kept):
            # Bounces are some object's, so the likeliest direction that moves is taken for one.
            is_first = not each.body.is_still and all(k.body.is_still for k in kept)
            kept.append(each._replace(log_odds=math.inf) if is_first else each)
    movers = [each.way for each in kept if not each.body.is_still]
    return [
        each._replace(is_smeared=not each.body.is_still and _is_smeared(geometry, each, kept))
        for each in kept
        if not (each.body.is_still and any(_is_left_by(geometry, m, each.way) for m in movers))
    ]
