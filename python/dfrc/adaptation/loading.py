"""Bit loading: the modulation of each stream and subcarrier group, and the frame's code rate.

A code block is spread over all of a user's cells, so its errors depend on the mean loss of its
bits, whichever cells they fall on. Loading raises the modulations in the order of least added loss,
and stops where the bits times the code rate that their mean loss allows is greatest.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .. import checks
from ..phy.waveform import Waveform
from . import information, kernels

MODULATIONS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8, "1024qam": 10}
_RATE_STEPS = 120  # the frame states a code rate in these
_FRACTIONS = [Fraction(step, _RATE_STEPS) for step in range(_RATE_STEPS)]
_DEAD_SINR = 1e-3
_MOST_LOSS = 0.98  # of a bit that is still worth loading
_FIXED_MARGIN_DB = 1.0

# The mean Bhattacharyya parameter at which about 2% of full-size blocks fail, for each rate.
_CONVOLUTIONAL_LIMITS = {"5/6": 0.032, "3/4": 0.068, "2/3": 0.118, "1/2": 0.235}
# The mutual information of a coded bit at which 1% of the longest blocks fail, and the code rate
# (benchmarks/ldpc_errors.py).
_LDPC_THRESHOLDS = (
    (0, 0.163, 0.242, 0.387, 0.558, 0.726, 0.801, 0.871, 0.920, 0.945),
    (0, 1 / 8, 1 / 5, 1 / 3, 1 / 2, 2 / 3, 3 / 4, 5 / 6, 8 / 9, 11 / 12),
)
_LDPC_RATES = np.arange(110, 5, -1)  # 11/12 down to 1/20


class Code(NamedTuple):
    """What loading has to know of a code."""

    name: str
    measure: information.Measure
    limits: np.ndarray  # the most mean loss at which each rate works, ascending
    rates: np.ndarray  # in steps, and then 0 for any higher loss
    fixed_rates: tuple[str, ...]


CODES = {
    "ldpc": Code(
        "ldpc",
        information.equivocation,
        1 - np.interp(_LDPC_RATES / _RATE_STEPS, _LDPC_THRESHOLDS[1], _LDPC_THRESHOLDS[0]),
        np.append(_LDPC_RATES, 0),
        ("1/5", "1/3", "1/2", "2/3", "3/4", "5/6"),
    ),
    "convolutional": Code(
        "convolutional",
        information.bhattacharyya,
        np.array([*_CONVOLUTIONAL_LIMITS.values()]),
        np.array([*(int(Fraction(rate) * _RATE_STEPS) for rate in _CONVOLUTIONAL_LIMITS), 0]),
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

    def adaptive(self, sinr: np.ndarray, backoff: float = 0.0, margin_db: float = 0.0) -> Loading:
        """Load for draws of the SINR, [draw, subcarrier, stream]; zero where a user has no cell.

        The code rate is for the mean information ``margin_db`` lower, less the share ``backoff``.
        """
        losses, code = information.mean_losses(self._table, sinr, margin_db), self.code
        bits, rate, coded_bits, loss = kernels.load_bits(
            losses, self._sizes, self._bits, code.limits, code.rates, _MOST_LOSS, backoff
        )
        if not rate:
            return Loading(bits, Fraction(1, 2))
        return Loading(bits, _FRACTIONS[rate], coded_bits * rate / _RATE_STEPS, loss)

    def fixed(self, sinr: np.ndarray, mcs: str, carriers: np.ndarray | bool = True) -> Loading:
        """One modulation and rate, such as "qpsk-1/2", on every cell that is mostly alive.

        Only the streams that are ``carriers`` count toward its ``data_bits``.
        """
        modulation, rate = mcs.split("-")
        alive = (sinr.mean(axis=0) > _DEAD_SINR).astype(int)
        loaded = 2 * np.add.reduceat(alive, self._starts) > self._sizes[:, None]
        bits = (loaded * MODULATIONS[modulation]).astype(np.uint8)
        coded_bits = int(np.sum(self._sizes @ bits * carriers))
        return Loading(bits, Fraction(rate), coded_bits * float(Fraction(rate)))

    def carriers(self, sinr: np.ndarray, mcs: str) -> np.ndarray:
        """Which streams are strong enough for a fixed ``mcs``."""
        modulation, rate = mcs.split("-")
        bits, code = MODULATIONS[modulation], self.code
        losses = information.mean_losses(self._table, sinr, _FIXED_MARGIN_DB)
        is_owned = sinr.any(axis=(0, 2)) | ~sinr.any()
        loss = losses[is_owned, :, self._bits.tolist().index(bits)].mean(axis=0) / bits
        allowed = code.rates[np.searchsorted(code.limits, loss)]
        return np.asarray(allowed >= float(Fraction(rate) * _RATE_STEPS))
