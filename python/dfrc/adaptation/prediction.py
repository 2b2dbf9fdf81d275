"""What a user's channel will be when a design takes effect, and how wrong that may be.

The entries of ``H`` are taken as Gaussian processes with one correlation in time. Of a family of
correlations, the one under which the last reports are most likely gives a Wiener predictor. The
same formula averages a still channel, extrapolates a slow one, and forgets a fast one.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import j0

from ..design.arrays import squared
from ..design.kernels import eigh
from . import kernels
from .plain import Family, correlation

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

# Each model's steady share, Doppler shift in radians, and decay.
_MODELS = np.array(
    [
        *((steady, shift, 0) for steady in _STEADY_SHARES for shift in 2 * np.pi * _DOPPLERS),
        *((1, 0, decay) for decay in _DECAYS),
    ]
)


class Prediction(NamedTuple):
    """The expected channel [subcarrier, rx, tx], and the variance of an entry around it.

    ``rank`` is None unless the channel is ill-conditioned. It then counts the modes that are real.
    """

    channel: np.ndarray
    error_var: float
    rank: int | None = None

    def over(self, noise_var: float) -> "Prediction":
        """Return it scaled to a noise variance of 1."""
        return Prediction(self.channel * noise_var**-0.5, self.error_var / noise_var, self.rank)


def _family(ages: tuple[float, ...]) -> Family:
    """Return the covariances that reports of these ages may have."""
    lags = np.subtract.outer(ages, ages)
    # Not NumPy's: OpenBLAS shares even these among threads, and on busy cores that takes a second.
    values, vectors = eigh(correlation(lags, *_MODELS.T[:, :, None, None]))
    noisy = np.maximum(values, 0)[:, :, None] + _WHITE_RATIOS
    spectra = (
        vectors.real.transpose(1, 2, 0).copy(),
        1 / noisy,
        noisy.prod(axis=1) ** (1 / len(ages)),
    )
    return Family(*spectra, _MODELS, _WHITE_RATIOS, *_PENALTIES)


class Predictor:
    """Keeps one user's last reports, all turned to the timing and phase of the newest."""

    def __init__(self, subcarriers: np.ndarray) -> None:
        self._subcarriers = subcarriers
        self._channels = np.zeros(0)
        self._frames: list[int] = []
        self.interval = 0  # the usual number of frames between two reports; 0 before the second
        self._error_var = self._doppler = 0.0
        # Its own cache: rounding follows the instruction set, which may change between runs.
        self._family = functools.lru_cache(maxsize=64)(_family)

    def update(self, channel: np.ndarray, frame: int, error_var: float, doppler: float) -> None:
        """Take a report: an entry's error variance, and the Doppler shift in cycles a frame."""
        if self._frames and frame > self._frames[-1]:
            kept = self._channels[1 - _REPORTS :]
            self._channels = kernels.append_turned(kept, channel, self._subcarriers)
            self._frames = [*self._frames[1 - _REPORTS :], frame]
        else:
            self._channels, self._frames = channel[None], [frame]
        self._error_var, self._doppler = error_var, doppler
        steps = sorted(later - earlier for earlier, later in itertools.pairwise(self._frames))
        self.interval = steps[(len(steps) - 1) // 2] if steps else 0

    def last_step(self) -> float:
        """The mean square of an entry's change between the last two reports, errors included."""
        if len(self._frames) < 2:
            return math.inf
        step = self._channels[-1] - self._channels[-2]
        return float(np.vdot(step, step).real / step.size)

    def predict(self, frame: float) -> Prediction:
        """Return the channel at ``frame``, up to a delay and a common phase."""
        ahead = frame - self._frames[-1]
        if len(self._frames) == 1:  # only the receiver can tell how fast the channel moves
            kept = max(float(j0(min(2 * np.pi * self._doppler * ahead, 3))), _LEAST_KEPT)
            error_var = (1 - kept**2) * np.mean(squared(self._channels)) + kept**2 * self._error_var
            return Prediction(kept * self._channels[0], float(error_var))

        ages = tuple((self._frames[-1] - each) / self.interval for each in self._frames)
        lags = np.array([age + ahead / self.interval for age in ages])
        return Prediction(
            *kernels.predict(self._channels, lags, self._error_var, self._family(ages))
        )
