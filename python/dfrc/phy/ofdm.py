"""Precoding and OFDM on arrays: the plain statement of what the C++ blocks do."""

import numpy as np

from .frame import spreading
from .waveform import Waveform


def precode(waveform: Waveform, streams: np.ndarray, precoder: np.ndarray) -> np.ndarray:
    """Turn one frame of streams into antenna symbols: ``x[k] = F[k] s[k]`` from the pilots on.

    ``streams`` is [symbol, layer, subcarrier], ``precoder`` [subcarrier, tx, layer], and the
    result [symbol, tx, subcarrier].
    """
    first = waveform.pilots.start
    unprecoded = spreading(waveform) * streams[:first, :1]
    return np.concatenate([unprecoded, np.einsum("kts,nsk->ntk", precoder, streams[first:])])


def modulate(waveform: Waveform, bins: np.ndarray) -> np.ndarray:
    """Turn [..., symbol, fft_len], DC in the middle, into [..., sample] with cyclic prefixes."""
    body = waveform.scale * np.fft.ifft(np.fft.ifftshift(bins, axes=-1), norm="forward")
    symbols = np.concatenate([body[..., -waveform.cp_len :], body], axis=-1)
    return symbols.reshape(*bins.shape[:-2], -1)


def demodulate(waveform: Waveform, samples: np.ndarray) -> np.ndarray:
    """Undo :func:`modulate` on samples that start at a symbol's prefix."""
    body = samples.reshape(*samples.shape[:-1], -1, waveform.symbol_len)[..., waveform.cp_len :]
    return np.fft.fftshift(np.fft.fft(body, norm="forward"), axes=-1) / waveform.scale
