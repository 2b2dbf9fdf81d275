"""The first stage after the cube: takes out what stands still, and the phase noise on it."""

import functools

import numpy as np
import scipy.fft

from .cube import Cube

FEWEST_FOR_PHASE_NOISE = 16
# Noise and targets shake the still echo's amplitude as much as its phase. Phase noise is taken to
# be there if the phase shakes this many times more.
PHASE_NOISE_RATIO = 1.7
# Larger arrays have too many chains and symbols to follow each.
MOST_SHAPES = 128


def time_window(cube: Cube) -> np.ndarray:
    """Return the weights of the snapshots, which sum to 1. Its side lobes start at −58 dB."""
    return _blackman(cube.measured.tobytes())


@functools.lru_cache(maxsize=16)
def _blackman(measured: bytes) -> np.ndarray:
    weights = np.blackman(len(measured) + 2)[1:-1] * np.frombuffer(measured, bool)
    return (weights / weights.sum()).astype(np.float32)


def still_echo(cube: Cube) -> np.ndarray:
    """Return what does not change, [frequency, rx, tx]. The window keeps movers out of it."""
    still = time_window(cube) @ _parts(cube.H).reshape(len(cube), -1)
    return still.view(np.complex64).reshape(cube.H.shape[1:])


def _parts(values: np.ndarray) -> np.ndarray:
    """NumPy is several times quicker on these than on complex numbers."""
    return np.ascontiguousarray(values, np.complex64).view(np.float32)


def _less(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    return (_parts(values) - _parts(others)).view(np.complex64)


def clean(cube: Cube) -> Cube:
    """Return the cube less its still echo. Lost snapshots are zero.

    Filters, coupling, an amplifier's distortion and an IQ image do the same to the still echo in
    every snapshot, so they go with it.
    """
    still = still_echo(cube)
    moving = _less(cube.H, still)
    if (noise := _phase_noise(cube, still, moving)) is not None:
        moving = _less(moving, noise)
    if cube.lost is not None:
        moving[cube.lost] = 0
    return cube.replace(H=moving)


def steady(cube: Cube) -> Cube:
    """Return the cube less the phase noise on its still echo."""
    still = still_echo(cube)
    noise = _phase_noise(cube, still, _less(cube.H, still))
    return cube if noise is None else cube.replace(H=_less(cube.H, noise))


def _phase_noise(cube: Cube, still: np.ndarray, change: np.ndarray) -> np.ndarray | None:
    """Return what it adds to the cube, symbol by symbol, or None if there is none."""
    if len(cube) < FEWEST_FOR_PHASE_NOISE:
        return None
    change = change.reshape(len(cube), -1)
    if cube.sounding is None:
        noise = _turns_of(cube, still.reshape(-1, 1), change)
        return None if noise is None else noise.reshape(cube.H.shape)
    back = cube.sounding_inverse[:, None]  # [frequency, 1, tx, symbol]
    heard = (still @ cube.sounding.swapaxes(1, 2))[:, :, None] * back
    noise = _turns_of(cube, heard.reshape(still.size, -1), change)
    if noise is None:
        return None
    # Each chain may also have an oscillator of its own.
    by_rx = heard[..., None] * np.eye(cube.rx_array.n, dtype=np.float32)[:, None, None]
    by_tx = (still[:, :, None] * cube.sounding[:, None])[:, :, None] * back[..., None]
    shapes = np.concatenate([by_rx, by_tx], axis=4).reshape(still.size, -1)
    if shapes.shape[1] <= MOST_SHAPES:
        sizes, mixes = np.linalg.eigh((shapes.conj().T @ shapes).real)
        own = _turns_of(cube, shapes @ mixes[:, sizes > 1e-3 * sizes[-1]], _less(change, noise))
        noise += 0 if own is None else own
    return noise.reshape(cube.H.shape)


def _turns_of(cube: Cube, shapes: np.ndarray, change: np.ndarray) -> np.ndarray | None:
    """Return the part of ``change``, [time, entry], that turns the phases of orthogonal shapes."""
    shapes = shapes / (np.linalg.norm(shapes, axis=0) + 1e-30)
    gain = change @ shapes.conj()
    window, used = np.hamming(len(cube)).astype(np.float32)[:, None], cube.measured[:, None]
    amplitude, phase = np.fft.rfft([gain.real, gain.imag] * (window * used), axis=1)
    if np.median(np.abs(phase)) <= PHASE_NOISE_RATIO * np.median(np.abs(amplitude)):
        return None
    # Phase noise is alike at opposite speeds and a target is not, so the weaker side is the noise.
    windowed = (_parts(change) * (window * used)).view(np.complex64)
    by_speed = _parts(scipy.fft.fft(windowed, axis=0, overwrite_x=True))
    power, bins = np.einsum("vp,vp->v", by_speed, by_speed), np.arange(len(phase))
    phase += 1j * np.sign(power[bins] - power[-bins])[:, None] * amplitude
    turns = (1j * used / window * np.fft.irfft(phase, len(cube), axis=0)).astype(np.complex64)
    return turns @ shapes.T
