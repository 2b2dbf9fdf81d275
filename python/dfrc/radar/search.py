"""Keeps the last fifth of a second of the cube, and gives it to the detector now and then.

A long window tells apart echoes whose speeds differ little, and finds faint ones. 3GPP's use cases
ask for a refresh of 0.05 to 1 s, so there is time for that.
"""

import functools
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, NamedTuple

import numpy as np

from .cube import Cube
from .objects import Object, as_objects

# The window resolves this speed, as far as the memory allows. Half of it is new in each search.
RESOLUTION_MPS, MOST_BYTES = 0.14, 32 << 20

# While points explain the scene, it can only add a faint one, and waits so many times as long.
IDLE_STEPS = 6

DetectorFunction = Callable[[Cube], Any]


class Found(NamedTuple):
    """What a search found in ``cube``, the time until the next, and what came with its newest
    interval."""

    objects: list[Object]
    cube: Cube
    step_s: float
    context: Any


def window_snapshots(cube: Cube, step_s: float) -> int:
    """Return how many snapshots, ``step_s`` apart, are searched as one."""
    wanted = cube.wavelength_m / (2 * RESOLUTION_MPS * step_s)
    return max(2, int(min(wanted, MOST_BYTES / cube.H[0].nbytes)))


class Search:
    """While the window fills, it is searched each time that it has doubled.

    The detector is called at once, and its errors pass through, unless :meth:`guard` was called.
    """

    def __init__(self, detector: DetectorFunction) -> None:
        self._detector = detector
        self._patience_s: float | None = None
        self._cubes: deque[Cube] = deque()
        self._due_s = self._step_s = self._interval_s = 0.0
        self._count = 1  # of the intervals from one search to the next
        self.is_overdue = False
        self._running: Future[Found] | None = None

    def guard(self, patience_s: float, complain: Callable[[str, str], None]) -> None:
        """Run the detector on a thread, and take a result that needs longer than ``patience_s``
        when it is ready. ``complain`` gets a counter's name and a text if it fails or lags."""
        self._patience_s, self._complain = patience_s, complain

    def restart(self) -> None:
        """Forget the window: what comes next does not continue it."""
        self._cubes.clear()
        self._due_s = 0.0

    def window(self) -> Cube | None:
        """Return what would be searched now."""
        cubes = list(self._cubes.copy())
        return Cube.join(cubes).evenly(self._step_s) if cubes else None

    def hasten(self) -> None:
        """Search at the next chance."""
        self._due_s = 0.0

    def add(
        self,
        cube: Cube,
        step_s: float,
        context: Any = None,
        *,
        is_needed: bool = True,
        may_start: bool = True,
    ) -> Found | None:
        """Take an interval, whose snapshots are ``step_s`` apart, and return a result if one is
        ready. Unless the search ``is_needed``, it is made more rarely. One that is due waits for
        an interval on which it ``may_start``."""
        if self._cubes and not _continues(self._cubes[-1], cube):
            self.restart()
        self._cubes.append(cube)
        self._step_s = step_s
        self._interval_s, end_s = len(cube) * step_s, cube.time_s[-1] + step_s
        self._count = max(1, round(window_snapshots(cube, step_s) / len(cube) / 2))
        longest_s = (2 * self._count + 0.5) * self._interval_s
        while len(self._cubes) > 1 and end_s - self._cubes[0].time_s[0] > longest_s:
            self._cubes.popleft()
        self.is_overdue = end_s > self._due_s - step_s / 2
        if self.is_overdue and may_start:
            self.is_overdue = False
            is_idle = len(self._cubes) >= 2 * self._count and not is_needed
            wait_s = self._wait_s(end_s) * (IDLE_STEPS if is_idle else 1)
            self._due_s = end_s + wait_s
            search = functools.partial(self._search, list(self._cubes), wait_s, context)
            if self._patience_s is None:
                return search()
            self._begin(search)
        return self._collect()

    def forecast(self, n_intervals: int) -> list[bool]:
        """Return for each of the next intervals whether it will be searched, if that is needed."""
        end_s, due_s, searched = self._cubes[-1].time_s[-1] + self._step_s, self._due_s, []
        for _ in range(n_intervals):
            end_s += self._interval_s
            searched.append(end_s > due_s - self._step_s / 2)
            if searched[-1]:
                due_s = end_s + self._wait_s(end_s)
        return searched

    def _wait_s(self, end_s: float) -> float:
        return float(min(end_s - self._cubes[0].time_s[0], self._count * self._interval_s))

    def _search(self, cubes: list[Cube], wait_s: float, context: Any) -> Found:
        cube = Cube.join(cubes).evenly(self._step_s)
        return Found(as_objects(self._detector(cube)), cube, wait_s, context)

    def _begin(self, search: Callable[[], Found]) -> None:
        if self._running and not self._running.done():
            self._complain("late_searches", "the detector is still busy, so a search was left out")
        if self._running:
            return
        running = self._running = Future()

        def run() -> None:
            try:
                running.set_result(search())
            except BaseException as error:  # even a detector that exits must not end the radio
                running.set_exception(error)

        threading.Thread(target=run, name="detector", daemon=True).start()
        if self._patience_s and wait([running], self._patience_s).not_done:
            self._complain("late_searches", f"the detector is taking over {self._patience_s:g} s")

    def _collect(self) -> Found | None:
        if not (self._running and self._running.done()):
            return None
        done, self._running = self._running, None
        if error := done.exception():
            self._complain(
                "failed_searches", f"the detector raised {type(error).__name__}: {error}"
            )
            return None
        return done.result()


def _continues(last: Cube, cube: Cube) -> bool:
    """Another sounding, as after a new calibration, gives another still echo."""
    if last.H.shape[1:] != cube.H.shape[1:] or cube.time_s[0] <= last.time_s[-1]:
        return False
    if last.sounding is None or cube.sounding is None:
        return last.sounding is cube.sounding
    if cube.sounding_inverse is last.sounding_inverse:  # the usual case, found quickly
        return True
    return bool(np.abs(cube.sounding - last.sounding).max() < 1e-4 * np.abs(last.sounding).max())
