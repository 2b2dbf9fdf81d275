"""The uniform linear array, and the one convention for its angles.

Positive angles lie on the side of element 0. An element that is nearer a target by ``d`` gains the
phase ``2π d / λ`` both when it sends and when it receives. With the steering vector ``a``, the
field that ``x`` sends toward θ is therefore ``aᴴ x``, and a wave from θ arrives as ``conj(a)``.
Spacings are in wavelengths, and phases refer to the array's centre.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class LinearArray(NamedTuple):
    """``n`` elements, ``spacing`` wavelengths apart. A ``reversed`` one is numbered backwards."""

    n: int
    spacing: float = 0.5
    reversed: bool = False

    @property
    def positions(self) -> np.ndarray:
        """Each element's place in wavelengths from the centre, negative toward positive angles."""
        places = self.spacing * (np.arange(self.n) - (self.n - 1) / 2)
        return -places if self.reversed else places

    @property
    def phase_per_sine(self) -> np.ndarray:
        """Radians that each element gains, sending or receiving, for a unit of ``sin θ``."""
        return -2 * np.pi * self.positions

    def response(self, theta_deg: ArrayLike) -> np.ndarray:
        """Return ``conj(a)``, each element's gain to and from θ, on a last axis of ``n``."""
        return np.exp(1j * np.sin(np.radians(theta_deg))[..., None] * self.phase_per_sine)

    def steering(self, theta_deg: ArrayLike) -> np.ndarray:
        """Return ``a``, the weights that put all the power toward θ, shaped like the response."""
        return self.response(theta_deg).conj()

    def steering_derivative(self, theta_deg: ArrayLike) -> np.ndarray:
        """Return ``∂a/∂θ`` per radian, which is orthogonal to ``a``."""
        cosine = np.cos(np.radians(theta_deg))[..., None]
        return -1j * cosine * self.phase_per_sine * self.steering(theta_deg)


def positions(n: int, spacing: float = 0.5) -> np.ndarray:
    """Return the places of the ``n`` elements, in wavelengths from the centre."""
    return LinearArray(n, spacing).positions


def steering(n: int, theta_deg: ArrayLike, spacing: float = 0.5) -> np.ndarray:
    """Return ``a_i = exp(+j 2π position_i sin θ)``, with an axis of ``n`` after θ's."""
    return LinearArray(n, spacing).steering(theta_deg)


def steering_derivative(n: int, theta_deg: ArrayLike, spacing: float = 0.5) -> np.ndarray:
    """Return ``∂a/∂θ`` per radian, shaped like ``steering`` and orthogonal to it."""
    return LinearArray(n, spacing).steering_derivative(theta_deg)
