"""What a receiver's antennas hear, and the gain that suits it."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...phy.waveform import Waveform

SILENCE_DBFS = -200.0
MAX_CLIPPED = 1e-4
# OFDM's peaks stay within full scale up to the highest level, and at the lowest 8 bits leave 25 dB.
_LOWEST_DBFS, _TARGET_DBFS, _HIGHEST_DBFS = -25.0, -18.0, -12.0
_LONGEST_STEP_DB = 20.0
_CLIPPING_STEP_DB = 6.0  # at the least: a clipped signal is stronger than it reads
_READINGS_TO_RISE = 16  # longer than the silence of a base station's restart
_NARROW_DB = 15.0
_PREFIX_DEVIATIONS = 5.0


class Reading(NamedTuple):
    """Each antenna's mean power and share of clipped values, and some of the loudest's samples."""

    power: np.ndarray
    clipped: np.ndarray
    excerpt: np.ndarray


def dbfs(power: np.ndarray) -> np.ndarray:
    """A complex tone at full scale is 0 dBFS."""
    return 10 * np.log10(np.maximum(np.nan_to_num(power), 10 ** (SILENCE_DBFS / 10)))


def kind_of_signal(waveform: Waveform, readings: Sequence[Reading]) -> str:
    """What was heard, as far as its spectrum and its cyclic prefix tell."""
    n = waveform.fft_len
    excerpts = [each.excerpt - each.excerpt.mean() for each in readings if len(each.excerpt) > n]
    if not excerpts or not (samples := np.nan_to_num(np.concatenate(excerpts))).any():
        return "a constant, without even noise"
    segments = samples[: len(samples) // n * n].reshape(-1, n) * np.hanning(n)
    spectrum = np.mean(np.abs(np.fft.fft(segments)) ** 2, axis=0)
    frequency_hz = np.fft.fftfreq(n, 1 / waveform.sample_rate)
    if spectrum.max() > np.median(spectrum) * 10 ** (_NARROW_DB / 10):
        return f"a narrow signal at {frequency_hz[spectrum.argmax()] / 1e6:+.2f} MHz"
    products = np.concatenate([each[n:] * each[:-n].conj() for each in excerpts])
    if abs(products.sum()) > _PREFIX_DEVIATIONS * np.linalg.norm(products):
        return "OFDM of this symbol length"
    return "noise, or a wide signal of another kind"


class GainControl:
    """Keeps the loudest antenna's level in range. Each change spoils a frame, so they are rare.

    Attributes:
        gain_db: the gain that it last asked for.
    """

    def __init__(self, gain_db: float, lowest_db: float, highest_db: float) -> None:
        self.gain_db, self._range = gain_db, (lowest_db, highest_db)
        self._levels: deque[float] = deque(maxlen=_READINGS_TO_RISE)
        self._readings_to_rise = 2  # at first; the signal may have begun within one

    def update(self, reading: Reading) -> bool:
        """Take a reading at the present gain, and return whether that is to change."""
        level = float(dbfs(reading.power).max())
        self._levels.append(level)
        if reading.clipped.max() > MAX_CLIPPED:
            step = min(_TARGET_DBFS - level, -_CLIPPING_STEP_DB)
        elif level > _HIGHEST_DBFS:
            step = _TARGET_DBFS - level
        elif max(self._levels) >= _LOWEST_DBFS:
            self._readings_to_rise = _READINGS_TO_RISE
            return False
        elif len(self._levels) < self._readings_to_rise:
            return False
        else:
            step = min(_TARGET_DBFS - max(self._levels), _LONGEST_STEP_DB)
        before, self.gain_db = (
            self.gain_db,
            float(np.clip(round(self.gain_db + step), *self._range)),
        )
        self._levels.clear()
        return self.gain_db != before
