"""The first stage: from the soundings of an interval to its cube."""

import numpy as np
import scipy.fft
import scipy.special

from ..bindings import radar as native
from ..phy.waveform import Waveform
from .clean import steady
from .cube import Cube

NOISE_SNAPSHOTS = 8


def estimate(waveform: Waveform, frames: native.Interval) -> Cube | None:
    """Return the echo's channel in each frame, or None if no frame was heard.

    The sounding is the same in every frame, whatever the precoder, and lights every direction.
    """
    w, used = waveform, frames.used()
    if not used.any():
        return None
    symbol_s = w.symbol_len / w.sample_rate
    start_s = frames.skipped_s + (w.sounding.start + w.sounding.stop) / 2 * symbol_s
    cube = Cube(
        np.empty((len(used), w.n_subcarriers, w.n_radar_rx, w.n_tx), np.complex64),
        start_s + (frames.first_frame + np.arange(len(used))) * w.frame_s,
        w.carrier_hz + w.subcarriers * w.subcarrier_spacing_hz,
        w.carrier_hz,
        rx_spacing=w.radar_spacing,
        tx_spacing=w.spacing,
        lost=None if used.all() else ~used,
        sounding=frames.sounding_sent(),
        sounding_step_s=symbol_s,
    )
    frames.estimate(cube.sounding_inverse, w.radar_reversed, cube.H)
    if cube.lost is not None:
        cube.H[~used] = cube.H[used].mean(axis=0)
    return cube


def noise_var(cube: Cube) -> float:
    """Return the noise of an entry: the median over range of what changes, which echoes spare."""
    cube = cube[: 4 * NOISE_SNAPSHOTS] if cube.lost is None else cube
    H = steady(cube).H[np.flatnonzero(cube.measured)[:NOISE_SNAPSHOTS]]
    n_snapshots, n_tones = H.shape[:2]
    change = H - H.mean(axis=0) if n_snapshots > 1 else H
    # Each half of the band is transformed alone, since the gap at DC would spread the echoes.
    halves = change[:, : n_tones // 2 * 2].reshape(2 * n_snapshots, n_tones // 2, -1)
    window = np.hanning(n_tones // 2 + 2)[1:-1, None].astype(np.float32)
    power = np.sum(np.abs(scipy.fft.fft(halves * window, axis=1)) ** 2, axis=(0, 2))
    count = 2 * max(n_snapshots - 1, 1) * halves.shape[2]
    return float(np.median(power) / np.sum(window**2) / scipy.special.gammaincinv(count, 0.5))
