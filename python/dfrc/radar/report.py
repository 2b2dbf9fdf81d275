"""What the radar says about each interval. A bound is the root of the Cramér-Rao bound."""

import dataclasses
import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..antennas.array import steering


@dataclass(frozen=True)
class Detection:
    """An object in one interval, at the interval's middle. Positive speed recedes.

    Attributes:
        snr_db: its echo over the noise, at one receive antenna in one cell.
        integrated_snr_db: the same over all antennas and the cells used.
        crb_deg, crb_range_m, crb_speed_mps: the exact bounds, for the cells used, with the
            amplitude, the other targets and the leakage unknown. For an object of the search, they
            are those of its direct path alone, in the soundings of the search's window.
        simplified_crb_deg: the paper's form, which leaves out the transmit array's share.
        verified: false for a peak of the search that the whole frame did not bear out. It has no
            bounds (NaN), and it starts no track.
        moving: false if it stands still, as far as its speed can be told.
        n_paths: the propagation paths that were fitted to it.
        model_limited: the angle's error to expect is over twice ``crb_deg``, so a higher SNR would
            help little.
    """

    range_m: float
    speed_mps: float
    angle_deg: float
    snr_db: float
    integrated_snr_db: float
    crb_deg: float
    simplified_crb_deg: float
    crb_range_m: float
    crb_speed_mps: float
    verified: bool
    _: KW_ONLY
    moving: bool = True
    n_paths: int = 1
    model_limited: bool = False

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """The key by which a report is sorted."""
        return not self.verified, not self.moving, -self.snr_db


@dataclass(frozen=True)
class Track(Detection):
    """A confirmed object: its last detection, with the position filtered.

    Attributes:
        hits, misses: how often it was detected, and how often it has been missed since.
        angle_rate_dps: how fast its angle changes.
        sigma_deg, sigma_range_m: the errors to expect, from noise and from what the fit left
            unexplained; the angle's also from the array's tolerance.
        scatter_deg, scatter_range_m, scatter_speed_mps: the standard deviation of the recent
            detections about a steady motion, to set beside the bounds. NaN before the third.
    """

    id: int
    hits: int
    misses: int
    angle_rate_dps: float
    sigma_deg: float
    scatter_deg: float
    scatter_range_m: float
    scatter_speed_mps: float
    _: KW_ONLY
    sigma_range_m: float = math.nan


@dataclass(frozen=True, eq=False)
class Report:
    """One interval: frames ``[first_frame, first_frame + n_frames)``.

    Attributes:
        time_s: its middle, from the first sample of the run.
        symbols_used: OFDM symbols that were sent, heard and used. While no points are fitted, the
            block uses only the soundings of most intervals.
        noise_var: per receive antenna and cell; NaN if nothing was heard.
        detections, tracks: those that move first, and then the strongest. Unverified detections
            come last.
        covariance, payload_symbols: the mean of ``x xᴴ``, [tx, tx], over the cells of the payload
            symbols that were read, and how many those were: all that were sent, or in such an
            interval the first few of each frame.
        spacing: of the transmit array, in wavelengths.
        images: tracks that are set aside, as probably those of another object's image in a wall.
    """

    first_frame: int
    n_frames: int
    time_s: float
    symbols_used: int
    noise_var: float
    detections: tuple[Detection, ...]
    tracks: tuple[Track, ...]
    covariance: np.ndarray
    payload_symbols: int
    spacing: float
    _: KW_ONLY
    images: tuple[Track, ...] = ()

    def beam_gain(self, theta_deg: ArrayLike) -> np.ndarray:
        """Return the share of the payload's power sent toward each angle; 1 for a perfect beam."""
        return measured_beam_gain(self.covariance, theta_deg, self.spacing)

    def aim(self, ahead_s: float) -> tuple[list[float], list[float]]:
        """Return the angles to aim at so much later, and their spreads over a stretch as long.

        They are those of the tracks that move, or of the still ones if none does.
        """
        theta_deg, sigma_deg = [], []
        for each in [each for each in self.tracks if each.moving] or self.tracks:
            turn_deg = each.angle_rate_dps * ahead_s
            theta_deg.append(min(90.0, max(-90.0, each.angle_deg + turn_deg)))
            own_deg = 0.0 if math.isnan(each.sigma_deg) else each.sigma_deg
            sigma_deg.append(math.hypot(own_deg, turn_deg / math.sqrt(12)))
        return theta_deg, sigma_deg

    def to_dict(self) -> dict[str, Any]:
        """Return the fields, with each detection and track as a dict."""
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return fields | {
            name: [dict(vars(x)) for x in fields[name]]
            for name in ("detections", "tracks", "images")
        }


def measured_beam_gain(covariance: np.ndarray, theta_deg: ArrayLike, spacing: float) -> np.ndarray:
    """Return ``uᴴ R u / tr R`` toward each angle, or 0 if nothing was sent."""
    a = steering(len(covariance), theta_deg, spacing)
    power = len(covariance) * np.trace(covariance).real
    return np.sum(a.conj() @ covariance * a, axis=-1).real / (power or 1.0)
