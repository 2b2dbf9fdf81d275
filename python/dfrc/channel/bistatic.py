"""Where a user stands, and the paths by which the targets' echoes reach it."""

import cmath
import dataclasses
import math
from dataclasses import dataclass

from .. import checks
from .bodies import Body
from .fading import Fading
from .targets import Target
from .trace import Trace


@dataclass(frozen=True)
class BistaticPath:
    """The way from the base station over a target's centre to a user.

    Attributes:
        extra_m: how much longer it is than the direct path.
        doppler_hz: positive when it shortens.
        angle_deg: at which it leaves the base station.
        power_db: against the direct path.
    """

    extra_m: float
    doppler_hz: float
    angle_deg: float
    power_db: float


@dataclass(frozen=True)
class UserPlace:
    """Where a user stands, so that it hears the targets. Its array faces the base station.

    Attributes:
        range_m, angle_deg: from the base station, as a target's.
        echo_db: the echo of a target with ``power_db=0``, against the direct path.
    """

    range_m: float
    angle_deg: float
    echo_db: float = -25.0

    def __post_init__(self) -> None:
        checks.number("a user's range_m", self.range_m, 0.01, 1e6)
        checks.number("a user's angle_deg", self.angle_deg, -90, 90)
        checks.number("a user's echo_db", self.echo_db, -200, 100)

    @property
    def place(self) -> complex:
        """``x + j y`` in metres. The base station faces +x, and positive angles lie toward +y."""
        return cmath.rect(self.range_m, math.radians(self.angle_deg))

    def in_sight(self, model: Fading | Trace) -> Fading | Trace:
        """The model with its line of sight toward this place. "multipath" gains one."""
        if not isinstance(model, Fading):
            return model
        name = "rician" if model.model == "multipath" else model.model
        return dataclasses.replace(model, model=name, angle_deg=self.angle_deg, arrival_deg=0.0)

    def path_via(self, target: Target | Body, time_s: float, wavelength_m: float) -> BistaticPath:
        """The path over a target's centre, ``time_s`` after its start."""
        place, velocity = target.motion(time_s)
        legs = (place, place - self.place)
        growth_mps = sum((velocity * cmath.rect(1, -cmath.phase(leg))).real for leg in legs)
        return BistaticPath(
            extra_m=sum(map(abs, legs)) - self.range_m,
            doppler_hz=-growth_mps / wavelength_m,
            angle_deg=target.at(time_s).angle_deg,
            power_db=self.echo_db + target.power_db,
        )
