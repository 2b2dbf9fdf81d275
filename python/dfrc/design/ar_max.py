"""AR-max (OP8 to OP11): water-fill ``ρ`` of the power for the user, and beam the rest.

A subcarrier's covariance is ``B Bᴴ`` with ``B = [V √p, √ω A]``: the channel's right singular
vectors with their powers, then the radar's beams. Only the small ``Bᴴ B`` is ever decomposed.
"""

import math

import numpy as np

from . import kernels
from .arrays import reciprocal
from .geometry import radar_beams
from .result import Solution
from .settings import Settings


def user_powers(snr: np.ndarray, power: float) -> np.ndarray:
    """Solve OP8: water-fill modes [subcarrier, mode] to a mean of ``power`` a subcarrier."""
    if power == 0:
        return np.zeros(snr.shape)
    floors = reciprocal(snr, np.inf).ravel()
    return kernels.water_fill(floors, np.ones(snr.size), power * len(snr)).reshape(snr.shape)


def solve(H: np.ndarray, settings: Settings) -> Solution:
    """Return the AR-max design."""
    beams = radar_beams(settings.geometry, H.shape)
    levels = settings.noise_var, settings.rho, settings.power
    x, y, ideal_nats = kernels.ar_max_weights(
        H, beams.through(H), beams.signal(), *levels, beams.mix is None, settings.normalize
    )
    precoder, effective = kernels.precode(H, x, beams.factor, beams.mixed(y))
    ideal_rate = ideal_nats / math.log(2)
    return Solution(precoder, ideal_rate, ideal_rate, effective=effective)
