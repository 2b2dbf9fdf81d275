"""The first stage after the cube: takes out what stands still, and the phase noise on it."""

import numpy as np
import scipy.fft

from .cube import Cube

FEWEST_FOR_PHASE_NOISE = 16
# Noise and targets shake the still echo's amplitude as much as its phase. Phase noise is taken to
# be there if the phase shakes this many times more.
PHASE_NOISE_RATIO = 1.7


def time_window(cube: Cube) -> np.ndarray:
    """Return the weights of the snapshots, which sum to 1. Its side lobes start at −58 dB."""
    weights = np.blackman(len(cube) + 2)[1:-1] * cube.measured
    return (weights / weights.sum()).astype(np.float32)


def still_echo(cube: Cube) -> np.ndarray:
    """Return what does not change, [frequency, rx, tx]. The window keeps movers out of it."""
    return (time_window(cube) @ cube.H.reshape(len(cube), -1)).reshape(cube.H.shape[1:])


def clean(cube: Cube) -> Cube:
    """Return the cube less its still echo. Lost snapshots are zero.

    Filters, coupling, an amplifier's distortion and an IQ image do the same to the still echo in
    every snapshot, so they go with it.
    """
    still = still_echo(cube)
    moving = steady(cube, still).H - still
    moving[~cube.measured] = 0
    return cube.replace(H=moving)


def steady(cube: Cube, still: np.ndarray) -> Cube:
    """Return the cube less the phase noise on its still echo, symbol by symbol, if it has any."""
    if len(cube) < FEWEST_FOR_PHASE_NOISE:
        return cube
    if cube.sounding is None:
        shapes = still.reshape(-1, 1)
    else:
        heard = still @ cube.sounding.swapaxes(1, 2)
        shapes = (heard[:, :, None] * cube.sounding_inverse[:, None]).reshape(still.size, -1)
    shapes = shapes / (np.linalg.norm(shapes, axis=0) + 1e-30)
    change = (cube.H - still).reshape(len(cube), -1)
    gain = change @ shapes.conj()
    window, used = np.hamming(len(cube)).astype(np.float32)[:, None], cube.measured[:, None]
    amplitude, phase = np.fft.rfft([gain.real, gain.imag] * (window * used), axis=1)
    if np.median(np.abs(phase)) <= PHASE_NOISE_RATIO * np.median(np.abs(amplitude)):
        return cube
    # Phase noise is alike at opposite speeds and a target is not, so the weaker side is the noise.
    by_speed = scipy.fft.fft(change * (window * used), axis=0, overwrite_x=True).view(np.float32)
    power, bins = np.einsum("vp,vp->v", by_speed, by_speed), np.arange(len(phase))
    phase += 1j * np.sign(power[bins] - power[-bins])[:, None] * amplitude
    turns = (1j * used / window * np.fft.irfft(phase, len(cube), axis=0)).astype(np.complex64)
    return cube.replace(H=cube.H - (turns @ shapes.T).reshape(cube.H.shape))
