"""Maximum-likelihood estimates of several points from every cell of an interval.

The unknowns are each point's complex amplitude, range, speed and sine, and the still echo. The
linear ones are solved for exactly and the others by Gauss-Newton, whose matrix is the Fisher
information of the cells actually sent. So the bound comes with the estimate.
"""

from dataclasses import dataclass

import numpy as np

from ..bindings import radar as native
from .geometry import SINE, Geometry
from .interval import Interval

MAX_PASSES = 8
MAX_STEP_CELLS = 0.4
# Of the phases that a step of one cell turns, along each axis. The angle acts on two arrays.
PHASE_VARIANCE = np.pi**2 / 3 * np.array([1, 1, 2])
# What a last step may leave unexplained, over the whole interval, in noise variances.
TOLERANCE = 0.5
# The noise is here a difference of single-precision sums, good to this share of the echo.
ROUNDING = 3e-7

# A point's echo and its derivatives are five terms, each a receive vector times one of the
# kernel's three rows: the echo, by range, by speed, by receive angle, by transmit angle.
_TERMS = 5
_ROW_OF_TERM = np.array([0, 0, 1, 0, 2])


@dataclass(frozen=True)
class Fit:
    """Points and what is known of them. Energies are summed over cells and receive antennas.

    Attributes:
        points: [point, 3].
        power: [point] ``|ζ|²``.
        evidence: [point] the energy that neither the others nor the still echo could explain.
        variance: [point, 3] the Cramér-Rao bound at unit noise variance.
        residual_power: what is left, per antenna and cell.
        model: the whole fitted echo, for the kernels to subtract.
        still: its still part, [subcarrier, rx, tx].
    """

    points: np.ndarray
    power: np.ndarray
    evidence: np.ndarray
    variance: np.ndarray
    residual_power: float
    model: native.Model
    still: np.ndarray


def _inverse(matrix: np.ndarray) -> np.ndarray:
    """Invert a Gram matrix whose unknowns differ in scale, and may not all be observable."""
    scale = 1 / np.sqrt(np.maximum(matrix.diagonal().real, 1e-60))
    scale = scale[:, None] * scale
    return np.linalg.inv(matrix * scale + 1e-10 * np.eye(len(matrix))) * scale


def _residual_power(interval: Interval, explained: float) -> float:
    share = 1 - (interval.still.energy + explained) / interval.echo_energy
    return max(share, ROUNDING) * interval.echo_power


class _Tangent:
    """The likelihood to second order about some points, from one pass over the cells."""

    def __init__(self, interval: Interval, points: np.ndarray) -> None:
        self.interval, self.points = interval, points
        interval.effort_left -= len(points) + len(points) ** 2 / 9  # each pair costs a little too
        gram, matched = self._correlate()
        echoes = slice(0, None, _TERMS)
        echo_inverse = _inverse(gram[echoes, echoes])
        self.amplitude = echo_inverse @ matched[echoes]
        self.explained = float(np.vdot(matched[echoes], self.amplitude).real)
        self.evidence = np.abs(self.amplitude) ** 2 / echo_inverse.diagonal().real

        # Each real unknown (Re ζ, Im ζ, range, speed, sine) as a combination of the terms.
        each = np.arange(len(points))[:, None] * _TERMS
        self._jacobian = np.zeros_like(gram)
        self._jacobian[each, each + np.arange(2)] = 1, 1j
        self._jacobian[each + np.arange(1, 5), each + np.array([2, 3, 4, 4])] = self.amplitude[
            :, None
        ]
        adjoint = self._jacobian.conj().T
        gradient = (adjoint @ (matched - gram[:, echoes] @ self.amplitude)).real
        information = (adjoint @ gram @ self._jacobian).real
        covariance = _inverse(information)
        step = covariance @ gradient
        self.gain = float(step @ gradient)
        self.step = step.reshape(-1, _TERMS)
        variance = np.where(information.diagonal() > 0, covariance.diagonal() / 2, np.inf)
        self.variance = variance.reshape(-1, _TERMS)[:, 2:]

    def _correlate(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the terms' inner products with each other and the echo, outside the still echo."""
        geometry, points = self.interval.geometry, self.points
        n_tx, n_rx, count = len(geometry.tx_phase), len(geometry.rx_phase), len(points)
        tx_slope = -1j * geometry.tx_phase * geometry.tx_weights(points[:, SINE])
        sums = self.interval.cells.wave_moments(geometry.waves(points), tx_slope, geometry.middle)

        factor = np.ones((len(sums), count, _TERMS), complex)
        factor[:, :, 1] = 1j * geometry.range_phase[:, None]
        factor[:, :, 2] = 1j * geometry.speed_phase[:, None]
        factor = factor.reshape(len(sums), -1)
        rows = (3 * np.arange(count)[:, None] + _ROW_OF_TERM).ravel()
        sums = sums[:, :, rows] * factor.conj()[:, None]
        self._xq = sums[:, :n_tx]
        qq = np.einsum("ki,kij->ij", factor, sums[:, n_tx + n_rx + rows])
        self.unit_energy = n_rx * qq.diagonal().real[::_TERMS]
        still_qq, still_yq = self.interval.still.overlap(self._xq)
        yq = sums[:, n_tx : n_tx + n_rx].sum(axis=0) - still_yq

        self._rx = np.repeat(geometry.rx_weights(points[:, SINE]), _TERMS, axis=0)
        self._rx[3::_TERMS] *= 1j * geometry.rx_phase
        gram = (self._rx.conj() @ self._rx.T) * (qq - still_qq).T
        return gram, np.einsum("jr,rj->j", self._rx.conj(), yq)

    def finish(self, *, take_step: bool) -> Fit:
        geometry = self.interval.geometry
        step = self.step * take_step
        points = self.points + step[:, 2:]
        weights = self._jacobian @ step.ravel()
        weights[::_TERMS] += self.amplitude
        amplitude = weights[::_TERMS]
        still = self.interval.still.matrices(self._xq @ (weights[:, None] * self._rx).conj())
        rx = amplitude[:, None] * geometry.rx_weights(points[:, SINE])
        power = np.abs(amplitude) ** 2
        # The bound and the evidence scale with the power, which the step has corrected.
        growth = power / np.maximum(np.abs(self.amplitude) ** 2, 1e-300)
        return Fit(
            points,
            power,
            self.evidence * growth,
            self.variance / np.maximum(growth, 1e-30)[:, None],
            _residual_power(self.interval, self.explained + self.gain * take_step),
            native.Model(geometry.waves(points), rx, still),
            still,
        )


def still_model(geometry: Geometry, still: np.ndarray) -> native.Model:
    """Return the model of a still echo, [subcarrier, rx, tx], without any target."""
    return native.Model(geometry.waves(np.empty((0, 3))), geometry.rx_weights(np.empty(0)), still)


def fit_held(interval: Interval, points: np.ndarray) -> Fit:
    """Return the fit of the amplitudes alone, with the points held where they are."""
    return _Tangent(interval, points).finish(take_step=False)


def fit_points(interval: Interval, start: np.ndarray) -> Fit:
    """Return the most likely points near ``start``, [point, 3]."""
    if len(start) == 0:
        none, still = np.empty(0), interval.still.matrices()
        model = still_model(interval.geometry, still)
        return Fit(start, none, none, start, _residual_power(interval, 0.0), model, still)
    best, reach = _Tangent(interval, start), MAX_STEP_CELLS
    for _ in range(MAX_PASSES - 1):
        moved = best.step[:, 2:] / interval.geometry.resolution
        cells = np.abs(moved).max(axis=1)
        # A step that turns phases by φ is wrong by φ²/2, whose mean square is under 3/4 ⟨φ²⟩².
        turned = moved**2 @ PHASE_VARIANCE
        error = 0.75 * np.abs(best.amplitude) ** 2 * best.unit_energy @ turned**2
        noise = _residual_power(interval, best.explained + best.gain)
        if error < TOLERANCE * noise:
            return best.finish(take_step=True)
        if best.gain < TOLERANCE * noise / 5 or interval.effort_left <= 0:
            break
        share = reach / np.maximum(cells, reach)
        trial = _Tangent(interval, best.points + share[:, None] * best.step[:, 2:])
        if trial.explained >= best.explained - ROUNDING * interval.echo_energy:
            best = trial
        else:
            reach = min(reach, cells.max()) / 2
    return best.finish(take_step=False)
