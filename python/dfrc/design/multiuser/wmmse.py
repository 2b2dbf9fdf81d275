"""The weighted sum rate under the radar's limits, by a monotone WMMSE iteration.

Each step maximises WMMSE's quadratic lower bound on the rate (Shi et al., IEEE TSP 2011) with the
power and the limits linearised, and ``Floors.meet`` then restores them exactly. Plain WMMSE crawls
at a high SNR, so steps start from an extrapolated point. Only a step that gains is kept.
"""

from typing import NamedTuple

import numpy as np

from ..recovery import at_unit_power
from . import kernels
from .floors import Floors, covariance, multipliers, slacks

_LEAST_PRICE = 0.03  # of power in any direction, relative to the mean; it bounds a step
_MOST_DAMPING = 1e7


class Ascent(NamedTuple):
    """A precoder within the limits, and how it was reached."""

    precoder: np.ndarray
    rates: np.ndarray  # nats, [subcarrier, user]
    price: np.ndarray | None  # K, where the Lagrangian charges tr(K R) for the power and limits
    history: tuple[float, ...]  # the weighted sum rate in nats, after each step that was kept


class Problem(NamedTuple):
    """Stacked channels, each user's weight, and the limits."""

    H: np.ndarray
    weights: np.ndarray
    floors: Floors

    def at(self, F: np.ndarray, price: np.ndarray | None = None) -> Ascent | None:
        """Return the nearest precoder within the limits with its rates, if there is one."""
        met = self.floors.meet(F)
        if met is None:
            return None
        rates = kernels.user_rates(self.H, met, len(self.weights))
        return Ascent(met, rates, price, (float((rates @ self.weights).sum()) / len(F),))


def _mean_price(problem: Problem, point: Ascent) -> float:
    """Return about what a unit of power earns: ``SINR / (1 + SINR)`` for each stream."""
    n_streams = point.precoder.shape[2] // len(problem.weights)
    return float(-np.expm1(-point.rates / n_streams).mean(axis=0) @ problem.weights * n_streams)


def _step(
    problem: Problem, F: np.ndarray, price: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the next precoder from ``F``, which has unit power, and the next price."""
    R = covariance(F)
    forms = np.concatenate([-np.eye(len(R))[None], problem.floors.forms(R)])
    slack = slacks(forms, R)
    slack[0] = 0.0
    values, vectors = np.linalg.eigh(price)
    curvature = (vectors * np.maximum(values, least)) @ vectors.conj().T
    directions, gram = kernels.wmmse_directions(problem.H, F, problem.weights, curvature, forms)
    x = multipliers(gram[1:, 1:], gram[0, 1:] + slack / 2)
    step = np.append(1, x) @ directions.reshape(len(directions), -1).view(float)
    return F + step.view(complex).reshape(F.shape), -(x @ forms.reshape(len(x), -1)).reshape(
        R.shape
    )


def ascend(problem: Problem, start: Ascent, tolerance: float, max_steps: int) -> Ascent:
    """Climb until two steps in a row gain less than ``tolerance``, as a share of the rate."""
    unit = _mean_price(problem, start)
    if not unit > 0:
        return start
    best, history, previous = start, list(start.history), start.precoder
    price = unit * np.eye(previous.shape[1]) if start.price is None else start.price
    run, small, damping = 0, 0, _LEAST_PRICE
    for _ in range(max_steps):
        F = best.precoder
        ahead = at_unit_power(F + run / (run + 2) * (F - previous)) if run else F
        moved, price = _step(problem, ahead, price, damping * unit)
        found = problem.at(moved, price)
        gain = -np.inf if found is None else found.history[0] - history[-1]
        small = small + 1 if abs(gain) <= tolerance * history[-1] else 0
        if found is not None and gain > 0:
            best, previous, run = found, F, run + 1
            history += found.history
            damping = max(damping / 2, _LEAST_PRICE)
        elif run:
            run = 0
        else:
            damping *= 8
        if small >= 2 or damping > _MOST_DAMPING:
            break
    return best._replace(history=tuple(history))


def best_by_subcarrier(problem: Problem, found: list[Ascent], price: np.ndarray) -> np.ndarray:
    """Piece a precoder together from several: at a given price, subcarriers are independent."""
    precoders = np.array([each.precoder for each in found])
    earned = np.array([each.rates for each in found]) @ problem.weights
    paid = np.sum(precoders.conj() * (price @ precoders), axis=(2, 3)).real
    return precoders[np.argmax(earned - paid, axis=0), np.arange(earned.shape[1])]
