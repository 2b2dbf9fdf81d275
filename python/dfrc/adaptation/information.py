"""What a cell loses of its bits at each SINR, by the measure that predicts a code's errors."""

import functools
from collections.abc import Callable

import numpy as np

from ..bindings import phy as native
from . import kernels

_FIRST_DB, _STEP_DB = -25.0, 0.125
_GRID_DB = np.arange(_FIRST_DB, 48, _STEP_DB)
_COARSE = 4

Measure = Callable[[np.ndarray, np.ndarray], np.ndarray]


def equivocation(zeros: np.ndarray, ones: np.ndarray) -> np.ndarray:
    """A bit's entropy given ``y``, from ``p(y, 0)`` and ``p(y, 1)``: 1 less its information."""
    both = np.array([zeros, ones]) + 1e-300
    return -np.sum(both * np.log2(both / both.sum(axis=0)), axis=0)


def bhattacharyya(zeros: np.ndarray, ones: np.ndarray) -> np.ndarray:
    """``sqrt(p(y | 0) p(y | 1))``, which bounds the error events of a convolutional code."""
    return 2 * np.sqrt(zeros * ones)


def _cell_loss(measure: Measure, bits: int) -> np.ndarray:
    """The measure's integral over ``y`` on the SINR grid, summed over a cell's bits."""
    index = np.array([i for i in range(2**bits) if not i & 0x2AA])  # the I axis; Q is its twin
    levels = native.constellation(bits).real[index].astype(float)
    coarse_db = _GRID_DB[::_COARSE]
    sigma = np.sqrt(0.5 / 10 ** (coarse_db / 10))[:, None]
    y = np.linspace(-1, 1, 201 + 8 * len(levels)) * (levels.max() + 5 * sigma)
    density = np.exp(-np.minimum(0.5 * ((y[..., None] - levels) / sigma[..., None]) ** 2, 200))
    density /= density.sum(axis=(1, 2), keepdims=True)
    ones = (index[:, None] >> np.arange(0, bits, 2)) & 1
    total = measure(density @ (1 - ones), density @ ones).sum(axis=(1, 2))
    return np.exp(np.interp(_GRID_DB, coarse_db, np.log(min(bits, 2) * total + 1e-30)))


@functools.cache
def loss_table(measure: Measure, modulations: tuple[int, ...]) -> np.ndarray:
    """A cell's loss, [SINR, modulation], for modulations of these many bits."""
    losses = [_cell_loss(measure, bits) if bits else 0 * _GRID_DB for bits in modulations]
    return np.stack(losses, axis=1)


def mean_losses(table: np.ndarray, sinr: np.ndarray, margin_db: float = 0.0) -> np.ndarray:
    """From a ``loss_table`` and draws [draw, subcarrier, stream], each cell's mean row."""
    return kernels.mean_losses(sinr, table, _FIRST_DB + margin_db, _STEP_DB)
