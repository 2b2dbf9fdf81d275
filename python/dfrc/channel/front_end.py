"""What stands between a radar and its targets on a bench: leakage, clutter and analogue faults."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from .. import checks
from ..formats.paths import PathSet
from ..phy.waveform import SPEED_OF_LIGHT_MPS, Waveform
from .geometry import element_places, phase_of_path, spherical_wave

EFFECTS: dict[str, dict[str, float]] = {
    "leakage": {"leakage_db": 40},
    "clutter": {"clutter_db": 30},
    "droop": {"droop_db": 2},
    "chains": {"chain_gain_db": 0.2, "chain_phase_deg": 2, "chain_delay_s": 0.5e-9},
    "coupling": {"coupling_db": -20},
    "phase-noise": {"phase_noise_deg": 1},
    "amplifier": {"saturation_db": 12},
    "iq-image": {"image_db": -40},
    "dc": {"dc_db": 0},
}
"""Each effect of the bench, and the fields that it sets."""

LEAKAGE_DELAYS_S = np.array([1e-9, 4e-9, 7e-9, 10e-9])  # the first is 30 cm between the arrays
LEAKAGE_LEVELS_DB = np.array([0, -6, -12, -18])
CLUTTER_COUNT, CLUTTER_RANGES_M, CLUTTER_SECTOR_DEG = 200, (5, 110), 70
JITTER_VALUES, JITTER_OVERSAMPLING = 2**18, 16

_LIMITS = {
    "leakage_db": (-100, 100),
    "clutter_db": (-100, 100),
    "droop_db": (0, 20),
    "chain_gain_db": (0, 20),
    "chain_phase_deg": (0, 360),
    "chain_delay_s": (0, 1e-7),
    "coupling_db": (-200, -6),
    "phase_noise_deg": (0, 30),
    "phase_noise_hz": (1, 1e9),
    "saturation_db": (-20, 100),
    "image_db": (-200, 0),
    "dc_db": (-200, 100),
}


@dataclass(frozen=True, kw_only=True)
class FrontEnd:
    """The base station's front end and its surroundings. The defaults are ideal.

    Levels are relative to the echo of a target with ``power_db=0``. What is random is drawn from
    the scene's seed. What happens in the transmitter reaches the users too.

    Attributes:
        leakage_db: the transmit array, heard directly. Three more copies follow, 3 ns apart and
            each 6 dB weaker. Each has a phase of its own for each pair of antennas.
        clutter_db: the total of 200 still scatterers from 5 to 110 m, whose power falls as 1/r².
        droop_db: the loss at the band's edge, half in the transmit and half in the echo filters.
        chain_gain_db, chain_phase_deg, chain_delay_s: standard deviation of the error that
            calibration has left in each transmit and echo chain.
        coupling_db: between neighbours in each array. The amplitude falls as 1/distance.
        phase_noise_deg: RMS, between the transmit and the receive synthesiser.
        phase_noise_hz: the offset from the carrier up to which that noise is spread evenly.
        saturation_db: where the amplifiers saturate, over the mean power (Rapp, smoothness 2).
        image_db: the echo receiver's IQ image, relative to the signal that it mirrors.
        dc_db: the echo receiver's DC offset.
    """

    leakage_db: float | None = None
    clutter_db: float | None = None
    droop_db: float = 0.0
    chain_gain_db: float = 0.0
    chain_phase_deg: float = 0.0
    chain_delay_s: float = 0.0
    coupling_db: float | None = None
    phase_noise_deg: float = 0.0
    phase_noise_hz: float = 100e3
    saturation_db: float | None = None
    image_db: float | None = None
    dc_db: float | None = None

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                checks.number(field.name, value, *_LIMITS[field.name])

    @classmethod
    def parse(cls, text: "str | FrontEnd") -> "FrontEnd":
        """Return the front end that a text such as ``"bench,droop_db=4"`` describes.

        The text is a comma-separated list, read from left to right, of "ideal", "bench", the name
        of one of the ``EFFECTS`` for its value on the bench, or ``field=value``.
        """
        if isinstance(text, FrontEnd):
            return text
        if not isinstance(text, str):
            raise ValueError(
                f"front_end must be a dfrc.FrontEnd or text like 'bench', got {text!r}"
            )
        bench = {name: value for effect in EFFECTS.values() for name, value in effect.items()}
        named = {"ideal": {}, "bench": bench} | EFFECTS
        fields: dict[str, float] = {}
        for item in text.split(","):
            name, has_value, value = (part.strip() for part in item.partition("="))
            if not has_value:
                fields |= named[checks.choice("front_end, unless it is FIELD=VALUE,", name, named)]
                continue
            checks.choice("a field of front_end", name, _LIMITS)
            try:
                fields[name] = float(value)
            except ValueError:
                raise ValueError(f"{name} must be a number, got {value!r}") from None
        return cls(**fields)

    def leakage(self, waveform: Waveform, rng: np.random.Generator) -> list[PathSet]:
        """The leakage's paths, if there is any."""
        if self.leakage_db is None:
            return []
        phases = phase_of_path(rng.random((waveform.n_radar_rx, waveform.n_tx, 4)))
        return [
            _still(phases * 10 ** ((self.leakage_db + LEAKAGE_LEVELS_DB) / 20), LEAKAGE_DELAYS_S)
        ]

    def clutter(self, waveform: Waveform, rng: np.random.Generator) -> list[PathSet]:
        """The clutter's paths, if there is any."""
        if self.clutter_db is None:
            return []
        w = waveform
        ranges_m = rng.uniform(*CLUTTER_RANGES_M, CLUTTER_COUNT)
        points = ranges_m / w.wavelength_m, rng.uniform(-1, 1, CLUTTER_COUNT) * CLUTTER_SECTOR_DEG
        out = spherical_wave(element_places(w.n_tx, w.spacing), *points)
        places = element_places(w.n_radar_rx, w.radar_spacing, w.radar_reversed)
        amplitudes = 10 ** (self.clutter_db / 20) / ranges_m / np.linalg.norm(1 / ranges_m)
        gains = amplitudes * spherical_wave(places, *points)[:, None] * out
        return [_still(gains, 2 * ranges_m / SPEED_OF_LIGHT_MPS)]

    def chain_filters(self, waveform: Waveform, count: int, rng: np.random.Generator) -> PathSet:
        """Each chain's delay and droop, as paths from the chain to itself."""
        # The filter [side, 1 - 2 side, side] has the gain 1 - 2 side (1 - cos ω).
        edge = 2 * np.pi * np.abs(waveform.subcarriers).max() / waveform.fft_len
        side = (1 - 10 ** (-self.droop_db / 40)) / (2 * (1 - math.cos(edge)))
        gains = np.einsum("ri,ti,k->rtik", *[np.eye(count)] * 2, [side, 1 - 2 * side, side])
        late_s = rng.normal(0, self.chain_delay_s, (count, 1))
        delays_s = late_s + np.array([-1, 0, 1]) / waveform.sample_rate
        return _still(gains.reshape(count, count, -1), delays_s.ravel())

    def coupling(self, count: int, spacing: float, rng: np.random.Generator) -> np.ndarray:
        """The symmetric matrix by which an array's elements hear each other.

        The phase is that of the path between two elements, and one that depends on their make.
        """
        places = element_places(count, spacing)
        distances = np.abs(places[:, None] - places)
        level = 0 if self.coupling_db is None else 10 ** (self.coupling_db / 20)
        heard = level * phase_of_path(distances + rng.random()) / np.maximum(distances / spacing, 1)
        return np.where(distances > 0, heard, 1)

    @property
    def filters_or_couples(self) -> bool:
        """Whether the arrays need more than one gain for each chain."""
        return bool(self.droop_db or self.chain_delay_s or self.coupling_db is not None)

    def jitter(self, waveform: Waveform, rng: np.random.Generator) -> tuple[np.ndarray, int]:
        """A seamless loop of the phase noise in turns, and the samples from value to value."""
        if not self.phase_noise_deg:
            return np.zeros(0), 1
        edge_hz = checks.number("phase_noise_hz", self.phase_noise_hz, 1, waveform.sample_rate / 2)
        step = max(int(waveform.sample_rate / (JITTER_OVERSAMPLING * edge_hz)), 1)
        spectrum = np.fft.rfft(rng.standard_normal(JITTER_VALUES))
        spectrum[np.fft.rfftfreq(JITTER_VALUES, step / waveform.sample_rate) > edge_hz] = 0
        phase = np.fft.irfft(spectrum)
        return phase * self.phase_noise_deg / 360 / phase.std(), step


def _still(gain: np.ndarray, delay_s: np.ndarray) -> PathSet:
    return PathSet(gain, delay_s, np.zeros(len(delay_s)))
