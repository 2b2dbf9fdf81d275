"""Gathers a run's cubes into cube files."""

import os
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..radar.cube import Cube
from .arrays.writing import check_suffix
from .cube import save_cube

ENTRIES_PER_FILE = 1 << 24


class CubeWriter:
    """Writes ``path`` when closed. What does not fit goes to ``<stem>-part2``, and so on.

    Attributes:
        truth: in simulation, a function from a time to the targets then.
        paths: the files written so far.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        check_suffix(path, "a cube")
        self._path = Path(path)
        if os.path.lexists(path):
            raise FileExistsError(f"{path} exists already; save the cube under a new name")
        self._path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=self._path.parent).close()  # fail before the run, not after it
        self.truth: Callable[[float], Iterable[Any]] | None = None
        self.paths: list[Path] = []
        self._cubes: list[Cube] = []
        self._truths: list[list[tuple[float, ...]]] = []

    def append(self, cube: Cube) -> None:
        """Add the next interval."""
        if sum(each.H.size for each in self._cubes) + cube.H.size > ENTRIES_PER_FILE:
            self.close()
        self._cubes.append(cube)
        targets = self.truth(cube.middle_s) if self.truth else ()
        self._truths.append([(cube.middle_s, x.range_m, x.speed_mps, x.angle_deg) for x in targets])

    def close(self) -> None:
        """Write what has gathered."""
        cubes, truths, self._cubes, self._truths = self._cubes, self._truths, [], []
        if not cubes:
            return
        truth = np.full((len(truths), max(map(len, truths)), 4), np.nan)
        for row, targets in zip(truth, truths, strict=True):
            row[: len(targets)] = np.reshape(targets, (-1, 4))
        part = f"-part{len(self.paths) + 1}" if self.paths else ""
        path = self._path.with_stem(self._path.stem + part)
        save_cube(path, Cube.join(cubes), truth if self.truth else None)
        self.paths.append(path)
