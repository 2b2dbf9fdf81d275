"""ISI-min (OP6, OP7). On each subcarrier, with ``W_d`` the strict precoder:

    minimise  ρ ‖H W − β I‖² / g + (1 − ρ) ‖W − W_d‖²   subject to  ‖W‖² ≤ ‖W_d‖²

That is ridge regression in a ball. With ``r = g (1 − ρ) / ρ`` and the ball's multiplier ``λ``,

    W = (Hᴴ H + r + λ)⁻¹ (β Hᴴ + r W_d)

As printed, ``β = g = 1`` and ``λ`` is the unknown. Normalised, ``λ`` is chosen and ``β`` follows.
"""

from typing import NamedTuple

import numpy as np

from . import kernels, strict
from .arrays import reciprocal, row_energy
from .geometry import Beams, radar_beams
from .plain import adjoint
from .result import Solution
from .settings import Settings

_NORMALIZED_RANK_CUT = 1e-9  # inverting a mode 90 dB down would spend the budget on nothing
_WEAKEST_MODE = 1e-3  # relative to the strongest: bounds the weight that one mode adds to the ISI
MIN_RHO = 1e-12  # below it the design is the strict one to rounding error


class Ridge(NamedTuple):
    """OP7 in the channel's singular vectors ``H = U S Vᴴ``; arrays are [subcarrier, mode]."""

    gains: np.ndarray  # S²
    left: np.ndarray  # U
    heard: np.ndarray  # Uᴴ H W_d
    inside: np.ndarray  # the power of W_d in each mode
    cross: np.ndarray  # Re diag(Uᴴ H W_d U)
    outside: np.ndarray  # the power of W_d that the user cannot hear, [subcarrier]
    powers: np.ndarray  # ‖W_d‖², [subcarrier]


class Aim(NamedTuple):
    """``β``, ``g``, ``r + λ`` and ``r / (r + λ)`` on each subcarrier."""

    beta: np.ndarray
    scale: np.ndarray
    ridge: np.ndarray
    kept: np.ndarray


def decompose(H: np.ndarray, beams: Beams, settings: Settings) -> tuple[strict.Anchor, Ridge]:
    """Return the strict precoder and OP7's data, mode by mode."""
    cut = _NORMALIZED_RANK_CUT if settings.normalize else strict.RANK_CUT
    gains, left = modes = strict.live_modes(H, cut)
    anchor = strict.anchor(H, beams, settings, modes)
    heard = kernels.matmul(adjoint(left), anchor.effective)
    inside = row_energy(heard) * reciprocal(gains)
    cross = np.einsum("kij,kji->ki", heard, left).real * (gains > 0)
    outside = np.maximum(anchor.powers - np.einsum("ki->k", inside), 0.0)
    return anchor, Ridge(gains, left, heard, inside, cross, outside, anchor.powers)


def _inverse(problem: Ridge, ridge: np.ndarray) -> np.ndarray:
    return reciprocal(problem.gains + ridge[:, None]) * (problem.gains > 0)


def _printed_aim(problem: Ridge, rho: float) -> Aim:
    """Return the least ``λ`` that keeps ``W`` in the ball."""
    r = (1 - rho) / rho
    ones = np.ones(len(problem.powers))
    weights = problem.gains + 2 * r * problem.cross + r**2 * problem.inside
    weights = np.column_stack([weights, r**2 * problem.outside])
    poles = np.column_stack([problem.gains, 0 * ones])
    ridge = kernels.least_ridge(weights, poles, problem.powers, r)
    return Aim(ones, ones, ridge, r * reciprocal(ridge))


def normalized_aim(problem: Ridge, rho: float) -> Aim:
    """Return the least ``β`` that spends the budget, at most ``1 − ρ²`` of it out of earshot.

    ``g = 1 / ‖H⁺‖²`` is the gain of zero forcing at unit power: 1 in the paper's set-up.
    """
    gains, powers = problem.gains, problem.powers
    floored = np.maximum(gains, _WEAKEST_MODE * gains[:, :1])
    scale = reciprocal(np.einsum("ki->k", reciprocal(floored)))
    r = scale * ((1 - rho) / rho)
    allowed = (1 - rho**2) * powers
    kept = np.sqrt(allowed * reciprocal(np.maximum(problem.outside, allowed)))
    ridge = r * reciprocal(kept)
    kept[scale == 0] = 1.0  # a subcarrier that the user cannot hear goes to the radar

    # ‖W‖² = a β² + 2 b β + c
    weight = _inverse(problem, ridge) ** 2
    a = np.einsum("ki,ki->k", weight, gains)
    b = np.einsum("ki,ki->k", weight, problem.cross) * r
    c = np.einsum("ki,ki->k", weight, problem.inside) * r**2 + kept**2 * problem.outside
    spare = np.maximum(powers - c, 0.0)
    return Aim(spare * reciprocal(b + np.sqrt(b**2 + a * spare)), scale, ridge, kept)


def _objective(problem: Ridge, aim: Aim, rho: float, error: np.ndarray) -> float:
    """Return OP6's objective per subcarrier; ``error`` is ``β Uᴴ − kept Uᴴ H W_d``."""
    inverse = _inverse(problem, aim.ridge)
    residual = row_energy(error) * (1 - problem.gains * inverse) ** 2
    isi = np.einsum("ki,k->", residual, reciprocal(aim.scale))
    # W − W_d = Hᴴ U inverse error − (1 − kept) W_d
    dropped = 1 - aim.kept
    overlap = aim.beta[:, None] * problem.cross - aim.kept[:, None] * problem.inside * problem.gains
    distance = (
        np.einsum("ki,ki,ki->", row_energy(error), problem.gains, inverse**2)
        - 2 * np.einsum("ki,ki,k->", overlap, inverse, dropped)
        + dropped**2 @ problem.powers
    )
    return float((rho * isi + (1 - rho) * distance) / len(error))


def solve(H: np.ndarray, settings: Settings) -> Solution:
    """Return the ISI-min design. At ``ρ = 1`` it is the minimiser of least power."""
    if settings.rho < MIN_RHO:
        return Solution(strict.solve(H, settings).precoder, 0.0)
    beams = radar_beams(settings.geometry, H.shape)
    H = strict.own_antennas(H)
    anchor, problem = decompose(H, beams, settings)
    aim = (normalized_aim if settings.normalize else _printed_aim)(problem, settings.rho)
    kept = aim.kept[:, None, None]
    error = aim.beta[:, None, None] * adjoint(problem.left) - kept * problem.heard
    x = kernels.matmul(problem.left, error * _inverse(problem, aim.ridge)[:, :, None])
    precoder = kernels.combine(H, x, anchor.factor, kept * anchor.weights)
    return Solution(precoder, _objective(problem, aim, settings.rho, error))
