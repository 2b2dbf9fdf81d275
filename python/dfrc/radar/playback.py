"""Cuts a stored cube into the intervals that a radar reports on."""

import itertools
from collections.abc import Iterator

import numpy as np

from .cube import Cube
from .search import MOST_BYTES, window_snapshots

FEWEST_SNAPSHOTS = 4
# A cube that is shorter than this gives one report.
TRACKING_S = 0.25
INTERVALS_PER_WINDOW = 16


def intervals(cube: Cube) -> Iterator[Cube]:
    """Return an iterator over evenly spaced stretches of a cube. Long pauses are left out."""
    if (count := cube.n_measured) < FEWEST_SNAPSHOTS:
        raise ValueError(
            f"the cube is too short to show speed: it needs {FEWEST_SNAPSHOTS} snapshots or more, "
            f"and has {count}"
        )
    duration_s, step_s = cube.time_s[-1] - cube.time_s[0], cube.time_step_s
    if duration_s < TRACKING_S and duration_s / step_s * cube.H[0].nbytes < MOST_BYTES:
        return iter([cube])
    window = window_snapshots(cube, step_s)
    length = max(FEWEST_SNAPSHOTS, round(window / INTERVALS_PER_WINDOW))
    pauses = np.flatnonzero(np.diff(cube.time_s) > length * step_s) + 1
    runs = (cube[a:b].evenly(step_s) for a, b in itertools.pairwise([0, *pauses, len(cube)]))
    return (run[i : i + length] for run in runs for i in range(0, len(run) - 1, length))
