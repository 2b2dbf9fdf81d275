"""Designing for a channel that is known up to an error: ``H + E``, with independent entries in E.

The receiver measures the true channel, so the error costs one user only the aim of the beams. It
also adds ``n_rx · csi_error`` to the mean gain in every direction, which evens the powers out.
"""

from functools import lru_cache

import numpy as np

from . import kernels

_DRAWS = 32
_TIE_BREAK = 1e-3  # of the error's standard deviation


@lru_cache(maxsize=8)
def _cyclic_beams(shape: tuple[int, ...]) -> np.ndarray:
    """Orthogonal rows, each a chirp that is heard in all directions, with cyclic delays."""
    k, rx, tx = np.ogrid[: shape[0], : shape[1], : shape[2]]
    return np.exp(1j * np.pi * tx * (tx + k + 2 * rx) / shape[2])


def equivalent_channel(H: np.ndarray, csi_error: float) -> np.ndarray:
    """Return a known channel with the strongest modes of the mean Gram matrix, ``Hᴴ H + n_rx ε I``.

    Where ``H`` prefers no direction, the modes are wide beams that turn over the band.
    """
    H = H + _TIE_BREAK * csi_error**0.5 * _cyclic_beams(H.shape)
    return kernels.raise_modes(H, H.shape[1] * csi_error)


@lru_cache(maxsize=8)
def _unit_errors(n_rx: int, n_tx: int) -> np.ndarray:
    """One of each opposite pair of fixed draws, [draw, rx, tx], so that a result repeats."""
    half = np.random.default_rng(0).normal(size=(_DRAWS // 2, n_rx, n_tx, 2)).view(complex)
    return half[..., 0] / np.sqrt(np.mean(np.abs(half) ** 2))


def likely_effective(effective: np.ndarray, precoder: np.ndarray, csi_error: float) -> np.ndarray:
    """Return draws of ``(H + E) F`` from ``H F``, as one stack [draw · subcarrier, rx, stream]."""
    errors = _unit_errors(effective.shape[1], precoder.shape[1])
    return kernels.add_errors(effective, precoder, errors, csi_error**0.5)
