"""The clues by which one body is told to be another's echo by way of a wall.

An object with an image in a wall also gives a *crossed* echo, which goes out by one of the two ways
and comes back by the other. It lies halfway between them in range and speed. Two objects have no
such echo, so it gives away both itself and the image.
"""

import functools
from typing import NamedTuple

import numpy as np

from .directions import Echoes, gains
from .spectrum import Spectrum, transform

# Ranges are uncertain, so an echo counts as nearer by this much for each dB that it is stronger.
# One that is stronger by the second figure may cause a ghost at any range.
METRES_PER_DB, OVERWHELMING_DB = 0.15, 30.0


class Pairs(NamedTuple):
    """Each body that could be another's ``image``, that ``source``, and their [pair, clue]."""

    source: np.ndarray
    image: np.ndarray
    clues: np.ndarray


def pairs_of(spectrum: Spectrum, bodies: Echoes, still: np.ndarray) -> Pairs:
    """Return the pairs among some bodies. ``still`` is the still echo, [frequency, rx, tx]."""
    stronger_db = 10 * np.log10(bodies.power[:, None] / bodies.power)
    is_nearer = bodies.range_m[:, None] - bodies.range_m < METRES_PER_DB * stronger_db
    is_pair = np.where(np.abs(stronger_db) > OVERWHELMING_DB, stronger_db > 0, is_nearer)
    source, image = np.nonzero(is_pair)
    a, b = bodies.take(source), bodies.take(image)
    own = _cells_at(spectrum, bodies.range_m, bodies.speed_mps)
    # A speed may be folded, so halfway is the short way round.
    faster = spectrum.speed.place((b.speed_mps - a.speed_mps) / spectrum.speed.step, 0.5)
    columns = [
        *_places(spectrum, a, b, faster),
        _bels(a.power / bodies.power.max(initial=0), -5),
        *_halfway(spectrum, a, b, faster),
        *_crossing(spectrum, own[source], a, b.sine),
        *_crossing(spectrum, own[image], b, a.sine),
        *_wall(spectrum, a, b, still),
    ]
    return Pairs(source, image, np.column_stack(columns))


def _places(spectrum: Spectrum, a: Echoes, b: Echoes, faster: np.ndarray) -> list[np.ndarray]:
    """Where the two are, and how well the radar resolves that."""
    middle_mps = np.abs(a.speed_mps + faster / 2)
    cells = np.clip(spectrum.cube.sine_resolution, 0.5, 1), np.clip(spectrum.speed.cell, 0.1, 2)
    return [
        np.arcsinh((b.range_m - a.range_m) / 3),
        np.log(np.clip(b.range_m, 8, 150) / np.clip(a.range_m, 8, 150)),
        _bels(b.power / a.power, -5, 2),
        np.log(np.abs(b.sine - a.sine) + 0.02),
        np.arcsinh(np.abs(faster) / 0.2),
        np.arcsinh(np.abs(a.speed_mps - faster) / 0.2),  # of the object, if `a` is a crossed echo
        np.log((middle_mps + 0.02) / (np.abs(faster) + 0.1)),
        np.log(np.clip(middle_mps / spectrum.speed.cell, 0.3, 2)),
        *(np.full(len(faster), np.log(each)) for each in cells),
    ]


def _halfway(spectrum: Spectrum, a: Echoes, b: Echoes, faster: np.ndarray) -> list[np.ndarray]:
    """How much of a crossed echo there is between the two, at three speeds."""
    speeds_mps = (a.speed_mps + faster / 2)[:, None] + spectrum.speed.step * np.arange(-1, 2)
    cells = _cells_at(spectrum, (a.range_m + b.range_m)[:, None] / 2, speeds_mps)
    waves = [_wave(spectrum, x.sine, y.sine) for x, y in ((a, b), (b, a), (a, a), (b, b))]
    basis = np.stack([waves[0] + waves[1], *waves[2:]], axis=1).reshape(-1, 3, spectrum.n_pairs)
    back = basis.conj().swapaxes(1, 2) / spectrum.n_pairs
    matched, gram = cells.reshape(-1, 3, spectrum.n_pairs) @ back, basis @ back
    amplitudes = matched @ np.linalg.inv(gram + 0.01 * np.eye(3))
    there, mean_power = _power(cells) + spectrum.noise, np.sqrt(a.power * b.power)
    match = np.abs(matched[..., 0]) ** 2 / (gram[:, :1, 0].real + 1e-9)
    explained = np.sum(amplitudes * matched.conj(), axis=2).real
    return [
        _bels(match.max(axis=1) / mean_power, -3, 2),
        _bels(1.001 - np.max(match / there, axis=1), -2.5),
        _bels(there[:, 1] / mean_power, -3, 3),
        _bels(np.abs(amplitudes[:, 1, 0]) ** 2 / mean_power, -3, 2),
        _bels(1.001 - explained[:, 1] / there[:, 1], -2.5),
        _bels(there[:, 1] / np.sqrt(there[:, 0] * there[:, 2]), -0.3, 0.6),
    ]


def _crossing(
    spectrum: Spectrum, cells: np.ndarray, body: Echoes, other_sine: np.ndarray
) -> list[np.ndarray]:
    """Whether a body is itself a crossed echo, with one way in the other's direction."""
    towards, power = _wave(spectrum, body.sine, body.sine), _power(cells) + spectrum.noise
    rest = cells - towards * np.mean(cells * towards.conj(), axis=(1, 2), keepdims=True)
    rest *= _wave(spectrum, other_sine, other_sine).conj()
    by_other = sum(_power(np.mean(rest, axis=side, keepdims=True)) for side in (1, 2))
    # Two close ways look like one between them, with a twist that no error of the arrays gives.
    beyond_sine = 2 * body.sine - other_sine
    crossed = _wave(spectrum, other_sine, beyond_sine) + _wave(spectrum, beyond_sine, other_sine)
    # At speed zero, cleaning leaves nothing but rounding, which would have any twist.
    is_heard = _power(cells) > 1e-3 * spectrum.noise
    twist, expected = is_heard * _twist(cells * towards.conj()), _twist(crossed * towards.conj())
    return [
        np.abs(body.sine),
        np.arcsinh(np.abs(body.speed_mps)),
        _bels(body.power / body.peak_power, -2.5, 0.3),
        _bels(body.plane_misfit, -2.5),
        _bels(body.doubt, -5, -1),
        _bels(by_other / power, -3),
        np.arcsinh(30 * twist.real),
        np.arcsinh(30 * np.abs(twist.imag)),
        _bels((np.abs(twist - expected) + 0.005) / (np.abs(twist) + np.abs(expected) + 0.01), -1.5),
    ]


def _twist(cells: np.ndarray) -> np.ndarray:
    """Return the determinant of each matrix's mean and slopes. It is zero for one way out and
    back, whatever the arrays, positive for a crossed echo, and mostly negative for two objects."""
    weights = _means_and_slopes(*cells.shape[1:])
    c = (cells.reshape(-1, len(weights)) @ weights).reshape(-1, 2, 2)
    twist = c[:, 0, 0] * c[:, 1, 1] - c[:, 0, 1] * c[:, 1, 0]
    return twist * np.exp(-2j * np.angle(c[:, 0, 0])) / (4 * _power(c) + 1e-30)


@functools.lru_cache(maxsize=8)
def _means_and_slopes(n_rx: int, n_tx: int) -> np.ndarray:
    slopes = [np.arange(n) - (n - 1) / 2 for n in (n_rx, n_tx)]
    return np.kron(*(np.column_stack([np.ones_like(x), x / (x.std() or 1)]) for x in slopes))


def _wall(spectrum: Spectrum, a: Echoes, b: Echoes, still: np.ndarray) -> list[np.ndarray]:
    """Where the wall between the two would come nearest, and whether a still echo is there."""
    at_a, at_b = (each.range_m * np.exp(1j * np.arcsin(each.sine)) for each in (a, b))
    normal = (at_b - at_a) / (np.abs(at_b - at_a) + 1e-9)
    wall_m = np.abs(((at_a + at_b) / 2 * normal.conj()).real)
    by_range = transform(spectrum.cube.replace(H=still[None], time_s=[0.0], lost=None))
    cells = _cells_at(by_range, wall_m, np.zeros(len(wall_m)))
    towards = _wave(spectrum, normal.imag, normal.imag)
    beam = np.abs(np.mean(cells * towards.conj(), axis=(1, 2))) ** 2
    return [
        np.log(np.clip(wall_m, 2, 150)),
        normal.real,
        _bels(beam / (_power(cells) + 1e-30), -2),
        _bels(beam * (wall_m / np.maximum(b.range_m, 1)) ** 2 / b.power, -2, 6),
    ]


def _cells_at(spectrum: Spectrum, range_m: np.ndarray, speed_mps: np.ndarray) -> np.ndarray:
    axes = (spectrum.speed, speed_mps), (spectrum.range, range_m)
    return spectrum.cells[tuple(np.round(x / on.step).astype(int) % on.n_bins for on, x in axes)]


def _wave(spectrum: Spectrum, arrives: np.ndarray, leaves: np.ndarray) -> np.ndarray:
    cube = spectrum.cube
    return gains(cube.rx_array, arrives)[:, :, None] * gains(cube.tx_array, leaves)[:, None]


def _power(matrices: np.ndarray) -> np.ndarray:
    n_rx, n_tx = matrices.shape[-2:]
    return (matrices.real**2 + matrices.imag**2).sum(axis=(-2, -1)) / (n_rx * n_tx)


def _bels(ratio: np.ndarray, lowest: float, highest: float = 0.0) -> np.ndarray:
    return np.minimum(np.log10(np.maximum(ratio, 10.0**lowest)), highest)
