"""Making a stored calibration hold again, for a radio that has started with new phases."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from ..formats.calibration import Calibration
from ..phy.waveform import Waveform
from . import measure
from .sounding import (
    MIN_SNR_DB,
    StillEcho,
    at_delays,
    delay_profile,
    delayed,
    peak_delay,
    range_cell,
)

_MAX_CHANGE_DB = -20.0
_MAX_GAIN_CHANGE_DB = 6.0
_PHASE_TOLERANCE_DEG = 10.0
_GAIN_TOLERANCE_DB = 1.5


def require_match(stored: Calibration, waveform: Waveform) -> None:
    """Raise a ValueError unless the calibration was measured with this waveform."""
    measured = {
        "carrier_hz": stored.carrier_hz,
        "sample_rate": stored.sample_rate,
        "n_tx": stored.tx_gains.size,
        "n_radar_rx": stored.rx_gains.size,
    }
    for name, value in (measured | (stored.responses.layout if stored.responses else {})).items():
        if value != (ours := getattr(waveform, name)):
            raise ValueError(f"measured with {name} {value:.10g}, not {ours:.10g}")


def restore(waveform: Waveform, stored: Calibration, echo: StillEcho) -> Calibration:
    """The calibration that holds now.

    One that has its still echo is renewed from that. Any other needs its reflector or cable in
    place, and the chains as they were.

    Raises:
        ValueError: more has changed than a restart explains.
    """
    if stored.responses and stored.responses.still_echo is not None:
        return _renew(waveform, stored, echo)
    reference = measure.Reflector(stored.range_m, stored.angle_deg)
    rx_gains = stored.rx_gains
    if stored.responses or not (reference.angle_deg or reference.is_resolved(waveform)):
        fresh = measure.from_cable(waveform, reference, echo, stored.device)
    else:
        sighting = measure.sight(waveform, reference, echo)
        fresh = measure.from_reflector(waveform, [sighting], stored.device)
        # Version 1 took the echo array to be numbered backwards, and put any error into its gains.
        assumed = waveform.replace(radar_reversed=True).radar_array
        error = assumed.response(stored.angle_deg) / waveform.radar_array.response(stored.angle_deg)
        rx_gains = rx_gains * error / error[0]
    change = np.concatenate([fresh.tx_gains / stored.tx_gains, fresh.rx_gains / rx_gains])
    phase_deg = np.abs(np.angle(change, deg=True)).max()
    gain_db = np.abs(20 * np.log10(np.abs(change))).max()
    if phase_deg > _PHASE_TOLERANCE_DEG or gain_db > _GAIN_TOLERANCE_DB:
        raise ValueError(
            f"the radio has moved from the stored calibration by {phase_deg:.0f}° and "
            f"{gain_db:.1f} dB; `dfrc calibrate --reflector` stores one that renews itself"
        )
    return fresh


def _renew(waveform: Waveform, stored: Calibration, echo: StillEcho) -> Calibration:
    old = stored.responses
    assert old is not None and old.still_echo is not None
    reflector = measure.Reflector(stored.range_m, stored.angle_deg)
    flight = delayed(waveform, reflector.flight(waveform))[:, None, None]
    own = old.rx[..., None] * old.tx[:, None] * reflector.gains(waveform) * flight
    scenes = old.still_echo, old.still_echo + own  # the reflector may have been left standing
    misfit, change = min((_change(waveform, scene, echo) for scene in scenes), key=lambda x: x[0])
    if not misfit < 10 ** (_MAX_CHANGE_DB / 10):
        raise ValueError(
            f"the still echo differs from the stored one by {10 * np.log10(misfit):.0f} dB, where "
            f"{_MAX_CHANGE_DB:g} dB is the limit; antennas or cables have moved, so calibrate again"
        )
    levels = 10 * np.log10(np.mean(np.abs(change) ** 2, axis=0))
    if (spread := max(np.ptp(levels[0]), np.ptp(levels[:, 0]))) > _MAX_GAIN_CHANGE_DB:
        raise ValueError(
            f"one chain has changed by {spread:.0f} dB beside another; check its cable"
        )
    sighting = measure.Sighting(reflector, echo.lag, own * change, old.still_echo * change)
    fresh = measure.from_reflector(waveform, [sighting], stored.device)
    assert fresh.responses is not None
    couplings: dict[str, Any] = {"tx_coupling": old.tx_coupling, "rx_coupling": old.rx_coupling}
    return replace(fresh, responses=replace(fresh.responses, **couplings))


def _change(waveform: Waveform, before: np.ndarray, echo: StillEcho) -> tuple[float, np.ndarray]:
    """Fit a gain and a delay for each chain. Return the share of the echo left, and their effect.

    Only the delays at which the stored echo was strong count, so the room is free to change.
    """
    products = echo.response * before.conj()
    shift = peak_delay(waveform, products)
    left, _, right = np.linalg.svd(at_delays(waveform, products, np.array([shift]))[0])
    delays = np.arange(-waveform.fft_len / 2, waveform.fft_len / 2, range_cell(waveform) / 2)
    profile = delay_profile(waveform, before, delays)
    strong = profile > profile.max() * 10 ** (-MIN_SNR_DB / 10)
    weights = np.sqrt(profile[strong] / profile.max())[:, None, None]

    def weighted(response: np.ndarray) -> np.ndarray:
        return (weights * at_delays(waveform, response, delays[strong] + shift)).ravel()

    heard, n_rx = weighted(echo.response), len(left)
    size = np.linalg.norm(heard)
    level = size / np.linalg.norm(weighted(before * delayed(waveform, shift)[:, None, None]))

    def effect(values: np.ndarray) -> np.ndarray:
        log_gains, phases, skews = values.reshape(3, -1)
        chains = np.exp(log_gains + 1j * phases) * delayed(waveform, skews + shift / 2)
        return level * chains[:, :n_rx, None] * chains[:, None, n_rx:]

    def errors(values: np.ndarray) -> np.ndarray:
        # The first transmitter takes no part in the change, which the others can all make up for.
        pinned = (values - start).reshape(3, -1)[:, n_rx]
        return np.append(((heard - weighted(before * effect(values))) / size).view(float), pinned)

    phases = np.angle(np.concatenate([left[:, 0], right[0]]))
    start = np.concatenate([np.zeros_like(phases), phases, np.zeros_like(phases)])
    best = least_squares(errors, start, bounds=(start - 4, start + 4), ftol=1e-3, max_nfev=30)
    return 2 * best.cost, effect(best.x)
