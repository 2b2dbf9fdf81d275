"""Bit loading: the modulation of each stream and subcarrier group, and the frame's code rate.

A code block is spread over all of a user's cells, so its errors depend on the mean loss of its
bits, whichever cells they fall on. Loading raises the modulations in the order of least added loss,
and stops where the bits times the code rate that their mean loss allows is greatest.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .. import checks
from ..phy.waveform import Waveform
from . import information

MODULATIONS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8, "1024qam": 10}
_RATE_STEPS = 120  # the frame states a code rate in these
_DEAD_SINR = 1e-3
_MOST_LOSS = 0.98  # of a bit that is still worth loading

# The mean Bhattacharyya parameter at which about 2% of full-size blocks fail, for each rate.
_CONVOLUTIONAL_LIMITS = {"5/6": 0.032, "3/4": 0.068, "2/3": 0.118, "1/2": 0.235}
# The mutual information of a coded bit at which 1% of the longest blocks fail, and the code rate
# (benchmarks/ldpc_errors.py).
_LDPC_THRESHOLDS = (
    (0, 0.163, 0.242, 0.387, 0.558, 0.726, 0.801, 0.871, 0.920, 0.945),
    (0, 1 / 8, 1 / 5, 1 / 3, 1 / 2, 2 / 3, 3 / 4, 5 / 6, 8 / 9, 11 / 12),
)
_LEAST_LDPC_RATE = 0.05


def _convolutional_rate(loss: np.ndarray) -> np.ndarray:
    rates = np.array([*map(Fraction, _CONVOLUTIONAL_LIMITS), 0], float)
    return rates[np.searchsorted(list(_CONVOLUTIONAL_LIMITS.values()), loss)]


def _ldpc_rate(loss: np.ndarray) -> np.ndarray:
    rate = np.floor(np.interp(1 - loss, *_LDPC_THRESHOLDS) * _RATE_STEPS + 1e-9) / _RATE_STEPS
    return rate * (rate >= _LEAST_LDPC_RATE)


class Code(NamedTuple):
    """What loading has to know of a code."""

    name: str
    measure: information.Measure
    rate_for: Callable[[np.ndarray], np.ndarray]  # the highest at a mean loss, or 0 for none
    fixed_rates: tuple[str, ...]


CODES = {
    "ldpc": Code(
        "ldpc", information.equivocation, _ldpc_rate, ("1/5", "1/3", "1/2", "2/3", "3/4", "5/6")
    ),
    "convolutional": Code(
        "convolutional",
        information.bhattacharyya,
        _convolutional_rate,
        tuple(reversed(_CONVOLUTIONAL_LIMITS)),
    ),
}


class Loading(NamedTuple):
    bits: np.ndarray  # [group, stream], per cell
    code_rate: Fraction
    data_bits: float = 0.0  # in a symbol
    loss: float = 0.0  # of a coded bit, on average


class Loader:
    """Loads one waveform for one code; by default the LDPC code, where the frame has it."""

    def __init__(self, waveform: Waveform, code: str | None = None) -> None:
        is_first = waveform.frame_version == 1
        names = ("convolutional",) if is_first else tuple(CODES)
        name = f"code, in frame version {waveform.frame_version},"
        self.code = CODES[names[0] if code is None else checks.choice(name, code, names)]
        modulations = {k: bits for k, bits in MODULATIONS.items() if bits <= 8 or not is_first}
        self.mcs_names = (
            "adaptive",
            *(f"{name}-{rate}" for name in modulations for rate in self.code.fixed_rates),
        )
        self._bits = np.array([0, *modulations.values()], np.uint8)
        self._table = information.loss_table(self.code.measure, tuple(self._bits.tolist()))
        _, self._starts, self._sizes = np.unique(
            waveform.groups, return_index=True, return_counts=True
        )

    def adaptive(self, sinr: np.ndarray, backoff: float = 0.0) -> Loading:
        """Load for draws of the SINR, [draw, subcarrier, stream]; zero where a user has no cell.

        The code rate is for the mean information, less the share ``backoff``.
        """
        loss = self._table[information.table_rows(sinr)].mean(axis=0)
        extra_loss = np.diff(np.add.reduceat(loss, self._starts), axis=2)
        extra_bits = self._sizes[:, None, None] * np.diff(self._bits) + 0 * extra_loss
        # The cheapest steps first, but in each cell's own order.
        price = np.maximum.accumulate(extra_loss / extra_bits, axis=2)
        order = np.argsort(price, axis=None, kind="stable")[: np.count_nonzero(price < _MOST_LOSS)]
        nothing = Loading(np.zeros(price.shape[:2], np.uint8), Fraction(1, 2))
        if not len(order):
            return nothing
        total_bits = np.cumsum(extra_bits.ravel()[order])
        mean_loss = np.cumsum(extra_loss.ravel()[order]) / total_bits

        rates = self.code.rate_for(1 - (1 - backoff) * (1 - mean_loss))
        last = int(np.argmax(total_bits * rates))
        if not rates[last]:
            return nothing
        steps = np.bincount(order[: last + 1] // price.shape[2], minlength=price[..., 0].size)
        return Loading(
            self._bits[steps.reshape(price.shape[:2])],
            Fraction(round(rates[last] * _RATE_STEPS), _RATE_STEPS),
            float(total_bits[last] * rates[last]),
            float(mean_loss[last]),
        )

    def fixed(self, sinr: np.ndarray, mcs: str) -> Loading:
        """One modulation and rate, such as "qpsk-1/2", on every cell that is mostly alive."""
        modulation, rate = mcs.split("-")
        alive = (sinr.mean(axis=0) > _DEAD_SINR).astype(int)
        loaded = 2 * np.add.reduceat(alive, self._starts) > self._sizes[:, None]
        return Loading((loaded * MODULATIONS[modulation]).astype(np.uint8), Fraction(rate))
