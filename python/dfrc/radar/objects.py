"""What a detector returns."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

MOST_OBJECTS = 64
# Slower than this is still.
STILL_MPS = 0.2


@dataclass(frozen=True)
class Object:
    """Something seen in a cube, at the cube's middle. Positive speed recedes.

    Only the place is needed, and a tuple of those three will do for an object.

    Attributes:
        power: of its echo, in one entry of the cube.
        sigma: the standard deviations of the errors that differ from cube to cube: in range, speed
            and the angle's sine. None stands for a tenth of the resolution.
        lasting_sigma: that of the error in the sine that stays, as the array's own does.
        spread_mps: the standard deviation of its parts' speeds.
        n_paths: the echoes that it is made of.
        image_odds: the log-odds of its being another object's image in a wall.
        bound: the Cramér-Rao bounds that go with ``sigma``, for a point that a model has fitted.
        verified: false for a peak that may be noise, which starts no track.
    """

    range_m: float
    speed_mps: float
    angle_deg: float
    _: KW_ONLY
    power: float = math.nan
    sigma: tuple[float, float, float] | None = None
    lasting_sigma: float = 0.0
    spread_mps: float = 0.0
    n_paths: int = 1
    image_odds: float = -math.inf
    bound: tuple[float, float, float] | None = None
    verified: bool = True

    @property
    def sine(self) -> float:
        return math.sin(math.radians(self.angle_deg))


def degrees_of(sine: float) -> float:
    return math.degrees(math.asin(min(1.0, max(-1.0, sine))))


def as_place(each: Any) -> tuple[float, float, float]:
    """Return the range, speed and angle of anything that has them, or begins with them."""
    try:
        named = hasattr(each, "range_m")
        values = (each.range_m, each.speed_mps, each.angle_deg) if named else tuple(each)[:3]
        range_m, speed_mps, angle_deg = (float(np.real_if_close(value)) for value in values)
    except (TypeError, ValueError, AttributeError):
        range_m = speed_mps = angle_deg = math.nan
    if not (abs(range_m) < 1e8 and abs(speed_mps) < 1e5 and abs(angle_deg) <= 90):
        raise ValueError(
            "an object must be (range_m, speed_mps, angle_deg), finite and with the angle within "
            f"±90, got {each!r:.200}"
        )
    return range_m, speed_mps, angle_deg


def as_objects(result: Iterable[Any] | None) -> list[Object]:
    """Return the first objects of a detector's result, checked."""
    found = []
    for _, each in zip(range(MOST_OBJECTS), () if result is None else result, strict=False):
        place = as_place(each)
        found.append(each if isinstance(each, Object) else Object(*place))
    return found
