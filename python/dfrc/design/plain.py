"""The design's kernels in plain NumPy: the reference for ``lib/kernels/design``.

Matrices come in stacks, [subcarrier, row, column].
"""

import numpy as np


def adjoint(a: np.ndarray) -> np.ndarray:
    """Return ``aᴴ``."""
    return a.conj().swapaxes(-1, -2)


def matmul(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return ``a b``; either may be one matrix for all subcarriers."""
    return a @ b


def combine(H: np.ndarray, x: np.ndarray, basis: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return ``Hᴴ x + basis y``, the form that every precoder takes."""
    return adjoint(H) @ x + basis @ y


def eigh(a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the eigenvalues of Hermitian ``a``, largest first, and its eigenvectors."""
    values, vectors = np.linalg.eigh(a)
    return values[:, ::-1], vectors[:, :, ::-1]


def modes(H: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the squared singular values, largest first, and the left singular vectors."""
    left, values, _ = np.linalg.svd(H, full_matrices=False)
    return values**2, left


def mean_log_det(a: np.ndarray, scale: float) -> float:
    """Return the mean of ``ln det(I + scale a aᴴ)``."""
    return float(np.log1p(scale * np.linalg.svd(a, compute_uv=False) ** 2).sum() / len(a))


def water_fill(floors: np.ndarray, widths: np.ndarray, total: float) -> np.ndarray:
    """Return ``widths · max(level − floors, 0)`` for the level at which it sums to ``total``.

    The arrays are flat. Floors may be infinite, but not all of them.
    """
    floors = floors - floors.min()
    wet = np.isfinite(floors)
    while True:
        level = (total + widths[wet] @ floors[wet]) / widths[wet].sum()
        if (floors[wet] <= level).all():
            return widths * np.maximum(level - floors, 0.0)
        wet &= floors <= level


def align_phases(precoder: np.ndarray) -> None:
    """Turn each stream, in place, into phase with its last live subcarrier.

    The first live subcarrier of a stream gets a real, positive sum over the antennas.
    """
    for stream in np.moveaxis(precoder, 2, 0):
        previous = np.ones(stream.shape[1], complex)
        for column in stream:
            if column.any():
                overlap = np.vdot(column, previous)
                column *= overlap / abs(overlap) if overlap else 1.0
                previous = column
