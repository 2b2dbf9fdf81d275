"""Aiming the beam: at the radar's tracks, and while no channel is known."""

import math

import numpy as np

from ..design import DesignSettings
from ..design.geometry import radar_beams
from ..design.plain import adjoint
from ..design.recovery import at_unit_power
from ..design.schemes import with_defaults
from ..phy.frame import broadcast_weights
from ..phy.waveform import Waveform

_MOST_TRACKS = 4
_SECTOR_SIGMAS = 4.0
_STEADY_BEAMS = 0.005  # a beam that is off by this share of its width loses 0.0004 dB


def _beam_deg(waveform: Waveform) -> float:
    return math.degrees(1 / (waveform.n_tx * waveform.spacing))


def are_alike(waveform: Waveform, tracks: np.ndarray, others: np.ndarray) -> bool:
    """Whether one beam serves two sets of tracks, each [(angle, deviation), track]."""
    if tracks.shape != others.shape:
        return False
    return bool(np.abs(tracks - others).max(initial=0) < _STEADY_BEAMS * _beam_deg(waveform))


def aimed(
    settings: DesignSettings, waveform: Waveform, theta_deg: np.ndarray, sigma_deg: np.ndarray
) -> DesignSettings:
    """Return the settings for tracks at these angles, with these standard deviations."""
    theta_deg, sigma_deg = theta_deg[:_MOST_TRACKS], sigma_deg[:_MOST_TRACKS]
    settings = settings.replace(weights=None)
    if len(theta_deg) == 0:
        return _for_sector(settings.replace(theta_deg=0.0, sector_deg=180.0))

    # A sector much narrower than the beam would only slow the design down.
    sector_deg = np.minimum(_SECTOR_SIGMAS * sigma_deg, 180)
    sector_deg[sector_deg < _beam_deg(waveform) / 4] = 0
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


def blind_precoder(settings: DesignSettings, waveform: Waveform) -> np.ndarray:
    """Return one stream for a user whose channel is unknown, [subcarrier, tx, 1].

    The radar's beam keeps its share of the power, and the rest goes in all other directions.
    """
    n_tx = waveform.n_tx
    checked = with_defaults(n_tx, settings.keywords(waveform) | {"scheme": "optimal"})
    floors = [sum(checked.min_beam_gain or ())]
    floors.append(sum(10 ** (-loss_db / 10) for loss_db in checked.max_crb_loss_db or ()))
    rho = 0 if settings.scheme == "strict" else settings.rho
    share = np.clip(max(floors) or 1 - rho + rho / n_tx, 1 / n_tx, 1)

    rest = broadcast_weights(waveform)[:, :, None]
    beam = np.broadcast_to(radar_beams(checked.geometry, (len(rest), 1, n_tx)).signal(), rest.shape)
    rest = rest - beam * (adjoint(beam) @ rest) / (adjoint(beam) @ beam + 1e-12)
    precoder = np.sqrt(share) * beam + np.sqrt(1 - share) * at_unit_power(rest)
    return at_unit_power(precoder).astype(np.complex64)
