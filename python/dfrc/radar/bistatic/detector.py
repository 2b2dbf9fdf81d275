"""Finds the paths that move in an aligned cube.

Aligning takes out whatever part of a path looks like the still channel or like its delay. So the
fit of each path allows for that, and the user's own array may respond to it in any way.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import directions, grouping, peaks
from ..clean import clean, still_echo, time_window
from ..cube import Cube
from ..detector import RANGE_CELLS, SPEED_CELLS, SPREAD_SHARE
from ..directions import Echoes
from ..objects import Object
from ..points import ROUND_TRIP
from ..spectrum import Spectrum, transform

FALSE_ALARM_RATE, MOST_PATHS = 1e-4, 8
# With more of its channel in motion than this, the user itself moves.
MOST_MOVING_SHARE = 0.16
# What is this strong at the opposite speed too only shakes, as lamps and fans make a channel do.
SHAKING_SHARE = 0.35
# No path comes before the direct one, or later than this share of a symbol, as its prefix is.
LATEST_SHARE = 0.27
# Aligning multiplies the moving paths with each other. The products are allowed this margin.
PRODUCT_MARGIN = 4.0
# The grid of each round of a fit has this many points to a side, and the first spans so many cells.
ROUNDS, GRID_POINTS, RANGE_REACH_CELLS = 3, 9, 1.5
# The share of a fit's misfit that acts on one coordinate as noise would.
DOUBT_SHARE = 0.05


class Path(NamedTuple):
    """``variance`` is that of the three coordinates."""

    range_m: float
    speed_mps: float
    sine: float
    variance: np.ndarray


class Detector:
    """Call it with an aligned cube to get the objects that move in it.

    Attributes:
        user_moves: whether the last cube had too little that stood still.
    """

    def __init__(self) -> None:
        self.user_moves = False

    def __call__(self, cube: Cube) -> list[Object]:
        if cube.n_measured < 2:
            return []
        still = still_echo(cube)
        offset = (cube.frequency_hz - cube.carrier_hz).astype(np.float32)[:, None, None]
        own = np.linalg.qr(np.column_stack([still.ravel(), (still * offset).ravel()]))[0]
        moving = clean(cube)
        flat = moving.H.reshape(len(cube), -1)
        flat -= flat @ own.conj() @ own.T
        spectrum = transform(moving)

        still_power = float(np.mean(np.abs(still) ** 2))
        share = (spectrum.power.mean() - spectrum.noise) / spectrum.noise_gain / (still_power or 1)
        self.user_moves = bool(share > MOST_MOVING_SHARE)
        if self.user_moves:
            return []
        bins = _one_for_each_speed(spectrum, PRODUCT_MARGIN * share * spectrum.power.max())
        faster, _ = spectrum.speed.offset(
            np.sqrt(peaks.neighbours(spectrum.power, *bins.T))[:, :, 1]
        )
        speeds_mps = directions.speeds(spectrum, bins, faster)
        paths = [_fit(spectrum, own, *each) for each in zip(bins[:, 1], speeds_mps, strict=True)]
        return _objects(spectrum, bins, paths) if paths else []


def _one_for_each_speed(spectrum: Spectrum, product_power: float) -> np.ndarray:
    """Return the bins of the paths. Each leaves further peaks at its speed, where aligning has
    taken a part of it out, and weak ones at the sums of two paths' speeds."""
    power, count, axis = spectrum.power, len(spectrum.power), spectrum.range
    kept, seen = list[tuple[int, int]](), list[int]()

    def is_near(speed: int, others: ArrayLike, bins: int) -> bool:
        return bool(np.any((np.subtract(others, speed) + bins) % count <= 2 * bins))

    for speed, range_ in peaks.find_peaks(spectrum, FALSE_ALARM_RATE).tolist():
        level, speeds = power[speed, range_], [each for each, _ in kept]
        shakes = power[(np.arange(-1, 2) - speed) % count, range_].max() > SHAKING_SHARE * level
        is_product = level < product_power and is_near(speed, np.add.outer(speeds, speeds), 2)
        is_path = -0.5 * axis.cell < axis.place(range_, 0.5) < LATEST_SHARE * axis.period
        if is_path and not (shakes or is_product or is_near(speed, seen, 1)):
            kept.append((speed, range_))
        if is_path:
            seen.append(speed)
    return np.array(kept[:MOST_PATHS], int).reshape(-1, 2)


def _fit(spectrum: Spectrum, own: np.ndarray, range_bin: int, speed_mps: float) -> Path:
    """Return the most likely path at one speed, on ever finer grids of range and sine."""
    cube = spectrum.cube
    turns = np.exp(-1j * ROUND_TRIP * cube.carrier_hz * speed_mps * (cube.time_s - cube.middle_s))
    heard = (time_window(cube) * turns).astype(np.complex64) @ cube.H.reshape(len(cube), -1)
    columns = np.column_stack([heard, own]).reshape(*cube.H.shape[1:], -1)
    count = len(columns) * cube.tx_array.n

    def energy(ranges_m: np.ndarray, sines: np.ndarray) -> np.ndarray:
        """Return the energy of the best fit at each [range, sine]."""
        tones = np.exp(-1j * ROUND_TRIP * np.outer(ranges_m, cube.frequency_hz - cube.carrier_hz))
        matched = directions.gains(cube.tx_array, sines).conj() @ np.tensordot(tones, columns, 1)
        matched = matched.swapaxes(1, 2)  # [range, sine, rx, column]
        path, shared = matched[..., :1], matched[..., 1:]
        gram = 1.001 * count * np.eye(path.shape[2]) - shared @ shared.conj().swapaxes(2, 3)
        return np.sum(np.linalg.solve(gram, path).conj() * path, axis=(2, 3)).real

    cells = np.array([cube.range_resolution_m, 1 / (cube.tx_array.n * cube.tx_spacing)])
    nearest = np.arange(0, 2 * RANGE_REACH_CELLS, 0.25) * cells[0]
    around = spectrum.range.place(range_bin, 0.05) + nearest - RANGE_REACH_CELLS * cells[0]
    widest = min(1, 0.5 / cube.tx_spacing) * (cube.tx_array.n > 1)
    grids = [
        np.unique(np.maximum(around, 0)),
        np.unique(np.linspace(-widest, widest, 1 + 4 * cube.tx_array.n)),
    ]
    steps = cells / 4 * (1, bool(widest))
    for _ in range(ROUNDS + 1):
        fits = energy(*grids)
        best = np.unravel_index(fits.argmax(), fits.shape)
        place = np.array([grid[i] for grid, i in zip(grids, best, strict=True)])
        grids = [
            np.unique(x + step * np.linspace(-1, 1, GRID_POINTS))
            for x, step in zip(place, steps, strict=True)
        ]
        steps = steps * 2 / (GRID_POINTS - 1)

    noise = spectrum.noise / spectrum.range.noise_gain.mean()
    left = max(0.0, np.vdot(heard, heard).real - fits[best] - noise * len(heard))
    beside = energy(*(place[:, None] + np.outer(cells, [-0.1, 0, 0.1])))
    bend = (
        np.array([-np.diff(each, 2)[0] for each in (beside[:, 1], beside[1])]) / (0.1 * cells) ** 2
    )
    variance = np.minimum((noise + DOUBT_SHARE * left) / np.maximum(bend, 1e-30), cells**2)
    return Path(max(place[0], 0), speed_mps, place[1], np.insert(variance, 1, 0))


def _objects(spectrum: Spectrum, bins: np.ndarray, paths: list[Path]) -> list[Object]:
    range_m, speed_mps, sine, variance = map(np.array, zip(*paths, strict=True))
    power, zeros = spectrum.power[tuple(bins.T)].astype(float), np.zeros(len(paths))
    echoes = Echoes(range_m, speed_mps, sine, power, power, zeros, zeros, zeros, zeros + 1)
    bodies = grouping.group(spectrum.cube, echoes)
    floor = RANGE_CELLS * spectrum.range.cell, SPEED_CELLS * spectrum.speed.cell, 0
    variance = variance[bodies.strongest] + np.square(floor) + (SPREAD_SHARE * bodies.spread) ** 2
    return bodies.as_objects(variance, variance[:, 2], np.full(len(variance), -np.inf))
