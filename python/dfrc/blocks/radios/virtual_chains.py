"""The virtual USRP's signal path, between the host's samples and the antennas.

Samples are [channel, sample], and times count them on the device's clock.
"""

import numpy as np
from scipy import fft

from ... import checks
from ...phy.waveform import Waveform
from .virtual_models import RINGING, Model

_BLOCK = 512
_GAIN_SPREAD_DB = 1.0
_SKEW_SAMPLES = 0.1
_LO_LEAKAGE_DB = -40.0  # over the mean power of a frame


class _Filters:
    """One FIR filter for each channel, by overlap-save."""

    def __init__(self, taps: list[np.ndarray]) -> None:
        self._spectra = np.array([fft.fft(row, _BLOCK) for row in taps], np.complex64)[:, None]
        self._history = np.zeros((len(taps), max(map(len, taps))), np.complex64)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        (channels, overlap), count = self._history.shape, samples.shape[1]
        padding = np.zeros((channels, -count % (_BLOCK - overlap)), np.complex64)
        joined = np.concatenate([self._history, samples, padding], axis=1)
        self._history = joined[:, count : count + overlap]
        blocks = np.lib.stride_tricks.sliding_window_view(joined, _BLOCK, axis=1)
        spectra = fft.fft(blocks[:, :: _BLOCK - overlap]) * self._spectra
        return fft.ifft(spectra, overwrite_x=True)[..., overlap:].reshape(channels, -1)[:, :count]


def _tone(cycles_per_sample: float, start: int, count: int) -> np.ndarray:
    phase = 2 * np.pi * (cycles_per_sample * start % 1 + cycles_per_sample * np.arange(count))
    single = phase.astype(np.float32)
    return np.cos(single) + 1j * np.sin(single)


class Chains:
    """What the chains of one direction have in common. Each start draws them anew.

    Attributes:
        gains, skews: each chain's complex gain, and its own delay in samples.
        lo_hz: the synthesiser's frequency.
        dsp_hz: what the DSP oscillator adds to it.
    """

    def __init__(
        self, waveform: Waveform, model: Model, n: int, seed: int | None, transmits: bool
    ) -> None:
        self.waveform, self.model = waveform, model
        self.resampler = model.resampler(waveform.sample_rate, transmits)
        self._step = model.step(waveform.sample_rate, transmits)
        entropy = None if seed is None else [checks.integer("seed", seed, 0), int(not transmits)]
        self._rng = rng = np.random.default_rng(entropy)
        levels = 10 ** (rng.uniform(-_GAIN_SPREAD_DB, _GAIN_SPREAD_DB, n) / 20)
        self.gains = levels * np.exp(2j * np.pi * rng.random(n))
        self.skews = rng.uniform(-_SKEW_SAMPLES, _SKEW_SAMPLES, n)
        self.tune(waveform.carrier_hz)
        self._drift, self._drift_goal, self._drift_step = np.zeros(n), np.zeros(n), np.zeros(n)

    def drift(self, turns: list[float], samples: float) -> None:
        """Turn each chain by so many more radians, over the next samples."""
        self._drift_step = np.abs(turns) / samples
        self._drift_goal = self._drift_goal + turns

    def _drifted(self, samples: np.ndarray) -> np.ndarray:
        before, most = self._drift, self._drift_step * samples.shape[1]
        self._drift = before + np.clip(self._drift_goal - before, -most, most)
        if not (before.any() or self._drift.any()):
            return samples
        phases = np.linspace(before, self._drift, samples.shape[1], False, dtype=np.float32, axis=1)
        return samples * (np.cos(phases) + 1j * np.sin(phases))

    def tune(self, target_hz: float, dsp_hz: float | None = None) -> None:
        """Set the synthesiser to its nearest step. Unless it is set, the DSP does the rest."""
        self.lo_hz = round(target_hz / self.model.lo_step_hz) * self.model.lo_step_hz
        self.dsp_hz = target_hz - self.lo_hz if dsp_hz is None else dsp_hz

    def _filters(self, delay: float) -> _Filters:
        chains = zip(self.gains, self.skews, strict=True)
        return _Filters([gain * self.resampler.taps(delay + skew) for gain, skew in chains])

    def _lo(self, time: int, count: int) -> np.ndarray:
        """The synthesiser, as the scene sees it beside the waveform's carrier."""
        offset_hz = self.lo_hz - self.waveform.carrier_hz
        return _tone(offset_hz / self.waveform.sample_rate, time, count)

    def _dsp(self, age: int, count: int) -> np.ndarray:
        """The DSP oscillator, whose phase starts at zero with each burst or stream."""
        return _tone(self.dsp_hz / self.waveform.sample_rate, age, count)

    def _convert(self, samples: np.ndarray, gain: float = 1.0) -> np.ndarray:
        steps = np.ascontiguousarray(samples).view(np.float32) * np.float32(gain / self._step)
        np.clip(np.rint(steps, out=steps), -1 / self._step, 1 / self._step, out=steps)
        return (steps * np.float32(self._step)).view(np.complex64)


class Transmitter(Chains):
    """From the host to the antennas. It is switched off between bursts.

    Attributes:
        time: the device's clock, which this moves on.
    """

    def __init__(self, waveform: Waveform, model: Model, n: int, seed: int | None) -> None:
        super().__init__(waveform, model, n, seed, True)
        self.time = self._age = 0
        self._filter = self._filters(0)
        self._switch = np.zeros(RINGING, np.float32)
        level = 10 ** ((_LO_LEAKAGE_DB - waveform.backoff_db) / 20)
        self._lo_leakage = (level * self.gains[:, None]).astype(np.complex64)

    def send(self, samples: np.ndarray) -> np.ndarray:
        """Go on with a burst, or start one."""
        shifted = self._convert(samples) * self._dsp(self._age, samples.shape[1])
        self._age += samples.shape[1]
        return self._radiate(shifted, 1)

    def pause(self, count: int) -> np.ndarray:
        """Send nothing. What the filters still hold of a burst is lost."""
        self._age = 0
        return self._radiate(np.zeros((self.gains.size, count), np.complex64), 0)

    def end_burst(self) -> None:
        self._age = 0

    def _radiate(self, samples: np.ndarray, on: int) -> np.ndarray:
        count = samples.shape[1]
        switch = np.concatenate([self._switch, np.full(count, on, np.float32)])
        self._switch = switch[count:]
        carrier = self._lo(self.time, count) * switch[:count]
        self.time += count
        return self._drifted(self._filter(samples) + self._lo_leakage) * carrier


class Receiver(Chains):
    """From the antennas to the host.

    Attributes:
        gain_db: from the scene's units to the converter's full scale.
        latency: samples that the converters' interfaces add at this start.
        offset: the part of a sample by which this stream's instants follow the sample grid.
    """

    def __init__(
        self, waveform: Waveform, model: Model, n: int, seed: int | None, gain_db: float
    ) -> None:
        super().__init__(waveform, model, n, seed, False)
        self.gain_db = gain_db
        self.latency = self._rng.uniform(1, 25)
        self.restart()

    def restart(self) -> None:
        """Start a stream, on any tick of the master clock."""
        ticks = self.model.ticks(self.waveform.sample_rate)
        self.offset, self._age = int(self._rng.integers(ticks)) / ticks, 0
        self._filter = self._filters(self.latency - self.offset)

    def receive(self, samples: np.ndarray, time: int) -> np.ndarray:
        count = samples.shape[1]
        mixer = (self._lo(time, count) * self._dsp(self._age, count)).conj()
        self._age += count
        return self._convert(
            self._filter(self._drifted(samples) * mixer), 10 ** (self.gain_db / 20)
        )
