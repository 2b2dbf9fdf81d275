"""The default detector: from a cube to the objects that move in it, in stages."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import checks
from . import clean as cleaning
from . import directions, grouping, images, peaks
from .cube import Cube
from .directions import Echoes
from .grouping import Bodies
from .objects import Object
from .spectrum import Spectrum, transform

# The errors of a body that noise does not limit: in range and speed cells, and across, in metres.
RANGE_CELLS, SPEED_CELLS, ACROSS_M = 0.05, 0.15, 0.25
# The shares of its parts' spread, and of what its directions leave unexplained, that add to them.
SPREAD_SHARE, DOUBT_SHARE = 0.5, 0.3


@dataclass(frozen=True, kw_only=True)
class Detector:
    """Call it with a :class:`Cube` to get its moving objects, strongest first.

    Each stage is a function, and can be replaced: ``Detector(clean=mine)``.

    Attributes:
        false_alarm_rate: the mean number of objects that noise alone gives in a cube.
        clean: takes the cube, and returns it without what stands still.
        find_peaks: takes its spectrum and the rate, and returns bins, [peak, (speed, range)].
        find_directions: takes the spectrum and the bins, and returns the echoes in them.
        group: takes the cube and the echoes, and returns bodies.
        mark_images: takes the spectrum, the bodies' centres and the still echo, and returns each
            body's ``image_odds``.
    """

    false_alarm_rate: float = 1e-3
    clean: Callable[[Cube], Cube] = cleaning.clean
    find_peaks: Callable[[Spectrum, float], np.ndarray] = peaks.find_peaks
    find_directions: Callable[[Spectrum, np.ndarray], Echoes] = directions.find_directions
    group: Callable[[Cube, Echoes], Bodies] = grouping.group
    mark_images: Callable[[Spectrum, Echoes, np.ndarray], np.ndarray] = images.mark_images

    def __post_init__(self) -> None:
        checks.number("false_alarm_rate", self.false_alarm_rate, 1e-15, 1)

    def __call__(self, cube: Cube) -> list[Object]:
        if cube.n_measured < 2:
            return []
        spectrum, bodies = self.bodies(cube)
        return _objects(
            spectrum, bodies, self.mark_images(spectrum, bodies.centre, cleaning.still_echo(cube))
        )

    def bodies(self, cube: Cube) -> tuple[Spectrum, Bodies]:
        """Run all the stages but the last."""
        spectrum = transform(self.clean(cube.evenly()))
        echoes = self.find_directions(spectrum, self.find_peaks(spectrum, self.false_alarm_rate))
        return spectrum, self.group(spectrum.cube, echoes.take(~is_leakage(cube, echoes.range_m)))


def is_leakage(cube: Cube, range_m: np.ndarray) -> np.ndarray:
    """Whatever changes within the leakage's own delays is the leakage, as a fan makes it do."""
    return (range_m < cube.range_resolution_m / 4) & (len(cube.frequency_hz) > 1)


def _objects(spectrum: Spectrum, bodies: Bodies, image_odds: np.ndarray) -> list[Object]:
    cube, centre = spectrum.cube, bodies.centre
    noise = spectrum.noise / (2 * spectrum.n_pairs * centre.power)
    least = [
        noise * axis.period**2 / (axis.spread or 1) + (share * axis.cell) ** 2
        for axis, share in ((spectrum.range, RANGE_CELLS), (spectrum.speed, SPEED_CELLS))
    ]
    variance = np.column_stack([*least, noise / (directions.aperture(cube) or 1e-9)])
    variance += (SPREAD_SHARE * bodies.spread) ** 2
    variance[:, 2] += DOUBT_SHARE**2 * centre.doubt
    # No echo can be nearer to a plane wave than the array lets it be.
    is_strong = centre.power > 100 * spectrum.noise
    array_misfit = np.maximum(centre.misfit, centre.plane_misfit[is_strong].min(initial=0.1))
    lasting = np.where(is_strong, array_misfit, 0) * directions.sine_per_radian(cube) ** 2
    lasting += (ACROSS_M / np.maximum(centre.range_m, 1)) ** 2 + variance[:, 2]
    return bodies.as_objects(variance, lasting, image_odds)
