"""An impulse response that moves: the form in which every model reaches the scene."""

from dataclasses import dataclass

import numpy as np

from ..phy.waveform import Waveform

MAX_VALUES = 2**22  # in the keyframes of one user: 32 MB


def fourier(frequencies: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """Response of each delay in samples at each frequency in turns a sample, [frequency, delay]."""
    return np.exp(-2j * np.pi * np.outer(frequencies, delays))


def isi_share(waveform: Waveform, power: np.ndarray, latency: int) -> float:
    """The share of a delay profile's power that turns into interference.

    A tap that lies a fraction ``x`` of the symbol outside the prefix keeps ``(1 - x)²``.
    """
    delay = np.arange(len(power)) - latency
    outside = np.maximum(-delay, delay - waveform.cp_len).clip(0, waveform.fft_len)
    return float(power @ (1 - (1 - outside / waveform.fft_len) ** 2) / (power.sum() or 1))


@dataclass(frozen=True, eq=False)
class Taps:
    """Keyframes of an impulse response, which moves linearly from each to the next, in a loop.

    Attributes:
        values: [keyframe, rx, tx, tap].
        keyframe_len: samples from one keyframe to the next.
        latency: the tap that counts as no delay. Those before it lead up to a path that falls
            between two samples.
    """

    values: np.ndarray
    keyframe_len: int = 1
    latency: int = 0

    def response(self, waveform: Waveform, sample: float = 0) -> np.ndarray:
        """``H`` [subcarrier, rx, tx] at a time, seen by a receiver that waits out the latency."""
        index, weight = divmod(sample / self.keyframe_len, 1)
        before, after = (self.values[(int(index) + i) % len(self.values)] for i in (0, 1))
        delays = np.arange(self.values.shape[-1]) - self.latency
        basis = fourier(waveform.subcarriers / waveform.fft_len, delays)
        return np.tensordot(basis, before + weight * (after - before), (1, 2))

    def delay_profile(self, waveform: Waveform) -> np.ndarray:
        """The power at each whole delay."""
        return np.sum(np.abs(self.values) ** 2, axis=(0, 1, 2))

    def strongest(self, waveform: Waveform) -> tuple[float, float]:
        """The strongest tap's delay in samples, and its mean power."""
        powers = np.mean(np.abs(self.values) ** 2, axis=(0, 1, 2))
        return float(np.argmax(powers)), float(powers.max())
