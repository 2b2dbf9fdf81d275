"""The Kalman filter of one coordinate and its first derivatives."""

import functools
import math

import numpy as np


@functools.lru_cache(maxsize=64)
def _motion(order: int, ahead_s: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the transition, and the noise of a last derivative that wanders by 1 in a second."""
    taylor = [ahead_s**n / math.factorial(n) for n in range(order)]
    transition = sum(term * np.eye(order, k=n) for n, term in enumerate(taylor))
    powers = np.arange(order)[::-1]
    noise = np.outer(taylor[::-1], taylor[::-1]) * abs(ahead_s) / (powers[:, None] + powers + 1)
    return np.asarray(transition), noise


class Axis:
    """A value and its derivatives, with their covariance."""

    def __init__(self, state: np.ndarray, covariance: np.ndarray) -> None:
        self.state, self.covariance = state, covariance

    @classmethod
    def starting(cls, values: list[float], sigmas: list[float]) -> "Axis":
        return cls(np.array(values), np.diag(np.square(sigmas)))

    def later(self, ahead_s: float, wander: float) -> "Axis":
        """``wander`` is the standard deviation of the last derivative's change within a second."""
        transition, noise = _motion(len(self.state), round(ahead_s, 9))
        return Axis(
            transition @ self.state, transition @ self.covariance @ transition.T + wander**2 * noise
        )

    def surprise(self, value: float, variance: float) -> float:
        """Return the squared distance of a measured value, in standard deviations."""
        return float((value - self.state[0]) ** 2 / (self.covariance[0, 0] + variance))

    def allow(self, value: float, variance: float, gate: float) -> None:
        """Forget the value, and doubt its rate, at a surprise of over ``gate`` variances."""
        if self.surprise(value, variance) > gate:
            self.covariance[0, 0] += (value - self.state[0]) ** 2
            self.covariance[1, 1] *= 2

    def see(self, derivative: int, value: float, variance: float) -> None:
        shared = self.covariance[derivative]
        gain = shared / (shared[derivative] + variance)
        self.state = self.state + gain * (value - self.state[derivative])
        self.covariance = self.covariance - gain[:, None] * shared
