"""The highest rate under the power budget, floors on the beam gain and ceilings on the CRB.

The problem is convex in the subcarriers' covariances. For given multipliers (see ``limits``), the
Lagrangian is greatest when each ``H K^(−1/2)`` is water-filled to level 1, so the dual is a
smooth function of a few variables, however many subcarriers and antennas there are.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from . import ar_max, interior, kernels, recovery
from . import limits as radar_limits
from .arrays import reciprocal
from .limits import Dual, Limits
from .plain import Terms, adjoint, whiten
from .result import Solution
from .settings import Settings

_MARGIN = 1e-9  # floors are lowered by this share, so that the tightest still leave an interior
# The gap to reach, relative to λ, and a further margin. Where K is singular at the optimum and the
# limits leave next to no room, rounding error can defeat the first, and the next one is tried.
_ACCURACIES = ((1e-7, 0.0), (1e-5, 5e-8), (1e-3, 5e-8))
_LEAST_SNR = 1e-3  # of the best mode, were it given the power of all subcarriers
_WARM_STEPS = 15  # a warm start that takes longer was not for a similar problem


class _State(NamedTuple):
    """Where a similar problem can resume."""

    restart: interior.Point
    unit: float


class Relaxed(NamedTuple):
    """The convex problem's answer at unit power and noise, before rank recovery."""

    precoder: np.ndarray
    extra: np.ndarray  # the covariance that the user cannot hear, in the dual's basis
    rate_bound: float
    history: tuple[float, ...] = ()
    state: _State | None = None


Relaxation = Callable[[np.ndarray, float, Dual, Limits, object], Relaxed]


class _DualFunction:
    """The Lagrangian's maximum in nats, for the channel ``√snr H``."""

    def __init__(self, H: np.ndarray, snr: float, dual: Dual) -> None:
        self._H, self._snr, self._dual = H, snr, dual
        self._gram = kernels.gram(H)
        self._heard = kernels.matmul(H, dual.basis)
        # The kernel differentiates along a change of λ alone, then along each change of B.
        self._changes = np.concatenate([np.eye(dual.basis.shape[1])[None], dual.directions])
        self._mixing = np.zeros((len(self._changes), len(dual.start)))
        self._mixing[0, 0] = 1.0
        self._mixing[1:, 1:] = dual.mixing[:, 1:]

    def price_alone(self) -> float:
        """Return ``λ`` without the limits: the inverse of the water level."""
        gains = self._snr * kernels.eigh(self._gram)[0]
        if not gains.any():
            return 1.0
        return float(np.max(gains / (1 + gains * ar_max.user_powers(gains, 1.0))))

    def terms(self, budget: np.ndarray) -> Callable[[np.ndarray], Terms]:
        """Return the function of ``x`` that gives the value, its gradient and its Hessian."""
        prices = self._dual.cones[0].basis
        return kernels.dual_function(
            self._gram, self._heard, self._snr, prices, self._changes, self._mixing, budget
        )

    def precoder(self, x: np.ndarray) -> np.ndarray:
        """Return the maximiser ``K⁻¹ Hᴴ U √(p / σ)``, whose streams arrive orthogonal."""
        whitener, lift = whiten(kernels.eigh(self._dual.cones[0].blocks(x)), x[0])
        heard = kernels.matmul(self._heard, whitener)
        lifted = adjoint(heard) * lift[:, None]
        gains, left = kernels.eigh(self._gram / x[0] + kernels.matmul(heard, lifted))
        n_streams = min(self._H.shape[1:])
        inverse = reciprocal(self._snr * gains[:, None, :n_streams], 1.0)
        weights = left[:, :, :n_streams] * np.sqrt(self._snr * inverse * np.maximum(1 - inverse, 0))
        on_beams = kernels.matmul(lifted, weights)
        precoder = kernels.combine(self._H, weights / x[0], self._dual.basis @ whitener, on_beams)
        kernels.align_phases(precoder)
        return precoder


def _resumed(state: object, dual: Dual, unit: float) -> interior.Point | None:
    """Return an earlier design's dual point, if it is inside this problem's cones."""
    if not isinstance(state, _State) or len(state.restart.x) != len(dual.start):
        return None
    x, multipliers = state.restart
    for cone, Z in zip(dual.cones, multipliers, strict=True):
        blocks = cone.blocks(x)
        if blocks.shape != Z.shape or kernels.eigh(blocks)[0].min() <= 0:
            return None
    return interior.Point(x * (unit / state.unit), multipliers)


def _attempts(
    function: _DualFunction, dual: Dual, limits: Limits, unit: float, state: object
) -> Iterator[interior.Result]:
    warm = _resumed(state, dual, unit)
    for gap, margin in _ACCURACIES:
        terms = function.terms(dual.budget(limits.scaled(1 - margin)))
        if warm is not None and margin == 0:
            yield interior.minimize(terms, dual.cones, warm, gap * unit, _WARM_STEPS)
        cold = interior.centred(dual.cones, 1.3 * unit * dual.start, 0.3 * unit)
        yield interior.minimize(terms, dual.cones, cold, gap * unit)


def through_dual(H: np.ndarray, snr: float, dual: Dual, limits: Limits, state: object) -> Relaxed:
    """Solve the convex problem by minimising its dual."""
    function = wanted = _DualFunction(H, snr, dual)
    unit = function.price_alone()
    # A very faint user's rate is linear in power, and its dual all corners. The same design is
    # then best at a higher SNR, where the dual is smooth enough.
    boost = max(_LEAST_SNR / (unit * len(H)), 1.0)
    if boost > 1:
        function, unit = _DualFunction(H, boost * snr, dual), boost * unit
    for result in _attempts(function, dual, limits, unit, state):
        if result.converged:
            break
    x, (extra, _) = result.point
    nats = result.values
    if boost > 1:  # any multipliers bound the rate; these are just high enough to dry every mode
        nats = [wanted.terms(dual.budget(limits))(x * (1 + 2 * _LEAST_SNR) / boost)[0]]
    bounds = tuple(float(value) / math.log(2) for value in nats)
    return Relaxed(
        function.precoder(x), extra[0], min(bounds), bounds, _State(result.restart, unit)
    )


def solve(
    H: np.ndarray, settings: Settings, state: object = None, relax: Relaxation = through_dual
) -> Solution:
    """Return the optimal design; ``state`` is that of an earlier one."""
    found = []
    limits = radar_limits.stated(settings)
    if limits is None:
        # AR-max meets its own limits, and at ρ = 1 it is the optimum to more digits than the dual.
        found.append(ar_max.solve(H, settings))
        limits = radar_limits.reached_by(found[0].precoder, settings)
    if len(limits.gains) == 1 and limits.gains[0] > 1 - _MARGIN:
        # The plain beam is all that is left, and the dual has no minimum.
        beam = ar_max.solve(H, replace(settings, rho=0.0))
        return Solution(beam.precoder, rate_bound=beam.ideal_rate)

    dual = radar_limits.dual_of(settings.geometry, limits.information is not None)
    snr = settings.power / settings.noise_var
    relaxed = relax(H, snr, dual, limits.scaled(1 - _MARGIN), state)
    precoder = recovery.recover(H, snr, relaxed.precoder, relaxed.extra, dual, limits)
    if precoder is not None:
        precoder *= math.sqrt(settings.power)
        found.append(Solution(precoder, effective=kernels.matmul(H, precoder)))
    if not found:
        raise ValueError(
            f"max_crb_loss_db and min_beam_gain ask for more beams than H of shape {H.shape} has "
            f"streams to carry; loosen them, or use {2 * dual.basis.shape[1]} subcarriers or more"
        )
    best = found[0]
    if len(found) > 1:
        best = max(
            found, key=lambda each: kernels.mean_log_det(each.effective, 1 / settings.noise_var)
        )
    return Solution(
        best.precoder,
        None,
        None,
        relaxed.rate_bound,
        relaxed.history,
        relaxed.state,
        best.effective,
    )
