"""Each claim in the text of the paper's results, against the means that were measured.

Where the paper uses a loose word, the claim states the number that stands for it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from . import trial
from .schemes import AR_MAX, ISI_MIN, JCAS, STRICT, TRADITIONAL
from .simulation import Samples
from .trial import IDEAL, RHOS, SNR_DB, SNRS_DB

_Means = dict[str, dict[str, np.ndarray]]
_AT_SNR = SNRS_DB.tolist().index(SNR_DB)
_WORKING = (RHOS >= 0.2) & (RHOS <= 0.6)
_ON_TARGET = trial.ANGLES_DEG.tolist().index(0)
_ROUNDING = 1e-9


class Claim(NamedTuple):
    figure: str
    text: str
    measured: str
    holds: bool | np.bool_


def _at(rho: float) -> int:
    return RHOS.tolist().index(rho)


def _values(curves: dict[str, np.ndarray], index: int, *labels: str) -> str:
    return ", ".join(f"{label} {curves[label][index]:.3g}" for label in labels)


def _below(low: np.ndarray, *highs: np.ndarray) -> bool:
    return all(np.all(low < high) for high in highs)


def _rises(values: np.ndarray) -> bool:
    return bool(np.all(np.diff(values) > 0))


def _ends(curves: dict[str, np.ndarray], label: str, start: float = 0) -> str:
    return f"{label} {curves[label][_at(start)]:.3g} to {curves[label][-1]:.3g}"


def _shortfall(figure: str, rates: dict[str, np.ndarray], where: str) -> Claim:
    worst = np.max(1 - rates[AR_MAX] / rates[IDEAL])
    text = f"Actual falls only slightly (under 2%) short of Ideal at every {where}"
    return Claim(figure, text, f"at most {worst:.2%}", worst < 0.02)


def _against_snr(means: _Means) -> Iterator[Claim]:
    ser, rate = means["ser_snr"], means["rate_snr"]
    best = ser[TRADITIONAL].min()
    text = "Traditional does not work over multipath (SER above 10% at every SNR)"
    yield Claim("1", text, f"at best {best:.3g}", best > 0.1)
    yield Claim(
        "1",
        "Strict loses heavily (SER above 10%), and the trade-off improves on it",
        f"at {SNR_DB} dB: {_values(ser, _AT_SNR, STRICT, ISI_MIN)}",
        ser[STRICT].min() > 0.1 and _below(ser[ISI_MIN], ser[STRICT]),
    )
    others = [label for label in ser if label != AR_MAX]
    lowest = ser[AR_MAX] < np.min([ser[label] for label in others], axis=0)
    yield Claim(
        "1",
        "AR-max has the lowest SER",
        f"at {lowest.sum()} of {len(lowest)} SNRs; "
        f"at {SNR_DB} dB: {_values(ser, _AT_SNR, AR_MAX, JCAS)}",
        lowest.all(),
    )
    yield Claim(
        "1",
        "AR-max has a lower SER than ISI-min",
        f"at {SNR_DB} dB: {_values(ser, _AT_SNR, AR_MAX, ISI_MIN)}",
        _below(ser[AR_MAX], ser[ISI_MIN]),
    )
    yield Claim(
        "2",
        "AR-max has a higher rate than ISI-min",
        f"at {SNR_DB} dB: {_values(rate, _AT_SNR, AR_MAX, ISI_MIN)}",
        _below(rate[ISI_MIN], rate[AR_MAX]),
    )
    yield _shortfall("2", rate, "SNR")


def _ser_against_rho(ser: dict[str, np.ndarray]) -> Iterator[Claim]:
    def middle(*labels: str) -> str:
        return f"at ρ = 0.5: {_values(ser, _at(0.5), *labels)}"

    for scheme in (ISI_MIN, AR_MAX):
        falls = ser[scheme][1:] < ser[scheme][:-1]
        measured = f"{_ends(ser, scheme)}, falling at {falls.sum()} of {len(falls)} steps"
        yield Claim("3", f"The SER of {scheme} falls as ρ rises", measured, falls.all())
    jcas = ser[JCAS][_WORKING]
    text = "JCAS has a lower SER than Traditional (ρ from 0.2 to 0.6)"
    yield Claim("3", text, middle(JCAS, TRADITIONAL), _below(jcas, ser[TRADITIONAL][_WORKING]))
    for scheme in (ISI_MIN, AR_MAX):
        text = f"JCAS has a higher SER than {scheme} (ρ from 0.2 to 0.6)"
        yield Claim("3", text, middle(JCAS, scheme), _below(ser[scheme][_WORKING], jcas))
    floor = {scheme: ser[scheme][-1] > ser[scheme][_at(0.6)] / 2 for scheme in (ISI_MIN, AR_MAX)}
    text = "ISI-min has an error floor above ρ = 0.6 (its SER does not halve)"
    yield Claim("3", text, _ends(ser, ISI_MIN, 0.6), floor[ISI_MIN])
    yield Claim("3", "AR-max has no such floor", _ends(ser, AR_MAX, 0.6), not floor[AR_MAX])
    for scheme in (ISI_MIN, AR_MAX):
        least = ser[scheme][RHOS < 0.2].min()
        text = f"Below ρ = 0.2 the SER of {scheme} is at least 10%"
        yield Claim("3", text, f"{least:.3g} at ρ = 0.1", least >= 0.1)


def _rate_against_rho(rate: dict[str, np.ndarray]) -> Iterator[Claim]:
    def middle(*labels: str) -> str:
        return f"at ρ = 0.5: {_values(rate, _at(0.5), *labels)}"

    yield Claim(
        "4",
        "The rates of both schemes rise with ρ",
        f"{_ends(rate, ISI_MIN)}, {_ends(rate, AR_MAX)}",
        _rises(rate[ISI_MIN]) and _rises(rate[AR_MAX]),
    )
    jcas = rate[JCAS][_WORKING]
    text = "JCAS has a higher rate than Traditional (ρ from 0.2 to 0.6)"
    yield Claim("4", text, middle(JCAS, TRADITIONAL), _below(rate[TRADITIONAL][_WORKING], jcas))
    for scheme in (ISI_MIN, AR_MAX):
        text = f"JCAS has a lower rate than {scheme} (ρ from 0.2 to 0.6)"
        yield Claim("4", text, middle(JCAS, scheme), _below(jcas, rate[scheme][_WORKING]))
    gain = {scheme: rate[scheme][-1] / rate[scheme][_at(0.6)] - 1 for scheme in (ISI_MIN, AR_MAX)}
    yield Claim(
        "4",
        "Above ρ = 0.6 the rate of ISI-min stays the same (within 5%) while AR-max's still rises",
        f"ISI-min gains {gain[ISI_MIN]:.1%}, AR-max {gain[AR_MAX]:.1%}",
        gain[ISI_MIN] < 0.05 <= gain[AR_MAX],
    )
    yield _shortfall("4", rate, "ρ")


def _convergence(samples: Samples) -> Iterator[Claim]:
    setback, iterations = (np.array(list(samples[q].values())) for q in ("setback", "iterations"))
    text = "The objective of WF-SQP falls with each iteration"
    yield Claim("5", text, f"largest rise {setback.max() + 0:.2g}", setback.max() < _ROUNDING)
    yield Claim(
        "5",
        "WF-SQP stops within 40 iterations",
        f"median {np.median(iterations):g}, most {iterations.max():g}",
        iterations.max() <= 40,
    )


def _radar(means: _Means) -> Iterator[Claim]:
    nmse, crb = means["nmse"], means["crb"]
    worst = max(nmse[ISI_MIN][0], nmse[AR_MAX][0])
    text = "At ρ = 0 both schemes have the Strict beam pattern"
    yield Claim("6, 7", text, f"NMSE {worst:.1g}", worst < _ROUNDING)
    yield Claim(
        "6, 7",
        "The mismatch grows with ρ",
        f"NMSE: {_ends(nmse, ISI_MIN)}, {_ends(nmse, AR_MAX)}",
        _rises(nmse[ISI_MIN]) and _rises(nmse[AR_MAX]),
    )
    for figure, name, curves in (("8", "NMSE", nmse), ("9", "CRB", crb)):
        yield Claim(
            figure,
            f"For ρ from 0.2 to 0.6, AR-max has a lower {name} than ISI-min",
            f"at ρ = 0.6: {_values(curves, _at(0.6), AR_MAX, ISI_MIN)}",
            _below(curves[AR_MAX][_WORKING], curves[ISI_MIN][_WORKING]),
        )


def _user_angle(means: _Means) -> Iterator[Claim]:
    def by_angle(quantity: str, prefix: str) -> np.ndarray:
        labels = (trial.at_angle(prefix, angle_deg) for angle_deg in trial.USER_ANGLES_DEG)
        return np.array([means[quantity][label] for label in labels])

    gains = by_angle("beam_angle", trial.at_rho(trial.RHO))[:, _ON_TARGET]
    radar_only = means["beam_angle"][trial.at_rho(0)][_ON_TARGET]
    spread = f"beam gain {gains.min():.3g} to {gains.max():.3g}"
    text = "At ρ = 0.5 less power reaches the target than at ρ = 0"
    yield Claim("10", text, f"{spread}, against {radar_only:.3g}", gains.max() < radar_only)
    text = "The beam is robust to θc (the power on the target varies by under 1 dB)"
    yield Claim("10", text, spread, gains.max() / gains.min() < 10**0.1)
    ours, theirs = (by_angle("ser_angle", scheme) for scheme in (AR_MAX, TRADITIONAL))
    lower = np.all(ours < theirs, axis=0)
    yield Claim(
        "11",
        "AR-max has a lower SER than Traditional at every θc",
        f"at {lower.sum()} of {len(lower)} SNRs; at {SNR_DB} dB at most "
        f"{ours[:, _AT_SNR].max():.3g} against at least {theirs[:, _AT_SNR].min():.3g}",
        lower.all(),
    )
    low, high = ours[:, _AT_SNR].min(), ours[:, _AT_SNR].max()
    text = f"The SER is robust to θc (within a factor of 2 at {SNR_DB} dB)"
    yield Claim("11", text, f"{low:.3g} to {high:.3g}", high < 2 * low)


def claims(samples: Samples) -> list[Claim]:
    """In the order of the figures."""
    means = {
        quantity: {label: values.mean(axis=0) for label, values in curves.items()}
        for quantity, curves in samples.items()
    }
    found = [
        *_against_snr(means),
        *_ser_against_rho(means["ser_rho"]),
        *_rate_against_rho(means["rate_rho"]),
        *_convergence(samples),
        *_radar(means),
        *_user_angle(means),
    ]
    return [claim._replace(holds=bool(claim.holds)) for claim in found]
