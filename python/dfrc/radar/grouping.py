"""One body for the echoes of its parts: a car's ends, a walker's limbs, a drone's blades."""

import math
from typing import NamedTuple

import numpy as np

from .cube import Cube
from .directions import Echoes
from .objects import STILL_MPS, Object, degrees_of

# A body's reach from its strongest part, along the line of sight and across it, if it walks and if
# it drives or flies, and the speed between the two.
BODY_M, WALKING_MPS = ((2.5, 1.5), (5.5, 3.2)), 2.5
# The parts that move with a body differ by up to this speed, and this share of its own.
TOGETHER_MPS, TOGETHER_SHARE = 1.2, 0.1
# Limbs, wheels and blades have any speed, but are this near, and have no more of its power.
LIMB_M, LIMB_SHARE = ((1.5, 1.0), (3.5, 1.3)), 0.2
# In range cells, or in half as many of the sine: nothing is told apart within the first, and noise
# moves a faint echo by up to the second.
UNRESOLVED_CELLS, STRAY_CELLS = 0.1, 0.5
# In resolution cells: how far apart the lobes of one vehicle are, and its wheels from one of them.
GLINT_CELLS, WHEEL_CELLS = (2.4, 0.7, 0.11), 0.95


class Bodies(NamedTuple):
    """Each field has an entry for each body.

    Attributes:
        centre: its strongest echo, moved to the middle of the parts that move with it.
        strongest: the index of that echo.
        spread: [body, (range, speed, sine)] the standard deviations of those parts.
        spread_mps: that of the speeds of all its parts, with the limbs.
    """

    centre: Echoes
    strongest: np.ndarray
    spread: np.ndarray
    spread_mps: np.ndarray
    n_paths: np.ndarray

    def as_objects(
        self, variance: np.ndarray, lasting_variance: np.ndarray, image_odds: np.ndarray
    ) -> list[Object]:
        """Return them with their errors, strongest first."""
        return [
            Object(
                float(self.centre.range_m[i]),
                float(self.centre.speed_mps[i]),
                degrees_of(self.centre.sine[i]),
                power=float(self.centre.power[i]),
                sigma=tuple(np.sqrt(variance[i]).tolist()),
                lasting_sigma=math.sqrt(lasting_variance[i]),
                spread_mps=float(self.spread_mps[i]),
                n_paths=int(self.n_paths[i]),
                image_odds=float(image_odds[i]),
            )
            for i in np.argsort(-self.centre.power, kind="stable")
        ]


def belongs(
    cube: Cube, places: np.ndarray, doubt: np.ndarray | float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return whether each echo would move with each other one, and whether it is near enough
    to be its limb, as [host, echo].

    ``places`` is [echo, (range, speed, sine)], and ``doubt`` the variance of the sines.
    """
    apart = np.abs(places[:, None] - places)
    range_m, pace = np.maximum(places[:, :1], 1.0), np.abs(places[:, 1:2])
    faster = np.minimum(apart[..., 1], np.abs(cube.speed_fold_mps - apart[..., 1]))

    def within(sizes_m: tuple[tuple[float, float], ...], cells: np.ndarray | float) -> np.ndarray:
        along_m, across_m = np.where(pace < WALKING_MPS, sizes_m[0], sizes_m[1]).T[..., None]
        along_m = np.hypot(along_m, cells * cube.range_resolution_m)
        across = np.hypot(across_m / range_m, cells / 2 * cube.sine_resolution)
        return (apart[..., 0] < along_m) & (apart[..., 2] < across)

    together = within(BODY_M, UNRESOLVED_CELLS) & (faster < TOGETHER_MPS + TOGETHER_SHARE * pace)
    heading = np.sign(places[:, 1:2]) * (pace > STILL_MPS)
    together &= heading == heading.T
    stray = np.clip(8 * np.sqrt(doubt) / cube.sine_resolution, UNRESOLVED_CELLS, STRAY_CELLS)
    return together, within(LIMB_M, stray)


def _glints(cube: Cube, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A vehicle's ends can cancel. Its echo then has a lobe on each side of where it is, away from
    its wheels. Return which echo may be each one's other lobe, and which its wheel."""
    apart = np.abs(places[:, None] - places)
    cells = apart / (cube.range_resolution_m, cube.speed_resolution_mps, cube.sine_resolution)
    is_fast = np.abs(places[:, 1]) > WALKING_MPS
    in_line = is_fast & is_fast[:, None] & (cells[..., 2] < GLINT_CELLS[2])
    is_lobe = in_line & np.all(cells < GLINT_CELLS, axis=2)
    return is_lobe, in_line & (cells[..., 0] < WHEEL_CELLS) & (
        apart[..., 1] < np.abs(places[:, 1:2])
    )


def group(cube: Cube, echoes: Echoes) -> Bodies:
    """Gather echoes, which come strongest first, around the strongest."""
    places = np.column_stack([echoes.range_m, echoes.speed_mps, echoes.sine])
    together, is_near = belongs(cube, places, echoes.doubt)
    is_lobe, is_wheel = _glints(cube, places)
    together |= is_lobe
    is_limb = (is_near | is_wheel) & (echoes.power < LIMB_SHARE * echoes.power[:, None])
    is_free, hosts = np.ones(len(places), bool), []
    parts = np.zeros_like(together)
    for host in range(len(places)):
        if is_free[host]:
            parts[host] = is_free & (together[host] | is_limb[host])
            is_free &= ~parts[host]
            hosts.append(host)

    offsets = places - places[hosts, None]
    offsets[..., 1] -= cube.speed_fold_mps * np.round(offsets[..., 1] / cube.speed_fold_mps)
    weights = (parts & together)[hosts] * echoes.power
    power = weights.sum(axis=1)
    weights = np.sqrt(weights) / np.sqrt(weights).sum(axis=1, keepdims=True)
    shift = np.einsum("be,bex->bx", weights, offsets)
    spread = np.sqrt(np.einsum("be,bex->bx", weights, (offsets - shift[:, None]) ** 2))
    range_m, speed_mps, sine = (places[hosts] + shift).T
    strongest = np.array(hosts, int)
    centre = echoes.take(strongest)
    centre = centre._replace(range_m=range_m, speed_mps=speed_mps, sine=sine, power=power)
    every = parts[hosts] * echoes.power
    spread_mps = np.sqrt(np.sum(every * (offsets[..., 1] - shift[:, 1:2]) ** 2, 1) / every.sum(1))
    n_paths = parts[hosts].sum(axis=1) + centre.n_directions**2 - 1
    return Bodies(centre, strongest, spread, spread_mps, n_paths)
