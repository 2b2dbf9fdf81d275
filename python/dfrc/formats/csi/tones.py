"""From an array with named axes, over frequency or delay, to a trace without null tones."""

import numpy as np

from ... import checks
from ..limits import check_entries
from .axes import in_usual_order
from .trace import Csi, counted

_DEFAULT_FFT_LEN = 64
_WIDEST_DC = 5  # null tones around DC in 802.11ax


def arrange(
    array: np.ndarray,
    names: tuple[str, ...],
    notes: list[str],
    *,
    indices: np.ndarray | None = None,
    fft_len: int | None = None,
) -> Csi:
    """The trace in ``array``, whose axes are ``names``.

    Args:
        indices: the file's own number for each subcarrier or tap, ascending.
        fft_len: subcarriers to make of an impulse response.
    """
    if not array.size:
        raise ValueError(f"the array is empty: its shape is {array.shape}")
    if not np.iscomplexobj(array):
        notes.append("the values are real, with no phase")
    channel = in_usual_order(array, names)
    size = channel.shape[1]
    if "bin" in names:
        return _without_nulls(np.fft.fftshift(channel, 1), np.arange(size) - size // 2, notes, size)
    if indices is None:
        indices = np.arange(size)
    if "tap" in names:
        return _from_taps(channel, indices, fft_len, notes)
    return _without_nulls(channel, indices, notes)


def _check_values(channel: np.ndarray, indices: np.ndarray, axis: str) -> None:
    bad = ~np.isfinite(channel)
    if bad.any():
        snapshot, place, rx, tx = np.unravel_index(np.argmax(bad), bad.shape)
        raise ValueError(
            f"the channel is NaN or infinite at snapshot {snapshot}, {axis} {indices[place]}, "
            f"rx {rx}, tx {tx}"
        )


def _from_taps(taps: np.ndarray, delays: np.ndarray, fft_len: int | None, notes: list[str]) -> Csi:
    _check_values(taps, delays, "tap")
    if delays[0] == 1:
        delays = delays - 1
        notes.append("assumed taps are counted from 1")
    span = int(delays[-1] - delays[0]) + 1
    if fft_len is None:
        fft_len = max(_DEFAULT_FFT_LEN, 1 << (span - 1).bit_length())
    fft_len = checks.integer("fft_len", fft_len, span)
    shape = (len(taps), fft_len, *taps.shape[2:])
    check_entries(shape)
    padded = np.zeros(shape, complex)
    padded[:, delays % fft_len] = taps
    channel = np.fft.fftshift(np.fft.fft(padded, axis=1), axes=1)
    notes.append(f"{counted(len(delays), 'tap')} through a DFT of {fft_len}")
    # A response that has null tones comes back from the DFT with rounding errors in them.
    level = np.abs(channel).max(axis=(0, 2, 3))
    channel[:, level < 1e-6 * level.max()] = 0
    return _without_nulls(channel, np.arange(fft_len) - fft_len // 2, notes, fft_len)


def _without_nulls(
    channel: np.ndarray, indices: np.ndarray, notes: list[str], fft_len: int | None = None
) -> Csi:
    used = ~((channel == 0).all(axis=(0, 2, 3)) | np.isnan(channel).all(axis=(0, 2, 3)))
    if not used.any():
        raise ValueError("the channel is zero or NaN everywhere")
    if not used.all():
        notes.append(f"left out {counted(int(np.sum(~used)), 'null tone')}")
    subcarriers = indices
    if indices[0] >= 0:
        subcarriers, fft_len = _signed(indices, used, notes)
    keep = np.flatnonzero(used)
    keep = keep[np.argsort(subcarriers[keep])]
    channel = np.ascontiguousarray(channel[:, keep], complex)
    _check_values(channel, indices[keep], "subcarrier")
    says_where = indices[0] < 0 or indices[-1] - indices[0] >= len(keep)
    return Csi(channel, subcarriers[keep] if says_where else None, fft_len, notes=tuple(notes))


def _signed(
    indices: np.ndarray, used: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, int | None]:
    """Signed indices for tones counted from 0 or 1, and the DFT's size if the guard band shows it.

    The guard band lies at both ends if DC is in the middle, and in the middle if DC comes first.
    """
    lit, last = indices[used], int(indices[-1])
    first = 1 - last % 2  # a DFT has an even size, so an even last index was counted from 1
    size = last + 1 - first
    above = int(np.searchsorted(lit, size // 2 + first))
    if 0 < above < len(lit) and first <= lit[0] <= first + 3 and lit[-1] == last:
        gap = lit[above] - lit[above - 1] - 1
        if gap > _WIDEST_DC or (gap >= 3 and size.bit_count() == 1):
            notes.append("assumed DC comes first, as the guard band is in the middle")
            return (indices - first + size // 2) % size - size // 2, size
    size = last - int(indices[0]) + 1
    if len(lit) < size:
        notes.append("assumed DC is in the middle")
    elif size > 1:
        notes.append("assumed DC is in the middle; an array's axis in FFT order is named 'bin'")
    return indices - indices[0] - size // 2, None if used[0] and used[-1] else size
