"""The arrays and the targets: what the radar wants sent, and what it gets from a precoder."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..antennas.array import LinearArray
from . import kernels

_POINTS_PER_BEAMWIDTH = 8
_MAX_SECTOR_POINTS = 1024
_SECTOR_CUT = 0.1  # beams of a sector this far below its strongest, in amplitude, are left out
_RANK_CUT = 1e-7


class Geometry(NamedTuple):
    """Two uniform linear arrays, and each target's angle, sector width and share of the beam."""

    tx: LinearArray
    radar: LinearArray
    angles_deg: tuple[float, ...]
    sectors_deg: tuple[float, ...]
    shares: tuple[float, ...]


class Looks(NamedTuple):
    """The sum beam ``u`` and the difference beam ``v`` toward some angles.

    Relative to the radar-only design, the Fisher information on an angle is
    ``sum_weight · uᴴRu + difference_weight · (vᴴRv − |uᴴRv|² / uᴴRu)``.
    """

    probes: np.ndarray  # [2 · angles, tx]: every uᴴ, then every vᴴ
    sum_weight: float
    difference_weight: float

    def measure(self, precoder: np.ndarray, power: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the beam gain and the relative Fisher information at each angle."""
        on_target, slope = kernels.beam_powers(self.probes, precoder)
        budget = power * len(precoder)
        information = self.sum_weight * on_target + self.difference_weight * slope
        return on_target / budget, information / budget


@lru_cache(maxsize=16)
def looks(geometry: Geometry, angles_deg: tuple[float, ...]) -> Looks:
    """Return the beams toward ``angles_deg``. The ``cos θ`` of ``ȧ`` cancels, so ±90° works."""
    tx = geometry.tx.positions
    tx_spread = float(np.mean(tx**2))
    rx_spread = float(np.mean(geometry.radar.positions**2))
    u = geometry.tx.steering(angles_deg) / np.sqrt(geometry.tx.n)
    v = 1j * u * tx / np.sqrt(tx_spread or 1.0)
    probes = np.concatenate([u, v]).conj()
    if rx_spread == 0 and tx_spread > 0:
        # One receive antenna learns no angle from the sum beam: compare with the difference beam.
        return Looks(probes, 0.0, 1.0)
    return Looks(probes, 1.0, tx_spread / (rx_spread or 1.0))


def sector_angles(geometry: Geometry, target: int) -> np.ndarray:
    """Return angles across a target's sector, its centre and its edges among them."""
    centre, width = geometry.angles_deg[target], geometry.sectors_deg[target]
    if width == 0:
        return np.array([centre])
    edges = np.clip([centre - width / 2, centre, centre + width / 2], -90, 90)
    sines = np.sin(np.radians(edges))
    steps = np.diff(sines).max() * geometry.tx.n * geometry.tx.spacing * _POINTS_PER_BEAMWIDTH
    places = np.linspace(0, 2, 2 * min(int(steps) + 1, _MAX_SECTOR_POINTS // 2) + 1)
    return np.unique(np.degrees(np.arcsin(np.interp(places, [0, 1, 2], sines))))


def principal(columns: np.ndarray, cut: float = _RANK_CUT) -> tuple[np.ndarray, np.ndarray]:
    """Return the left singular vectors and the singular values above ``cut`` of the largest."""
    left, values, _ = np.linalg.svd(columns, full_matrices=False)
    keep = values > cut * values[0]
    return np.ascontiguousarray(left[:, keep]), values[keep]


@lru_cache(maxsize=16)
def radar_factor(geometry: Geometry) -> np.ndarray:
    """Return ``A`` with orthogonal columns and ``A Aᴴ = R_d / power`` (OP1).

    ``R_d`` is the weighted mean of ``u uᴴ`` over the targets and across their sectors.
    """
    parts = []
    for target, share in enumerate(geometry.shares):
        angles = sector_angles(geometry, target)
        beams = geometry.tx.steering(angles).T
        if len(angles) > 1:
            steps = np.diff(np.sin(np.radians(angles)))
            spans = np.r_[steps, 0] + np.r_[0, steps]  # the trapezoidal rule, in sin θ
            beams = np.multiply(*principal(beams * np.sqrt(spans + 1e-300), _SECTOR_CUT))
        parts.append(beams * (np.sqrt(share) / np.linalg.norm(beams)))
    factor = np.hstack(parts)
    return factor if factor.shape[1] == 1 else np.multiply(*principal(factor))


class Beams(NamedTuple):
    """The radar's unit-power signal on subcarrier k is ``factor @ mix[k]``, [tx, beams]."""

    factor: np.ndarray
    mix: np.ndarray | None  # None stands for the identity

    def mixed(self, weights: np.ndarray) -> np.ndarray:
        """Return weights on the beams as weights on the columns of ``factor``."""
        return weights if self.mix is None else kernels.matmul(self.mix, weights)

    def through(self, H: np.ndarray) -> np.ndarray:
        """Return the beams as the user hears them, [subcarrier, rx, beams]."""
        heard = kernels.matmul(H, self.factor)
        return heard if self.mix is None else kernels.matmul(heard, self.mix)

    def signal(self) -> np.ndarray:
        """Return the beams at the antennas, [tx, beams] or [subcarrier, tx, beams]."""
        return self.factor if self.mix is None else kernels.matmul(self.factor, self.mix)


def radar_beams(geometry: Geometry, shape: tuple[int, ...]) -> Beams:
    """Return at most one beam a stream, for a channel of this shape.

    Where ``R_d`` has a higher rank than that, no subcarrier can carry it alone. Its columns then
    share the streams with cyclic delays of a sample each, whose cross terms cancel over the band.
    """
    factor = radar_factor(geometry)
    rank, n_streams = factor.shape[1], min(shape[1:])
    if rank <= n_streams:
        return Beams(factor, None)
    column = np.arange(rank)
    delays = np.exp(-2j * np.pi * np.outer(np.arange(shape[0]) / shape[0], column // n_streams))
    return Beams(factor, delays[:, :, None] * np.eye(n_streams)[column % n_streams])
