"""The known cells of a frame. Both engines and both ends read these tables."""

import functools
import hashlib
import math
from typing import Any

import numpy as np

from ..bindings import phy as native
from .waveform import Waveform

SUBCARRIERS_PER_PILOT = {1: 13, 2: 26}  # by frame version
VERSIONS = 8  # that the second sync symbol can tell apart

_SAME_IN_NATIVE = (
    "n_tx",
    "n_rx",
    "n_streams",
    "n_users",
    "n_groups",
    "fft_len",
    "cp_len",
    "scale",
    "frame_version",
    "sample_rate",
    "uplink_symbols",
    "n_radar_rx",
)


def _qpsk(label: str, *shape: int) -> np.ndarray:
    """A fixed QPSK sequence. SHAKE-128 gives the same one under every NumPy."""
    digest = hashlib.shake_128(f"gr-dfrc {label}".encode()).digest(math.prod(shape))
    quadrant = np.frombuffer(digest, np.uint8).reshape(shape) % 4
    return np.exp(0.5j * np.pi * (quadrant + 0.5))


def tracking_pilots(waveform: Waveform) -> np.ndarray:
    """Which payload cells are pilots, [payload symbol, subcarrier], outside training symbols.

    They move from symbol to symbol, since a design may switch any subcarrier off.
    """
    n = waveform.n_subcarriers
    count = max(2, n // SUBCARRIERS_PER_PILOT[waveform.frame_version])
    symbol = np.arange(waveform.payload_symbols)[:, None]
    mask = np.zeros((waveform.payload_symbols, n), bool)
    mask[symbol, (np.arange(count) * n // count + 5 * symbol) % n] = True
    return mask


def training_sequence(waveform: Waveform) -> np.ndarray:
    """What a precoded cell of version 2 holds if it is a pilot, [symbol, layer, subcarrier]."""
    n, symbols = waveform.n_subcarriers, waveform.payload.stop - waveform.pilots.start
    return _qpsk("pilots", symbols, 1, n) * _qpsk("streams", waveform.n_layers, n)


def training_blocks(waveform: Waveform, n_blocks: int = 2) -> list[slice]:
    """The precoded training symbols of a frame that has ``n_streams`` layers.

    Version 1 has the pilots alone. In version 2 the base station chooses ``n_blocks`` for each
    frame; they take at most half of the precoded symbols, and the last stops short of the end.
    """
    first, length = waveform.pilots.start, waveform.pilots.stop - waveform.pilots.start
    room = waveform.payload_symbols
    count = 1 if waveform.frame_version == 1 else min(n_blocks, (room + length) // (2 * length))
    starts = [first + 4 * block * room // (4 * count - 3) for block in range(max(count, 1))]
    return [slice(start, start + length) for start in starts]


def known_symbols(waveform: Waveform) -> np.ndarray:
    """Training before precoding, [symbol, stream, subcarrier]; zero on header and data cells.

    For version 2 this is the usual frame: ``n_streams`` layers and two training blocks.
    """
    n, streams = waveform.n_subcarriers, waveform.n_streams
    known = np.zeros((waveform.frame_symbols, streams, n), np.complex64)
    known[: waveform.sounding.stop, 0] = _qpsk("preamble", waveform.sounding.stop, n)
    even = waveform.subcarriers % 2 == 0  # so that the first symbol has two equal halves
    known[0, 0] *= even / np.sqrt(even.mean())
    turns = (waveform.frame_version - 1) * np.arange(np.count_nonzero(~even)) / VERSIONS
    known[1, 0, ~even] *= np.exp(2j * np.pi * turns)

    count = waveform.pilots.stop - waveform.pilots.start
    cover = np.exp(2j * np.pi * np.outer(np.arange(count), np.arange(streams)) / streams)
    sequence = np.zeros_like(known)
    sequence[waveform.pilots.start : waveform.payload.stop] = training_sequence(waveform)[
        :, :streams
    ]
    if waveform.frame_version == 1:
        sequence[waveform.payload] = _qpsk("tracking", waveform.payload_symbols, streams, n)
    known[waveform.payload] = sequence[waveform.payload] * tracking_pilots(waveform)[:, None]
    for block in training_blocks(waveform):
        known[block] = cover[:, :, None] * sequence[block]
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
    """The precoder used without CSI, [subcarrier, tx, layer]: one stream, sent everywhere."""
    precoder = np.zeros((waveform.n_subcarriers, waveform.n_tx, waveform.n_layers), np.complex64)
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
    if waveform.frame_version > 1:
        layout.sdma = waveform.access == "sdma"
        layout.extra_layers = waveform.n_layers - waveform.n_streams
        layout.training = training_sequence(waveform).ravel().tolist()
        layout.tracking = tracking_pilots(waveform).ravel().tolist()
    return layout
