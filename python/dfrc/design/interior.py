"""A primal-dual interior-point method for a smooth convex function of a few variables.

It minimises ``f(x)`` while matrices ``S(x)``, linear in ``x``, stay positive semidefinite, by
Newton steps on ``∇f = S*(Z)`` and ``S Z = μ I``, with Nesterov-Todd scaling and Mehrotra's
corrector. The multipliers ``Z`` are part of the answer. A general conic solver does not fit here:
it needs ``f`` as an expression, which has a matrix variable for every subcarrier. The steps
themselves are in ``lib/kernels/design/interior.cc``.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..bindings import design as _compiled
from .plain import Terms

TOLERANCE = 1e-8  # on the residual of the gradient


class Cone:
    """Blocks ``S[j] = Σ_i x[first + j · len(basis) + i] basis[i]``, for ``j`` below ``count``."""

    def __init__(self, first: int, count: int, basis: np.ndarray) -> None:
        self.first, self.basis = first, basis
        self.variables = first + np.arange(count * len(basis)).reshape(count, -1)
        self.order = count * basis.shape[1]
        self._flat = basis.reshape(len(basis), -1)

    def blocks(self, x: np.ndarray) -> np.ndarray:
        """Return ``S(x)``."""
        return (x[self.variables] @ self._flat).reshape(-1, *self.basis.shape[1:])


class Point(NamedTuple):
    """The variables, and the multipliers of each cone."""

    x: np.ndarray
    multipliers: Sequence[np.ndarray]


class Result(NamedTuple):
    """The best point, ``f`` at each step up to it, and a start for a similar problem."""

    point: Point
    values: list[float]
    restart: Point
    converged: bool


def centred(cones: Sequence[Cone], x: np.ndarray, gap: float) -> Point:
    """Return the point with ``S Z = μ I`` and this gap; ``S(x)`` must be positive definite."""
    mu = gap / sum(cone.order for cone in cones)
    return Point(x, [mu * np.linalg.inv(cone.blocks(x)) for cone in cones])


def minimize(
    function: Callable[[np.ndarray], Terms],
    cones: Sequence[Cone],
    start: Point,
    gap: float,
    max_steps: int = 100,
) -> Result:
    """Minimise from a point inside the cones, to within ``gap`` of the least value.

    Where rounding error stops progress short of the tolerances, the best point is returned.
    """
    described = [(c.first, c.basis, Z) for c, Z in zip(cones, start.multipliers, strict=True)]
    point, values, restart, converged = _compiled.minimize(
        function, described, start.x, gap, TOLERANCE, max_steps
    )
    return Result(Point(*point), values.tolist(), Point(*restart), converged)
