"""Bit loading: the modulation of each stream and subcarrier group, and the frame's code rate.

A code block is interleaved over all of a user's cells, so its errors depend on the mean
Bhattacharyya parameter of its bits, whichever cells they fall on. Loading takes the most bits whose
mean stays under the limit of a code rate, and the rate that then carries the most.
"""

import functools
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .. import checks
from ..bindings import phy as native
from ..phy.waveform import Waveform

MODULATIONS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}
CODE_RATES: tuple[str, ...] = native.CODE_RATES
MCS = ("adaptive", *(f"{name}-{rate}" for name in MODULATIONS for rate in CODE_RATES))

# The parameter at which about 2% of full-size blocks fail, for each code rate.
_LIMITS = np.array([0.235, 0.118, 0.068, 0.032])
_RATES = np.array([float(Fraction(rate)) for rate in CODE_RATES])
_BITS = np.array([0, *MODULATIONS.values()], np.uint8)
_GRID_DB = np.arange(-20, 45, 0.125)
_DEAD_SINR = 1e-3


class Loading(NamedTuple):
    bits: np.ndarray  # [group, stream], per cell
    code_rate: str


def _bhattacharyya(bits: int) -> np.ndarray:
    """∫ sqrt(p(y | 0) p(y | 1)) dy on the SINR grid, summed over a cell's bits."""
    index = np.array([i for i in range(2**bits) if not i & 0xAA])  # the I axis; Q is its twin
    levels = native.constellation(bits).real[index].astype(float)
    coarse_db = _GRID_DB[::4]
    sigma = np.sqrt(0.5 / 10 ** (coarse_db / 10))[:, None]
    y = np.linspace(-1, 1, 241) * (levels.max() + 5 * sigma)
    density = np.exp(-0.5 * ((y[..., None] - levels) / sigma[..., None]) ** 2)
    total = np.zeros(len(coarse_db))
    for place in range(0, bits, 2):
        one = (index >> place) & 1
        zeros, ones = density @ (1 - one), density @ one
        total += np.sqrt(zeros * ones).sum(axis=1) / zeros.sum(axis=1)
    log_total = np.log(min(bits, 2) * total + 1e-30)
    return np.exp(np.interp(_GRID_DB, coarse_db, log_total))


@functools.cache
def cost_table() -> np.ndarray:
    """The summed parameter of a cell, [SINR, modulation], from no bits upward."""
    return np.stack([np.zeros(len(_GRID_DB)), *map(_bhattacharyya, MODULATIONS.values())], axis=1)


@functools.lru_cache(maxsize=8)
def _group_starts(waveform: Waveform) -> tuple[np.ndarray, np.ndarray]:
    _, starts, sizes = np.unique(waveform.groups, return_index=True, return_counts=True)
    return starts, sizes


def adaptive(waveform: Waveform, sinr: np.ndarray) -> Loading:
    """Load for ``sinr`` [subcarrier, stream], which is zero on other users' subcarriers."""
    starts, sizes = _group_starts(waveform)
    place = (10 * np.log10(sinr + 1e-30) - _GRID_DB[0]) / (_GRID_DB[1] - _GRID_DB[0])
    cost = cost_table()[np.clip(np.rint(place), 0, len(_GRID_DB) - 1).astype(int)]

    # Every step up in modulation buys bits at a cost; take the cheapest first, but in each cell's
    # own order.
    extra_cost = np.diff(np.add.reduceat(cost, starts), axis=2)
    extra_bits = np.broadcast_to(sizes[:, None, None] * np.diff(_BITS), extra_cost.shape)
    price = np.maximum.accumulate(extra_cost / extra_bits, axis=2)
    order = np.argsort(price, axis=None, kind="stable")
    total_bits = np.cumsum(extra_bits.ravel()[order])
    affordable = np.cumsum(extra_cost.ravel()[order]) <= _LIMITS[:, None] * total_bits
    rate, last = divmod(int(np.argmax(affordable * total_bits * _RATES[:, None])), len(order))

    taken = np.zeros(price.shape, bool)
    taken.flat[order[: last + 1]] = affordable[rate, last]
    return Loading(_BITS[taken.sum(axis=2)], CODE_RATES[rate])


def fixed(waveform: Waveform, sinr: np.ndarray, mcs: str) -> Loading:
    """One modulation and rate, such as "qpsk-1/2", on every cell that is mostly alive."""
    modulation, rate = checks.choice("mcs", mcs, MCS[1:]).split("-")
    starts, sizes = _group_starts(waveform)
    alive = 2 * np.add.reduceat((sinr > _DEAD_SINR).astype(int), starts) > sizes[:, None]
    return Loading((alive * MODULATIONS[modulation]).astype(np.uint8), rate)


class OuterLoop:
    """The SINR margin that keeps errors rare, whatever the estimates leave out.

    It aims at 0.4% of blocks, about 2% of frames. The aim rises with the margin: errors that a
    few dB have not cured, as when the channel jumps, are cheaper to resend than to prevent.
    """

    TARGET = 0.004
    GAIN_DB = 12.0
    LARGEST_STEP_DB = 1.0
    LIMITS_DB = (-2.0, 20.0)

    def __init__(self) -> None:
        self.margin_db = 0.75
        self._seen = (0, 0, 0)

    def update(self, receiver_id: int, blocks_ok: int, blocks_bad: int) -> None:
        """Take a receiver's running totals, so that reports may be lost or skipped."""
        (last_id, last_ok, last_bad), self._seen = self._seen, (receiver_id, blocks_ok, blocks_bad)
        good, bad = (blocks_ok - last_ok) % 2**32, (blocks_bad - last_bad) % 2**32
        if receiver_id == last_id and good + bad:
            target = self.TARGET * max(self.margin_db, 1)
            step_db = min(self.GAIN_DB * (bad / (good + bad) - target), self.LARGEST_STEP_DB)
            low, high = self.LIMITS_DB
            self.margin_db = min(max(self.margin_db + step_db, low), high)
