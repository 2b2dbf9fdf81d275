"""What a precoder [subcarrier, tx, stream] achieves, with unit-power symbols.

Rates are in bit/s/Hz per subcarrier, without the cyclic prefix's overhead.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..antennas.array import LinearArray
from ..antennas.crb import angle_crb
from . import kernels
from .arrays import as_channel, as_precoder, row_energy, squared

_NMSE_ANGLES_DEG = np.linspace(-90, 90, 1801)


def _effective(H: ArrayLike, precoder: ArrayLike) -> np.ndarray:
    channel = as_channel(H)
    return kernels.matmul(channel, as_precoder(precoder, channel))


def _errors(effective: np.ndarray, gain: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the wanted and the unwanted power at each stream's own antenna."""
    n_streams = min(effective.shape[1:])
    own = np.arange(n_streams)
    error = effective[:, :n_streams].copy()
    taps = error[:, own, own] if gain is None else np.asarray(checks.positive("gain", gain))
    error[:, own, own] -= taps
    return squared(taps), row_energy(error)


def one_tap_rate_of(effective: np.ndarray, noise_var: float, gain: float | None) -> float:
    """Return ``one_tap_rate`` from the precoded channel ``H F``."""
    wanted, unwanted = _errors(effective, gain)
    return float(np.log1p(wanted / (unwanted + noise_var)).sum() / (len(effective) * np.log(2)))


def joint_rate_of(effective: np.ndarray, noise_var: float) -> float:
    """Return ``joint_rate`` from the precoded channel ``H F``."""
    return kernels.mean_log_det(effective, 1 / noise_var) / math.log(2)


def isi_power(H: ArrayLike, precoder: ArrayLike, *, gain: float | None = None) -> float:
    """Return the inter-stream interference, the mean over subcarriers of ``‖H F − T‖²``.

    ``T`` is what the receiver expects: the diagonal of ``H F``, or ``gain · I`` if a gain is
    given. The paper has ``gain=1``.
    """
    effective = _effective(H, precoder)
    return float(_errors(effective, gain)[1].sum() / len(effective))


def one_tap_rate(
    H: ArrayLike, precoder: ArrayLike, noise_var: float, *, gain: float | None = None
) -> float:
    """Return the rate when antenna i alone decodes stream i: ``Σ log2(1 + SINR_i)``.

    ``gain`` is as in ``isi_power``; ``gain=1`` gives the paper's ``C_s``.
    """
    return one_tap_rate_of(_effective(H, precoder), checks.positive("noise_var", noise_var), gain)


def joint_rate(H: ArrayLike, precoder: ArrayLike, noise_var: float) -> float:
    """Return the rate of a joint receiver: ``log2 det(I + H F Fᴴ Hᴴ / noise_var)``."""
    return joint_rate_of(_effective(H, precoder), checks.positive("noise_var", noise_var))


def covariance(precoder: ArrayLike) -> np.ndarray:
    """Return ``R``, the mean over subcarriers of ``F Fᴴ``, [tx, tx]."""
    F = as_precoder(precoder)
    columns = F.swapaxes(0, 1).reshape(F.shape[1], -1)
    return columns @ columns.conj().T / len(F)


def beam_pattern(precoder: ArrayLike, theta_deg: ArrayLike, *, spacing: float = 0.5) -> np.ndarray:
    """Return ``uᴴ R u`` with ``u = a / ‖a‖``, shaped like ``theta_deg``.

    Divided by the power budget, that is the beam gain toward each angle.
    """
    R = covariance(precoder)
    a = LinearArray(len(R), checks.positive("spacing", spacing)).steering(theta_deg)
    return np.maximum(np.sum(a.conj() @ R * a, axis=-1).real / len(R), 0.0)


def pattern_nmse(precoder: ArrayLike, reference: ArrayLike, *, spacing: float = 0.5) -> float:
    """Return ``∫ (B − B_ref)² dθ / ∫ B_ref² dθ`` between the beam patterns of two precoders."""
    pattern = beam_pattern(precoder, _NMSE_ANGLES_DEG, spacing=spacing)
    wanted = beam_pattern(reference, _NMSE_ANGLES_DEG, spacing=spacing)
    if not wanted.any():
        raise ValueError("reference must be a precoder that sends something, got all zeros")
    return float(np.sum((pattern - wanted) ** 2) / np.sum(wanted**2))


def crb(precoder: ArrayLike, theta_deg: ArrayLike, **keywords: Any) -> np.ndarray:
    """Return the CRB on the angle in rad²: exact, or the paper's form with ``exact=False``.

    The keywords are those of ``antennas.crb.angle_crb``.
    """
    return angle_crb(covariance(precoder), theta_deg, **keywords)
