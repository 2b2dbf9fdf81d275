"""Random channels: Rayleigh and Rician paths with a delay profile, correlation and Doppler."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from .. import checks
from ..phy.waveform import Waveform
from . import tdl
from .geometry import element_places, plane_wave
from .taps import MAX_VALUES, Taps, fourier, isi_share

MODELS = ("iid", "multipath", "rician", *tdl.RAYLEIGH_PATHS)

TDL_DELAY_SPREAD_S = 100e-9
PULSE_HALF_LEN = 6
KEYFRAMES_PER_CYCLE = 32  # of the largest Doppler shift; the power dips 0.5% between two


@dataclass(frozen=True)
class Fading:
    """A random channel whose entries have unit variance.

    Attributes:
        model: "iid" is independent on every subcarrier, which is ``fft_len`` equal taps.
            "multipath" has taps that fall off exponentially, and "rician" adds a line of sight.
            "tdl-a" to "tdl-e" are those of 3GPP TR 38.901; D and E have a line of sight.
        delay_spread_s: RMS delay spread of the profile. The default is 100 ns for the TDL
            models, and otherwise a sixteenth of the cyclic prefix.
        doppler_hz: the largest Doppler shift of Clarke's spectrum; 0 is a static channel.
        tx_correlation, rx_correlation: between neighbouring antennas. It falls exponentially
            with their distance.
        k_factor_db: for "rician", the line of sight's power over that of the rest.
        angle_deg: direction of the line of sight from the transmit array.
        arrival_deg: its direction from the user's array; by default a random one.
    """

    model: str = "multipath"
    _: KW_ONLY
    delay_spread_s: float | None = None
    doppler_hz: float = 0.0
    tx_correlation: float = 0.0
    rx_correlation: float = 0.0
    k_factor_db: float = 10.0
    angle_deg: float = -30.0
    arrival_deg: float | None = None

    def __post_init__(self) -> None:
        checks.choice("model", self.model, MODELS)
        if self.delay_spread_s is not None:
            checks.number("delay_spread_s", self.delay_spread_s, 0)
            if self.model == "iid":
                raise ValueError(
                    f"delay_spread_s does not apply to 'iid', got {self.delay_spread_s}; "
                    "leave it out or use 'multipath'"
                )
        checks.number("doppler_hz", self.doppler_hz, 0)
        checks.number("tx_correlation", self.tx_correlation, 0, 1)
        checks.number("rx_correlation", self.rx_correlation, 0, 1)
        checks.number("k_factor_db", self.k_factor_db, -100, 100)
        checks.number("angle_deg", self.angle_deg, -90, 90)
        if self.arrival_deg is not None:
            checks.number("arrival_deg", self.arrival_deg, -90, 90)

    def draw(self, waveform: Waveform, rng: np.random.Generator) -> np.ndarray:
        """Return one ``H`` [subcarrier, rx, tx], whatever the length of the prefix."""
        delays, powers = self._paths(waveform)
        gains = self._scattered(waveform, rng, 1, powers)[0]
        gains[..., 0] += self._line_of_sight(waveform, rng, powers)
        return np.tensordot(fourier(waveform.subcarriers / waveform.fft_len, delays), gains, (1, 2))

    def taps(self, waveform: Waveform, rng: np.random.Generator, user: int = 0) -> Taps:
        """Return one realisation for the scene."""
        if self.model == "iid" and waveform.cp_len < waveform.fft_len - 1:
            raise ValueError(
                f"channel 'iid' is {waveform.fft_len} taps long, and cp_len is {waveform.cp_len}; "
                f"use the 'paper' preset, cp_len={waveform.fft_len}, or channel 'multipath'"
            )
        checks.number("doppler_hz", self.doppler_hz, 0, waveform.subcarrier_spacing_hz / 10)
        delays, powers = self._paths(waveform)
        pulses, lead = _pulses(waveform, delays)
        cycles = 0
        if self.doppler_hz:
            room = MAX_VALUES // (waveform.n_rx * waveform.n_tx * pulses.shape[1])
            cycles = int(np.clip(room // KEYFRAMES_PER_CYCLE, 4, 256))

        # A spectral line every 1 / cycles of doppler_hz makes the keyframes a seamless loop.
        edges = np.arcsin(np.clip((np.arange(-cycles, cycles + 2) - 0.5) / (cycles or 0.5), -1, 1))
        lines = self._scattered(waveform, rng, 2 * cycles + 1, powers)
        lines *= np.sqrt(np.diff(edges) / np.pi)[:, None, None, None]
        direct = cycles + round(tdl.LINE_OF_SIGHT_DOPPLER * cycles)
        lines[direct, ..., 0] += self._line_of_sight(waveform, rng, powers)
        spectrum = np.zeros(
            (max(cycles * KEYFRAMES_PER_CYCLE, 1), *lines.shape[1:3], pulses.shape[1]), np.complex64
        )
        spectrum[np.arange(-cycles, cycles + 1)] = lines @ pulses
        values = np.fft.ifft(spectrum, axis=0, norm="forward").astype(np.complex64)

        profile = powers @ pulses**2
        latency = min(range(lead + 1), key=lambda start: isi_share(waveform, profile, start))
        if not cycles:
            return Taps(values, latency=latency)
        keyframe_len = waveform.sample_rate / (self.doppler_hz * KEYFRAMES_PER_CYCLE)
        return Taps(values, round(min(keyframe_len, 2.0**60)), latency)

    def _paths(self, waveform: Waveform) -> tuple[np.ndarray, np.ndarray]:
        """Delay in samples and power of each Rayleigh path. The line of sight has the rest."""
        spread_s, direct = self.delay_spread_s, 0.0
        if spread_s is not None:
            symbol_s = 1 / waveform.subcarrier_spacing_hz
            checks.number("delay_spread_s, for this waveform,", spread_s, 0, symbol_s / 2)
        if self.model in tdl.RAYLEIGH_PATHS:
            delays, powers_db = np.transpose(tdl.RAYLEIGH_PATHS[self.model])
            delays *= waveform.sample_rate * (TDL_DELAY_SPREAD_S if spread_s is None else spread_s)
            powers = 10 ** (powers_db / 10)
            direct = 10 ** (tdl.LINE_OF_SIGHT_DB.get(self.model, -math.inf) / 10)
            return delays, powers / (powers.sum() + direct)
        if self.model == "iid":
            powers = np.ones(waveform.fft_len)
        elif spread_s is None:
            powers = _exponential(waveform.cp_len / 16)
        else:
            powers = _exponential(spread_s * waveform.sample_rate)
        if self.model == "rician":
            direct = 10 ** (self.k_factor_db / 10)
        return np.arange(len(powers)), powers / powers.sum() / (1 + direct)

    def _scattered(
        self, waveform: Waveform, rng: np.random.Generator, count: int, powers: np.ndarray
    ) -> np.ndarray:
        """Independent draws of the Rayleigh gains, [draw, rx, tx, path] (Kronecker model)."""
        shape = (count, waveform.n_rx, waveform.n_tx, len(powers), 2)
        gains = rng.standard_normal(shape).view(complex)[..., 0] * np.sqrt(powers / 2)
        for axis, correlation in ((1, self.rx_correlation), (2, self.tx_correlation)):
            antennas = np.moveaxis(gains, axis, 0)
            for i in range(1, len(antennas) if correlation else 0):
                fresh = math.sqrt(1 - correlation**2) * antennas[i]
                antennas[i] = correlation * antennas[i - 1] + fresh
        return gains

    def _line_of_sight(
        self, waveform: Waveform, rng: np.random.Generator, powers: np.ndarray
    ) -> np.ndarray | float:
        """The direct path, [rx, tx]."""
        if self.model != "rician" and self.model not in tdl.LINE_OF_SIGHT_DB:
            return 0.0
        gain = math.sqrt(max(1 - powers.sum(), 0)) * np.exp(2j * np.pi * rng.random())
        arrival_deg = -rng.uniform(-90, 90) if self.arrival_deg is None else self.arrival_deg
        arrival = plane_wave(element_places(waveform.n_rx, 0.5), arrival_deg)
        departure = plane_wave(element_places(waveform.n_tx, waveform.spacing), self.angle_deg)
        return gain * np.outer(arrival, departure)


def _exponential(spread: float) -> np.ndarray:
    """Powers ``qⁿ`` down to -30 dB, whose RMS spread is ``√q / (1 - q)`` samples."""
    ratio = (2 * spread / (1 + math.hypot(1, 2 * spread))) ** 2
    return ratio ** np.arange(1 + int(math.log(1e-3) / math.log(max(ratio, 1e-9))))


def _pulses(waveform: Waveform, delays: np.ndarray) -> tuple[np.ndarray, int]:
    """Taps of each path, [path, tap], and the tap of no delay.

    A path between samples is the short filter that best fits its delay over the used band.
    """
    if np.all(delays % 1 == 0):
        return (delays[:, None] == np.arange(delays.max() + 1)).astype(float), 0
    lead = PULSE_HALF_LEN - 1
    offsets = np.arange(-lead, PULSE_HALF_LEN + 1)
    band = min((waveform.n_subcarriers + 1) / waveform.fft_len, 1)
    gram = np.sinc(band * (offsets[:, None] - offsets)) + 1e-6 * np.eye(len(offsets))
    fitted = np.linalg.solve(gram, np.sinc(band * (offsets[:, None] - delays % 1))).T
    pulses = np.zeros((len(delays), int(delays.max()) + len(offsets)))
    np.put_along_axis(pulses, delays.astype(int)[:, None] + lead + offsets, fitted, axis=1)
    return pulses, lead
