"""Channels for the design's tests, and its metrics written out from their definitions."""

import numpy as np

from support import complex_normal

PAPER = {"power": 16.0, "noise_var": 0.16}
DEFECTS = ("rank one", "dead rx", "dead tx", "zero subcarrier", "all zero", "flat", "orthogonal")


def beam(n_tx, theta_deg, spacing=0.5):
    phases = 2 * np.pi * spacing * (np.arange(n_tx) - (n_tx - 1) / 2)
    return np.exp(1j * phases * np.sin(np.radians(theta_deg))) / np.sqrt(n_tx)


def power_of(precoder):
    return np.sum(np.abs(precoder) ** 2) / len(precoder)


def gain_of(precoder, theta_deg):
    return power_of(beam(precoder.shape[1], theta_deg).conj() @ precoder)


def covariances(precoder):
    return precoder @ precoder.conj().swapaxes(1, 2)


def ill_conditioned(rng, count, n_rx, n_tx, condition=1e6):
    left, _, right = np.linalg.svd(complex_normal(rng, count, n_rx, n_tx), full_matrices=False)
    return left * np.geomspace(1, 1 / condition, min(n_rx, n_tx)) @ right


def defective(rng, defect, count, n_rx, n_tx):
    """A channel with one of DEFECTS; "orthogonal" is so to a target at 20°."""
    H = complex_normal(rng, count, n_rx, n_tx)
    if defect == "rank one":
        return H[:, :, :1] * H[:, :1]
    if defect == "flat":
        return np.repeat(H[:1], count, axis=0)
    if defect == "orthogonal":
        u = beam(n_tx, 20)
        return H - (H @ u)[..., None] * u.conj()
    where = {
        "dead rx": np.s_[:, 0],
        "dead tx": np.s_[..., 0],
        "zero subcarrier": 1,
        "all zero": ...,
    }
    H[where[defect]] = 0
    return H
