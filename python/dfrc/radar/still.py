"""Finds the objects that stand out of the clutter though they do not move."""

import numpy as np

from . import directions, grouping, peaks, residue
from .clean import still_echo, time_window
from .cube import Cube
from .detector import is_leakage
from .objects import Object, degrees_of
from .points import RANGE, SINE, Fitter
from .spectrum import transform

# The leakage gets enough terms for its delay and the filters' droop.
DELAYED_LEAKAGE_TERMS = 4
# An object has this many times the energy of the clutter within so many cells.
PROMINENCE, CLUTTER_CELLS = 5.0, 1.5
MOST_OBJECTS = 6
# The share of that clutter that acts on one coordinate as noise would.
DOUBT_SHARE = 0.1


def still_objects(cube: Cube, leakage_terms: int, movers: list[Object]) -> list[Object]:
    """Fit the strongest points to the still echo, and return those that are prominent and are no
    part of a mover, as a foot on the ground is."""
    mean, window = still_echo(cube)[None], time_window(cube)
    still = cube.replace(H=mean, time_s=[0.0], lost=None, noise_var=None, tx_offset_s=0.0)
    fitter = Fitter(still, 0.0, max(leakage_terms, DELAYED_LEAKAGE_TERMS))
    fit = fitter.fit(np.zeros((0, 3)), 0)
    noise_var = (cube.noise_var or 0) * float(window @ window)
    while True:
        floor = max(noise_var, peaks.DYNAMIC_RANGE * fit.energy.max(initial=0))
        rest = transform(fit.rest, "hamming", floor)
        is_noise = rest.power.max() <= 2 * peaks.threshold(rest, 1e-3) * rest.noise
        if is_noise or len(fit.places) == MOST_OBJECTS:
            break
        bins = np.array([np.unravel_index(rest.power.argmax(), rest.power.shape)])
        start = np.vstack([fit.places, residue.seeds(fit, rest, bins, None)])
        fit = fitter.fit(start, 10 * (fit.rest.noise_var or 0))

    every_bin = np.column_stack([np.zeros(rest.range.n_bins), np.arange(rest.range.n_bins)])
    is_near = residue.cells_apart(rest, every_bin, fit.places) < CLUTTER_CELLS
    clutter = np.max(is_near * rest.power.T, axis=0) * mean.size
    sigma = np.sqrt(np.nan_to_num(fit.variance, posinf=0) * DOUBT_SHARE * clutter[:, None])
    ranges_m = rest.range.place(fit.places[:, RANGE] / rest.range.step, 0.05)
    places = np.column_stack([ranges_m, 0 * ranges_m, fit.places[:, SINE]])
    others = np.reshape([(each.range_m, each.speed_mps, each.sine) for each in movers], (-1, 3))
    is_near = grouping.belongs(cube, np.vstack([others, places]))[1][: len(movers), len(movers) :]
    is_weaker = np.abs(fit.amplitude) ** 2 < 4 * np.reshape([x.power for x in movers], (-1, 1))
    is_object = (fit.evidence > PROMINENCE * clutter) & ~np.any(is_near & is_weaker, axis=0)
    return [
        Object(
            float(ranges_m[i]),
            0.0,
            degrees_of(directions.principal_sine(cube, fit.places[i, SINE])),
            power=abs(fit.amplitude[i]) ** 2,
            sigma=tuple(sigma[i].tolist()),
            lasting_sigma=float(sigma[i, SINE]),
        )
        for i in np.flatnonzero(is_object & ~is_leakage(cube, ranges_m))
    ]
