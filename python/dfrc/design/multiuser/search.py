"""Where the WMMSE iteration starts. The problem is not convex, so the start decides the result."""

import itertools
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..arrays import row_energy
from ..recovery import at_unit_power
from . import baselines
from .wmmse import Ascent, Problem, ascend, best_by_subcarrier

# The least gain of a step, as a share of the rate, and the most steps.
_SCOUT = (1e-4, 60)
_POLISH = (1e-6, 400)
_TRACK = (4e-4, 100)
_FAINT = 1e-3  # in amplitude


@lru_cache(maxsize=8)
def _faint(shape: tuple[int, ...]) -> np.ndarray:
    """A little of every direction. WMMSE never wakes a stream or a beam that is exactly zero."""
    draw = np.random.default_rng(0).normal(size=(*shape, 2)).view(complex)[..., 0]
    return _FAINT * at_unit_power(draw)


def within_limits(problem: Problem, F: np.ndarray) -> Ascent | None:
    """Return ``F`` with as much of the radar's beams as the limits need, if they can be met."""
    return problem.at(F) or problem.at(F + _faint(F.shape))


def _starts(problem: Problem, n_streams: int) -> Iterator[np.ndarray]:
    """Yield the baselines, each user nearly alone, and then random precoders without end."""
    H, n_users = problem.H, len(problem.weights)
    shared = baselines.regularised_zero_forcing(H, n_users, n_streams)
    yield shared
    yield baselines.block_diagonalisation(H, n_users, n_streams)
    matched = baselines.strongest_rows(H, n_users, n_streams).conj().swapaxes(1, 2)
    for favoured in np.eye(n_users):
        yield at_unit_power(matched * np.repeat(favoured + 0.03, n_streams))
    rng = np.random.default_rng(0)
    while True:
        draw = rng.normal(size=(*shared.shape, 2)).view(complex)[..., 0]
        yield at_unit_power(draw * rng.exponential(size=(len(H), 1, shared.shape[2])))


def _value(found: Ascent) -> float:
    return found.history[-1]


def from_scratch(problem: Problem, n_streams: int, n_starts: int) -> Ascent | None:
    """Climb a little from each start, and on from the best of them."""
    starts = itertools.islice(_starts(problem, n_streams), n_starts)
    points = (problem.at(F + _faint(F.shape)) for F in starts)
    found = [ascend(problem, point, *_SCOUT) for point in points if point]
    if len(found) < 2:
        return found[0] if found else None
    best = max(found, key=_value)
    if best.price is not None:
        pieced = problem.at(best_by_subcarrier(problem, found, best.price), best.price)
        best = max(best, ascend(problem, pieced or best, *_SCOUT), key=_value)
    return ascend(problem, best, *_POLISH)


def from_earlier(problem: Problem, F: np.ndarray, price: np.ndarray | None) -> Ascent | None:
    """Follow a precoder from a similar problem, waking streams that had died."""
    asleep = row_energy(at_unit_power(F).swapaxes(1, 2))[:, None] < _FAINT**2 / F.shape[2] / 10
    point = problem.at(F + asleep * _faint(F.shape), price)
    return point and ascend(problem, point, *_TRACK)
