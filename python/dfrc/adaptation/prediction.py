"""What a user's channel will be when a design takes effect, and how wrong that may be.

The entries of ``H`` are taken as Gaussian processes with one correlation in time. Of a family of
correlations, the one under which the last reports are most likely gives a Wiener predictor. The
same formula averages a still channel, extrapolates a slow one, and forgets a fast one.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy.special import j0

_REPORTS = 12
# Clarke's spectrum at these Doppler shifts, in cycles between two reports, beside a steady part.
_DOPPLERS = np.r_[0, np.geomspace(0.001, 0.4, 32)]
_STEADY_SHARES = np.array([0.0, 0.8, 0.97])
# For a channel that drifts without a pattern or jumps: the decay between two reports.
_DECAYS = np.geomspace(0.002, 2, 7)
# The white part over the rest: the reports' error, and whatever changes too fast to follow.
_WHITE_RATIOS = np.geomspace(1e-7, 100, 37)
# What few reports cannot tell apart is settled by a penalty on a white part that is above, or
# below, the error that the receiver states.
_PENALTIES = (0.02, 0.1)
_LEAST_KEPT = 1e-3  # of a lone report: a user's own scheme may not survive a channel of zeros
_OVERSAMPLING = 4


class Prediction(NamedTuple):
    """The expected channel [subcarrier, rx, tx], and the variance of an entry around it."""

    channel: np.ndarray
    error_var: float

    def over(self, noise_var: float) -> "Prediction":
        """Return it scaled to a noise variance of 1."""
        return Prediction(self.channel * noise_var**-0.5, self.error_var / noise_var)


def _correlations(lags: np.ndarray) -> np.ndarray:
    """Return each model's correlation, [model, *lags.shape], for lags in reports."""
    steady = _STEADY_SHARES.reshape(-1, 1, *[1] * lags.ndim)
    clarke = steady + (1 - steady) * j0(2 * np.pi * np.multiply.outer(_DOPPLERS, lags))
    drifting = np.exp(-np.multiply.outer(_DECAYS, np.abs(lags)))
    return np.concatenate([*clarke, drifting])


def _spectra(ages: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For reports of these ages, each model's eigenvectors, and with each white ratio the inverse
    eigenvalues [model, ratio, report] and the mean of their logarithms."""
    values, vectors = np.linalg.eigh(_correlations(np.subtract.outer(ages, ages)))
    inverse = 1 / (np.maximum(values, 0)[:, None] + _WHITE_RATIOS[:, None])
    return vectors, inverse, np.log(inverse).mean(axis=2)


def timing_and_phase(old: np.ndarray, new: np.ndarray, subcarriers: np.ndarray) -> np.ndarray:
    """Return the delay and common phase that best turn ``old`` into ``new``, as [subcarrier]."""
    overlap = np.einsum("krt,krt->k", old.conj(), new)
    spectrum = np.zeros(_OVERSAMPLING * (np.ptp(subcarriers) + 1), complex)
    spectrum[subcarriers] = overlap
    slope = 2 * np.pi * np.argmax(np.abs(np.fft.fft(spectrum))) / len(spectrum)
    powers = subcarriers ** np.arange(3)[:, None]
    for _ in range(2):  # Newton's method on the squared magnitude of the sum
        total, first, second = powers @ (overlap * np.exp(-1j * slope * subcarriers))
        curvature = (second * total.conjugate()).real - abs(first) ** 2
        if curvature > 0:
            slope += (first * total.conjugate()).imag / curvature
    ramp = np.exp(1j * slope * subcarriers)
    return ramp * np.exp(1j * np.angle(np.vdot(ramp, overlap)))


class Predictor:
    """Keeps one user's last reports, all turned to the timing and phase of the newest."""

    def __init__(self, subcarriers: np.ndarray) -> None:
        self._subcarriers = subcarriers
        self._channels = np.zeros(0)
        self._frames: list[int] = []
        self._error_var = self._doppler = 0.0
        # Its own cache: rounding follows BLAS's threads, so no run may inherit another's result.
        self._spectra = functools.lru_cache(maxsize=64)(_spectra)

    @property
    def interval(self) -> float:
        """The usual number of frames between two reports; 0 before the second."""
        steps = sorted(np.diff(self._frames).tolist())
        return steps[(len(steps) - 1) // 2] if steps else 0

    def update(self, channel: np.ndarray, frame: int, error_var: float, doppler: float) -> None:
        """Take a report: an entry's error variance, and the Doppler shift in cycles a frame."""
        if self._frames and frame > self._frames[-1]:
            turn = timing_and_phase(self._channels[-1], channel, self._subcarriers)
            kept = self._channels[1 - _REPORTS :] * turn[:, None, None]
            self._channels = np.concatenate([kept, channel[None]])
            self._frames = [*self._frames[1 - _REPORTS :], frame]
        else:
            self._channels, self._frames = channel[None], [frame]
        self._error_var, self._doppler = error_var, doppler

    def predict(self, frame: float) -> Prediction:
        """Return the channel at ``frame``, up to a delay and a common phase."""
        reports = self._channels.reshape(len(self._frames), -1).view(float)
        moments = reports @ reports.T * (2 / reports.shape[1])
        ahead = frame - self._frames[-1]
        if len(reports) == 1:  # only the receiver can tell how fast the channel moves
            kept = max(float(j0(min(2 * np.pi * self._doppler * ahead, 3))), _LEAST_KEPT)
            error_var = (1 - kept**2) * moments[0, 0] + kept**2 * self._error_var
            return Prediction(kept * self._channels[0], float(error_var))

        ages = (self._frames[-1] - np.array(self._frames)) / self.interval
        vectors, inverse, log_inverse = self._spectra(tuple(ages.tolist()))
        energies = np.maximum(np.sum(vectors * (moments @ vectors), axis=1), 1e-15 * moments[0, 0])
        powers = (inverse @ energies[:, :, None])[:, :, 0] / len(ages)
        misfit = np.log(powers) - log_inverse
        white = powers * _WHITE_RATIOS
        excess = np.log(white / (self._error_var + _WHITE_RATIOS[0] * moments[0, 0]))
        misfit += np.maximum(_PENALTIES[0] * excess, -_PENALTIES[1] * excess)
        best = model, _ = np.unravel_index(np.argmin(misfit), misfit.shape)

        wanted = _correlations(ages + ahead / self.interval)[model]
        weights = vectors[model] @ (inverse[best] * (wanted @ vectors[model]))
        error_var = powers[best] * max(1 - weights @ wanted, 0)
        error_var += max(white[best] - self._error_var, 0)
        channel = (weights @ reports).view(complex).reshape(self._channels.shape[1:])
        return Prediction(channel, float(error_var))
