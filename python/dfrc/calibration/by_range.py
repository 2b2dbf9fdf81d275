"""Telling a reflector from far stronger leakage by its range alone.

A window cannot do that two range cells from the leakage, and the filters' droop spreads the
leakage over the reflector's cell. So all are fitted together. With ``f`` the frequency,

    H[f, r, t] = G(f) exp(-j 2π f (s_r + s_t)) (L_rt(f) + Σ ρ_rt exp(-j 2π f d)).

``G`` is the response that the chains share. It is real and even, as that of linear-phase filters
is, and so cannot imitate an echo, which lies on one side of the leakage only. ``s`` are the chains'
own delays. The leakage ``L`` is a polynomial, since its paths are short. The sum is over the
reflector and a few other still echoes.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.optimize import least_squares

from ..phy.waveform import Waveform
from .sounding import (
    StillEcho,
    band_places,
    delay_profile,
    delayed,
    peak_delay,
    power_near,
    range_cell,
)

MIN_CELLS = 1.5
_SHAPE_TERMS = 10
_MAX_LEAKAGE_ORDER = 3
_MOST_OTHER_ECHOES = 4
_RANGE_TOLERANCE_CELLS = 0.5
_SEPARATION_CELLS = 1.25  # between the places where echoes are looked for
_MIN_CLEARANCE_DB = 25.0
_MIN_LEAKAGE_CLEARANCE_DB = 10.0
_WEAKEST_LEAKAGE_DB = -25.0  # beside the reflector


class _Fit(NamedTuple):
    skews: np.ndarray  # of the receivers and then the transmitters
    shape: np.ndarray
    delays: np.ndarray  # behind the leakage: the reflector's, and then the other echoes'
    places: np.ndarray  # where each of those was looked for
    order: int
    chains: np.ndarray
    columns: np.ndarray
    amplitudes: np.ndarray  # [column, pair]
    residual: np.ndarray

    @property
    def misfit(self) -> float:
        return float(np.sum(np.abs(self.residual) ** 2))

    def part(self, columns: slice) -> np.ndarray:
        paths = self.columns[:, columns] @ self.amplitudes[columns]
        return self.chains * paths.reshape(self.chains.shape)


def reflector_by_range(waveform: Waveform, echo: StillEcho, flight: float) -> np.ndarray:
    """The part of ``echo.response`` that comes from one point, ``flight`` behind the leakage.

    Raises:
        ValueError: no single echo stands clear at that range.
    """
    strongest = peak_delay(waveform, echo.response)
    try:
        return _behind(waveform, echo, strongest, flight)
    except ValueError as refusal:
        try:  # between well shielded arrays, the strongest echo is the reflector itself
            return _behind(waveform, echo, strongest - flight, flight)
        except ValueError:
            raise refusal from None


def _behind(waveform: Waveform, echo: StillEcho, leakage: float, flight: float) -> np.ndarray:
    shift = delayed(waveform, leakage)[:, None, None]
    scale = np.sqrt(np.mean(np.abs(echo.response) ** 2))
    fit = _best_fit(waveform, echo.response / shift / scale, flight)
    _check(waveform, fit, echo.error / shift / scale)
    return fit.part(slice(fit.order + 1, fit.order + 2)) * shift * scale


def _best_fit(waveform: Waveform, response: np.ndarray, flight: float) -> _Fit:
    """Add terms to the leakage, or other echoes, for as long as they explain more than noise."""
    fit = _fit(waveform, response, np.array([flight]), 1)
    separation = _SEPARATION_CELLS * range_cell(waveform)
    grid = np.arange(separation, waveform.fft_len / 2, separation / 8)
    # A term that fits only noise takes one part in n_subcarriers.
    worthwhile = 1 - 3 / waveform.n_subcarriers
    while True:
        options = [(fit.places, fit.order + 1)] if fit.order < _MAX_LEAKAGE_ORDER else []
        free = grid[np.abs(grid[:, None] - fit.places).min(axis=1) > separation]
        if fit.places.size <= _MOST_OTHER_ECHOES and free.size:
            other = free[np.argmax(delay_profile(waveform, fit.residual, free))]
            options.append((np.append(fit.places, other), fit.order))
        fits = [_fit(waveform, response, *option) for option in options]
        best = min(fits, key=lambda each: each.misfit, default=fit)
        if best.misfit >= worthwhile * fit.misfit:
            return fit
        fit = best


def _skews(waveform: Waveform, response: np.ndarray) -> np.ndarray:
    """A first guess at each chain's delay, from the slope of the strongest echo's phase."""
    steps = response[1:] * response[:-1].conj()
    turns = np.concatenate([steps.sum(axis=(0, 2)), steps.sum(axis=(0, 1))]) / steps.sum()
    return -np.angle(turns) * waveform.fft_len / (2 * np.pi)


def _shape(waveform: Waveform, response: np.ndarray) -> np.ndarray:
    """A first guess at ``G``, from the echo's level: a parabola, for echoes make it ripple."""
    level = np.log(np.mean(np.abs(response) ** 2, axis=(1, 2))) / 2
    return np.pad(chebyshev.chebfit(band_places(waveform), level, 2)[2:], (0, _SHAPE_TERMS - 1))


def _fit(waveform: Waveform, response: np.ndarray, places: np.ndarray, order: int) -> _Fit:
    """Fit the skews, the shape and the delays. The amplitudes follow by linear least squares."""
    n_rx = response.shape[1]
    band = band_places(waveform)
    shapes = chebyshev.chebvander(band, 2 * _SHAPE_TERMS)[:, 2::2]
    leakage = legendre.legvander(band, order)

    def solve(values: np.ndarray) -> _Fit:
        skews, shape, delays = np.split(values, [sum(response.shape[1:]), -places.size])
        chains = delayed(waveform, np.add.outer(skews[:n_rx], skews[n_rx:]))
        columns = np.exp(shapes @ shape)[:, None] * np.hstack([leakage, delayed(waveform, delays)])
        aligned = (response * chains.conj()).reshape(len(response), -1)
        amplitudes = np.linalg.pinv(columns) @ aligned
        residual = (aligned - columns @ amplitudes).reshape(response.shape)
        return _Fit(skews, shape, delays, places, order, chains, columns, amplitudes, residual)

    def errors(values: np.ndarray) -> np.ndarray:
        # Each side's mean skew trades against the delays, so hold it at zero.
        means = values[:n_rx].mean(), values[n_rx : sum(response.shape[1:])].mean()
        return np.append(solve(values).residual.ravel().view(float), means)

    start = np.concatenate([_skews(waveform, response), _shape(waveform, response), places])
    reach = np.ones_like(start)
    reach[-places.size :] = _RANGE_TOLERANCE_CELLS * range_cell(waveform)
    bounds = start - reach, start + reach
    return solve(least_squares(errors, start, bounds=bounds, ftol=1e-3, gtol=None, max_nfev=30).x)


def _check(waveform: Waveform, fit: _Fit, error: np.ndarray) -> None:
    cell, delay = range_cell(waveform), fit.delays[0]
    powers = np.sum(np.abs(fit.amplitudes) ** 2, axis=1) * np.mean(np.abs(fit.columns) ** 2, axis=0)
    leakage, reflector, others = np.split(powers, [fit.order + 1, fit.order + 2])
    # The fit itself empties the residual at the reflector's delay, so look on either side.
    beside = delay + cell * np.linspace(-3, 3, 13)
    spoilers = {
        "noise and moving echoes": power_near(waveform, error, delay),
        "other still echoes": max(
            delay_profile(waveform, fit.residual, beside).max(),
            others[np.abs(fit.delays[1:] - delay) < MIN_CELLS * cell].sum(),
        ),
    }
    faintest = max(
        reflector[0] * 10 ** (_WEAKEST_LEAKAGE_DB / 10),
        max(spoilers.values()) * 10 ** (_MIN_LEAKAGE_CLEARANCE_DB / 10),
    )
    at_limit = abs(delay - fit.places[0]) > 0.95 * _RANGE_TOLERANCE_CELLS * cell
    cancel = powers.sum() > 2 * fit.residual[0].size  # terms far above the echo, of unit power
    if at_limit or cancel or leakage[0] < max(faintest, leakage[1:].sum()):
        raise ValueError("no reflector stands at that range behind the leakage")
    for name, power in spoilers.items():
        if (clearance_db := 10 * np.log10(reflector[0] / power)) < _MIN_CLEARANCE_DB:
            raise ValueError(
                f"no reflector stands clear at that range: what is there is {clearance_db:.0f} dB "
                f"above {name}, and {_MIN_CLEARANCE_DB:g} dB are needed"
            )
