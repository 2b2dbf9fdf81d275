"""The radar-strict design (OP2 to OP5): the radar's covariance, arranged to suit the user."""

from typing import NamedTuple

import numpy as np

from . import kernels
from .arrays import reciprocal, row_energy
from .geometry import Beams, radar_beams
from .plain import adjoint
from .result import Solution
from .settings import Settings

RANK_CUT = 1e-18  # modes this far below a subcarrier's strongest, in power, count as absent

Modes = tuple[np.ndarray, np.ndarray]


class Anchor(NamedTuple):
    """The strict precoder ``W_d = factor @ weights``, which ISI-min stays close to."""

    factor: np.ndarray
    weights: np.ndarray
    powers: np.ndarray  # ‖W_d[k]‖²
    effective: np.ndarray  # H W_d


def own_antennas(H: np.ndarray) -> np.ndarray:
    """Return the rows of the antennas that have a stream of their own."""
    return np.ascontiguousarray(H[:, : min(H.shape[1:])])


def live_modes(H: np.ndarray, cut: float = RANK_CUT) -> Modes:
    """Return ``kernels.modes`` with an exact zero for each mode that is only rounding error."""
    gains, left = kernels.modes(H)
    return gains * (gains > cut * gains[:, :1]), left


def _subcarrier_powers(
    modes: Modes, factor: np.ndarray, heard: np.ndarray, power: float
) -> np.ndarray:
    """Solve OP4, a projection of ``tr(R_d H⁺ H⁺ᴴ) / ‖R_d‖²`` onto the simplex."""
    gains, left = modes
    heard = kernels.matmul(adjoint(left), heard)
    wanted = np.einsum("ki,ki->k", row_energy(heard), reciprocal(gains) ** 2)
    wanted /= np.sum(row_energy(factor.T) ** 2)
    return kernels.water_fill(-wanted, np.ones(len(heard)), power * len(heard))


def _procrustes(heard: np.ndarray) -> np.ndarray:
    """Solve OP5: the ``Z`` with orthonormal rows that maximises ``Re tr(heard Z)``."""
    if heard.shape[2] > 1:
        left, _, right = np.linalg.svd(heard, full_matrices=False)
        return adjoint(left @ right)
    row = adjoint(heard)
    energy = row_energy(row)
    unheard = energy[:, 0] == 0
    row[unheard, 0, 0] = energy[unheard] = 1.0
    return row / np.sqrt(energy)[:, :, None]


def anchor(H: np.ndarray, beams: Beams, settings: Settings, modes: Modes | None = None) -> Anchor:
    """Return the strict precoder for ``own_antennas``, whose modes may be known already."""
    heard = beams.through(H)
    if settings.normalize or beams.mix is not None:
        powers = np.full(len(H), settings.power)
    else:
        powers = _subcarrier_powers(modes or live_modes(H), beams.factor, heard, settings.power)
    weights = _procrustes(heard) * np.sqrt(powers)[:, None, None]
    return Anchor(beams.factor, beams.mixed(weights), powers, kernels.matmul(heard, weights))


def objective(effective: np.ndarray) -> float:
    """Return OP3's objective per subcarrier, ``‖H W − I‖²``."""
    return float(row_energy(effective - np.eye(effective.shape[1])).sum() / len(effective))


def solve(H: np.ndarray, settings: Settings) -> Solution:
    """Return the radar-strict design."""
    strict = anchor(own_antennas(H), radar_beams(settings.geometry, H.shape), settings)
    return Solution(kernels.matmul(strict.factor, strict.weights), objective(strict.effective))
