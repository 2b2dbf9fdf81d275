"""What a receiver makes of the precoded channel ``G = H F``, [subcarrier, rx, stream]."""

import numpy as np


def _gram(effective: np.ndarray) -> np.ndarray:
    return effective.conj().transpose(0, 2, 1) @ effective


def joint_sinr(effective: np.ndarray, noise_var: float) -> np.ndarray:
    """SINR after LMMSE, [subcarrier, stream]."""
    error = np.linalg.inv(np.eye(effective.shape[2]) + _gram(effective) / noise_var)
    return np.maximum(1 / np.einsum("kss->ks", error).real - 1, 0)


def one_tap_sinr(effective: np.ndarray, noise_var: float) -> np.ndarray:
    """SINR of stream i on antenna i alone, [subcarrier, stream]."""
    power = np.abs(effective[:, : effective.shape[2]]) ** 2
    wanted = np.einsum("kss->ks", power)
    return wanted / (np.maximum(power.sum(axis=2) - wanted, 0) + noise_var)
