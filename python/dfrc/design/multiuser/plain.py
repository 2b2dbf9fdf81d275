"""The kernels in plain NumPy: the reference for ``lib/kernels/multiuser``."""

from collections.abc import Iterator

import numpy as np

from ..plain import adjoint


def _users(H: np.ndarray, F: np.ndarray, n_users: int) -> Iterator[tuple[np.ndarray, ...]]:
    """Yield each user's channel, and the covariance it receives without and with its streams."""
    for channel, own in zip(np.split(H, n_users, 1), np.split(F, n_users, 2), strict=True):
        heard, wanted = channel @ F, channel @ own
        total = np.eye(channel.shape[1]) + heard @ adjoint(heard)
        yield channel, wanted, total - wanted @ adjoint(wanted), total


def user_rates(H: np.ndarray, F: np.ndarray, n_users: int) -> np.ndarray:
    """Return the rates in nats, [subcarrier, user], with the others' streams taken as noise."""
    rates = [
        np.linalg.slogdet(total)[1] - np.linalg.slogdet(unwanted)[1]
        for *_, unwanted, total in _users(H, F, n_users)
    ]
    return np.transpose(rates)


def wmmse_directions(
    H: np.ndarray, F: np.ndarray, weights: np.ndarray, price: np.ndarray, forms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the directions of a WMMSE step, [1 + form, subcarrier, tx, stream], and their Gram.

    Near ``F`` the weighted sum rate gains at least ``2 Re tr(∇ᴴ D) − tr(Dᴴ A D)`` from a step
    ``D``. With ``X = [∇, forms[0] F, forms[1] F, ...]`` the directions are ``(A + price)⁻¹ X_i``,
    and the Gram matrix is the mean over subcarriers of ``Re tr(X_iᴴ (A + price)⁻¹ X_j)``.
    """
    A, pulls = np.zeros((len(F), *price.shape), complex), []
    for weight, (channel, wanted, unwanted, total) in zip(
        weights, _users(H, F, len(weights)), strict=True
    ):
        inverse = np.linalg.inv(unwanted)
        A += weight * adjoint(channel) @ (inverse - np.linalg.inv(total)) @ channel
        pulls.append(weight * adjoint(channel) @ inverse @ wanted)
    sides = np.concatenate([[np.concatenate(pulls, axis=2) - A @ F], forms[:, None] @ F])
    directions = np.linalg.solve(A + price, sides)
    return directions, np.einsum("ikts,jkts->ij", sides.conj(), directions).real / len(F)


def lmmse_sinr(effective: np.ndarray) -> np.ndarray:
    """Return each stream's SINR after LMMSE at unit noise, for [subcarrier, rx, stream]."""
    total = np.eye(effective.shape[1]) + effective @ adjoint(effective)
    share = np.sum(effective.conj() * np.linalg.solve(total, effective), axis=1).real
    return share / np.maximum(1 - share, 1e-12)
