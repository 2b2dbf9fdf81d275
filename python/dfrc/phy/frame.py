"""The known cells of a frame. Both engines and both ends read these tables."""

import functools
import hashlib
import math
from typing import Any

import numpy as np

from ..bindings import phy as native
from .waveform import Waveform

SUBCARRIERS_PER_PILOT = 13

_SAME_IN_NATIVE = (
    "n_tx",
    "n_rx",
    "n_streams",
    "n_users",
    "n_groups",
    "fft_len",
    "cp_len",
    "scale",
)


def _qpsk(label: str, *shape: int) -> np.ndarray:
    """A fixed QPSK sequence. SHAKE-128 gives the same one under every NumPy."""
    digest = hashlib.shake_128(f"gr-dfrc {label}".encode()).digest(math.prod(shape))
    quadrant = np.frombuffer(digest, np.uint8).reshape(shape) % 4
    return np.exp(0.5j * np.pi * (quadrant + 0.5))


def tracking_pilots(waveform: Waveform) -> np.ndarray:
    """Which payload cells are pilots, [payload symbol, subcarrier].

    They move from symbol to symbol, since a design may switch any subcarrier off.
    """
    n = waveform.n_subcarriers
    count = max(2, n // SUBCARRIERS_PER_PILOT)
    symbol = np.arange(waveform.payload_symbols)[:, None]
    mask = np.zeros((waveform.payload_symbols, n), bool)
    mask[symbol, (np.arange(count) * n // count + 5 * symbol) % n] = True
    return mask


def known_symbols(waveform: Waveform) -> np.ndarray:
    """Training before precoding, [symbol, stream, subcarrier]; zero on header and data cells."""
    n, streams = waveform.n_subcarriers, waveform.n_streams
    known = np.zeros((waveform.frame_symbols, streams, n), np.complex64)
    known[: waveform.sounding.stop, 0] = _qpsk("preamble", waveform.sounding.stop, n)
    even = waveform.subcarriers % 2 == 0  # so that the first symbol has two equal halves
    known[0, 0] *= even / np.sqrt(even.mean())

    count = waveform.pilots.stop - waveform.pilots.start
    cover = np.exp(2j * np.pi * np.outer(np.arange(count), np.arange(streams)) / streams)
    known[waveform.pilots] = (
        cover[:, :, None] * _qpsk("pilots", count, 1, n) * _qpsk("streams", streams, n)
    )
    tracking = _qpsk("tracking", waveform.payload_symbols, streams, n)
    known[waveform.payload] = tracking * tracking_pilots(waveform)[:, None]
    return known


def broadcast_weights(waveform: Waveform) -> np.ndarray:
    """Weights that send one stream in every direction, [subcarrier, tx].

    Cyclic delays turn the beam once round every ``2 n_tx`` subcarriers, and a chirp across the
    array widens it for waveforms with fewer subcarriers than that.
    """
    tx = np.arange(waveform.n_tx)
    phase = np.pi * (tx**2 - np.outer(waveform.subcarriers, tx)) / waveform.n_tx
    return np.exp(1j * phase) / math.sqrt(waveform.n_tx)


def robust_precoder(waveform: Waveform) -> np.ndarray:
    """The precoder used without CSI, [subcarrier, tx, stream]: one stream, sent everywhere."""
    precoder = np.zeros((waveform.n_subcarriers, waveform.n_tx, waveform.n_streams), np.complex64)
    precoder[:, :, 0] = broadcast_weights(waveform)
    return precoder


def spreading(waveform: Waveform) -> np.ndarray:
    """Weights from stream 0 to the antennas before the pilots, [symbol, tx, subcarrier].

    Over the sounding symbols they are orthogonal between antennas on every subcarrier.
    """
    weights = np.repeat(broadcast_weights(waveform).T[None], waveform.pilots.start, axis=0)
    turn = np.outer(np.arange(waveform.sounding_repeats * waveform.n_tx), np.arange(waveform.n_tx))
    weights[waveform.sounding] *= np.exp(2j * np.pi * turn / waveform.n_tx)[:, :, None]
    return weights.astype(np.complex64)


@functools.lru_cache(maxsize=8)
def native_layout(waveform: Waveform) -> Any:
    """The tables as the C++ blocks take them (``gr::dfrc::frame_layout``)."""
    if not isinstance(waveform, Waveform):
        raise ValueError(f"waveform must be a dfrc.Waveform, got {waveform!r}")
    layout = native.FrameLayout()
    for name in _SAME_IN_NATIVE:
        setattr(layout, name, getattr(waveform, name))
    layout.sounding_start = waveform.sounding.start
    layout.header_start = waveform.header.start
    layout.pilot_start = waveform.pilots.start
    layout.payload_start = waveform.payload.start
    layout.payload_end = waveform.payload.stop
    layout.n_symbols = waveform.frame_symbols
    layout.ofdma = waveform.access == "ofdma"
    layout.subcarriers = waveform.subcarriers.tolist()
    layout.group = waveform.groups.tolist()
    layout.group_user = waveform.group_users.tolist()
    layout.known = known_symbols(waveform).ravel().tolist()
    layout.spreading = spreading(waveform).ravel().tolist()
    return layout
