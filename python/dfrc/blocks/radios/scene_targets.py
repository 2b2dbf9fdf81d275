"""The scene's targets and users' places: checked, and put in the kernel's units."""

import logging
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...bindings import scene as native
from ...channel import Body, Part, Target, UserPlace
from ...channel.bodies import parse_target
from ...channel.taps import Taps
from ...channel.targets import samples_per_metre
from ...channel.traced import TracedLink
from ...phy.waveform import SPEED_OF_LIGHT_MPS, Waveform
from ...radar.limits import exceeded

Targets = Iterable[Target | Body | str | Sequence[float]]
UserPlaces = Iterable[UserPlace | Sequence[float]]

_log = logging.getLogger(__name__)


def checked_targets(waveform: Waveform, targets: Targets) -> tuple[Target | Body, ...]:
    """The targets as objects, with a warning for each limit of the radar's that one is past."""
    try:
        if isinstance(targets, str):
            raise TypeError
        read = (parse_target(t) if isinstance(t, str) else t for t in targets)
        checked = tuple(t if isinstance(t, Target | Body) else Target(*t) for t in read)
    except TypeError:
        raise ValueError(
            "targets must be a list of dfrc.Target, of (range_m, speed_mps, angle_deg), or of "
            f"bodies such as 'walker,30,1.4,20', got {targets!r}"
        ) from None
    for target in checked:
        centre = target.at(0) if isinstance(target, Body) else target
        where = (centre.range_m, centre.speed_mps, centre.angle_deg)
        for limit in exceeded(waveform, *where):
            _log.warning("the target at %g m, %g m/s and %g° is %s", *where, limit)
    return checked


def checked_places(waveform: Waveform, places: UserPlaces) -> tuple[UserPlace, ...]:
    try:
        checked = tuple(p if isinstance(p, UserPlace) else UserPlace(*p) for p in places)
    except TypeError:
        raise ValueError(
            "user_places must be a list of dfrc.channel.UserPlace or of (range_m, angle_deg), "
            f"got {places!r}"
        ) from None
    if checked and len(checked) != waveform.n_users:
        raise ValueError(
            f"user_places (--user-at) must give one place for each of {waveform.n_users} "
            f"user(s), got {len(checked)}"
        )
    return checked


def native_reflector(
    waveform: Waveform, target: Target, amplitude: complex, user_amplitude: complex, spreads: bool
) -> Any:
    return native.Reflector(
        delay=target.range_m * samples_per_metre(waveform),
        delay_rate=target.speed_mps * samples_per_metre(waveform) / waveform.sample_rate,
        angle_rad=math.radians(target.angle_deg),
        angle_rate=math.radians(target.angle_rate_dps) / waveform.sample_rate,
        turn=(target.turn_s or 0) * waveform.sample_rate,
        amplitude=amplitude,
        user_amplitude=user_amplitude,
        spreads=spreads,
    )


def native_body(
    waveform: Waveform, body: Body, amplitude: float, spreads: bool, rng: np.random.Generator
) -> Any:
    """The parts share the power of ``amplitude``, each with a random phase."""
    parts, rate = list(body.parts()), waveform.sample_rate
    if not parts or not all(isinstance(part, Part) for part in parts):
        raise ValueError(f"a body's parts must be one or more dfrc.channel.Part, got {parts!r}")
    shares = np.array([part.amplitude for part in parts]) * np.exp(
        2j * np.pi * rng.random(len(parts))
    )
    per_m = rate / SPEED_OF_LIGHT_MPS
    start, forward = body.start()
    return native.Body(
        start=start * per_m,
        forward=forward,
        speed=abs(body.speed_mps) * per_m / rate,
        acceleration=body.acceleration_mps2 * per_m / rate**2,
        curvature=1 / (body.curve_radius_m * per_m) if body.curve_radius_m else 0,
        turn=(body.turn_s or 0) * rate,
        spreads=spreads,
        parts=[
            native.Part(
                *(np.multiply([part.pivot_m, part.cosine_m, part.sine_m], per_m).tolist()),
                turns_per_sample=part.rate_hz / rate,
                turns_per_length=part.turns_per_m / per_m,
                is_rod=part.is_rod,
                amplitude=share * amplitude,
                user_amplitude=share * 10 ** (body.power_db / 20),
            )
            for part, share in zip(parts, shares / np.linalg.norm(shares), strict=True)
        ],
    )


def native_place(waveform: Waveform, user: UserPlace, link: Taps | TracedLink) -> Any:
    """The link's strongest path counts as the direct one."""
    delay, power = link.strongest(waveform)
    return native.UserPlace(
        place=user.place * waveform.sample_rate / SPEED_OF_LIGHT_MPS,
        direct_delay=delay,
        echo_gain=math.sqrt(power) * 10 ** (user.echo_db / 20),
    )
