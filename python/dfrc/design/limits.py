"""The radar's limits in the optimal design, and the cones of their multipliers.

Toward each angle, with ``R`` the covariance at unit power, the floor ``g`` on the beam gain and
the floor ``γ`` on the relative Fisher information (see ``Looks``) are linear matrix inequalities:

    uᴴRu ≥ g          ⎡ α uᴴRu + κ vᴴRv − γ    √κ uᴴRv ⎤
                      ⎣ √κ vᴴRu                uᴴRu    ⎦ ⪰ 0

Their multipliers and the price of power ``λ`` make up the dual variables ``x``. The Lagrangian
charges ``tr(K R) − budget · x`` with ``K = λ I − B(x)``, and ``B`` lives in the span of the beams.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from . import interior
from .geometry import Geometry, Looks, looks, principal, sector_angles
from .settings import Settings

MAX_ANGLES = 160
_LEAST_GAIN = 1e-5  # of γ: the CRB of a target that nothing lights is not defined
_LEAST_UNIT = 1e-6

# A basis for one angle's multipliers: the gain floor's, then the 2 × 2 of the CRB ceiling.
_BLOCK_BASIS = np.zeros((5, 3, 3), complex)
_BLOCK_BASIS[[0, 1, 2], [0, 1, 2], [0, 1, 2]] = 1
_BLOCK_BASIS[3:, 1, 2] = 1, 1j
_BLOCK_BASIS[3:, 2, 1] = 1, -1j


class Limits(NamedTuple):
    """Floors on the beam gain and, unless None, on the relative Fisher information."""

    looks: Looks
    gains: np.ndarray
    information: np.ndarray | None

    def least_gains(self) -> np.ndarray:
        """Return the floors on the gain, with the little that a ceiling on the CRB implies."""
        if self.information is None:
            return self.gains
        return np.maximum(self.gains, _LEAST_GAIN * self.information)

    def shortfall(self, precoder: np.ndarray) -> float:
        """Return the most by which a precoder for unit power misses a floor, relative to it."""
        gains, information = self.looks.measure(precoder, 1.0)
        missed = (self.gains - gains) / np.maximum(self.gains, 1e-2)
        if self.information is not None:
            relative = (self.information - information) / np.maximum(self.information, _LEAST_UNIT)
            missed = np.maximum(missed, relative)
        return float(missed.max())

    def scaled(self, factor: float) -> "Limits":
        """Return the limits with every floor multiplied by ``factor``."""
        information = None if self.information is None else self.information * factor
        return Limits(self.looks, self.gains * factor, information)


class Dual(NamedTuple):
    """The dual variables' part in the Lagrangian."""

    basis: np.ndarray  # orthonormal columns that span the beams; K is written in them
    cones: tuple[interior.Cone, interior.Cone]  # K, and the multipliers of the limits
    start: np.ndarray  # a point well inside both, with λ = 1
    # The changes in B that x can make are few: −∂B/∂x_i = Σ_d mixing[d, i] directions[d].
    directions: np.ndarray
    mixing: np.ndarray

    def budget(self, limits: Limits) -> np.ndarray:
        """Return the Lagrangian's linear term: 1 for ``λ``, less each floor for its multiplier."""
        budget = np.zeros(len(self.start))
        budget[0] = 1.0
        variables = self.cones[1].variables
        budget[variables[:, 0]] = -limits.least_gains()
        if limits.information is not None:
            budget[variables[:, 1]] = -limits.information
        return budget


@lru_cache(maxsize=16)
def watched(geometry: Geometry) -> tuple[Looks, np.ndarray]:
    """Return the beams toward every angle where the limits hold, and the target of each."""
    sectors = [sector_angles(geometry, target) for target in range(len(geometry.angles_deg))]
    angles = np.concatenate(sectors)
    if len(angles) > MAX_ANGLES:
        raise ValueError(
            f"sector_deg is too wide for scheme 'optimal' with {geometry.tx.n} antennas: it takes "
            f"{len(angles)} angles, and {MAX_ANGLES} are allowed. Narrow it, or use 'ar-max'"
        )
    targets = np.repeat(np.arange(len(sectors)), [len(sector) for sector in sectors])
    return looks(geometry, tuple(angles.tolist())), targets


@lru_cache(maxsize=16)
def _firsts(geometry: Geometry) -> np.ndarray:
    """Return the place of each target's first angle among the watched ones."""
    return np.unique(watched(geometry)[1], return_index=True)[1]


@lru_cache(maxsize=16)
def dual_of(geometry: Geometry, with_crb: bool) -> Dual:
    """Return the dual for gain floors alone, or with CRB ceilings."""
    probes, alpha, kappa = watched(geometry)[0]
    count = len(probes) // 2
    basis = principal((probes if with_crb else probes[:count]).conj().T)[0]
    u, v = (probes @ basis).conj().reshape(2, count, -1, 1)
    uu, vv, uv = (a * b.conj().swapaxes(1, 2) for a, b in [(u, u), (v, v), (u, v)])
    vu, root = uv.conj().swapaxes(1, 2), math.sqrt(kappa)
    terms = [uu, alpha * uu + kappa * vv, uu, root * (uv + vu), 1j * root * (uv - vu)]
    block_basis = _BLOCK_BASIS if with_crb else _BLOCK_BASIS[:1, :1, :1]
    rank, width = basis.shape[1], len(block_basis)
    rewards = np.stack(terms[:width], axis=1).reshape(-1, rank, rank)

    price = interior.Cone(0, 1, np.concatenate([np.eye(rank)[None], -rewards]))
    floors = interior.Cone(1, count, block_basis)
    start = np.r_[0.0, np.tile([1.0, 1.0, 1.0, 0.0, 0.0][:width], count)]
    start *= 0.5 / np.linalg.norm(price.blocks(start)[0], 2)
    start[0] = 1.0

    flat = np.ascontiguousarray(price.basis).reshape(len(start), -1).view(float)
    span = principal(flat.T, 1e-9)[0].T
    directions = np.ascontiguousarray(span).view(complex).reshape(-1, rank, rank)
    return Dual(basis, (price, floors), start, directions, span @ flat.T)


def cheapest(dual: Dual, limits: Limits) -> tuple[float, np.ndarray]:
    """Return the least power that meets the limits, and its covariance at unit power."""
    floors = -dual.budget(limits)
    floors[0] = 0.0
    size = floors.max()
    floors /= size

    def function(x: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """``λ − ln(floors · x)`` is least at ``λ = 1`` and the most reward within ``K ⪰ 0``."""
        slope = floors / (floors @ x)
        gradient = -slope
        gradient[0] = 1.0
        return x[0] - math.log(floors @ x), gradient, np.outer(slope, slope)

    start = interior.centred(dual.cones, dual.start, 1.0)
    x, (covariance, _) = interior.minimize(function, dual.cones, start, interior.TOLERANCE).point
    return float(size * (floors @ x) / x[0]), covariance[0] / covariance[0].trace().real


def _is_easy(limits: Limits) -> bool:
    """Return whether a plain beam toward each angle meets the limits within the budget."""
    if limits.information is None:
        return limits.gains.sum() <= 1 + 1e-12
    needed = np.maximum(limits.gains, limits.information).sum()
    return limits.looks.sum_weight > 0 and needed <= 1 + 1e-12


def _spell(name: str, values: list[float]) -> str:
    words = [f"{value:.10g}" for value in values]
    return f"{name}={words[0]}" if len(set(words)) == 1 else f"{name}=[{', '.join(words)}]"


def _refusal(
    losses_db: tuple[float, ...] | None, gains: tuple[float, ...] | None, power: float
) -> str:
    """Return the error's text. The values offered are rounded toward the side that works."""
    asked, offered = [], []
    power /= 1 + 2 * interior.TOLERANCE  # so that a round answer stays round
    if losses_db is not None:
        excess_db = 10 * math.log10(power)
        asked.append(_spell("max_crb_loss_db", list(losses_db)))
        nearest = [math.ceil(1e3 * (loss + excess_db)) / 1e3 for loss in losses_db]
        offered.append(_spell("max_crb_loss_db", nearest))
    if gains is not None:
        asked.append(_spell("min_beam_gain", list(gains)))
        offered.append(_spell("min_beam_gain", [math.floor(1e4 * g / power) / 1e4 for g in gains]))
    return (
        f"{' with '.join(asked)} cannot be met: that takes {power:.6g} times the power. "
        f"{' with '.join(offered)} can"
    )


@lru_cache(maxsize=16)
def _stated(
    geometry: Geometry, losses_db: tuple[float, ...] | None, gains: tuple[float, ...] | None
) -> Limits:
    beams, targets = watched(geometry)
    limits = Limits(
        beams,
        np.zeros(len(targets)) if gains is None else np.array(gains)[targets],
        None if losses_db is None else 10 ** (-np.array(losses_db)[targets] / 10),
    )
    if _is_easy(limits):
        return limits
    power = cheapest(dual_of(geometry, losses_db is not None), limits)[0]
    if power > 1 + 5 * interior.TOLERANCE:
        raise ValueError(_refusal(losses_db, gains, power))
    return limits.scaled(1 / max(power + interior.TOLERANCE, 1.0))


def stated(settings: Settings) -> Limits | None:
    """Return the limits that the caller set, if any; raise ValueError if they cannot be met."""
    watched(settings.geometry)
    if settings.max_crb_loss_db is None and settings.min_beam_gain is None:
        return None
    return _stated(settings.geometry, settings.max_crb_loss_db, settings.min_beam_gain)


def reached_by(precoder: np.ndarray, settings: Settings) -> Limits:
    """Return the limits that a precoder just meets, each target's at the worst of its sector."""
    beams, targets = watched(settings.geometry)
    firsts = _firsts(settings.geometry)
    reached = beams.measure(precoder, settings.power)
    gains, information = (np.minimum.reduceat(each, firsts)[targets] for each in reached)
    return Limits(beams, gains, information)


def restated(limits: Limits, settings: Settings) -> Settings:
    """Return settings that state these limits."""
    firsts = _firsts(settings.geometry)
    losses_db = None
    if limits.information is not None:
        losses_db = tuple(-10 * np.log10(limits.information[firsts] + 1e-30))
    return replace(settings, min_beam_gain=tuple(limits.gains[firsts]), max_crb_loss_db=losses_db)
