"""Aiming the design at the radar's tracks."""

import math

import numpy as np

from ..design import DesignSettings
from ..phy.waveform import Waveform

_MOST_TRACKS = 4
_SECTOR_SIGMAS = 4.0


def aimed(
    settings: DesignSettings, waveform: Waveform, theta_deg: np.ndarray, sigma_deg: np.ndarray
) -> DesignSettings:
    """Return the settings for tracks at these angles, with these standard deviations."""
    theta_deg, sigma_deg = theta_deg[:_MOST_TRACKS], sigma_deg[:_MOST_TRACKS]
    settings = settings.replace(weights=None)
    if len(theta_deg) == 0:
        return _for_sector(settings.replace(theta_deg=0.0, sector_deg=180.0))

    # A sector much narrower than the beam would only slow the design down.
    beam_deg = math.degrees(1 / (waveform.n_tx * waveform.spacing))
    sector_deg = np.minimum(_SECTOR_SIGMAS * sigma_deg, 180)
    sector_deg[sector_deg < beam_deg / 4] = 0
    settings = settings.replace(theta_deg=np.clip(theta_deg, -90, 90), sector_deg=sector_deg)
    if sector_deg.any():
        return _for_sector(settings)

    # The user's limits are for one point; several targets share what they allow.
    if settings.min_beam_gain is not None:
        gain = float(np.sum(settings.min_beam_gain)) / len(theta_deg)
        settings = settings.replace(min_beam_gain=gain)
    if settings.max_crb_loss_db is not None:
        loss_db = float(np.min(settings.max_crb_loss_db)) + 10 * math.log10(len(theta_deg))
        settings = settings.replace(max_crb_loss_db=loss_db)
    return settings


def _for_sector(settings: DesignSettings) -> DesignSettings:
    """AR-max stands in for "optimal", whose limits are for points and which is slow on a sector."""
    return settings.replace(scheme="ar-max") if settings.scheme == "optimal" else settings
