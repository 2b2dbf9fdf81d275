"""Everything that a design depends on besides the channel, checked once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from .. import checks
from ..antennas.array import LinearArray
from . import plugin
from .geometry import Geometry

SCHEMES = ("strict", "isi-min", "ar-max", "optimal")
SOLVERS = ("fast", "reference")
MAX_TARGETS = 32
_MAX_RADAR_RX = 1 << 20

Scheme = str | Callable[..., Any]
PerTarget = float | Sequence[float] | np.ndarray


@dataclass(frozen=True)
class Settings:
    """The checked arguments of ``solve``; values given per target are tuples."""

    scheme: str
    function: Callable[..., Any] | None  # the user's own scheme
    theta_deg: float | tuple[float, ...]
    geometry: Geometry
    rho: float
    noise_var: float
    power: float
    csi_error: float
    normalize: bool
    solver: str
    max_crb_loss_db: tuple[float, ...] | None
    min_beam_gain: tuple[float, ...] | None


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def _numbers(name: str, value: Any, low: float, high: float) -> tuple[float, ...]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return tuple(
        checks.number(name, x, low, high) for x in (value if _is_sequence(value) else [value])
    )


def numbers_for_each(
    name: str, value: Any, count: int, low: float, high: float, counted: str = "in theta_deg"
) -> tuple[float, ...]:
    """Return ``count`` numbers from one number, or from that many."""
    values = _numbers(name, value, low, high)
    if len(values) not in (1, count):
        raise ValueError(
            f"{name} must be one number, or one for each of the {count} {counted}, got {value!r}"
        )
    return values * (count // len(values))


def is_own_scheme(scheme: Any) -> bool:
    """Return whether ``scheme`` is a function, or names one."""
    return callable(scheme) or (isinstance(scheme, str) and ":" in scheme)


def _limit(
    name: str, value: Any, scheme: str, count: int, low: float, high: float
) -> tuple[float, ...] | None:
    if value is None:
        return None
    if scheme != "optimal":
        raise ValueError(
            f"{name} applies to scheme 'optimal' only, got {name}={value!r} with scheme {scheme!r}"
        )
    return numbers_for_each(name, value, count, low, high)


def _level(name: str, value: Any) -> float:
    return checks.number(name, checks.positive(name, value), 1e-100, 1e100)


def _shares(weights: Any, count: int) -> tuple[float, ...]:
    values = numbers_for_each("weights", 1.0 if weights is None else weights, count, 0, 1e100)
    total = sum(values)
    if total == 0:
        raise ValueError(f"weights must hold a value above 0, got {weights!r}")
    return tuple(value / total for value in values)


def _geometry(n_tx: int, given: SimpleNamespace) -> Geometry:
    angles = _numbers("theta_deg", given.theta_deg, -90, 90)
    if not 1 <= len(angles) <= MAX_TARGETS:
        raise ValueError(f"theta_deg must hold 1 to {MAX_TARGETS} values, got {len(angles)}")
    n_radar_rx = n_tx if given.n_radar_rx is None else given.n_radar_rx
    radar_spacing = given.spacing if given.radar_spacing is None else given.radar_spacing
    return Geometry(
        tx=LinearArray(checks.integer("n_tx", n_tx, 1), _level("spacing", given.spacing)),
        radar=LinearArray(
            checks.integer("n_radar_rx", n_radar_rx, 1, _MAX_RADAR_RX),
            _level("radar_spacing", radar_spacing),
        ),
        angles_deg=angles,
        sectors_deg=numbers_for_each("sector_deg", given.sector_deg, len(angles), 0, 180),
        shares=_shares(given.weights, len(angles)),
    )


def parse(n_tx: int, arguments: dict[str, Any]) -> Settings:
    """Check all of ``solve``'s arguments, or raise a ValueError that names the one at fault."""
    given = SimpleNamespace(**arguments)
    if is_own_scheme(given.scheme):
        name, function = plugin.load(given.scheme)
    else:
        name, function = checks.choice("scheme", given.scheme, SCHEMES), None
    if not isinstance(given.normalize, bool | np.bool_):
        raise ValueError(f"normalize must be True or False, got {given.normalize!r}")
    geometry = _geometry(n_tx, given)
    angles, count = geometry.angles_deg, len(geometry.angles_deg)
    return Settings(
        scheme=name,
        function=function,
        theta_deg=angles if _is_sequence(given.theta_deg) else angles[0],
        geometry=geometry,
        rho=checks.number("rho", given.rho, 0, 1),
        noise_var=_level("noise_var", given.noise_var),
        power=_level("power", given.power),
        csi_error=checks.number("csi_error", given.csi_error, 0, 1e50),
        normalize=bool(given.normalize),
        solver=checks.choice("solver", given.solver, SOLVERS),
        max_crb_loss_db=_limit("max_crb_loss_db", given.max_crb_loss_db, name, count, -300, 300),
        min_beam_gain=_limit("min_beam_gain", given.min_beam_gain, name, count, 0, 1e6),
    )
