"""From the channel that a user measures to tracks of what moves around the link."""

import cmath
import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from ... import checks
from ..cube import Cube
from ..processor import Radar
from ..report import Track
from ..tracker import Tracker
from .alignment import Aligner
from .detector import Detector

# Snapshots must come often enough to show a walker, whose path grows by this much.
SLOWEST_FOLD_MPS = 2.0


@dataclass(frozen=True)
class BistaticTrack:
    """An object, by the path from the base station over it to the user. NaN is unknown.

    Attributes:
        doppler_hz: positive while that path shortens.
        speed_mps: half the rate at which it grows, so a radar's speed if the two ends are together.
        extra_m: how much longer it is than the direct path.
        angle_deg: at which it leaves the base station.
        range_m: from the base station, if the user's place is given.
        snr_db: over the noise, in one entry of the channel.
    """

    id: int
    doppler_hz: float
    speed_mps: float
    extra_m: float
    angle_deg: float
    range_m: float
    sigma_hz: float
    sigma_extra_m: float
    sigma_deg: float
    sigma_range_m: float
    snr_db: float
    moving: bool


@dataclass(frozen=True)
class BistaticReport:
    """The tracks at ``time_s``, strongest first. There are none while the ``user_moves``."""

    time_s: float
    tracks: tuple[BistaticTrack, ...]
    user_moves: bool

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self) | {"tracks": [dict(vars(each)) for each in self.tracks]}


def check_rate(cube: Cube) -> None:
    """Refuse a cube whose snapshots are too far apart."""
    if len(cube) > 1 and cube.speed_fold_mps < SLOWEST_FOLD_MPS:
        raise ValueError(
            f"{1 / cube.time_step_s:.3g} snapshots a second are too slow to show motion; a walker "
            f"needs {2 * SLOWEST_FOLD_MPS / cube.wavelength_m:.0f} or more"
        )


class BistaticRadar:
    """Tracks what moves, from cubes of the channel that a receiver measured with its own clock.

    Args:
        user_at: the user's range in m and angle in degrees, as the base station sees it.
        knows_carrier: false if the cubes' carrier is a guess, which leaves ``speed_mps`` unknown.
        max_targets: the most that are reported.

    Attributes:
        radar: the ``Radar`` inside, which gets the aligned cubes.
    """

    def __init__(
        self,
        user_at: tuple[float, float] | None = None,
        *,
        knows_carrier: bool = True,
        max_targets: int = 12,
    ) -> None:
        self._user = complex(math.nan)
        if user_at is not None:
            range_m = checks.positive("user_at's range", user_at[0])
            angle_deg = checks.number("user_at's angle", user_at[1], -180, 180)
            self._user = cmath.rect(range_m, math.radians(angle_deg))
        self._knows_carrier = knows_carrier
        self._align, self._detector, self._tracker = Aligner(), Detector(), Tracker(max_targets)
        self.radar = Radar(detector=self._detector, tracker=self._tracker, max_targets=max_targets)

    def process(self, cube: Cube) -> BistaticReport:
        """Report on the next stretch of the channel."""
        check_rate(cube)
        report = self.radar.process_cube(self._align(cube))
        movers = () if self._detector.user_moves else (x for x in report.tracks if x.moving)
        tracks = tuple(self._track(each, cube) for each in movers)
        return BistaticReport(report.time_s, tracks, self._detector.user_moves)

    def _track(self, track: Track, cube: Cube) -> BistaticTrack:
        extra_m, sigma_m = 2 * max(track.range_m, 0), 2 * track.sigma_range_m
        angle_deg, sigma_deg = track.angle_deg, track.sigma_deg
        if cube.tx_array.n == 1:
            angle_deg = sigma_deg = math.nan
        range_m = self._range_m(extra_m, angle_deg)
        beside = (extra_m + sigma_m, angle_deg), (extra_m, angle_deg + sigma_deg)
        return BistaticTrack(
            id=track.id,
            doppler_hz=-2 * track.speed_mps / cube.wavelength_m,
            speed_mps=track.speed_mps if self._knows_carrier else math.nan,
            extra_m=extra_m,
            angle_deg=angle_deg,
            range_m=range_m,
            sigma_hz=2 * self._tracker.sigma_mps(track) / cube.wavelength_m,
            sigma_extra_m=sigma_m,
            sigma_deg=sigma_deg,
            sigma_range_m=math.hypot(*(self._range_m(*each) - range_m for each in beside)),
            snr_db=track.snr_db,
            moving=track.moving,
        )

    def _range_m(self, extra_m: float, angle_deg: float) -> float:
        """Return where a ray from the base station meets the ellipse of a path's length."""
        direct_m, length_m = abs(self._user), abs(self._user) + extra_m
        along_m = (self._user * cmath.exp(-1j * math.radians(angle_deg))).real
        return (length_m**2 - direct_m**2) / (2 * max(length_m - along_m, 1e-9))
