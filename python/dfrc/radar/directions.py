"""The angles in each peak's receive-by-transmit matrix.

A peak may hold an object's direct echo, its image in a wall, and the two echoes that go out by one
of those ways and back by the other. With the directions as the columns of A and B, the matrix is
``A Z Bᵀ``, where only the diagonal of Z goes out and comes back alike.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..antennas.array import LinearArray
from .cube import Cube
from .peaks import neighbours
from .spectrum import Spectrum

MOST_DIRECTIONS = 3
# One more direction must leave no more than this share of the misfit, for each degree of freedom,
# and of what noise and the arrays' errors would leave anyway.
BETTER_FIT = 0.2
# Directions too close to tell apart show as large amplitudes that cancel.
MOST_CANCELLING = 2.5
# A direction is an echo of its own down to this share of its peak.
WEAKEST_SHARE = 5e-3
POINTS_PER_CELL = 16


class Echoes(NamedTuple):
    """What goes out and comes back in one direction. Each field has an entry for each echo.

    Attributes:
        power: its own. ``peak_power`` is that of all the peak in which it lies.
        misfit: the share of the peak that its directions leave, beyond the noise.
        plane_misfit: the same for one direction alone.
        doubt: the variance of its sine that noise and misfit cause.
        n_directions: in its peak.
    """

    range_m: np.ndarray
    speed_mps: np.ndarray
    sine: np.ndarray
    power: np.ndarray
    peak_power: np.ndarray
    misfit: np.ndarray
    plane_misfit: np.ndarray
    doubt: np.ndarray
    n_directions: np.ndarray

    def take(self, which: np.ndarray) -> "Echoes":
        return Echoes(*(field[which] for field in self))


def gains(array: LinearArray, sines: np.ndarray) -> np.ndarray:
    """Return each element's gain toward each sine, on a new last axis."""
    return np.exp(sines[..., None] * _exponents(array))


@functools.lru_cache(maxsize=16)
def _exponents(array: LinearArray) -> np.ndarray:
    return 1j * array.phase_per_sine


def aperture(cube: Cube) -> float:
    """Return the variance, over all pairs of antennas, of the phase that a unit of sine turns."""
    return phase_spread(cube.rx_array) + phase_spread(cube.tx_array)


def phase_spread(array: LinearArray) -> float:
    """Return that variance over one array."""
    return (2 * math.pi * array.spacing) ** 2 * (array.n**2 - 1) / 12


def sine_per_radian(cube: Cube) -> float:
    """Return the error in the sine from a phase error of 1 rad RMS on every antenna."""
    spread = sum(phase_spread(each) / each.n for each in (cube.rx_array, cube.tx_array))
    return math.sqrt(spread) / (aperture(cube) or math.inf)


def principal_sine(cube: Cube, sine: float) -> float:
    """Return the alias of a sine that is nearest to broadside."""
    period = 2 * beams(cube.rx_array, cube.tx_array)[0][-1]
    turns = [each.spacing * period for each in (cube.rx_array, cube.tx_array) if each.n > 1]
    repeats = period and all(abs(each - round(each)) < 1e-6 for each in turns)
    return math.remainder(sine, period) if repeats else sine


@functools.lru_cache(maxsize=8)
def beams(rx: LinearArray, tx: LinearArray) -> tuple[np.ndarray, np.ndarray]:
    """Return a grid of the unambiguous sines, and the unit beam toward each, [pair, sine]."""
    spacings = [array.spacing for array in (rx, tx) if array.n > 1]
    widest = min(1.0, 0.5 / min(spacings, default=math.inf))
    half = max(1, math.ceil(POINTS_PER_CELL * widest * max(a.n * a.spacing for a in (rx, tx))))
    sines = np.linspace(-widest, widest, 2 * half + 1)
    pairs = gains(rx, sines)[:, :, None] * gains(tx, sines)[:, None]
    return sines, (pairs.reshape(len(sines), -1).conj().T / (rx.n * tx.n)).astype(np.complex64)


def strongest_sine(cube: Cube, matrices: np.ndarray) -> np.ndarray:
    """Return the direction of the most power in each set of matrices, [set, matrix, rx, tx]."""
    sines, weights = beams(cube.rx_array, cube.tx_array)
    steered = matrices.reshape(-1, len(weights)) @ weights
    power = np.sum(np.abs(steered.reshape(*matrices.shape[:2], len(sines))) ** 2, axis=1)
    best = np.clip(power.argmax(axis=1), 1, len(sines) - 2)
    below, top, above = (power[np.arange(len(best)), best + i] for i in (-1, 0, 1))
    offset = (above - below) / np.maximum(2 * (2 * top - below - above), 1e-30)
    return sines[best] + np.clip(offset, -1, 1) * (sines[1] - sines[0])


def find_directions(spectrum: Spectrum, bins: np.ndarray) -> Echoes:
    """Return the echoes of the peaks at ``bins``. Every peak gives at least one."""
    cube = spectrum.cube
    patches = neighbours(spectrum.cells, *bins.T).reshape(len(bins), 9, *cube.H.shape[2:])
    peak_power = spectrum.power[tuple(bins.T)].astype(float)
    patches = patches / np.sqrt(peak_power)[:, None, None, None]
    noise = spectrum.noise / peak_power

    fits = [_Fit(cube, patches, strongest_sine(cube, patches)[:, None], noise)]
    fits += [_Fit(cube, patches, sines, noise) for sines in _subspace_sines(cube, patches)]
    chosen, least = np.zeros(len(bins), int), fits[0].misfit
    floor = noise + _array_misfit(cube, patches[:, 4], least, noise) / 2
    for index, fit in enumerate(fits[1:], 1):
        is_better = fit.is_sane & (fit.misfit + floor < BETTER_FIT * (least + floor))
        chosen[is_better], least = index, np.where(is_better, fit.misfit, least)

    found = []
    for index, fit in enumerate(fits):
        own = np.abs(np.einsum("psii->pis", fit.amplitudes)).reshape(len(bins), index + 1, 3, 3)
        faster, gain_by_speed = spectrum.speed.offset(own[:, :, :, 1])
        further, gain_by_range = spectrum.range.offset(own[:, :, 1])
        share = own[:, :, 1, 1] ** 2 * gain_by_speed * gain_by_range
        is_kept = share > np.maximum(WEAKEST_SHARE, 4 * noise[:, None])
        is_kept |= own[:, :, 1, 1] == own[:, :, 1, 1].max(axis=1, keepdims=True)
        peak, way = np.nonzero(is_kept & (chosen == index)[:, None])
        unexplained = (fit.misfit + noise / spectrum.n_pairs)[peak] * fit.crowding[peak, way]
        found.append(
            Echoes(
                spectrum.range.place(bins[peak, 1] + further[peak, way], early=0.05),
                speeds(spectrum, bins[peak], faster[peak, way]),
                fit.sines[peak, way],
                share[peak, way] * peak_power[peak],
                peak_power[peak],
                fit.misfit[peak],
                fits[0].misfit[peak],
                unexplained / (2 * share[peak, way] * aperture(cube) + 1e-30),
                np.full(len(peak), index + 1),
            )
        )
    echoes = Echoes(*map(np.concatenate, zip(*found, strict=True)))
    return echoes.take(np.argsort(-echoes.power, kind="stable"))


def _array_misfit(cube: Cube, cells: np.ndarray, misfit: np.ndarray, noise: np.ndarray) -> float:
    """Return the share of an echo that the arrays' errors make no plane wave.

    Between two like arrays every echo is reciprocal, however it has bounced, so their errors show
    as the part that is not. Otherwise the cleanest strong peak has to tell.
    """
    is_strong = noise < 0.01
    if not is_strong.any():
        return 0.0
    if cube.rx_array == cube.tx_array:
        odd = np.mean(np.abs(cells - cells.swapaxes(1, 2)) ** 2, axis=(1, 2)) / 2 - noise
        return max(0.0, float(np.median(odd[is_strong])))
    return float(misfit[is_strong].min())


class _Fit:
    """The least-squares fit of Z to each matrix of each patch, for given sines [patch, direction].

    Attributes:
        misfit: the power left in an entry of the patch's strongest matrix, beyond the noise.
        crowding: by how much the other directions raise each one's errors.
    """

    def __init__(self, cube: Cube, patches: np.ndarray, sines: np.ndarray, noise: np.ndarray):
        self.sines, count = sines, sines.shape[1]
        n_pairs = patches[0, 0].size if len(patches) else 1
        both = gains(cube.rx_array, sines)[:, :, None, :, None]
        both = both * gains(cube.tx_array, sines)[:, None, :, None, :]
        both = both.reshape(len(sines), count**2, cube.H[0, 0].size)
        flat = patches.reshape(len(sines), 9, both.shape[2])
        matched = flat @ both.conj().swapaxes(1, 2) / n_pairs
        gram = both @ both.conj().swapaxes(1, 2) / n_pairs
        inverse = np.linalg.inv(gram + 1e-7 * np.eye(count**2))
        amplitudes = matched @ inverse
        self.amplitudes = amplitudes.reshape(len(sines), 9, count, count)
        self.crowding = np.einsum("pii->pi", inverse).real[:, :: count + 1]

        total = np.sum(np.abs(flat) ** 2, axis=(1, 2)) / n_pairs
        left = total - np.sum(amplitudes * matched.conj(), axis=(1, 2)).real
        freedom = max(1 - count**2 / n_pairs, 1e-9)
        self.misfit = np.maximum(0, (left / freedom - 9 * noise) / total) * (n_pairs > 1)
        self.is_sane = np.sum(np.abs(amplitudes) ** 2, axis=(1, 2)) < MOST_CANCELLING * total


def _subspace_sines(cube: Cube, patches: np.ndarray) -> list[np.ndarray]:
    """Return two directions for each patch, then three, by ESPRIT, as far as the arrays allow."""
    rx, tx = cube.rx_array, cube.tx_array
    most = min(MOST_DIRECTIONS, rx.n - 1, tx.n - 1)
    if most < 2 or min(rx.spacing, tx.spacing) > 0.5:
        return []
    arrives = np.einsum("psrt,psqt->prq", patches, patches.conj())
    leaves = np.einsum("psrt,psru->ptu", patches, patches.conj())
    if rx == tx:
        array, covariance = rx, arrives + leaves
    else:
        sides = [(rx, arrives), (tx, leaves)]
        array, covariance = max(sides, key=lambda side: (side[0].spacing <= 0.5, side[0].n))
    vectors = np.linalg.eigh(covariance + covariance[:, ::-1, ::-1].conj())[1]
    found = []
    for count in range(2, most + 1):
        first, last = vectors[:, :-1, -count:], vectors[:, 1:, -count:]
        back = first.conj().swapaxes(1, 2)
        shift = np.linalg.solve(back @ first + 1e-9 * np.eye(count), back @ last)
        turns = np.angle(np.linalg.eigvals(shift)) / (2 * np.pi)
        found.append(np.clip(-turns / array.spacing, -1, 1))
    return found


def speeds(spectrum: Spectrum, bins: np.ndarray, faster: np.ndarray) -> np.ndarray:
    """Return the speeds of peaks whose tops lie ``faster`` bins on.

    Taking the mean out of a slow echo leaves a lobe on each side of zero, whatever its speed.
    The speed is then in their ratio, which also gives zero for what only sways.
    """
    axis, (rows, columns) = spectrum.speed, bins.T
    signed = (rows + axis.n_bins // 2) % axis.n_bins - axis.n_bins // 2
    width = axis.n_bins**2 / (axis.spread or math.inf)
    own, opposite = (spectrum.power[each, columns] - spectrum.noise for each in (rows, -rows))
    ratio = np.maximum(own, spectrum.noise) / np.maximum(opposite, spectrum.noise / 4)
    slow = np.clip(width * np.log(ratio) / (2 * np.where(signed, signed, 1)), -1.6, 1.6)
    is_slow = (signed != 0) & (signed**2 < 2 * width)
    return axis.place(np.where(is_slow, slow, signed + faster), early=0.5)
