"""From the bodies fitted in an interval to one object for each thing that is really there.

The kernels have already gathered what lies in one place. What is left to decide is which of a
body's ways is the straight one, and which bodies are only the bounces of others.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from .geometry import RANGE, SINE, SPEED, Geometry

# The direct way is the shortest that has this share of the strongest one's power. Lengths are
# uncertain, so a way counts as shorter by this much for each dB that it is stronger.
DIRECT_SHARE, DIRECT_M_PER_DB = 0.03, 0.15
# A body whose bounces have this many times the power of that way has no direct path in view.
INDIRECT_RATIO = 16.0
# Two ways are one if they are this close: in range, in speed, and in resolution cells of angle.
ONE_WAY_M, ONE_WAY_MPS, ONE_WAY_CELLS = 5.0, 2.5, 0.25
# A body's bounces arrive between these two distances after it, with a share of its speed between
# these two, give or take the last.
BOUNCE_DELAYS_M, BOUNCE_SPEED_SHARES, BOUNCE_SPEED_MPS = (-8.0, 25.0), (0.6, 1.15), 0.5
# How far below an earlier object an echo is taken for its bounce, in dB: with a bounce's delay and
# speed; with those but at the object's own angle, as one that follows it has, or if it is weak;
# and whatever it is.
LIKELY_BOUNCE_DB, POSSIBLE_BOUNCE_DB, ANY_BOUNCE_DB = 7.0, 15.0, 32.0
# Weak is less than this energy in the sounding, over the noise: an SNR of −8 dB by default.
WEAK_SNR = 4000.0
# A misfit under this share of a body's energy leaves its position good.
CLEAN_SHARE = 2e-3
# An echo with less energy in the sounding, over the noise, may be noise unless the whole frame
# bore it out.
FAINT_SNR = 100.0
# Within half a cell of the radar, one with less than this is the leakage, changing a little.
LEAKAGE_SNR = 1000.0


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


class Body:
    """``body`` of ``lib/kernels/radar/bodies.h``, and what has been joined to it.

    Attributes:
        direct: the way that is taken for the straight one.
        is_point: one way explains it, down to the noise.
        is_clean: one way explains nearly all of it.
        is_bounce, is_doubtful: it is, or may be, no object of its own.
    """

    def __init__(self, fields: tuple[Any, ...]) -> None:
        ways, self.n_paths, self.snr, misfit, self.verified, self.is_bounce, self.is_still = fields
        self.ways = [Way(*way) for way in ways]
        self.direct = self._direct()
        self.is_point = len(ways) == 1 and not misfit
        self.is_clean = (
            sum(way.power > 0 for way in self.ways) == 1 and misfit <= CLEAN_SHARE * self.snr
        )
        self.is_doubtful = self.direct.variance != self.direct.bound and self.snr < FAINT_SNR

    def _direct(self) -> Way:
        weakest = DIRECT_SHARE * max(way.power for way in self.ways)
        clear = (way for way in self.ways if way.power >= weakest)
        return min(clear, key=lambda way: way.range_m - DIRECT_M_PER_DB * decibels(way.power))

    def join(self, other: "Body") -> None:
        self.ways += other.ways
        self.n_paths += other.n_paths
        self.snr += other.snr
        self.direct, self.is_point, self.is_clean = self._direct(), False, False


def _offset(geometry: Geometry, a: Way, b: Way) -> tuple[float, float, float]:
    """Return ``b − a`` the short way round, in m, m/s and resolution cells of angle."""
    period = geometry.period
    return (
        math.remainder(b.range_m - a.range_m, period[RANGE]),
        math.remainder(b.speed_mps - a.speed_mps, period[SPEED]),
        math.remainder(b.sine - a.sine, period[SINE]) / geometry.resolution[SINE],
    )


def _has_bounces_with(geometry: Geometry, first: Body, second: Body) -> bool:
    """Whether the first body has echoes that take the second's direct way on one leg.

    The second is then its image in a wall, which is weaker than those echoes; or the first is
    nothing but such echoes.
    """
    strongest = max(way.power for way in first.ways)
    for way in first.ways:
        is_wall = way is not first.direct and 2 * way.bounce_power > second.direct.power
        if is_wall or way.bounce_power > 2 * strongest:
            later_m, faster_mps, aside = map(abs, _offset(geometry, way, second.direct))
            if later_m < ONE_WAY_M and faster_mps < ONE_WAY_MPS and aside < ONE_WAY_CELLS:
                return True
    return False


def _bounce_level_db(geometry: Geometry, host: Body, other: Body) -> float:
    """Return how far below the host the other must be to be taken for its bounce."""
    later_m, faster_mps, aside = _offset(geometry, host.direct, other.direct)
    if host.is_point or later_m < BOUNCE_DELAYS_M[0]:
        return math.inf
    is_close, is_behind = later_m < BOUNCE_DELAYS_M[1], abs(aside) < ONE_WAY_CELLS
    speed_mps = host.direct.speed_mps
    low, high = sorted(share * speed_mps for share in BOUNCE_SPEED_SHARES)
    keeps_speed = low - BOUNCE_SPEED_MPS < speed_mps + faster_mps < high + BOUNCE_SPEED_MPS
    # A second object of the same size would be weaker too, for being further.
    spreading_db = 4 * decibels(1 + max(later_m, 0) / max(host.direct.range_m, 1))
    if is_close and keeps_speed:
        return (POSSIBLE_BOUNCE_DB if is_behind else LIKELY_BOUNCE_DB) + spreading_db
    return POSSIBLE_BOUNCE_DB if other.snr < WEAK_SNR else ANY_BOUNCE_DB


def _is_left_by(geometry: Geometry, mover: Body, still: Body) -> bool:
    """Whether a still body may be what the fit of a moving one has left in the mean."""
    later_m, _, aside = map(abs, _offset(geometry, mover.direct, still.direct))
    # The slower it is, the less its amplitude shows in what changes.
    is_slow = abs(mover.direct.speed_mps) < geometry.resolution[SPEED]
    is_faint = decibels(mover.direct.power / still.direct.power) > POSSIBLE_BOUNCE_DB
    return later_m < geometry.resolution[RANGE] / 2 and (is_faint or (is_slow and aside < 0.5))


def group(geometry: Geometry, fitted: Iterable[tuple[Any, ...]]) -> list[Body]:
    """Return the bodies, strongest first, with those that are one joined and the bounces marked."""
    bodies: list[Body] = []
    for body in sorted(map(Body, fitted), key=lambda each: -each.snr):
        for host in bodies:
            if (
                host.is_still == body.is_still
                and not host.is_bounce
                and not body.is_bounce
                and (
                    _has_bounces_with(geometry, host, body)
                    or _has_bounces_with(geometry, body, host)
                )
            ):
                host.join(body)
                break
        else:
            bodies.append(body)

    for rank, body in enumerate(bodies):
        for host in bodies[:rank]:
            if host.is_still != body.is_still or host.is_bounce or body.is_bounce:
                continue
            level_db = _bounce_level_db(geometry, host, body)
            body.is_doubtful |= math.isfinite(level_db)
            if decibels(host.snr / max(body.snr, 1)) > level_db:
                host.n_paths += body.n_paths
                body.is_bounce = True
        is_at_leakage = (
            abs(geometry.principal_range(body.direct.range_m)) < geometry.resolution[RANGE] / 2
        )
        body.is_bounce |= is_at_leakage and body.snr < LEAKAGE_SNR
        body.is_bounce |= rank > 0 and body.direct.bounce_power > INDIRECT_RATIO * body.direct.power
    movers = [body for body in bodies if not body.is_still]
    return [
        body
        for body in bodies
        if not body.is_still or not any(_is_left_by(geometry, mover, body) for mover in movers)
    ]
