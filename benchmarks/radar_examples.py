"""Cubes of random scenes behind random front ends, in NumPy, for radar_weights.py."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
from gnuradio.dfrc.formats.paths import PathFile
from gnuradio.dfrc.radar import Cube
from mirror_scenes import CARRIER_HZ

# Each chain's errors in degrees and dB, and the coupling between neighbours.
FRONT_ENDS = (0, 0, 0), (0, 0, 0), (2, 0.2, 0.1), (2, 0.2, 0.1), (10, 1, 0), (10, 1, 0.1)
# The cubes have the default and b210 presets' resolutions, from fewer tones and snapshots.
ARRAYS, N_TONES = ((4, 625e3), (4, 625e3), (2, 312.5e3)), 26
SNAPSHOTS, STEP_S = (16, 32, 64, 128, *[256] * 12), 7.3e-4
LEVEL_DB = 106, 126  # around that of the default link budget

Scenes = Callable[[np.random.Generator], PathFile]


def echo_of(paths: PathFile, axes: Cube, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return a scene's echo, mirrored and at another pace and level, and its targets' places."""
    pace, side = rng.choice([-1, 1]) * rng.uniform(0.7, 1.3), rng.choice([-1, 1])
    gain, delay_s, doppler_hz = paths.echo
    n, offset_hz = axes.tx_array.n, axes.frequency_hz - axes.carrier_hz
    middle = slice(2 - n // 2, 2 + n // 2)
    gain = gain[middle, middle][::side, ::side].reshape(n**2, -1) * 10 ** (
        rng.uniform(*LEVEL_DB) / 20
    )
    is_still = doppler_hz == 0
    still = np.exp(-2j * np.pi * np.outer(offset_hz, delay_s[is_still])) @ gain[:, is_still].T
    gain, delay_s, doppler_hz = (
        each[..., ~is_still] for each in (gain, delay_s, pace * doppler_hz)
    )
    pieces = []
    for piece_s in np.array_split(axes.time_s, max(1, len(axes) // 64)):
        late_s = delay_s - doppler_hz * piece_s.mean() / axes.carrier_hz
        tones = _phasors(-np.outer(late_s, offset_hz))[:, :, None] * gain.T.astype("c8")[:, None]
        pieces.append(_phasors(np.outer(piece_s, doppler_hz)) @ tones.reshape(-1, still.size))
    truth = paths.truth * (1, pace, side)
    truth[:, 0] += truth[:, 1] * axes.middle_s
    return (np.concatenate(pieces) + still.astype("c8").ravel()).reshape(-1, n**2), truth


def _phasors(turns: np.ndarray) -> np.ndarray:
    phase = (2 * np.pi * turns).astype(np.float32)
    return np.cos(phase) + 1j * np.sin(phase)


def chains(n: int, errors: Sequence[float], rng: np.random.Generator) -> np.ndarray:
    phase_deg, gain_db, coupling = errors
    apart = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    heard = coupling * np.exp(2j * np.pi * (rng.random() - apart / 2)) / np.maximum(apart, 1)
    own = 10 ** (rng.normal(0, gain_db, n) / 20) * np.exp(
        1j * np.radians(rng.normal(0, phase_deg, n))
    )
    return own[:, None] * np.where(apart, heard, 1)


@functools.cache
def _noise() -> np.ndarray:
    values = np.random.default_rng(0).normal(0, 0.5**0.5, 1 << 21)
    return values.astype(np.float32).view(np.complex64)


def example(draw: Scenes, rng: np.random.Generator) -> tuple[Cube, np.ndarray]:
    """Return the cube of one scene or of two at once, and its targets' places."""
    n, step_hz = ARRAYS[rng.integers(len(ARRAYS))]
    count = rng.choice(SNAPSHOTS)
    time_s = rng.uniform(-0.15, 0.15) + (np.arange(count) - count / 2) * STEP_S
    noise = _noise()[rng.integers(1 << 19) :][: count * N_TONES * n**2].reshape(count, -1, n, n)
    cube = Cube(noise, time_s, CARRIER_HZ + step_hz * (np.arange(N_TONES) - 12.5), CARRIER_HZ)
    scenes = [draw(rng) for _ in range(rng.choice([1, 1, 1, 2]))]
    echoes, truths = zip(*(echo_of(each, cube, rng) for each in scenes), strict=True)
    errors = FRONT_ENDS[rng.integers(len(FRONT_ENDS))]
    arrays = np.kron(chains(n, errors, rng), chains(n, errors, rng))
    leakage = (rng.random() < 0.5) * 200 * _phasors(rng.random((n, n)))
    H = (sum(echoes) @ arrays.T.astype(np.complex64)).reshape(noise.shape) + noise + leakage
    return cube.replace(H=H), np.concatenate(truths)
