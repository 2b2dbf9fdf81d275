"""The least-squares fit of point echoes to a cube, beside a still echo that is unknown.

A place is (range in m, speed in m/s, the angle's sine) at a given time. At time t from then, on
the tone f from the carrier, a point gives
``ζ b aᵀ exp(−j 4π (f range + (carrier + f) speed t) / c)``.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..bindings import radar as native
from ..phy.waveform import SPEED_OF_LIGHT_MPS
from .cube import Cube

RANGE, SPEED, SINE = range(3)
ANY_SHAPE = 0
MOST_STEPS, LOSING_STEPS, LONGEST_STEP_CELLS = 12, 4, 0.4
# While far more than noise is left, a step must gain this share of it.
LEAST_GAIN_SHARE = 0.01
ROUND_TRIP = -4 * np.pi / SPEED_OF_LIGHT_MPS


class Points(NamedTuple):
    """A fit. Energies and variances are for noise of unit variance in each entry.

    Attributes:
        places, variance: [point, (range, speed, sine)].
        amplitude: ζ of each point.
        energy: of its echo, and ``evidence`` the part of that which nothing else could explain.
        rest: the cube less the points and the still echo, with its mean power as ``noise_var``.
        still: that echo, [frequency, rx, tx].
    """

    places: np.ndarray
    variance: np.ndarray
    amplitude: np.ndarray
    energy: np.ndarray
    evidence: np.ndarray
    rest: Cube
    still: np.ndarray


@functools.lru_cache(maxsize=8)
def band_shapes(n_tones: int, n_terms: int) -> np.ndarray:
    """Return orthonormal polynomials across the band, [term, tone]."""
    terms = np.polynomial.legendre.legvander(np.linspace(-1, 1, n_tones), min(n_terms, n_tones) - 1)
    return np.linalg.qr(terms)[0].T.copy()


def resolution(cube: Cube) -> np.ndarray:
    return np.array([cube.range_resolution_m, cube.speed_resolution_mps, cube.sine_resolution])


class Fitter:
    """Fits points at ``time_s``. The still echo is a polynomial across the band of so many terms,
    as leakage is, or of ``ANY_SHAPE``, as clutter is."""

    def __init__(self, cube: Cube, time_s: float, n_terms: int) -> None:
        self.cube, self.n_terms = cube, n_terms
        _, n_tones, n_rx, n_tx = cube.H.shape
        n_turns = n_tx if cube.sounding is None else cube.sounding.shape[1]
        turn_s = cube.sounding_step_s or cube.tx_offset_s
        self._sums = native.CubePoints(
            cube.H,
            cube.time_s - time_s,
            cube.measured,
            ROUND_TRIP * (cube.frequency_hz - cube.carrier_hz),
            ROUND_TRIP * cube.frequency_hz,
            cube.rx_array.phase_per_sine,
            cube.tx_array.phase_per_sine,
            ROUND_TRIP * cube.carrier_hz * turn_s * (np.arange(n_turns) - (n_turns - 1) / 2),
            *(((), ()) if cube.sounding is None else (cube.sounding, cube.sounding_inverse)),
            band_shapes(n_tones, n_terms) if n_terms else (),
        )
        n_entries = n_tones * cube.n_measured
        self._freedom = n_rx * n_tx * (n_entries - (n_terms or n_tones))

    def fit(self, start: np.ndarray, noise_var: float) -> Points:
        """Take Gauss-Newton steps until one would gain too little, or several have lost."""
        places, count = np.array(start, float).reshape(-1, 3), len(start)
        amplitude, cell_sizes = np.zeros(count, complex), resolution(self.cube)
        least_left, best, last_step = math.inf, (places, amplitude), MOST_STEPS
        for step in range(MOST_STEPS + 1):
            gram, matched, energy_left = self._sums.subtract(places.tolist(), amplitude)
            if energy_left < least_left + noise_var:
                least_left, best = energy_left, (places, amplitude)
                last_step = min(MOST_STEPS, step + LOSING_STEPS)
            elif step == last_step:
                places, amplitude = best
                gram, matched, energy_left = self._sums.subtract(places.tolist(), amplitude)
            own = _inverse(gram[:count, :count])
            more, move, variance, gain = _step(gram, own, matched, amplitude)
            excess = energy_left - 2 * self._freedom * noise_var
            is_done = step and gain < max(noise_var, LEAST_GAIN_SHARE * excess)
            if is_done or step == last_step or not count:
                break
            cells = np.sqrt(np.square(move / cell_sizes).sum(axis=1, keepdims=True))
            places = places + move * np.minimum(1, LONGEST_STEP_CELLS / (cells + 1e-30))
            amplitude = amplitude + more

        rest, still = self._sums.read()
        left = self.cube.replace(H=rest, noise_var=energy_left / max(self._freedom, 1) or None)
        power = np.abs(amplitude) ** 2
        energy, evidence = power * gram.diagonal()[:count].real, power / own.diagonal().real
        return Points(places, variance, amplitude, energy, evidence, left, still)


def _step(
    gram: np.ndarray, inverse: np.ndarray, matched: np.ndarray, amplitude: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Return the changes of amplitude and place, the places' variances, and the energy gained.

    ``gram`` is of the echoes and then their slopes, and ``inverse`` is that of the echoes' part.
    """
    count = len(amplitude)
    more, shared = inverse @ matched[:count], inverse @ gram[:count, count:]
    slopes = 1j * np.concatenate([amplitude + more] * 3)
    apart = gram[count:, count:] - gram[count:, :count] @ shared
    covariance = _inverse((slopes.conj()[:, None] * apart * slopes).real)
    pull = (slopes.conj() * (matched[count:] - gram[count:, :count] @ more)).real
    move = covariance @ pull
    gain = np.vdot(matched[:count], more).real + move @ pull
    variance = np.where(covariance.diagonal() > 0, covariance.diagonal() / 2, np.inf)
    return more - shared @ (slopes * move), move.reshape(3, -1).T, variance.reshape(3, -1).T, gain


def _inverse(gram: np.ndarray) -> np.ndarray:
    """An unknown about which nothing can be learnt is held at zero."""
    size = gram.diagonal().real
    scale = np.divide(
        1, np.sqrt(np.abs(size)), np.zeros(len(size)), where=size > 1e-14 * size.max(initial=0)
    )
    scale = scale[:, None] * scale
    return np.linalg.inv(gram * scale + 1e-6 * np.eye(len(gram))) * scale
