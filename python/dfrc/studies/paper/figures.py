"""The paper's eleven result figures in its order, and the frontier."""

from typing import Any

import numpy as np

from ..charts import Chart, Curve
from ..estimates import Estimate, estimate
from . import frontier, trial
from .schemes import AR_MAX, GAMMA, ISI_MIN, JCAS, STRICT, TRADITIONAL
from .simulation import Samples

_SNR = (trial.SNRS_DB, "snr_db", "SNR (dB)")
_RHO = (trial.RHOS, "rho", "Trade-off factor ρ")
_ANGLE = (trial.ANGLES_DEG, "angle_deg", "Angle (degrees)")
_ITERATION = (trial.ITERATIONS, "iteration", "Iteration")

_SER = {"y_name": "ser", "y_label": "Symbol error rate", "log_floor": 1e-6}
_RATE = {"y_name": "rate", "y_label": f"Rate (bit/s/Hz), γ = {GAMMA:g}"}
_BEAM = {"y_name": "beam_gain", "y_label": "Beam gain", "log_floor": 1e-4}
_GAP = {"y_name": "gap", "y_label": "Objective above its minimum (bit/s/Hz)", "log_floor": 1e-12}
_NMSE = {"y_name": "nmse", "y_label": "NMSE of the beam pattern"}
_CRB = {"y_name": "normalised_crb", "y_label": "Exact CRB over Strict's", "log_floor": 0.1}

_AT_RHO, _AT_SNR = trial.at_rho(trial.RHO), f"{trial.SNR_DB} dB"
_RICIAN = f"Rician K = {trial.RICIAN_K_DB} dB"
# File name: the quantity, the title, and the two axes.
_FIGURES: dict[str, tuple[str, str, tuple, dict[str, Any]]] = {
    "01_ser_vs_snr": ("ser_snr", f"SER against SNR, {_AT_RHO}", _SNR, _SER),
    "02_rate_vs_snr": ("rate_snr", f"Achievable rate against SNR, {_AT_RHO}", _SNR, _RATE),
    "03_ser_vs_rho": ("ser_rho", f"SER against ρ, {_AT_SNR}", _RHO, _SER),
    "04_rate_vs_rho": ("rate_rho", f"Achievable rate against ρ, {_AT_SNR}", _RHO, _RATE),
    "05_convergence": ("convergence", f"Convergence of WF-SQP, {_AT_SNR}", _ITERATION, _GAP),
    "06_beam_isi_min": (f"beam {ISI_MIN}", "Beam pattern of ISI-min", _ANGLE, _BEAM),
    "07_beam_ar_max": (f"beam {AR_MAX}", f"Beam pattern of AR-max, {_AT_SNR}", _ANGLE, _BEAM),
    "08_nmse": ("nmse", f"Mismatch to the Strict beam, {_AT_SNR}", _RHO, _NMSE),
    "09_crb": ("crb", f"Normalised CRB, {_AT_SNR}", _RHO, _CRB),
    "10_beam_vs_user_angle": (
        "beam_angle",
        f"Beam pattern of AR-max with the user at θc, {_RICIAN}, {_AT_SNR}",
        _ANGLE,
        _BEAM,
    ),
    "11_ser_vs_user_angle": (
        "ser_angle",
        f"SER with the user at θc, {_RICIAN}, {_AT_RHO}",
        _SNR,
        _SER,
    ),
}
_NAMES = {
    ISI_MIN: "ISI-min, trade-off",
    AR_MAX: "AR-max, trade-off (actual)",
    trial.IDEAL: "AR-max, trade-off (ideal)",
}
# Colour and dash, the same in every figure.
_STYLES = {AR_MAX: (0, 0), trial.IDEAL: (9, 1), frontier.PRINTED: (0, 1), ISI_MIN: (1, 0)}
_STYLES |= {JCAS: (2, 0), TRADITIONAL: (5, 0), STRICT: (7, 0)}
_STYLES |= {frontier.OPTIMAL_CRB: (3, 0), frontier.OPTIMAL_BOTH: (4, 0)}
_STYLES |= {trial.at_rho(0): (3, 2)}
_STYLES |= {
    trial.at_angle(scheme, angle_deg): (colour, int(scheme == TRADITIONAL))
    for scheme in (AR_MAX, TRADITIONAL, _AT_RHO)
    for colour, angle_deg in zip((0, 1, 2, 4), trial.USER_ANGLES_DEG, strict=True)
}


def _curves(samples: dict[str, np.ndarray], x: np.ndarray) -> list[Curve]:
    spare = iter((0, 1, 2, 4))
    return [
        Curve(
            _NAMES.get(label, label),
            x,
            estimate(values, least=0),
            *(_STYLES.get(label) or (next(spare), 0)),
        )
        for label, values in samples.items()
    ]


def _frontier(samples: dict[str, np.ndarray]) -> Chart:
    curves = []
    for label, values in samples.items():
        both = estimate(values)
        rate = Estimate._make(part[1] for part in both)
        curves.append(Curve(label, both.mean[0], rate, *_STYLES[label]))
    return Chart(
        title=f"Rate against CRB: {frontier.WAVEFORM.n_tx} tx, {frontier.WAVEFORM.n_rx} rx, "
        f"i.i.d. Rayleigh, {frontier.SNR_DB} dB",
        x_name="crb_loss_db",
        x_label="Exact CRB above the radar-only design's (dB)",
        y_name="rate",
        y_label="Rate (bit/s/Hz)",
        curves=curves,
    )


def charts(samples: Samples) -> dict[str, Chart]:
    """Each figure by its file name."""
    figures = {
        name: Chart(
            title=title, x_name=x_name, x_label=x_label, curves=_curves(samples[quantity], x), **y
        )
        for name, (quantity, title, (x, x_name, x_label), y) in _FIGURES.items()
    }
    return figures | {"12_frontier": _frontier(samples["frontier"])}
