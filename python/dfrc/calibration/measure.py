"""Each chain's response, from the echo of a reflector or of a cabled loop.

Between transmit chain t and receive chain r a reflector gives ``R_r[k] b_r a_t T_t[k]`` times its
delay. With the known paths ``a`` and ``b`` divided out, that is on each subcarrier a matrix of rank
one, whose singular vectors are the responses. What all chains share is counted to the receivers.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .. import checks
from ..antennas.array import LinearArray
from ..formats.calibration import LAYOUT, Calibration, Responses
from ..phy.waveform import SPEED_OF_LIGHT_MPS, Waveform
from . import by_range
from .sounding import (
    MIN_SNR_DB,
    StillEcho,
    band_places,
    delay_profile,
    delayed,
    peak_delay,
    power_near,
    range_cell,
)

_SMOOTHING_ORDER = 8
_MIN_RANK_ONE_SHARE = 0.99
_MAX_SPREAD_DB = 20.0
_MAX_COUPLING_DB = -6.0
_MIN_ANGLE_DIVERSITY = 0.02


class Reflector(NamedTuple):
    """Where a reflector stands, seen from the middle of the arrays."""

    range_m: float
    angle_deg: float

    @classmethod
    def checked(cls, place: Sequence[float]) -> "Reflector":
        if np.shape(place) != (2,):
            raise ValueError(f"reflector must be (range_m, angle_deg), got {place!r}")
        range_m = checks.number("the reflector's range_m", place[0], 0)
        return cls(range_m, checks.number("the reflector's angle_deg", place[1], -90, 90))

    def flight(self, waveform: Waveform) -> float:
        """The samples that its echo takes."""
        return 2 * self.range_m / SPEED_OF_LIGHT_MPS * waveform.sample_rate

    def is_resolved(self, waveform: Waveform) -> bool:
        """Whether its range alone tells it from the leakage."""
        return self.flight(waveform) >= by_range.MIN_CELLS * range_cell(waveform)

    def paths(self, waveform: Waveform, array: LinearArray) -> np.ndarray:
        """Each element's gain to it. A few metres away the wave front is still curved."""
        distance = max(self.range_m / waveform.wavelength_m, 1)
        across = array.positions * np.cos(np.radians(self.angle_deg))
        return array.response(self.angle_deg) * np.exp(-1j * np.pi * across**2 / distance)

    def gains(self, waveform: Waveform) -> np.ndarray:
        """Its gain between each pair of antennas, [rx, tx]."""
        return np.outer(
            *(self.paths(waveform, a) for a in (waveform.radar_array, waveform.tx_array))
        )


class Sighting(NamedTuple):
    """A reflector's own echo and the rest of the still echo, both ``lag`` samples late."""

    reflector: Reflector
    lag: int
    echo: np.ndarray
    rest: np.ndarray


def require_plan(waveform: Waveform, reflectors: Sequence[Reflector], background: bool) -> None:
    """Raise a ValueError if measuring at these places cannot give a calibration."""
    sample_m = SPEED_OF_LIGHT_MPS / waveform.sample_rate / 2
    farthest_m = 0.45 * waveform.fft_len * sample_m
    for reflector in reflectors:
        if reflector.range_m > farthest_m:
            raise ValueError(f"the reflector must stand within {farthest_m:.0f} m")
        if not (background or reflector.is_resolved(waveform)):
            nearest_m = by_range.MIN_CELLS * range_cell(waveform) * sample_m
            raise ValueError(
                f"a reflector within {nearest_m:.1f} m cannot be told from the leakage by range; "
                "use `dfrc calibrate --background`, or --cable-ns for a cabled loop"
            )
    # Each angle gives n - 1 of a coupling matrix's n² - 1 unknowns.
    angles = max(waveform.n_tx, waveform.n_radar_rx) + 1
    if len(reflectors) > 1 and len({each.angle_deg for each in reflectors}) < angles:
        raise ValueError(
            f"give one --reflector, or {angles} or more angles to measure the coupling"
        )


def sight(
    waveform: Waveform, reflector: Reflector, echo: StillEcho, empty: Sequence[StillEcho] = ()
) -> Sighting:
    """Find a reflector's echo.

    Args:
        empty: the echo without the reflector, before and after. If there is none, the reflector is
            told from the leakage by its range.

    Raises:
        ValueError: the reflector cannot be told from the rest.
    """
    require_plan(waveform, [reflector], bool(empty))
    if empty:
        before, after = (
            each.response * delayed(waveform, each.lag - echo.lag)[:, None, None] for each in empty
        )
        rest = (before + after) / 2
        spoilers = {"the noise": echo.error, "the change of the empty room": (after - before) / 2}
        own = _single_echo(waveform, echo.response - rest, spoilers)
    else:
        own = by_range.reflector_by_range(waveform, echo, reflector.flight(waveform))
        rest = echo.response - own
    _require_one_path(own)
    return Sighting(reflector, echo.lag, own, rest)


def _single_echo(
    waveform: Waveform, response: np.ndarray, spoilers: dict[str, np.ndarray]
) -> np.ndarray:
    """The strongest echo of a response, without the noise and the echoes at other ranges."""
    delay = peak_delay(waveform, response)
    power = delay_profile(waveform, response, np.array([delay]))[0]
    for name, spoiler in spoilers.items():
        if not power > power_near(waveform, spoiler, delay) * 10 ** ((MIN_SNR_DB + 5) / 10):
            raise ValueError(f"no reflector stands {MIN_SNR_DB + 5:g} dB above {name}")
    basis = (
        legendre.legvander(band_places(waveform), _SMOOTHING_ORDER)
        * delayed(waveform, delay)[:, None]
    )
    return np.tensordot(basis @ np.linalg.pinv(basis), response, 1)


def _require_one_path(echo: np.ndarray) -> None:
    powers = np.sum(np.linalg.svd(echo, compute_uv=False) ** 2, axis=0)
    if (share := powers[0] / powers.sum()) < _MIN_RANK_ONE_SHARE:
        raise ValueError(
            f"one path explains only {share:.0%} of that echo, so it is no lone reflector or cable"
        )


def from_reflector(waveform: Waveform, sightings: Sequence[Sighting], device: str) -> Calibration:
    """Calibrate from one sighting; from several, at different angles, measure the coupling too."""
    reflector, lag, echo, rest = sightings[0]
    found = _calibration(waveform, reflector, lag, echo / reflector.gains(waveform), device)
    assert found.responses is not None
    still_echo = rest * delayed(waveform, lag - found.delay_samples)[:, None, None]
    responses = replace(found.responses, still_echo=still_echo)
    if len(sightings) > 1:
        echoes = [each.echo / responses.rx[..., None] / responses.tx[:, None] for each in sightings]
        reflectors = [each.reflector for each in sightings]
        rx = _coupling(echoes, [each.paths(waveform, waveform.radar_array) for each in reflectors])
        echoes = [each.swapaxes(1, 2) for each in echoes]
        tx = _coupling(echoes, [each.paths(waveform, waveform.tx_array) for each in reflectors]).T
        responses = replace(responses, tx_coupling=tx, rx_coupling=rx)
    return replace(found, responses=responses)


def from_cable(waveform: Waveform, loop: Reflector, echo: StillEcho, device: str) -> Calibration:
    """Calibrate through a combiner and a splitter, which look like a far reflector at 0°."""
    own = _single_echo(waveform, echo.response, {"the noise": echo.error})
    _require_one_path(own)
    return _calibration(waveform, loop, echo.lag, own, device)


def _calibration(
    waveform: Waveform, reflector: Reflector, lag: int, chains: np.ndarray, device: str
) -> Calibration:
    """Split the products of the chains' responses, which are late by the reflector's flight."""
    delay = peak_delay(waveform, chains)
    chains = chains / delayed(waveform, delay)[:, None, None]
    left, values, right = np.linalg.svd(chains)
    for side, vectors in (("transmit", right[:, 0]), ("receive", left[..., 0])):
        levels = np.mean(np.abs(vectors) ** 2, axis=0)
        if levels.min() < levels.max() * 10 ** (-_MAX_SPREAD_DB / 10):
            raise ValueError(
                f"{side} chain {levels.argmin()} is over {_MAX_SPREAD_DB:g} dB weaker than "
                "another; check its cable"
            )
    if values[:, 0].min() < values[:, 0].max() * 10 ** (-_MAX_SPREAD_DB / 20):
        raise ValueError("the echo fades on some subcarriers, so it comes by more than one path")
    tx = right[:, 0] / right[:, 0, :1]
    rx = left[..., 0] * values[:, :1] * right[:, 0, :1]
    layout = {name: getattr(waveform, name) for name in LAYOUT}
    couplings = {"tx_coupling": np.eye(tx.shape[1]), "rx_coupling": np.eye(rx.shape[1])}
    return Calibration(
        device=device,
        carrier_hz=waveform.carrier_hz,
        sample_rate=waveform.sample_rate,
        range_m=reflector.range_m,
        angle_deg=reflector.angle_deg,
        delay_samples=lag + delay - reflector.flight(waveform),
        tx_gains=tx.mean(axis=0),
        rx_gains=(rx / rx[:, :1]).mean(axis=0),
        responses=Responses(layout=layout, tx=tx, rx=rx, still_echo=None, **couplings),
    )


def _coupling(echoes: Sequence[np.ndarray], paths: Sequence[np.ndarray]) -> np.ndarray:
    """The matrix that turns each ideal path into a multiple of its echo's columns."""
    n = paths[0].size
    if n == 1:
        return np.eye(1)
    conditions = []
    for echo, path in zip(echoes, paths, strict=True):
        others = np.linalg.svd(np.hstack(list(echo)), full_matrices=False)[0][:, 1:]
        conditions.append(np.kron(others.conj().T, path))
    _, values, vectors = np.linalg.svd(np.vstack(conditions))
    if values.size < n * n - 1 or values[n * n - 2] < _MIN_ANGLE_DIVERSITY * values[0]:
        raise ValueError(
            f"the coupling needs {n + 1} or more angles, spread from about -50° to 50°"
        )
    coupling = vectors[-1].conj().reshape(n, n)
    coupling /= np.mean(coupling @ paths[0] / paths[0])
    if np.abs(coupling - np.diag(np.diag(coupling))).max() > 10 ** (_MAX_COUPLING_DB / 20):
        raise ValueError(
            "the echoes do not come from those angles; check their signs and the antennas' order"
        )
    return coupling
