"""The user's own detector or tracker, given as an object or named by a string."""

import dataclasses
import inspect
import math
from collections.abc import Iterable
from typing import Any

from .. import plugins
from .detector import Detector
from .objects import STILL_MPS, as_place
from .report import Track
from .search import DetectorFunction
from .textbook import textbook
from .tracker import Tracker

DETECTORS = ("default", "textbook")


def load_detector(
    detector: str | DetectorFunction | None, false_alarm_rate: float
) -> DetectorFunction:
    """Return the function that a name, ``module:function`` or ``file.py:function`` stands for."""
    if detector is None or detector == "default":
        return Detector(false_alarm_rate=false_alarm_rate)
    return textbook if detector == "textbook" else plugins.load("detector", detector, DETECTORS)


def load_tracker(tracker: Any, max_tracks: int) -> Any:
    """Return an object with ``update(time_s, sightings)``. A class is called to make one."""
    if tracker is None or tracker == "default":
        return Tracker(max_tracks)
    if isinstance(tracker, str):
        tracker = plugins.load("tracker", tracker, ("default",))
    if inspect.isclass(tracker):
        tracker = tracker()
    if not callable(getattr(tracker, "update", None)):
        raise ValueError(f"tracker must have a method update(time_s, sightings), got {tracker!r}")
    return tracker


def as_tracks(result: Iterable[Any] | None) -> tuple[Track, ...]:
    """Return a tracker's result as tracks. Of a tuple, all but the place is unknown."""
    found = enumerate(() if result is None else result, 1)
    return tuple(x if isinstance(x, Track) else _track_at(as_place(x), n) for n, x in found)


def _track_at(place: tuple[float, float, float], number: int) -> Track:
    known: dict[str, Any] = {x.name: math.nan for x in dataclasses.fields(Track) if x.type is float}
    known.update(zip(("range_m", "speed_mps", "angle_deg"), place, strict=True), angle_rate_dps=0.0)
    is_moving = abs(place[1]) > STILL_MPS
    return Track(**known, verified=True, moving=is_moving, id=number, hits=1, misses=0)
