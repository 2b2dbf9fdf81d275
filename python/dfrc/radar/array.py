"""The uniform linear array, with its phase reference at the centre.

The field that a transmit vector ``x`` sends toward θ is ``aᴴ(θ) x``; an echo from θ arrives as
``a(θ)``. Spacings are in wavelengths.
"""

import numpy as np
from numpy.typing import ArrayLike


def positions(n: int, spacing: float = 0.5) -> np.ndarray:
    """Return the places of the ``n`` elements, in wavelengths from the centre."""
    return spacing * (np.arange(n) - (n - 1) / 2)


def steering(n: int, theta_deg: ArrayLike, spacing: float = 0.5) -> np.ndarray:
    """Return ``a_i = exp(+j 2π position_i sin θ)``, shaped [*theta_deg.shape, n]."""
    sine = np.sin(np.radians(theta_deg))[..., None]
    return np.exp(2j * np.pi * sine * positions(n, spacing))


def steering_derivative(n: int, theta_deg: ArrayLike, spacing: float = 0.5) -> np.ndarray:
    """Return ``∂a/∂θ`` per radian, shaped like ``steering`` and orthogonal to it."""
    cosine = np.cos(np.radians(theta_deg))[..., None]
    return 2j * np.pi * cosine * positions(n, spacing) * steering(n, theta_deg, spacing)
