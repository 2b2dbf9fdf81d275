"""AR-max (OP8 to OP11): water-fill ``ρ`` of the power for the user, and beam the rest.

A subcarrier's covariance is ``B Bᴴ`` with ``B = [V √p, √ω A]``: the channel's right singular
vectors with their powers, then the radar's beams. Only the small ``Bᴴ B`` is ever decomposed.
"""

import math

import numpy as np

from . import kernels
from .arrays import reciprocal, row_energy
from .geometry import radar_beams
from .plain import adjoint, cut_to_streams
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


def plain_weights(
    H: np.ndarray,
    through: np.ndarray,
    beams: np.ndarray,
    noise_var: float,
    rho: float,
    power: float,
    is_free: bool,
    normalize: bool,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return ``x`` and ``y`` of the precoder ``Hᴴ x + A y``, and the ideal rate in nats.

    This is the reference for ``kernels.ar_max_weights``. ``beams`` is ``A`` and ``through`` is
    ``H A``. Only if it ``is_free`` may the radar's power differ between subcarriers.
    """
    gains, left = live_modes(H)
    rho = rho if gains.any() else 0.0  # with no user to reach, all goes to the radar
    user = user_powers(gains / noise_var, rho * power)

    # The beams' SNR on top of the user's own signal: (H A)ᴴ (σ² I + H R_1 Hᴴ)⁻¹ (H A).
    heard = adjoint(left) @ through
    received = user * gains
    snr, _ = kernels.modes(heard / np.sqrt(noise_var + received)[:, :, None])
    radar = np.full(len(H), (1 - rho) * power)
    if is_free and is_heard(heard, gains):
        radar = _radar_powers(snr, (1 - rho) * power)
    ideal_nats = np.log1p(received / noise_var).sum() + np.log1p(radar * snr.T).sum()

    x, y, kept = cut_to_streams(gains, left, user, heard, adjoint(beams) @ beams, radar)
    restored = np.sqrt(power * len(H) / kept) if normalize else 1.0
    return restored * x, restored * y, float(ideal_nats / len(H))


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
