"""Every scheme that the paper compares, as printed, in the paper's units."""

import math
from typing import NamedTuple

import numpy as np

from ... import design
from ...antennas.array import steering
from ...phy.waveform import Waveform
from ..symbol_errors import stream_error_rates
from . import jcas, traditional

WAVEFORM = Waveform.preset("paper")
GAMMA = WAVEFORM.fft_len / WAVEFORM.symbol_len
POWER = float(WAVEFORM.fft_len)  # P_T = 1 behind an inverse DFT that carries 1/N
TARGET_DEG = 0.0

STRICT, ISI_MIN, AR_MAX, JCAS, TRADITIONAL = "Strict", "ISI-min", "AR-max", "JCAS", "Traditional"


class Outcome(NamedTuple):
    """What a scheme achieves on one channel. Rates are without the prefix's factor."""

    precoder: np.ndarray
    rate: float
    ser: float
    crb_loss_db: float
    ideal_rate: float = math.nan


def noise_var(snr_db: float) -> float:
    return POWER / 10 ** (snr_db / 10)


def _beam(n_tx: int) -> np.ndarray:
    return steering(n_tx, TARGET_DEG) / np.sqrt(n_tx)


def _precoder(scheme: str, H: np.ndarray, rho: float, noise: float) -> tuple[np.ndarray, float]:
    if scheme == JCAS:
        return jcas.precoder(H, _beam(H.shape[2]), rho, noise, POWER), math.nan
    found = design.solve(H, scheme.lower(), TARGET_DEG, rho, noise, POWER, normalize=False)
    return found.precoder, found.ideal_rate or math.nan


def _crb_loss_db(precoder: np.ndarray) -> float:
    radar_only = np.sqrt(POWER) * _beam(precoder.shape[1])[None, :, None]
    return 10 * math.log10(design.crb(precoder, TARGET_DEG) / design.crb(radar_only, TARGET_DEG))


def run(scheme: str, H: np.ndarray, rho: float, snr_db: float, rng: np.random.Generator) -> Outcome:
    """Strict and ISI-min get the paper's one-tap receiver, AR-max and JCAS a joint one."""
    noise = noise_var(snr_db)
    if scheme == TRADITIONAL:
        sent = traditional.send(H, _beam(H.shape[2]), rho, noise, POWER, rng)
        return Outcome(*sent, _crb_loss_db(sent.precoder))
    precoder, ideal_rate = _precoder(scheme, H, rho, noise)
    one_tap = scheme in (STRICT, ISI_MIN)
    judged = design.evaluate(
        H, precoder, one_tap=one_tap, noise_var=noise, power=POWER, normalize=False
    )
    ser = float(stream_error_rates(judged, rng, unit_taps=True).mean())
    return Outcome(precoder, judged.rate, ser, _crb_loss_db(precoder), ideal_rate)
