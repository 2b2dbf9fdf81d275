"""A primal-dual interior-point method for a smooth convex function of a few variables.

It minimises ``f(x)`` while matrices ``S(x)``, linear in ``x``, stay positive semidefinite, by
Newton steps on ``∇f = S*(Z)`` and ``S Z = μ I``, with Nesterov-Todd scaling and Mehrotra's
corrector. The multipliers ``Z`` are part of the answer. A general conic solver does not fit here:
it needs ``f`` as an expression, which has a matrix variable for every subcarrier.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from . import kernels
from .plain import adjoint

Terms = tuple[float, np.ndarray, np.ndarray]  # f(x), its gradient and its Hessian

TOLERANCE = 1e-8  # on the residual of the gradient
_RESTART_GAPS = 100  # nearer to the boundary than this, a point is too stiff for another problem
_PATIENCE = 20
_MAX_HALVINGS = 20
_ROUNDING = 1e-14
_TINY = 1e-100


class Cone:
    """Blocks ``S[j] = Σ_i x[first + j · len(basis) + i] basis[i]``, for ``j`` below ``count``."""

    def __init__(self, first: int, count: int, basis: np.ndarray) -> None:
        self.basis = basis
        self.span = slice(first, first + count * len(basis))
        self.variables = np.arange(first, self.span.stop).reshape(count, -1)
        self.pairs = (self.variables[:, :, None], self.variables[:, None, :])
        self.order = count * basis.shape[1]
        self.identity = np.eye(basis.shape[1])
        self._flat = basis.reshape(len(basis), -1)

    def blocks(self, x: np.ndarray) -> np.ndarray:
        """Return ``S(x)``."""
        return (x[self.variables] @ self._flat).reshape(-1, *self.identity.shape)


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


class _Scaled:
    """A cone in the coordinates where ``S`` and ``Z`` are one and the same diagonal matrix."""

    def __init__(self, cone: Cone, x: np.ndarray, Z: np.ndarray) -> None:
        values, vectors = kernels.eigh(cone.blocks(x))
        roots = np.sqrt(np.maximum(values, _TINY))[:, None, :]
        factor = vectors * roots
        products, turn = kernels.eigh(adjoint(factor) @ Z @ factor)
        diagonal = np.sqrt(np.maximum(products, _TINY))[:, None, :]
        self._frame = (vectors / roots) @ (turn * np.sqrt(diagonal))
        frame = self._frame[:, None]
        basis = adjoint(frame) @ cone.basis @ frame
        self.cone = cone
        self.basis = basis.reshape(*cone.variables.shape, -1).view(float)
        self.centre = diagonal * cone.identity + 0j
        self.inverse = cone.identity / diagonal + 0j
        self._sums = diagonal + diagonal.swapaxes(1, 2)
        self._whitening = (diagonal * diagonal.swapaxes(1, 2)) ** -0.5

    def traces(self, blocks: np.ndarray) -> np.ndarray:
        """Return ``S*(blocks)`` on the cone's variables."""
        return (self.basis @ blocks.view(float).reshape(len(blocks), -1, 1)).ravel()

    def moves(self, dx: np.ndarray, aim: np.ndarray) -> np.ndarray:
        """Return ``dS`` and ``dZ``, stacked, for which ``Z + dS + dZ = aim``."""
        dS = (dx[self.cone.variables][:, None] @ self.basis).view(complex).reshape(aim.shape)
        return np.array([dS, aim - self.centre - dS])

    def rates(self, moves: np.ndarray) -> list[list[float]]:
        """Return the eigenvalues of ``S⁻¹ dS`` and those of ``Z⁻¹ dZ``."""
        whitened = (moves * self._whitening).reshape(-1, *moves.shape[2:])
        return kernels.eigh(whitened)[0].reshape(2, -1).tolist()

    def second_order(self, moves: np.ndarray) -> np.ndarray:
        """Return the term of ``S Z`` that Newton's step leaves out, as a change of aim."""
        product = moves[0] @ moves[1]
        return (product + adjoint(product)) / self._sums

    def multiplier(self, dZ: np.ndarray) -> np.ndarray:
        """Return ``Z + dZ`` in the cone's own coordinates."""
        return self._frame @ (self.centre + dZ) @ adjoint(self._frame)


class _Direction(NamedTuple):
    dx: np.ndarray
    moves: list[np.ndarray]
    rates: list[float]  # the eigenvalues of S⁻¹ dS
    reach: tuple[float, float]  # the steps that would take S, and Z, to the boundary


class _Newton:
    """Newton's equations at one point."""

    def __init__(self, cones: Sequence[Cone], point: Point, terms: Terms) -> None:
        self.cones = [
            _Scaled(cone, point.x, Z) for cone, Z in zip(cones, point.multipliers, strict=True)
        ]
        _, self._gradient, hessian = terms
        self._hessian = hessian.copy()
        for each in self.cones:
            self._hessian[each.cone.pairs] += each.basis @ each.basis.swapaxes(1, 2)
        self._hessian.flat[:: len(hessian) + 1] *= 1 + _ROUNDING
        self.order = sum(cone.order for cone in cones)
        self.gap = float(sum(np.vdot(each.centre, each.centre).real for each in self.cones))
        self.residual = self.downhill([each.centre for each in self.cones])
        self.error = float(np.abs(self.residual).max())

    def downhill(self, aims: list[np.ndarray]) -> np.ndarray:
        """Return ``S*(aims) − ∇f``."""
        total = -self._gradient
        for each, aim in zip(self.cones, aims, strict=True):
            total[each.cone.span] += each.traces(aim)
        return total

    def _direction(self, dx: np.ndarray, aims: list[np.ndarray]) -> _Direction:
        moves: list[np.ndarray] = []
        of_S: list[float] = []
        of_Z: list[float] = []
        for each, aim in zip(self.cones, aims, strict=True):
            moves.append(each.moves(dx, aim))
            rates = each.rates(moves[-1])
            of_S += rates[0]
            of_Z += rates[1]
        return _Direction(dx, moves, of_S, (1 / max(_TINY, -min(of_S)), 1 / max(_TINY, -min(of_Z))))

    def step(self, least_gap: float) -> tuple[_Direction, float, float]:
        """Return the direction to take, the gap it aims at, and the barrier function's descent."""
        pull = self.downhill([each.inverse for each in self.cones]) + self._gradient
        sides = np.array([-self._gradient, pull, self.residual]).T
        affine, centring, repair = np.linalg.solve(self._hessian, sides).T
        guess = self._direction(affine, [0 * each.centre for each in self.cones])
        of_S, of_Z = (min(reach, 1.0) for reach in guess.reach)
        reached = sum(
            np.vdot(each.centre + of_S * dS, each.centre + of_Z * dZ).real
            for each, (dS, dZ) in zip(self.cones, guess.moves, strict=True)
        )
        # The gap may not outrun what f has still to gain or the residual, or the steps jam.
        gap = max(
            self.gap * min(max((reached / self.gap) ** 2, 1e-3), 1.0),
            min(0.1 * (repair @ self.residual), 10 * self.gap),
            self.gap * min(self.error, 1.0),
            least_gap,
        )
        mu = gap / self.order
        downhill = mu * pull - self._gradient
        aims = [
            mu * each.inverse - each.second_order(moves)
            for each, moves in zip(self.cones, guess.moves, strict=True)
        ]
        direction = self._direction(np.linalg.solve(self._hessian, self.downhill(aims)), aims)
        if min(direction.reach) < 0.9 * min(of_S, of_Z) or downhill @ direction.dx <= 0:
            aims = [mu * each.inverse for each in self.cones]
            direction = self._direction(affine + mu * centring, aims)
        return direction, gap, downhill @ direction.dx


def centred(cones: Sequence[Cone], x: np.ndarray, gap: float) -> Point:
    """Return the point with ``S Z = μ I`` and this gap; ``S(x)`` must be positive definite."""
    mu = gap / sum(cone.order for cone in cones)
    return Point(x, [mu * np.linalg.inv(cone.blocks(x)) for cone in cones])


def _advance(
    function: Callable[[np.ndarray], Terms],
    newton: _Newton,
    x: np.ndarray,
    value: float,
    least_gap: float,
) -> tuple[Point, Terms] | None:
    """Take one step, shortened until ``f − μ ln det S`` falls; None if it never does."""
    try:
        direction, gap, descent = newton.step(least_gap)
    except np.linalg.LinAlgError:
        return None
    fraction = 1 - min(max(0.2 * gap / newton.gap, 0.005), 0.1)
    step, dual_step = (min(fraction * reach, 1.0) for reach in direction.reach)
    ceiling = value + 10 * _ROUNDING * (abs(value) + x.max())
    for _ in range(_MAX_HALVINGS):
        terms = function(moved := x + step * direction.dx)
        barrier = gap / newton.order * sum(math.log1p(step * rate) for rate in direction.rates)
        if terms[0] - barrier <= ceiling - 1e-2 * step * descent:
            pairs = zip(newton.cones, direction.moves, strict=True)
            return Point(moved, [each.multiplier(dual_step * dZ) for each, (_, dZ) in pairs]), terms
        step /= 2
    return None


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
    point = best = restart = start
    terms = function(start.x)
    values, least, steps_to_best = [terms[0]], math.inf, 1
    while True:
        newton = _Newton(cones, point, terms)
        distance = max(newton.gap / gap, newton.error / TOLERANCE)
        if distance < least:
            best, least, steps_to_best = point, distance, len(values)
        if newton.gap > _RESTART_GAPS * gap:
            restart = point
        stalled = least < 1e3 and len(values) > steps_to_best + _PATIENCE
        if least <= 1 or stalled or len(values) > max_steps:
            break
        if (advanced := _advance(function, newton, point.x, terms[0], 0.3 * gap)) is None:
            break
        point, terms = advanced
        values.append(terms[0])
    return Result(best, values[:steps_to_best], restart, least <= 3)
