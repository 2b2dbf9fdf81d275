"""Where the simulated world's antennas stand. The radar's own model is ``antennas.array``.

Lengths are in wavelengths. An array lies along the y axis and faces +x, and positive angles turn
toward +y, which is the side of element 0.
"""

import numpy as np
from numpy.typing import ArrayLike


def element_places(count: int, spacing: float, reverse: bool = False) -> np.ndarray:
    """The y of each element of an array centred on the origin."""
    places = spacing * ((count - 1) / 2 - np.arange(count))
    return places[::-1] if reverse else places


def phase_of_path(length: ArrayLike) -> np.ndarray:
    """The gain of a path of this length, apart from its loss."""
    return np.exp(-2j * np.pi * np.asarray(length))


def plane_wave(places: np.ndarray, angle_deg: float) -> np.ndarray:
    """Each element's gain to or from a far point, relative to the origin's."""
    return phase_of_path(-places * np.sin(np.radians(angle_deg)))


def spherical_wave(places: np.ndarray, distance: np.ndarray, angle_deg: np.ndarray) -> np.ndarray:
    """Each element's gain to or from points at any distance, [element, point]."""
    angle = np.radians(angle_deg)
    x, y = distance * np.cos(angle), distance * np.sin(angle)
    return phase_of_path(np.hypot(x, y - places[:, None]))
