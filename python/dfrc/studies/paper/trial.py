"""One Monte Carlo trial of every figure. Within a trial, all curves see the same channel."""

from collections.abc import Iterator

import numpy as np

from ... import design
from ...channel import Fading
from . import frontier, schemes
from .schemes import AR_MAX, GAMMA, ISI_MIN, JCAS, POWER, STRICT, TRADITIONAL, WAVEFORM

SNR_DB, RHO = 20, 0.5  # wherever the other one varies
SNRS_DB = np.arange(0, 31, 5)
RHOS = np.arange(11) / 10
SHOWN_RHOS = (0.0, 0.2, 0.5, 0.8)
CONVERGING_RHOS = (0.2, 0.4, 0.6, 0.8)
ITERATIONS = np.arange(21)
ANGLES_DEG = np.linspace(-90, 90, 721)
USER_ANGLES_DEG = (0, 10, 30, 60)
RICIAN_K_DB = 10
TRADE_OFFS = (ISI_MIN, AR_MAX, JCAS, TRADITIONAL)
IDEAL = "AR-max, ideal"

Key = tuple[str, str]  # the quantity and the curve
_Values = Iterator[tuple[Key, object]]


def at_rho(rho: float) -> str:
    return f"ρ = {rho:g}"


def at_angle(scheme: str, angle_deg: float) -> str:
    return f"{scheme}, θc = {angle_deg:g}°"


def _pattern(precoder: np.ndarray) -> np.ndarray:
    return design.beam_pattern(precoder, ANGLES_DEG) / POWER


def _link(against: str, scheme: str, outcomes: list[schemes.Outcome]) -> _Values:
    gamma = 1 if scheme == TRADITIONAL else GAMMA  # a single carrier has no prefix
    yield (f"ser_{against}", scheme), [outcome.ser for outcome in outcomes]
    yield (f"rate_{against}", scheme), [gamma * outcome.rate for outcome in outcomes]
    if scheme == AR_MAX:
        yield (f"rate_{against}", IDEAL), [gamma * outcome.ideal_rate for outcome in outcomes]


def _against_snr(H: np.ndarray, rng: np.random.Generator) -> _Values:
    for scheme in (STRICT, *TRADE_OFFS):
        yield from _link("snr", scheme, [schemes.run(scheme, H, RHO, snr, rng) for snr in SNRS_DB])


def _against_rho(H: np.ndarray, rng: np.random.Generator) -> _Values:
    strict = schemes.run(STRICT, H, 0, SNR_DB, rng)
    for scheme in TRADE_OFFS:
        outcomes = [schemes.run(scheme, H, rho, SNR_DB, rng) for rho in RHOS]
        yield from _link("rho", scheme, outcomes)
        yield ("nmse", scheme), [design.pattern_nmse(o.precoder, strict.precoder) for o in outcomes]
        yield ("crb", scheme), [10 ** (outcome.crb_loss_db / 10) for outcome in outcomes]
        if scheme in (ISI_MIN, AR_MAX):
            yield (f"beam {scheme}", STRICT), _pattern(strict.precoder)
            for rho, outcome in zip(RHOS, outcomes, strict=True):
                if rho in SHOWN_RHOS:
                    yield (f"beam {scheme}", at_rho(rho)), _pattern(outcome.precoder)


def _convergence(H: np.ndarray) -> _Values:
    settings = (schemes.noise_var(SNR_DB), POWER)
    for rho in CONVERGING_RHOS:
        fast, iterated = (
            design.solve(H, "ar-max", 0, rho, *settings, normalize=False, solver=solver)
            for solver in ("fast", "reference")
        )
        history = np.array(iterated.history)
        gaps = np.abs(fast.ideal_rate - history)
        yield ("convergence", at_rho(rho)), gaps[np.minimum(ITERATIONS, len(history) - 1)]
        yield ("iterations", at_rho(rho)), len(history) - 1
        yield ("setback", at_rho(rho)), np.max(-np.diff(history), initial=0)


def _user_angles(seed: int, rng: np.random.Generator) -> _Values:
    for angle_deg in USER_ANGLES_DEG:
        model = Fading("rician", k_factor_db=RICIAN_K_DB, angle_deg=angle_deg)
        H = model.draw(WAVEFORM, np.random.default_rng(seed))  # the same scatter at each angle
        if angle_deg == USER_ANGLES_DEG[0]:
            yield (
                ("beam_angle", at_rho(0)),
                _pattern(schemes.run(AR_MAX, H, 0, SNR_DB, rng).precoder),
            )
        for scheme in (AR_MAX, TRADITIONAL):
            outcomes = {snr: schemes.run(scheme, H, RHO, snr, rng) for snr in SNRS_DB}
            yield ("ser_angle", at_angle(scheme, angle_deg)), [o.ser for o in outcomes.values()]
            if scheme == AR_MAX:
                label = at_angle(at_rho(RHO), angle_deg)
                yield ("beam_angle", label), _pattern(outcomes[SNR_DB].precoder)


def run(seed: tuple[int, int]) -> dict[Key, np.ndarray]:
    """Each curve's values in one trial; ``seed`` is the run's seed and the trial's number."""
    rng = np.random.default_rng(seed)
    H = Fading("iid").draw(WAVEFORM, rng)
    values = [
        *_against_snr(H, rng),
        *_against_rho(H, rng),
        *_convergence(H),
        *_user_angles(int(rng.integers(1 << 62)), rng),
        *frontier.trial(rng),
    ]
    return {key: np.asarray(value, float) for key, value in values}
