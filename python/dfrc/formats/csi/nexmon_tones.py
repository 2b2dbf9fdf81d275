"""Which tones of a Nexmon capture hold the channel.

The chip reports every bin of its FFT, and does not say what kind of frame it heard. A frame may be
narrower than the capture, and a non-HT frame has fewer tones; the other bins then hold noise. The
pilots of a VHT frame mix its streams.
"""

import functools
from typing import NamedTuple

import numpy as np

from .trace import counted

# By the size of the FFT: the lowest and highest positive tone, and the positive pilots.
_TONES = {64: (1, 28, (7, 21)), 128: (2, 58, (11, 25, 53)), 256: (2, 122, (11, 39, 75, 103))}
FFT_LENS = tuple(_TONES)
_BINS_IN_20_MHZ = 64
_NON_HT = np.r_[-26:0, 1:27]
# Of _unlikeness: between the tones of noise it is about 0.3, and along a channel far less.
_SMOOTH, _FOREIGN = 0.2, 0.35
_WEAK = 0.3  # of the strongest 20 MHz's magnitude


class Band(NamedTuple):
    """The bins that a frame fills: the middle one, and how many."""

    centre: int
    width: int


def _subcarriers(width: int) -> np.ndarray:
    low, high, _ = _TONES[width]
    return np.r_[-high : 1 - low, low : high + 1]


def _centres(width: int) -> np.ndarray:
    """The middle of each 20 MHz."""
    return np.arange(0, width, _BINS_IN_20_MHZ) + (_BINS_IN_20_MHZ - width) // 2


@functools.cache
def measured(fft_len: int, has_status: bool) -> np.ndarray:
    """The bins that may hold the channel. Later firmware writes a status over one of them."""
    subcarriers = _subcarriers(fft_len)
    return subcarriers[subcarriers != (28 if fft_len == 64 else 2)] if has_status else subcarriers


def _unlikeness(
    a: np.ndarray, b: np.ndarray, axis: int | tuple[int, ...] | None = None
) -> np.ndarray:
    """From 0 for equal magnitudes to 1 where one dwarfs the other."""
    return np.mean(np.abs(a - b) / np.maximum(a + b, 1e-300), axis)


def occupied_band(tones: np.ndarray) -> Band:
    """The narrowest band that holds all of a frame [chain, bin] but its noise."""
    fft_len = tones.shape[1]
    centres = _centres(fft_len)
    sizes = np.abs(tones[:, centres[:, None] + _NON_HT])  # [chain, 20 MHz, tone]
    level = sizes.mean(axis=(0, 2))
    is_rough = _unlikeness(sizes[..., 1:], sizes[..., :-1], (0, 2)) > _SMOOTH
    is_noise = (level < _WEAK * level.max()) & (is_rough | (level == 0))
    first, last = np.flatnonzero(~is_noise)[[0, -1]].tolist()
    count = 1 << (first ^ last).bit_length()  # wide channels lie on a grid of their own width
    centre = centres.reshape(-1, count)[first // count].mean()
    return Band(int(centre), count * _BINS_IN_20_MHZ)


def sound_tones(channel: np.ndarray, band: Band, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The tones of [frame, bin, core, stream] that hold the channel, and their subcarriers."""
    if band.width < channel.shape[1]:
        used_mhz, captured_mhz = (n * 20 // _BINS_IN_20_MHZ for n in (band.width, channel.shape[1]))
        notes.append(f"the frames fill {used_mhz} of the {captured_mhz} MHz")
    subcarriers = _subcarriers(band.width)
    channel = channel[:, subcarriers + band.centre]
    sizes = np.abs(channel[:: len(channel) // 256 + 1])
    keep = np.any(channel, axis=(0, 2, 3))
    if not keep.any():
        raise ValueError("the channel is zero everywhere")

    is_pilot = np.isin(np.abs(subcarriers), _TONES[band.width][2])
    is_ht_only = ~np.isin(subcarriers, _centres(band.width)[:, None] + _NON_HT)
    certain = np.flatnonzero(~is_pilot & ~is_ht_only)
    if _unlikeness(sizes[:, certain[1:]], sizes[:, certain[:-1]]) < _SMOOTH:
        for doubtful in map(np.flatnonzero, (is_pilot & keep, is_ht_only & keep)):
            nearest = certain[np.abs(subcarriers[doubtful, None] - subcarriers[certain]).argmin(1)]
            if len(doubtful) and _unlikeness(sizes[:, doubtful], sizes[:, nearest]) > _FOREIGN:
                keep[doubtful] = False
    if not keep.all():
        notes.append(f"left out {counted(int(np.sum(~keep)), 'tone')} without the channel")
    return channel[:, keep], subcarriers[keep]
