"""What one interval shows of an object: its detection, and what the tracker needs besides."""

import math
from dataclasses import dataclass

from .geometry import RANGE, SINE, SPEED, Geometry
from .objects import Candidate, decibels
from .report import Detection

# Slower than this is still. So is a point that is within this many standard deviations of that.
STILL_MPS, STILL_DEVIATIONS = 0.2, 4.0
# What is no point reflects from about this far beside its middle.
BODY_M = 0.25
# What a sighting adds to the belief that its track is an object: if it may be noise, if the whole
# frame has borne it out, and if it is well above the threshold.
DOUBTFUL_CREDIT, FAINT_CREDIT, SURE_CREDIT = 1.0, 2.0, 3.0
# Among other objects' echoes it adds no more than this for each unit of its log-odds beyond the
# second figure, which trades missed objects for false ones.
CREDIT_PER_LOG_ODDS, EVEN_LOG_ODDS = 2.5, 0.2


@dataclass(frozen=True)
class Sighting:
    """A detection, for the tracker.

    Attributes:
        variance: of the errors in range, speed and angle that noise and the fit cause.
        model_share: the share of those that is the fit's.
        array_deg: the error in the angle that the array's tolerance and the object's size add.
        credit: what it adds to the belief in its track, or takes away.
        is_clean: one way explains it, so its position is good.
        lag_s: by how much the angle is older than the report, if several intervals gave it.
    """

    detection: Detection
    variance: tuple[float, float, float]
    array_deg: float = 0.0
    credit: float = SURE_CREDIT
    is_clean: bool = True
    model_share: float = 0.0
    lag_s: float = 0.0


def sight(
    geometry: Geometry,
    found: Candidate,
    *,
    noise_var: float,
    n_cells: int,
    tolerance_rad: float,
    sure_snr: float,
) -> Sighting:
    """Describe what was heard on ``n_cells`` cells of each antenna.

    Args:
        tolerance_rad: the standard deviation of each antenna's phase error.
        sure_snr: the integrated SNR that noise does not reach.
    """
    body, way = found.body, found.way
    angle = math.asin(geometry.principal_sine(way.sine))
    degrees_per_sine = math.degrees(1 / math.cos(angle))
    snr = way.power * way.illumination / noise_var
    integrated_snr = snr * n_cells * geometry.waveform.n_radar_rx
    bound = [math.sqrt(each) if body.verified else math.nan for each in way.bound]
    # The paper's bound is the receive array's share alone: 1 / (2 N snr ‖ḃ‖²).
    information = 2 * n_cells * snr * geometry.rx_aperture
    simplified = 1 / math.sqrt(information) if information > 0 else math.inf

    errors = zip(way.variance, way.bound, way.model_variance, strict=True)
    sigma = [math.sqrt(max(noise, least) + model) for noise, least, model in errors]
    if body.is_still:  # then its speed was not measured, but is known
        sigma[SPEED] = 0.0
    changing_deg = min(90.0, sigma[SINE] * degrees_per_sine)
    array_deg = min(90.0, tolerance_rad * geometry.sine_per_radian * degrees_per_sine)
    if not body.is_clean:
        array_deg = math.hypot(array_deg, math.degrees(math.atan2(BODY_M, abs(way.range_m))))
    sigma_deg = math.hypot(changing_deg, array_deg)
    slowest_mps = max(STILL_MPS, STILL_DEVIATIONS * sigma[SPEED] if body.is_point else 0)
    detection = Detection(
        range_m=geometry.principal_range(way.range_m),
        speed_mps=way.speed_mps,
        angle_deg=math.degrees(angle),
        snr_db=decibels(snr),
        integrated_snr_db=decibels(integrated_snr),
        crb_deg=bound[SINE] * degrees_per_sine,
        simplified_crb_deg=simplified * degrees_per_sine if body.verified else math.nan,
        crb_range_m=bound[RANGE],
        crb_speed_mps=bound[SPEED],
        verified=body.verified,
        moving=not body.is_still and abs(way.speed_mps) > slowest_mps,
        n_paths=body.n_paths,
        model_limited=sigma_deg > 2 * bound[SINE] * degrees_per_sine,
    )

    credit = SURE_CREDIT if integrated_snr >= sure_snr else FAINT_CREDIT
    most = CREDIT_PER_LOG_ODDS * (found.log_odds - EVEN_LOG_ODDS)
    if (
        found.is_faint or found.is_smeared
    ):  # either lasts while its interval is among those searched
        credit = DOUBTFUL_CREDIT / (1 + way.lag_frames / geometry.n_frames)
    credit = min(credit, most)
    finite = [min(max(each, 1e-6), 90.0) ** 2 for each in (*sigma[:SINE], changing_deg)]
    variance = finite[RANGE], finite[SPEED], finite[SINE]
    model_share = (
        way.model_variance[RANGE] / sigma[RANGE] ** 2 if 0 < sigma[RANGE] < math.inf else 0.0
    )
    lag_s = way.lag_frames * geometry.waveform.frame_s
    return Sighting(detection, variance, array_deg, credit, body.is_clean, model_share, lag_s)
