"""The mean of Monte Carlo trials, with its confidence interval."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """The mean, the ends of its interval, and the number of trials behind it."""

    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    trials: np.ndarray


def estimate(samples: ArrayLike, *, least: float = -np.inf) -> Estimate:
    """Student's interval over the first axis. NaN marks a trial without a value.

    Args:
        least: what the quantity cannot be below, such as 0 for an error rate.
    """
    values = np.asarray(samples, float)
    has_value = ~np.isnan(values)
    trials = has_value.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = values.sum(axis=0, where=has_value) / trials
        variance = np.sum((values - mean) ** 2, axis=0, where=has_value) / (trials - 1)
        margin = stdtrit(trials - 1, (1 + CONFIDENCE) / 2) * np.sqrt(variance / trials)
        return Estimate(mean, np.maximum(mean - margin, least), mean + margin, trials)
