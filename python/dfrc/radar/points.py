"""The least-squares fit of point echoes to a cube, beside a still echo that is unknown.

A place is (range in m, speed in m/s, the angle's sine) at a given time. At time t from then, on
the tone f from the carrier, a point gives
``ζ b aᵀ exp(−j 4π (f range + (carrier + f) speed t) / c)``.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..phy.waveform import SPEED_OF_LIGHT_MPS
from .cube import Cube
from .directions import gains

RANGE, SPEED, SINE = range(3)
ANY_SHAPE = 0
MOST_STEPS, LONGEST_STEP_CELLS = 12, 0.4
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
    return np.linalg.qr(terms)[0].T.astype(np.float32)


def resolution(cube: Cube) -> np.ndarray:
    return np.array([cube.range_resolution_m, cube.speed_resolution_mps, cube.sine_resolution])


class Fitter:
    """Fits points at ``time_s``. The still echo is a polynomial across the band of so many terms,
    as leakage is, or of ``ANY_SHAPE``, as clutter is."""

    def __init__(self, cube: Cube, time_s: float, n_terms: int) -> None:
        self.cube, self.n_terms = cube, n_terms
        n_times, n_tones, n_rx, n_tx = cube.H.shape
        self._time_s, self._used = cube.time_s - time_s, cube.measured.astype(np.float32)
        self._by_range = ROUND_TRIP * (cube.frequency_hz - cube.carrier_hz)
        self._by_speed = np.outer(ROUND_TRIP * cube.frequency_hz, self._time_s).astype(np.float32)
        self._by_sine = np.add.outer(cube.rx_array.phase_per_sine, cube.tx_array.phase_per_sine)
        self._shapes = band_shapes(n_tones, n_terms) if n_terms else None
        self._data = cube.H.reshape(n_times, n_tones, -1).swapaxes(0, 1).copy()
        self._still = self._take_still(self._data)
        self._freedom = n_rx * n_tx * (n_tones * float(self._used.sum()) - (n_terms or n_tones))

    def fit(self, start: np.ndarray, noise_var: float) -> Points:
        """Take Gauss-Newton steps until one would gain less than the noise."""
        places, count = np.array(start, float).reshape(-1, 3), len(start)
        amplitude, rest, still = np.zeros(count, complex), self._data, self._still
        gram, variance = np.eye(4 * count), np.zeros((count, 3))
        for step in range(MOST_STEPS + 1 if count else 0):
            waves, pairs = self._waves(places), self._pairs(places)
            if step:
                weighted = (pairs * amplitude[:, None]).astype(np.complex64)
                echoes = waves @ weighted
                still = self._still - self._take_still(echoes)
                rest = self._data - echoes
            gram, matched = self._correlate(waves, pairs.mean(axis=0), rest)
            more, move, variance, gain = _step(gram, matched, amplitude)
            if step == MOST_STEPS or (step and gain < noise_var):
                break
            amplitude += more
            cells = np.linalg.norm(move / resolution(self.cube), axis=1, keepdims=True)
            places += move * np.minimum(1, LONGEST_STEP_CELLS / (cells + 1e-30))

        own, power = gram[:count, :count], np.abs(amplitude) ** 2
        shape = self.cube.H.shape
        left = self.cube.replace(
            H=rest.swapaxes(0, 1).reshape(shape),
            noise_var=float(np.vdot(rest, rest).real) / max(self._freedom, 1) or None,
        )
        evidence = power / _inverse(own).diagonal().real
        energy = power * own.diagonal().real
        return Points(places, variance, amplitude, energy, evidence, left, still.reshape(shape[1:]))

    def _take_still(self, values: np.ndarray) -> np.ndarray:
        """Take the still echo out of [frequency, time, any], and return it."""
        still = self._used @ values / self._used.sum()
        if self._shapes is not None:
            still = self._shapes.T @ (self._shapes @ still)
        values -= still[:, None]
        if self.cube.lost is not None:
            values[:, self.cube.lost] = 0
        return still

    def _waves(self, places: np.ndarray) -> np.ndarray:
        """Return each point's phase factor, [frequency, time, point]."""
        phase = self._by_speed[..., None] * places[:, SPEED].astype(np.float32)
        phase += np.outer(self._by_range, places[:, RANGE]).astype(np.float32)[:, None]
        waves = np.empty(phase.shape, np.complex64)
        waves.real, waves.imag = np.cos(phase), np.sin(phase)
        return waves

    def _pairs(self, places: np.ndarray) -> np.ndarray:
        """Return the arrays' gains, [frequency, point, rx × tx]. Doppler turns the phase from one
        sounding symbol to the next, and so mixes the transmit antennas a little."""
        cube = self.cube
        sent, rate = gains(cube.tx_array, places[:, SINE]), ROUND_TRIP * cube.carrier_hz
        n = sent.shape[1] if cube.sounding is None else cube.sounding.shape[1]
        late_s = (np.arange(n) - (n - 1) / 2) * (cube.sounding_step_s or cube.tx_offset_s)
        turns = np.exp(1j * rate * np.outer(places[:, SPEED], late_s))
        if cube.sounding is None:
            sent = (sent * turns)[None]
        else:
            sent = (
                sent @ cube.sounding.swapaxes(1, 2) * turns @ cube.sounding_inverse.swapaxes(1, 2)
            )
        both = gains(cube.rx_array, places[:, SINE])[:, :, None] * sent[:, :, None]
        return both.reshape(*sent.shape[:2], -1)

    def _correlate(
        self, waves: np.ndarray, pairs: np.ndarray, rest: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the inner products of the echoes and their three slopes, with each other and with
        ``rest``. Each is a wave times the arrays' gains, and so is each product."""
        count, by_range = len(pairs), self._by_range.astype(np.float32)[:, None, None]
        terms = np.concatenate([waves, by_range * waves, self._by_speed[..., None] * waves], axis=2)
        self._take_still(terms)
        terms = terms.reshape(-1, 3 * count)
        back = terms.conj().T
        which = np.arange(4 * count) % (3 * count)
        arrays = np.concatenate([pairs, pairs, pairs, pairs * self._by_sine.ravel()])
        gram = (back @ terms)[which[:, None], which] * (arrays.conj() @ arrays.T)
        return gram, np.sum((back @ rest.reshape(len(terms), -1))[which] * arrays.conj(), axis=1)


def _step(
    gram: np.ndarray, matched: np.ndarray, amplitude: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Return the changes of amplitude and place, the places' variances, and the energy gained."""
    count = len(amplitude)
    inverse = _inverse(gram[:count, :count])
    more, shared = inverse @ matched[:count], inverse @ gram[:count, count:]
    slopes = 1j * np.tile(amplitude + more, 3)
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
    scale = np.outer(scale, scale)
    return np.linalg.inv(gram * scale + 1e-6 * np.eye(len(gram))) * scale
