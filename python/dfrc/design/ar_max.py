"""AR-max (OP8 to OP11): water-fill ``ρ`` of the power for the user, and beam the rest.

A subcarrier's covariance is ``B Bᴴ`` with ``B = [V √p, √ω A]``: the channel's right singular
vectors with their powers, then the radar's beams. Only the small ``Bᴴ B`` is ever decomposed.
"""

import numpy as np

from . import kernels
from .arrays import reciprocal, row_energy
from .geometry import radar_beams
from .plain import adjoint
from .result import Solution
from .settings import Settings
from .strict import live_modes

_UNHEARD = 1e-20  # beams that reach the user this much weaker than its best mode are rounding error
_MAX_NEWTON_STEPS = 50


def user_powers(snr: np.ndarray, power: float) -> np.ndarray:
    """Solve OP8: water-fill modes [subcarrier, mode] to a mean of ``power`` a subcarrier."""
    if power == 0:
        return np.zeros(snr.shape)
    floors = reciprocal(snr, np.inf).ravel()
    return kernels.water_fill(floors, np.ones(snr.size), power * len(snr)).reshape(snr.shape)


def is_heard(heard: np.ndarray, gains: np.ndarray) -> bool:
    """Return whether the beams reach the user at all, so that OP9 has something to choose."""
    return bool(row_energy(heard).max() > _UNHEARD * gains.max())


def _radar_powers(snr: np.ndarray, power: float) -> np.ndarray:
    """Solve OP9: maximise ``Σ log(1 + ω_k snr[k, j])`` with a mean ``ω`` of ``power``.

    For one beam that is water-filling. For several, the water level is a concave function of
    ``ω_k``, and each Newton step is a water-filling of its tangents.
    """
    if snr.shape[1] == 1:
        return user_powers(snr, power)[:, 0]
    powers = np.full(len(snr), power)
    for _ in range(_MAX_NEWTON_STEPS):
        slopes = snr / (1 + powers[:, None] * snr)
        level = reciprocal(slopes.sum(axis=1), np.inf)
        shares = slopes * reciprocal(slopes.sum(axis=1))[:, None]
        widths = reciprocal(np.sum(shares**2, axis=1), 1.0)
        previous = powers
        powers = kernels.water_fill(level - powers / widths, widths, power * len(snr))
        if np.abs(powers - previous).max() <= 1e-9 * power:
            break
    return powers


def solve(H: np.ndarray, settings: Settings) -> Solution:
    """Return the AR-max design."""
    beams = radar_beams(settings.geometry, H.shape)
    gains, left = live_modes(H)
    rho = settings.rho if gains.any() else 0.0  # with no user to reach, all goes to the radar
    user = user_powers(gains / settings.noise_var, rho * settings.power)

    # The beams' SNR on top of the user's own signal: (H A)ᴴ (σ² I + H R_1 Hᴴ)⁻¹ (H A).
    heard = kernels.matmul(adjoint(left), beams.through(H))
    received = user * gains
    whitened = heard / np.sqrt(settings.noise_var + received)[:, :, None]
    snr = row_energy(whitened.swapaxes(1, 2)) if heard.shape[2] == 1 else kernels.modes(whitened)[0]
    radar = np.full(len(H), (1 - rho) * settings.power)
    if beams.mix is None and is_heard(heard, gains):
        radar = _radar_powers(snr, (1 - rho) * settings.power)
    ideal_nats = np.log1p(received / settings.noise_var).sum() + np.log1p(radar * snr.T).sum()
    ideal_rate = float(ideal_nats / (len(H) * np.log(2)))

    among_beams = kernels.gram(adjoint(beams.signal()))
    x, y, power = kernels.cut_to_streams(gains, left, user, heard, among_beams, radar)
    del left, heard, whitened  # the precoder takes their memory, which is still in the cache
    if settings.normalize:
        restored = np.sqrt(settings.power * len(H) / power)
        x *= restored
        y *= restored
    precoder, effective = kernels.precode(H, x, beams.factor, beams.mixed(y))
    return Solution(precoder, ideal_rate, ideal_rate, effective=effective)
