"""The paper's second baseline: eigenmode precoders, bent toward the radar on the weakest carriers.

The paper's reference list is missing. This follows what it most probably cites: Nguyen et al.,
"Joint Communications and Sensing Design for Multi-Carrier MIMO Systems", IEEE SSP 2023.
"""

import numpy as np

from ...design.ar_max import user_powers

SHARED_FRACTION = 0.5  # of the subcarriers; the paper does not say how many
_MAX_STEPS = 300
_TOLERANCE = 1e-5


def _inner(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("kij,kij->k", a.conj(), b).real[:, None, None]


def bend(wanted: np.ndarray, beam: np.ndarray, rho: float) -> np.ndarray:
    """Minimise ``(1 − ρ) ‖F Fᴴ − beam beamᴴ‖² + ρ ‖F − wanted‖²`` over F of unit norm.

    Riemannian gradient descent on the sphere, with a step of its own for each subcarrier.
    """
    target = np.outer(beam, beam.conj())

    def cost_and_slope(F: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mismatch, distance = F @ F.conj().swapaxes(1, 2) - target, F - wanted
        cost = (1 - rho) * _inner(mismatch, mismatch) + rho * _inner(distance, distance)
        gradient = 4 * (1 - rho) * mismatch @ F + 2 * rho * distance
        return cost, gradient - _inner(F, gradient) * F

    F, step = wanted, np.full((len(wanted), 1, 1), 0.25)
    cost, slope = cost_and_slope(F)
    for _ in range(_MAX_STEPS):
        steepness = _inner(slope, slope)
        if steepness.max() < _TOLERANCE**2:
            break
        tried = F - step * slope
        tried /= np.sqrt(_inner(tried, tried))
        new_cost, new_slope = cost_and_slope(tried)
        better = new_cost <= cost - 0.25 * step * steepness  # Armijo's condition
        F, slope = np.where(better, tried, F), np.where(better, new_slope, slope)
        cost, step = np.where(better, new_cost, cost), step * np.where(better, 1.5, 0.5)
    return F


def precoder(
    H: np.ndarray, beam: np.ndarray, rho: float, noise_var: float, power: float
) -> np.ndarray:
    """[subcarrier, tx, stream], with ``power`` on each subcarrier. The source's weight is 1 − ρ."""
    _, values, right = np.linalg.svd(H, full_matrices=False)
    snr = values**2 * power / noise_var
    shares = np.concatenate([user_powers(modes[None], 1.0) for modes in snr])
    F = right.conj().swapaxes(1, 2) * np.sqrt(shares)[:, None, :]
    weakest = np.argsort(np.log1p(shares * snr).sum(axis=1))[: round(SHARED_FRACTION * len(H))]
    F[weakest] = bend(F[weakest], beam, rho)
    return np.sqrt(power) * F
