"""Takes the receiver's own timing, phase and gain out of each snapshot of a channel."""

import functools

import numpy as np

from ..cube import Cube

DELAYS_PER_CELL = 4
# The still channel is the mean over about this time.
MEMORY_S = 0.3
# The direct path is the first to reach this share of the strongest, within so many cells of it.
DIRECT_SHARE, DIRECT_CELLS = 0.3, 3
# A snapshot that leaves this many times the usual remainder was hit by something else, and is lost.
OUTLIER_RATIO = 5.0
PIECE_SNAPSHOTS = 64


@functools.lru_cache(maxsize=4)
def _delays(offsets_hz: bytes, per_cell: int) -> np.ndarray:
    """Return what undoes each delay of a grid over their period, [tone, delay]."""
    offset_hz = np.frombuffer(offsets_hz)
    period_s = 1 / np.diff(offset_hz).min(initial=1e12)
    count = per_cell * (round(np.ptp(offset_hz) * period_s) + 1)
    delay_s = np.arange(count) / count * period_s
    return np.exp(2j * np.pi * np.outer(offset_hz, delay_s)).astype(np.complex64)


def _turned(H: np.ndarray, still: np.ndarray, offset_hz: np.ndarray) -> np.ndarray:
    """Give each snapshot the delay and the complex factor that make it most like ``still``."""
    match = np.einsum("tkp,kp->tk", H, still.conj())
    undo = _delays(offset_hz.tobytes(), DELAYS_PER_CELL)
    ramps = undo.T[np.abs(match @ undo).argmax(axis=1)]
    power = np.sum(np.abs(still) ** 2, axis=1)
    slope = (offset_hz - power @ offset_hz / power.sum()).astype(np.float32)
    for _ in range(2):
        turned = match * ramps
        tilt = (turned @ slope / (turned.sum(axis=1) + 1e-30)).imag * power.sum()
        phase = np.outer(-tilt / (power @ slope**2 or 1), slope)
        ramps *= np.cos(phase) + 1j * np.sin(phase)
    gain = np.sum(match * ramps, axis=1, keepdims=True) / power.sum()
    return H * (ramps / np.where(gain, gain, 1))[:, :, None]


def _from_direct_path(still: np.ndarray, offset_hz: np.ndarray) -> np.ndarray:
    """Return the channel with its direct path at no delay."""
    per_cell = 8 * DELAYS_PER_CELL
    undo = _delays(offset_hz.tobytes(), per_cell)
    power = np.sum(np.abs((still.T * np.hamming(len(still))) @ undo) ** 2, axis=0)
    is_peak = (power >= np.roll(power, 1)) & (power >= np.roll(power, -1))
    before = (power.argmax() + np.arange(-DIRECT_CELLS * per_cell, 1)) % len(power)
    first = before[np.argmax((is_peak & (power >= DIRECT_SHARE * power.max()))[before])]
    return still * undo[:, first, None]


class Aligner:
    """Turns successive cubes to match their still channel, which it learns as they come."""

    def __init__(self) -> None:
        self._still: np.ndarray | None = None
        self._seen_s = 0.0

    def __call__(self, cube: Cube) -> Cube:
        measured = cube.measured & cube.H.any(axis=(1, 2, 3))
        if not measured.any():
            return cube.replace(lost=~measured)
        H = cube.H.reshape(*cube.H.shape[:2], -1)[measured]
        offset_hz = cube.frequency_hz - cube.carrier_hz
        if self._still is None or self._still.shape != H.shape[1:]:
            typical = H[np.argsort(np.linalg.norm(H, axis=(1, 2)))[len(H) // 2]]
            self._still = _from_direct_path(_turned(H, typical, offset_hz).mean(axis=0), offset_hz)
        H = _turned(H, self._still, offset_hz)

        change = (H - self._still).reshape(len(H), -1).view(np.float32)
        remainder = np.einsum("tp,tp->t", change, change)
        is_usual = remainder <= OUTLIER_RATIO * np.median(remainder)
        mean, span_s = H[is_usual].mean(axis=0), len(cube) * (cube.time_step_s or MEMORY_S)
        self._seen_s = max(min(self._seen_s + span_s, MEMORY_S), span_s)
        self._still = self._still + span_s / self._seen_s * (mean - self._still)

        aligned = np.repeat(mean[None], len(cube), axis=0)
        measured[measured] = is_usual
        aligned[measured] = H[is_usual]
        lost = None if measured.all() else ~measured
        return cube.replace(H=aligned.reshape(cube.H.shape), lost=lost, noise_var=None)


def align(cube: Cube) -> Cube:
    """Return a whole cube as a receiver with the transmitter's clock would have measured it."""
    aligner = Aligner()
    starts = range(0, len(cube), PIECE_SNAPSHOTS)
    return Cube.join([aligner(cube[start : start + PIECE_SNAPSHOTS]) for start in starts])
