"""Random scenes of upright walls, by the method of images: cheap variety for radar_weights.py.

Places and velocities are complex: ahead + j · toward element 0. A wall is its nearest point.
"""

import cmath
import itertools
import math
from collections.abc import Iterator

import numpy as np
from gnuradio.dfrc.formats.paths import PathFile, PathSet

CARRIER_HZ, LIGHT_MPS, N_ANTENNAS = 5.8e9, 299_792_458.0, 4
# For a car, a person and a drone: range in m, speed in m/s, cross-section in dBsm, its scatter in
# dB, and the points in m from the centre.
KINDS = (
    ((12, 80), (3, 20), 8, 7, (2.3, 0.9j, -2.3, -0.9j)),
    ((7, 50), (0.8, 2.5), -2, 3, (0,)),
    ((12, 55), (2, 15), -8, 3, (0,)),
)
# Walls have ends and gaps, so a way by one or by two is open with this chance.
OPEN = 0.55, 0.1


def _turn(rng: np.random.Generator, widest: float = math.pi) -> complex:
    return cmath.exp(1j * rng.uniform(-widest, widest))


def _mirrored(place: complex, wall: complex) -> complex:
    return 2 * wall - place.conjugate() * wall / wall.conjugate()


def _gain(place: np.ndarray) -> np.ndarray:
    """The amplitude of one way, with 3GPP's element pattern."""
    pattern_db = 8 - np.minimum(12 * (np.angle(place, deg=True) / 65) ** 2, 30)
    return 10 ** (pattern_db / 20) / np.abs(place)


def _ways(
    place: complex, velocity: complex, walls: list[complex], rng: np.random.Generator
) -> Iterator[tuple[list[complex], complex]]:
    """Yield the open ways: the images of a place and of where it is a second on, and the loss."""
    yield [place, place + velocity], 1
    for some in [*itertools.permutations(walls, 1), *itertools.permutations(walls, 2)]:
        if rng.random() > OPEN[len(some) - 1]:
            continue
        images, loss = [place, place + velocity], _turn(rng)
        for wall in some:
            is_before = (images[0] / wall).real < 1
            images = [_mirrored(each, wall) for each in images]
            grazing = abs(math.sin(cmath.phase(images[0] / wall)))
            loss *= is_before * rng.uniform(0.7, 1.3) * (0.4 + 0.55 * grazing**6)
        if loss:
            yield images, loss


def _paths(
    kind: int, place: complex, velocity: complex, walls: list[complex], rng: np.random.Generator
) -> np.ndarray:
    """Return one target's [(amplitude, place out, place back, rate of length), path]."""
    *_, section_db, scatter_db, points = KINDS[kind]
    images, loss = map(np.array, zip(*_ways(place, velocity, walls, rng), strict=True))
    moves = images[:, 1] - images[:, 0]
    places = images[:, 0] + np.outer(points, moves / np.abs(moves))  # [point, way]
    rate = (moves / places).real * np.abs(places)
    leg = loss * _gain(places) * 10 ** (rng.normal(0, 2.5, len(loss)) / 20)  # the ground fades it
    shape = (*places.shape, len(loss))
    size = 10 ** (rng.normal(section_db, scatter_db, shape) / 20) * np.exp(7j * rng.random(shape))
    size = np.triu(size) + np.triu(size, 1).swapaxes(1, 2)  # an echo is reciprocal
    out, back = np.s_[:, :, None], np.s_[:, None]
    fields = size * leg[out] * leg[back], places[out], places[back], rate[out] + rate[back]
    return np.reshape(np.broadcast_arrays(*fields), (4, -1))


def mirror_scene(rng: np.random.Generator) -> PathFile:
    """Return three targets among up to eight walls, of which two may make a street."""
    kinds, along, is_street = rng.integers(3, size=3), _turn(rng, 0.6), rng.random() < 0.4
    places = [rng.triangular(KINDS[k][0][0], *KINDS[k][0]) * _turn(rng, 0.85) for k in kinds]
    walls = [side * along * rng.uniform(3, 25) for side in (1j, -1j)] * is_street
    for place in rng.choice([0j, *places], rng.integers(2, 7)):
        normal = _turn(rng)
        walls.append(normal * (max(0, (place / normal).real) + rng.triangular(2.5, 3, 45)))
    paths, truth = [], []
    for kind, place in zip(kinds, places, strict=True):
        follows = is_street and rng.random() < 0.6
        heading = along * rng.choice([-1, 1]) * _turn(rng, 0.3) if follows else _turn(rng)
        velocity = rng.uniform(*KINDS[kind][1]) * heading
        paths.append(_paths(kind, place, velocity, walls, rng))
        truth.append((abs(place), (velocity / place).real * abs(place), np.angle(place, deg=True)))
    faces = [wall for wall in walls if rng.random() < 0.6]
    still = np.append(faces, rng.uniform(5, 120, 60) * np.exp(1j * rng.uniform(-1.5, 1.5, 60)))
    size = np.where(np.arange(len(still)) < len(faces), 0.7 * np.abs(still), 1)
    paths.append(np.array([size * _gain(still) ** 2, still, still, 0 * still]))

    amplitude, out, back, rate_mps = np.concatenate(paths, axis=1)
    leave, arrive = (
        np.exp(-1j * np.pi * np.outer(np.arange(N_ANTENNAS) - 1.5, np.sin(np.angle(each))))
        for each in (out, back)
    )
    wavelength_m = LIGHT_MPS / CARRIER_HZ
    gain = amplitude * wavelength_m / (4 * np.pi) ** 1.5 * arrive[:, None] * leave
    echo = PathSet(gain, (abs(out) + abs(back)) / LIGHT_MPS, -rate_mps.real / wavelength_m)
    return PathFile(carrier_hz=CARRIER_HZ, echo=echo, truth=truth)
