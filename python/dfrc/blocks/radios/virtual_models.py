"""The filters, clocks and converters of each kind of USRP, as UHD 4.3 and its FPGA code set them.

Frequencies are in cycles a sample of the host's rate, and delays in such samples.
"""

import math
from dataclasses import dataclass

import numpy as np

from ... import checks
from ...phy.waveform import Waveform

# A filter of the model rings for this long before and after its delay.
RINGING = 20
# Where the passband of a half-band filter of each length ends, at its lower rate.
_PASSBANDS = {7: 0.2, 15: 0.25, 31: 0.35, 47: 0.4, 127: 0.45}
_CIC_ORDER = 4


@dataclass(frozen=True)
class Resampler:
    """Half-band filters of these lengths from the host's rate up, and then a CIC filter."""

    halfbands: tuple[int, ...]
    cic: int = 1

    @property
    def delay(self) -> float:
        """Also what the end of a burst cuts off."""
        halfbands = sum((n // 2) / 2 ** (stage + 1) for stage, n in enumerate(self.halfbands))
        return halfbands + _CIC_ORDER / 2 * (1 - 1 / self.cic) / 2 ** len(self.halfbands)

    def gain(self, frequency: np.ndarray) -> np.ndarray:
        """The response without its delay, which is real."""
        gain = np.ones_like(frequency)
        for length in self.halfbands:
            frequency = frequency / 2
            gain = gain * _halfband_gain(length, frequency)
        return gain * (np.sinc(frequency) / np.sinc(frequency / self.cic)) ** _CIC_ORDER

    def taps(self, delay: float) -> np.ndarray:
        """The filter at the host's rate, later by ``RINGING + delay`` than it is by itself."""
        frequency = np.linspace(0, 0.58, 581)
        # The scene runs at the host's rate, and cannot carry images beyond the transition band.
        carried = np.cos(np.pi / 2 * np.clip((frequency - 0.5) / 0.08, 0, 1)) ** 2
        spectrum = self.gain(frequency) * carried
        spectrum[0] /= 2
        centre = RINGING + self.delay + delay
        time = np.arange(math.ceil(centre) + RINGING) - centre
        return 2 * frequency[1] * np.cos(2 * np.pi * np.outer(time, frequency)) @ spectrum


def _halfband_gain(length: int, frequency: np.ndarray) -> np.ndarray:
    """The gain of a least-squares half-band filter, at cycles a sample of its higher rate."""

    def cosines(at: np.ndarray) -> np.ndarray:
        return np.cos(2 * np.pi * np.outer(at, np.arange(1, length // 2 + 1, 2)))

    passband = np.linspace(0, _PASSBANDS[length] / 2, 200)
    taps = np.linalg.lstsq(cosines(passband), np.full(passband.size, 0.5), rcond=None)[0]
    return 0.5 + cosines(frequency) @ taps


@dataclass(frozen=True, kw_only=True)
class Model:
    """One kind of USRP.

    Attributes:
        usual_rate: the sample rate of its profile.
        clock_hz: the master clock, or None if UHD sets it to the sample rate.
        tx_halfbands, rx_halfbands: the filters' lengths if the rate has one factor of two, two, ...
        dac_bits, adc_bits: resolution at the converter's own rate.
        lo_step_hz: the synthesiser's step. The DSP oscillator is left with the rest.
        overflow_s: how long the receive stream pauses after an overflow.
    """

    usual_rate: float
    clock_hz: float | None
    tx_halfbands: tuple[tuple[int, ...], ...] = ((47,), (47, 47), (47, 47, 47))
    rx_halfbands: tuple[tuple[int, ...], ...] = ((47,), (47, 47), (47, 47, 47))
    dac_bits: int
    adc_bits: int
    lo_step_hz: float = 5.0
    overflow_s: float = 0.05

    def ticks(self, sample_rate: float) -> int:
        """Ticks of the master clock in a sample."""
        return max(1, round((self.clock_hz or sample_rate) / sample_rate))

    def resampler(self, sample_rate: float, transmits: bool) -> Resampler:
        choices = self.tx_halfbands if transmits else self.rx_halfbands
        if self.clock_hz is None:
            return Resampler(choices[-1])
        halfbands: tuple[int, ...] = ()
        cic = self.ticks(sample_rate)
        for choice in choices:
            if cic % 2 == 0:
                halfbands, cic = choice, cic // 2
        return Resampler(halfbands, cic)

    def step(self, sample_rate: float, transmits: bool) -> float:
        """A converter's step in units of full scale. Resampling refines it, up to 16 bits."""
        bits = self.dac_bits if transmits else self.adc_bits
        return 2 ** (1 - min(16, bits + math.log2(self.ticks(sample_rate)) / 2))


_AD9361 = ((127, 15, 7),)
_UBX_STEP_HZ = 50e6 / 4095

MODELS = {
    "b210": Model(
        usual_rate=10e6,
        clock_hz=None,
        tx_halfbands=_AD9361,
        rx_halfbands=_AD9361,
        dac_bits=12,
        adc_bits=12,
        overflow_s=0.01,
    ),
    "2xn210": Model(
        usual_rate=10e6,
        clock_hz=100e6,
        tx_halfbands=((7,), (31, 7)),  # one factor of two switches the short filter on
        rx_halfbands=((31,), (31, 7)),
        dac_bits=16,
        adc_bits=14,
        lo_step_hz=_UBX_STEP_HZ,
        overflow_s=0.01,
    ),
    "2xx310": Model(
        usual_rate=20e6, clock_hz=200e6, dac_bits=16, adc_bits=14, lo_step_hz=_UBX_STEP_HZ
    ),
    "n310": Model(usual_rate=12.5e6, clock_hz=125e6, dac_bits=14, adc_bits=16),
    "x410": Model(usual_rate=15.36e6, clock_hz=245.76e6, dac_bits=14, adc_bits=12),
}


def model_of(profile: str | None, waveform: Waveform) -> Model:
    """The profile's model. Without one, the first whose usual rate the waveform has, or a B210."""
    if profile:
        return MODELS[checks.choice("profile", profile, MODELS)]
    usual = (model for model in MODELS.values() if model.usual_rate == waveform.sample_rate)
    return next(usual, MODELS["b210"])
