"""What a fit of points leaves: their own misfit, their ghosts, and the start of further points."""

import math
from typing import NamedTuple

import numpy as np

from . import directions, peaks
from .cube import Cube
from .points import SINE, SPEED, Points, resolution
from .spectrum import Spectrum
from .whole_frame import WholeFrame

# Array errors, droop and turning leave up to this share of a point's power, within so many cells.
MISFIT_SHARE, MISFIT_CELLS = 0.06, 1.5
# Two points are this many resolution cells apart, or else they stand for one body.
CLOSEST_CELLS = 0.25


class Residue(NamedTuple):
    """A fit, the spectrum of what it leaves, and the peaks in that, strongest first.

    Attributes:
        owners: for each peak the point whose misfit it may be, or −1.
    """

    fit: Points
    rest: Spectrum
    bins: np.ndarray
    owners: np.ndarray

    @classmethod
    def of(cls, fit: Points, rest: Spectrum, bins: np.ndarray) -> "Residue":
        if not (len(fit.places) and len(bins)):
            return cls(fit, rest, bins, np.full(len(bins), -1))
        power, left = np.abs(fit.amplitude) ** 2, rest.power[tuple(bins.T)]
        near = power * (cells_apart(rest, bins, fit.places) < MISFIT_CELLS)
        owners = np.where(left < MISFIT_SHARE * near.max(axis=1), near.argmax(axis=1), -1)

        pace = np.abs(rest.speed.place(bins[:, :1], 0.5))
        paces = np.abs(rest.speed.place(fit.places[:, SPEED] / rest.speed.step, 0.5))
        alike = power * (np.abs(pace - paces) < rest.speed.cell) * (paces > rest.speed.cell / 2)
        is_kept = (owners >= 0) | (left > peaks.SAME_SPEED_SHARE * alike.max(axis=1))
        return cls(fit, rest, bins[is_kept], owners[is_kept])

    @property
    def power(self) -> np.ndarray:
        return self.rest.power[tuple(self.bins.T)]

    def misfit(self) -> np.ndarray:
        """Return the share of each point's power that it leaves unexplained, as [point, (all of
        it, what is no wave from its direction)]."""
        fit, rest, is_owned = self.fit, self.rest, self.owners >= 0
        misfit, arrays = np.zeros((len(fit.places), 2)), (rest.cube.rx_array, rest.cube.tx_array)
        for at, owner in zip(map(tuple, self.bins[is_owned]), self.owners[is_owned], strict=True):
            rx, tx = (directions.gains(x, fit.places[owner, SINE]).conj() / x.n for x in arrays)
            misfit[owner] += rest.power[at], rest.power[at] - abs(rx @ rest.cells[at] @ tx) ** 2
        return np.maximum(misfit, 0) / (np.abs(fit.amplitude[:, None]) ** 2 + 1e-300)


def cells_apart(rest: Spectrum, bins: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the larger distance, in range or speed, from each bin to each place, [bin, place]."""
    cells = []
    for axis, at, place in zip((rest.speed, rest.range), bins.T, places.T[1::-1], strict=True):
        apart = (at[:, None] * axis.step - place) / axis.period
        cells.append(np.abs(apart - np.round(apart)) * len(axis.window))
    return np.maximum(*cells)


def without_twins(rest: Spectrum, bins: np.ndarray) -> np.ndarray:
    """Taking out the still echo leaves a slow one a lobe on each side of zero. Return the peaks,
    which come strongest first, less the weaker of each such two."""
    places = np.column_stack([bins[:, 1] * rest.range.step, -bins[:, 0] * rest.speed.step])
    is_slow = np.abs(rest.speed.place(bins[:, 0], 0.5)) < MISFIT_CELLS * rest.speed.cell
    is_twin = np.tril(cells_apart(rest, bins, places) < 1, -1).any(axis=1)
    return bins[~(is_slow & is_twin)]


def seeds(fit: Points, rest: Spectrum, bins: np.ndarray, symbols: WholeFrame | None) -> np.ndarray:
    """Return the places of some peaks. One beside a known point has that one's fold of speed."""
    size = np.sqrt(peaks.neighbours(rest.power, *bins.T))
    faster, _ = rest.speed.offset(size[:, :, 1])
    further, _ = rest.range.offset(size[:, 1])
    places = np.column_stack(
        [
            rest.range.place(bins[:, 1] + further, 0.05),
            rest.speed.place(bins[:, 0] + faster, 0.5) * (len(rest.cube) > 1),
            directions.strongest_sine(rest.cube, rest.cells[tuple(bins.T)][:, None]),
        ]
    )
    apart = cells_apart(rest, bins, fit.places)
    for place, cells, power in zip(places, apart, size[:, 1, 1] ** 2, strict=True):
        if cells.min(initial=math.inf) < 1 and len(rest.cube) > 1:
            known = fit.places[cells.argmin(), SPEED]
            place[SPEED] = known + math.remainder(place[SPEED] - known, rest.speed.period)
        elif symbols:
            place[SPEED] = symbols.unfold(place, power, fit.still, fit)
    # Where frames are lost at even steps, an echo has several peaks, which unfold to one place.
    return places[~np.tril(are_one(rest.cube, places), -1).any(axis=1)]


def are_one(cube: Cube, places: np.ndarray) -> np.ndarray:
    """Return for each two places whether they are too close to be two points."""
    return np.all(np.abs(places[:, None] - places) < CLOSEST_CELLS * resolution(cube), axis=2)
