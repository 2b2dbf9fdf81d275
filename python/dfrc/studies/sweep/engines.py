"""What a trial runs on.

An engine is a module with the ``KEYS`` that only it reads, ``TRIALS_PER_TASK``, ``check(point)``
and ``trial(point, rng)``, which returns a number for each of its metrics.
"""

from types import ModuleType

from ... import checks
from . import flowgraph, maths
from .point import Point

ENGINES = {"maths": maths, "flowgraph": flowgraph}
KEYS = tuple(key for engine in ENGINES.values() for key in engine.KEYS)


def engine_of(point: Point) -> ModuleType:
    return ENGINES[checks.choice("engine", point["engine"], ENGINES)]
