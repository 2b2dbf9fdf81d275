"""Precoders in closed form, which serve as baselines and as starts for the search."""

import numpy as np

from .. import kernels
from ..ar_max import user_powers
from ..arrays import reciprocal
from ..plain import adjoint


def strongest_rows(H: np.ndarray, n_users: int, n_streams: int) -> np.ndarray:
    """Return the channel that is left when each user listens to its strongest modes alone."""
    users = H.reshape(-1, H.shape[1] // n_users, H.shape[2])
    if users.shape[1] == n_streams:
        return H
    left = np.ascontiguousarray(kernels.modes(users)[1][:, :, :n_streams])
    return kernels.matmul(adjoint(left), users).reshape(len(H), -1, H.shape[2])


def regularised_zero_forcing(H: np.ndarray, n_users: int, n_streams: int) -> np.ndarray:
    """Return ``Hᴴ (H Hᴴ + streams · I)⁻¹``, with unit power on every subcarrier."""
    rows = strongest_rows(H, n_users, n_streams)
    count = rows.shape[1]
    gram = kernels.gram(rows)
    ridge = max(count, 1e-13 * np.abs(gram).max())
    F = adjoint(np.linalg.solve(gram + ridge * np.eye(count), rows))
    return F * reciprocal(np.linalg.norm(F, axis=(1, 2)))[:, None, None]


def block_diagonalisation(H: np.ndarray, n_users: int, n_streams: int) -> np.ndarray:
    """Water-fill each user's modes within the null space of all the others."""
    rows = strongest_rows(H, n_users, n_streams)
    beams, gains = [], []
    for own in np.split(np.arange(rows.shape[1]), n_users):
        others = np.delete(rows, own, axis=1)
        null = adjoint(np.linalg.svd(others)[2][:, others.shape[1] :])
        _, values, right = np.linalg.svd(rows[:, own] @ null, full_matrices=False)
        beams.append(null @ adjoint(right))
        gains.append(values**2)
    snr = np.concatenate(gains, axis=1)
    powers = user_powers(snr, 1.0) if snr.any() else snr
    return np.concatenate(beams, axis=2) * np.sqrt(powers)[:, None, :]
