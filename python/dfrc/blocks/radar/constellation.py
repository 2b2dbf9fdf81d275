"""The display's constellation, as the density of the equalised cells."""

import math

import numpy as np

from .view import Cells

_BINS = 40
_MEMORY_CELLS = 40_000
_MOST_ROWS, _FOLDED_ROWS = 8, 4


class Constellation:
    """Gathers one stream's cells, and shows the modulation that its last frame used most.

    A code works where the clouds of neighbouring points overlap, and hundreds of such clouds look
    like one square. So a large constellation is cut into tiles, which are laid on each other.
    """

    def __init__(self) -> None:
        self._density: dict[int, np.ndarray] = {}
        self._frame: int | None = None
        self._counts: dict[int, int] = {}

    def add(self, frame: int, bits: int, cells: np.ndarray) -> None:
        if frame != self._frame:
            self._frame, self._counts = frame, {}
        reach, cells = _reach(bits), cells[np.isfinite(cells)]
        places = np.array([cells.imag, cells.real])
        if _is_folded(bits):
            places = (places + reach) % (2 * reach) - reach
        counts = np.histogram2d(places[0], places[1], _BINS, [(-reach, reach)] * 2)[0]
        kept = math.exp(-len(cells) / _MEMORY_CELLS)
        self._density[bits] = counts + kept * self._density.get(bits, 0)
        self._counts[bits] = len(cells)

    def shown(self) -> Cells | None:
        if not self._counts:
            return None
        bits = max(self._counts, key=self._counts.__getitem__)
        name = {1: "BPSK", 2: "QPSK"}.get(bits, f"{2**bits}-QAM")
        folded = f", folded to {_FOLDED_ROWS}×{_FOLDED_ROWS}" if _is_folded(bits) else ""
        return Cells(name + folded, _reach(bits), self._density[bits])


def _is_folded(bits: int) -> bool:
    return 2**bits > _MOST_ROWS**2


def _reach(bits: int) -> float:
    """Half the side of the square on show, for a constellation of unit power."""
    return _FOLDED_ROWS * math.sqrt(1.5 / (2**bits - 1)) if _is_folded(bits) else 1.4
