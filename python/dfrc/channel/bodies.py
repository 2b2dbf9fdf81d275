"""Bodies: parts that swing or spin while they are carried along a way. All is built from places."""

import cmath
import dataclasses
import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from .. import checks
from .targets import Target

Vector = tuple[float, float, float]

_NONE: Vector = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Part:
    """A point of a body, at ``pivot_m + cosine_m · cos(phase) + sine_m · sin(phase)``.

    Each is (forward, left, up) from the body's centre. One of the last two makes a swing, and both
    make a circle.

    Attributes:
        amplitude: of its echo, against the body's other parts.
        rate_hz, turns_per_m: the phase advances with time, and with the way that the body has come.
        is_rod: the part is the whole line from that point through the pivot and as far again, as
            a rotor with two blades is. Its echo has ``amplitude`` when it lies across the view.
    """

    amplitude: float
    pivot_m: Vector = _NONE
    cosine_m: Vector = _NONE
    sine_m: Vector = _NONE
    _: KW_ONLY
    rate_hz: float = 0.0
    turns_per_m: float = 0.0
    is_rod: bool = False

    def __post_init__(self) -> None:
        checks.positive("amplitude", self.amplitude)
        for name in ("pivot_m", "cosine_m", "sine_m"):
            if np.shape(vector := getattr(self, name)) != (3,):
                raise ValueError(f"{name} must be (forward, left, up), got {vector!r}")
            for length_m in vector:
                checks.number(f"each length of {name}", length_m, -1e3, 1e3)
        checks.number("rate_hz", self.rate_hz, -1e4, 1e4)
        checks.number("turns_per_m", self.turns_per_m, -1e3, 1e3)
        checks.flag("is_rod", self.is_rod)


@dataclass(frozen=True)
class Body:
    """A target whose centre moves along a line or an arc, level with the arrays.

    It is one point. For a body of your own, derive a class that has other :meth:`parts`.

    Attributes:
        range_m, angle_deg: where its centre starts.
        speed_mps: along its way. Positive recedes; with a negative one it faces the radar.
        heading_deg: turns its way to the left of the line of sight. At 90 it crosses.
        acceleration_mps2: positive gains speed, and negative brakes until it stands.
        curve_radius_m: if given, its way bends to the left, or to the right if negative.
        turn_s: if given, it retraces its way after this long, and goes back and forth.
        power_db, rcs_m2: as a :class:`Target`'s, for the sum of its parts' powers.
    """

    range_m: float
    speed_mps: float = 0.0
    angle_deg: float = 0.0
    _: KW_ONLY
    heading_deg: float = 0.0
    acceleration_mps2: float = 0.0
    curve_radius_m: float | None = None
    turn_s: float | None = None
    power_db: float = 0.0
    rcs_m2: float = 1.0

    def __post_init__(self) -> None:
        self._centre(checks.positive("range_m", self.range_m), self.speed_mps, self.angle_deg, 0)
        checks.number("heading_deg", self.heading_deg, -360, 360)
        checks.number("acceleration_mps2", self.acceleration_mps2, -100, 100)
        if self.curve_radius_m is not None:
            radius_m = abs(checks.number("curve_radius_m", self.curve_radius_m))
            checks.number("the size of curve_radius_m", radius_m, 0.1)

    def parts(self) -> list[Part]:
        """The points that reflect."""
        return [Part(1.0)]

    def start(self) -> tuple[complex, complex]:
        """Its first place in metres and its first direction, as ``x + j y``.

        The arrays face +x, and positive angles lie toward +y.
        """
        outward = cmath.rect(1, math.radians(self.angle_deg))
        forward = cmath.rect(-1 if self.speed_mps < 0 else 1, math.radians(self.heading_deg))
        return self.range_m * outward, forward * outward

    def motion(self, time_s: float) -> tuple[complex, complex]:
        """The centre's place and velocity ``time_s`` later, as ``x + j y``."""
        direction, gain = 1.0, self.acceleration_mps2
        if self.turn_s is not None:
            time_s = math.remainder(time_s, 2 * self.turn_s)
            direction, time_s = math.copysign(1, time_s), abs(time_s)
        if gain < 0:
            time_s = min(time_s, abs(self.speed_mps) / -gain)
        speed_mps = abs(self.speed_mps) + gain * time_s
        way_m = (abs(self.speed_mps) + speed_mps) / 2 * time_s
        place, forward = self.start()
        if self.curve_radius_m is None:
            return place + way_m * forward, direction * speed_mps * forward
        turned = forward * cmath.rect(1, way_m / self.curve_radius_m)
        return place + 1j * self.curve_radius_m * (forward - turned), direction * speed_mps * turned

    def at(self, time_s: float) -> Target:
        """Its centre as the radar sees it ``time_s`` later. Behind the arrays, that is mirrored."""
        place, velocity = self.motion(time_s)
        if place.real < 0:
            place, velocity = -place.conjugate(), -velocity.conjugate()
        range_m, angle = cmath.polar(place)
        seen = velocity * cmath.rect(1, -angle)  # along the line of sight, and across it
        rate_dps = math.degrees(seen.imag / max(range_m, 0.1))
        return self._centre(range_m, seen.real, math.degrees(angle), rate_dps)

    def _centre(self, range_m: float, speed_mps: float, angle_deg: float, rate: float) -> Target:
        shared = {name: getattr(self, name) for name in ("turn_s", "power_db", "rcs_m2")}
        return Target(range_m, speed_mps, angle_deg, angle_rate_dps=rate, **shared)


@dataclass(frozen=True, kw_only=True)
class Walker(Body):
    """A torso, and knees, feet, elbows and hands that swing in step with the way.

    Each foot's speed runs from 0 to twice the walk's, and the torso's varies by a tenth at each
    step. The torso has three quarters of the power.

    Attributes:
        stride_m: the way of two steps.
    """

    stride_m: float = 1.5
    rcs_m2: float = 0.73

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("stride_m", self.stride_m, 0.1, 10)

    def parts(self) -> list[Part]:
        def swinging(
            amplitude: float, left_m: float, up_m: float, share: float, cycles: int = 1
        ) -> Part:
            """Its speed swings by ``share`` of the walk's, ``cycles`` times in a stride."""
            turns_per_m = cycles / self.stride_m
            reach = (share / (2 * math.pi * turns_per_m), 0.0, 0.0)
            return Part(amplitude, (0.0, left_m, up_m), sine_m=reach, turns_per_m=turns_per_m)

        parts = [swinging(3.0, 0.0, 0.2, 0.1, cycles=2)]
        for side in (1, -1):  # an arm goes with the other side's leg
            parts += [
                swinging(0.7, 0.1 * side, -0.5, 0.5 * side),
                swinging(0.7, 0.1 * side, -0.9, 1.0 * side),
                swinging(0.5, 0.25 * side, 0.1, -0.35 * side),
                swinging(0.5, 0.25 * side, -0.2, -0.7 * side),
            ]
        return parts


@dataclass(frozen=True, kw_only=True)
class Car(Body):
    """A roof, four corners 4.5 m by 1.8 m apart, and a point on each wheel, 10 dB weaker."""

    rcs_m2: float = 13.0

    def parts(self) -> list[Part]:
        wheel_m, rim_m = 0.32, 0.22
        parts = [Part(1.0, (0.0, 0.0, 0.7))]
        for index, (front, left) in enumerate([(1, 1), (1, -1), (-1, 1), (-1, -1)]):
            top = cmath.rect(rim_m, 2.0 * index)  # forward + j up; the wheels are not in step
            spokes = (top.real, 0.0, top.imag), (top.imag, 0.0, -top.real)
            axle = (1.4 * front, 0.8 * left, -0.45)
            parts += [
                Part(1.0, (2.25 * front, 0.9 * left, -0.2)),
                Part(0.3, axle, *spokes, turns_per_m=1 / (2 * math.pi * wheel_m)),
            ]
        return parts


@dataclass(frozen=True, kw_only=True)
class Drone(Body):
    """A quadcopter. Each rotor has two blades, which flash 10 dB under the hull.

    Attributes:
        rotor_hz: the rotors' turns a second. They differ by −3%, −1%, +1% and +3% from it.
        blade_m: from a hub to a tip.
    """

    rotor_hz: float = 100.0
    blade_m: float = 0.12
    rcs_m2: float = 0.05

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("rotor_hz", self.rotor_hz, 0, 1000)
        checks.number("blade_m", self.blade_m, 0.01, 10)

    def parts(self) -> list[Part]:
        parts = [Part(1.0)]
        for index in range(4):
            hub = cmath.rect(1.6 * self.blade_m, math.pi * (index / 2 + 0.25))
            tip = cmath.rect(self.blade_m, index)
            blades = (tip.real, tip.imag, 0.0), (-tip.imag, tip.real, 0.0)
            rate_hz = (-1) ** index * self.rotor_hz * (0.97 + 0.02 * index)
            hub_m = (hub.real, hub.imag, 0.05)
            parts.append(Part(0.316, hub_m, *blades, rate_hz=rate_hz, is_rod=True))
        return parts


@dataclass(frozen=True, kw_only=True)
class Tree(Body):
    """A still trunk with half of the power, and eight branches within 2 m of it.

    Attributes:
        sway_m: how far each branch swings either way, in a direction of its own.
        sway_hz: the middle of the branches' rates, which spread over an octave either way.
    """

    sway_m: float = 0.02
    sway_hz: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.speed_mps or self.acceleration_mps2:
            raise ValueError(
                "a tree stands still, so its speed_mps and acceleration_mps2 must be 0, "
                f"got {self.speed_mps!r} and {self.acceleration_mps2!r}"
            )
        checks.number("sway_m", self.sway_m, 0, 10)
        checks.number("sway_hz", self.sway_hz, 0, 100)

    def parts(self) -> list[Part]:
        count, golden = 8, math.pi * (3 - math.sqrt(5))
        parts = [Part(math.sqrt(count))]
        for index, octaves in enumerate(np.linspace(-1, 1, count).tolist()):
            place = cmath.rect(2 * math.sqrt((index + 1) / count), golden * index)
            sway = cmath.rect(self.sway_m, 1.1 * index)
            shares = math.cos(golden * index), math.sin(golden * index)
            swing = [(sway.real * share, sway.imag * share, 0.0) for share in shares]
            pivot = (place.real, place.imag, octaves)
            parts.append(Part(1.0, pivot, *swing, rate_hz=self.sway_hz * 2**octaves))
        return parts


KINDS: dict[str, type[Body]] = {"walker": Walker, "car": Car, "drone": Drone, "tree": Tree}

_PLACE = ("range_m", "speed_mps", "angle_deg")


def parse_target(text: str) -> Target | Body:
    """Return the target of a text such as ``"50,10,20"`` or ``"car,50,-10,20,heading_deg=30"``.

    A body's kind comes first, then the range, speed and angle, then any ``field=value``. A fourth
    number is the ``power_db``, and a point's fifth is its ``angle_rate_dps``.
    """
    items = [item.strip() for item in text.split(",")]
    kind: type[Target | Body] = Target
    in_order = [*_PLACE, "power_db", "angle_rate_dps"]
    if items[0].isalpha() and len(items[0]) > 1:
        kind, in_order = KINDS[checks.choice("a body", items.pop(0), KINDS)], in_order[:-1]
    named = [item.partition("=")[::2] for item in items if "=" in item]
    numbers = [item for item in items if "=" not in item]
    wanted = "RANGE_M,SPEED_MPS,ANGLE_DEG such as 50,10,20 or walker,30,1.4,20"
    if not len(_PLACE) <= len(numbers) <= len(in_order):
        raise ValueError(f"a target must be {wanted}, got {text!r}")
    fields, names = {}, [field.name for field in dataclasses.fields(kind)]
    for name, value in (*zip(in_order, numbers, strict=False), *named):
        name = checks.choice(f"a field of a {kind.__name__.lower()}", name.strip(), names)
        if name in fields:
            raise ValueError(f"{name} is given twice in {text!r}")
        try:
            fields[name] = float(value)
        except ValueError:
            raise ValueError(f"{name} must be a number in {wanted}, got {text!r}") from None
    return kind(**fields)


def target_text(target: Target | Body) -> str:
    """The text that :func:`parse_target` reads as this target."""
    kind = [name for name, each in KINDS.items() if type(target) is each]
    fields = {name: value for name, value in vars(target).items() if value is not None}
    place = [str(fields.pop(name)) for name in _PLACE]
    return ",".join([*kind, *place, *(f"{name}={value}" for name, value in fields.items())])
