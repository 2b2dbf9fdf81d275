"""The Cramér-Rao bound on a point target's angle.

The echo is ``ζ b(θ) aᴴ(θ) x + z``, with an unknown complex ``ζ``, transmit steering ``a`` and
receive steering ``b``.
"""

import numpy as np
from numpy.typing import ArrayLike

from .array import steering, steering_derivative


def angle_crb(
    covariance: ArrayLike,
    theta_deg: ArrayLike,
    *,
    snr: ArrayLike = 1.0,
    n_samples: float = 1,
    spacing: float = 0.5,
    n_radar_rx: int | None = None,
    radar_spacing: float | None = None,
    exact: bool = True,
) -> np.ndarray:
    """Return the bound in rad², shaped like ``theta_deg``; infinite where nothing is learnt.

    ``1 / CRB = 2 snr n_samples (‖ḃ‖² aᴴRa + ‖b‖² (ȧᴴRȧ − |aᴴRȧ|² / aᴴRa))``

    ``covariance`` is ``R = E[x xᴴ]``, [n_tx, n_tx], and ``snr`` is ``|ζ|²`` over the noise
    variance of one receive antenna. The receive array equals the transmit array unless given.
    ``exact=False`` keeps the first term alone: the paper's simplified form, an upper bound.
    """
    R = np.asarray(covariance)
    if R.ndim != 2 or R.shape[0] != R.shape[1]:
        raise ValueError(f"covariance must be [n_tx, n_tx], got shape {R.shape}")
    n_rx = len(R) if n_radar_rx is None else n_radar_rx
    rx_spacing = spacing if radar_spacing is None else radar_spacing
    a = steering(len(R), theta_deg, spacing)
    a_dot = steering_derivative(len(R), theta_deg, spacing)
    b_dot = steering_derivative(n_rx, theta_deg, rx_spacing)

    on_target = np.sum(a.conj() @ R * a, axis=-1).real
    information = np.sum(np.abs(b_dot) ** 2, axis=-1) * on_target
    with np.errstate(divide="ignore", invalid="ignore"):
        if exact:
            slope = np.sum(a_dot.conj() @ R * a_dot, axis=-1).real
            cross = np.abs(np.sum(a.conj() @ R * a_dot, axis=-1)) ** 2
            information = information + n_rx * np.maximum(slope - cross / on_target, 0.0)
        return 1 / np.where(on_target > 0, 2 * np.asarray(snr) * n_samples * information, 0.0)
