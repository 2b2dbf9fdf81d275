"""The numerology and the arrays, in one immutable object that every block takes."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..antennas.array import LinearArray
from ..bindings import phy as native

SPEED_OF_LIGHT_MPS = 299_792_458.0
SYNC_SYMBOLS = 2
FORMAT_VERSION = 3  # 2 without an uplink slot, so that earlier releases can still read it
LEAST_UPLINK_SYMBOLS = 6
_UPLINK_CELLS = 468  # hold a code block at an SNR well under 0 dB
_UPLINK_SEARCH_SAMPLES = 480  # for a new user: twice what both radios may add, and its distance
# What a stored version 1 waveform meant by the fields that it does not have.
_VERSION_1_FIELDS = {"radar_reversed": True, "frame_version": 1}
ACCESS = ("tdma", "ofdma", "sdma")

PRESETS: dict[str, dict[str, Any]] = {
    "default": {},
    "b210": {"n_tx": 2, "n_radar_rx": 2, "sample_rate": 10e6},
    # Independent fading on N subcarriers is N equal taps: the prefix is N long, and as nothing
    # can be smoothed over frequency, the training is repeated instead.
    "paper": {
        "n_tx": 20,
        "n_rx": 10,
        "n_radar_rx": 20,
        "fft_len": 16,
        "cp_len": 16,
        "n_subcarriers": 16,
        "n_groups": 4,
        "sounding_repeats": 4,
        "pilot_repeats": 4,
        "payload_symbols": 160,
    },
    "wide": {
        "n_tx": 16,
        "n_rx": 4,
        "n_radar_rx": 16,
        "fft_len": 1024,
        "cp_len": 128,
        "n_subcarriers": 832,
        "n_groups": 52,
        "sample_rate": 100e6,
        "payload_symbols": 48,
    },
}


@dataclass(frozen=True, kw_only=True)
class Waveform:
    """What the base station, the user and the radar must agree on.

    Attributes:
        n_tx, n_rx, n_radar_rx: antennas that transmit, at each user, and that receive the echo.
        spacing, radar_spacing: element spacing of the transmit and echo arrays, in wavelengths.
        radar_reversed: the echo array is numbered from the other end than the transmit array.
        fft_len, cp_len: OFDM symbol and cyclic prefix, in samples.
        n_subcarriers: used subcarriers, even and centred. DC is left empty unless all are used.
        n_groups: runs of subcarriers that share a modulation and, under OFDMA, a user.
        payload_symbols: symbols after the pilots. They hold the data and, in frame version 2,
            the training by which a receiver follows a moving channel.
        gap_symbols: silent symbols after the payload.
        sounding_repeats, pilot_repeats: training symbols per transmit antenna and per stream.
            Frame version 2 sends half of a stream's in the pilots, and the rest in the payload.
        n_users, access: users, who take frames in turn ("tdma"), split the band ("ofdma"), or
            share the same cells and are kept apart by their precoders ("sdma").
        backoff_db: mean power of one antenna below the DAC's full scale.
        frame_version: 2, or 1 for the frame of the first release. Both ends need the same.
        uplink_symbols: a slot after all that, in which the users send; see :meth:`with_uplink`.
    """

    n_tx: int = 4
    n_rx: int = 2
    n_radar_rx: int = 4
    spacing: float = 0.5
    radar_spacing: float = 0.5
    radar_reversed: bool = False
    sample_rate: float = 20e6
    carrier_hz: float = 5.8e9
    fft_len: int = 64
    cp_len: int = 16
    n_subcarriers: int = 52
    n_groups: int = 13
    payload_symbols: int = 80
    gap_symbols: int = 0
    sounding_repeats: int = 1
    pilot_repeats: int = 2
    n_users: int = 1
    access: str = "tdma"
    backoff_db: float = 15.0
    frame_version: int = 2
    uplink_symbols: int = 0

    def __post_init__(self) -> None:
        def whole(name: str, low: int, high: int) -> None:
            object.__setattr__(self, name, checks.integer(name, getattr(self, name), low, high))

        whole("n_tx", 1, 256)
        whole("n_rx", 1, 64)
        whole("n_radar_rx", 1, 256)
        whole("fft_len", 16, 8192)
        whole("cp_len", 4, self.fft_len)
        whole("n_subcarriers", 12, self.fft_len)
        whole("n_groups", 1, self.n_subcarriers)
        whole("payload_symbols", 1, 65536)
        whole("gap_symbols", 0, 65536)
        whole("sounding_repeats", 1, 64)
        whole("pilot_repeats", 2, 64)
        whole("frame_version", 1, 2)
        whole("uplink_symbols", 0, 4096)
        whole("n_users", 1, min(16, self.n_groups))
        for name in ("spacing", "radar_spacing", "sample_rate", "carrier_hz"):
            object.__setattr__(self, name, checks.positive(name, getattr(self, name)))
        object.__setattr__(
            self, "radar_reversed", checks.flag("radar_reversed", self.radar_reversed)
        )
        checks.number("backoff_db", self.backoff_db, 0, 100)
        checks.choice("access", self.access, ACCESS)
        if self.access == "sdma" and self.frame_version == 1:
            raise ValueError('access "sdma" needs frame_version 2, got 1')
        if 0 < self.uplink_symbols < LEAST_UPLINK_SYMBOLS:
            raise ValueError(
                f"uplink_symbols must be 0 or at least {LEAST_UPLINK_SYMBOLS}, "
                f"got {self.uplink_symbols}"
            )
        if self.uplink_symbols and self.frame_version == 1:
            raise ValueError("an uplink needs frame_version 2, got 1")
        for name, step in (("fft_len", 8), ("n_subcarriers", 2)):
            if getattr(self, name) % step:
                raise ValueError(f"{name} must be a multiple of {step}, got {getattr(self, name)}")

    @classmethod
    def preset(cls, name: str = "default", **changes: Any) -> "Waveform":
        """Return a named preset, with any fields changed."""
        return cls(**PRESETS[checks.choice("preset", name, PRESETS)]).replace(**changes)

    def replace(self, **changes: Any) -> "Waveform":
        """Return a copy with some fields changed."""
        names = [field.name for field in dataclasses.fields(self)]
        for name in changes:
            checks.choice("a waveform field", name, names)
        return dataclasses.replace(self, **changes)

    def with_uplink(self) -> "Waveform":
        """Return a copy with the shortest uplink slot that serves.

        It has room to find a new user, and for every user's reports at a moderate SNR.
        """
        entries = self.n_subcarriers * self.n_rx * self.n_tx * self.n_users
        data = math.ceil(max(_UPLINK_CELLS, entries / 16) / self.n_subcarriers)
        search = math.ceil(_UPLINK_SEARCH_SAMPLES / self.symbol_len)
        # Beside the guard there are two training symbols, or the three of a probe.
        return self.replace(uplink_symbols=max(3 + data, 4 + search, LEAST_UPLINK_SYMBOLS))

    def to_dict(self) -> dict[str, Any]:
        """Return the fields and a format version, ready for JSON."""
        fields = dataclasses.asdict(self)
        if self.uplink_symbols:
            return {"version": FORMAT_VERSION, **fields}
        del fields["uplink_symbols"]
        return {"version": 2, **fields}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Waveform":
        """Undo :meth:`to_dict`."""
        fields = dict(stored)
        version = fields.pop("version", None)
        if checks.integer("the waveform's version", version, 1, FORMAT_VERSION) == 1:
            fields = _VERSION_1_FIELDS | fields
        return cls().replace(**fields)

    @property
    def tx_array(self) -> LinearArray:
        return LinearArray(self.n_tx, self.spacing)

    @property
    def radar_array(self) -> LinearArray:
        return LinearArray(self.n_radar_rx, self.radar_spacing, self.radar_reversed)

    @property
    def n_streams(self) -> int:
        """The most streams that one user can be sent."""
        return min(self.n_tx, self.n_rx)

    @property
    def n_layers(self) -> int:
        """Columns of the precoder: ``n_streams``, or under SDMA all users' and a radar beam."""
        if self.access != "sdma":
            return self.n_streams
        return min(self.n_tx, self.n_users * self.n_streams) + 1

    @property
    def subcarriers(self) -> np.ndarray:
        """Signed DFT index of each used subcarrier, ascending: the order of every such axis."""
        index = np.arange(self.n_subcarriers) - self.n_subcarriers // 2
        return index if self.n_subcarriers == self.fft_len else index + (index >= 0)

    @property
    def bins(self) -> np.ndarray:
        """Place of each used subcarrier in a vector of ``fft_len`` bins with DC in the middle."""
        return self.subcarriers + self.fft_len // 2

    @property
    def groups(self) -> np.ndarray:
        """Loading group of each used subcarrier."""
        return np.arange(self.n_subcarriers) * self.n_groups // self.n_subcarriers

    @property
    def group_users(self) -> np.ndarray:
        """User of each group under OFDMA: equal contiguous bands."""
        return np.arange(self.n_groups) * self.n_users // self.n_groups

    @property
    def subcarrier_spacing_hz(self) -> float:
        return self.sample_rate / self.fft_len

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT_MPS / self.carrier_hz

    @property
    def sounding(self) -> slice:
        """The frame's unprecoded symbols that are orthogonal between transmit antennas."""
        return slice(SYNC_SYMBOLS, SYNC_SYMBOLS + self.sounding_repeats * self.n_tx)

    @property
    def header(self) -> slice:
        """The frame's header symbols."""
        if self.frame_version == 1:
            cells = native.header_coded_bits(self.n_users, self.n_groups, self.n_streams)
        else:
            cells = native.header_cells(self.n_users, self.n_streams, self.n_layers)
        return _after(self.sounding, math.ceil(cells / self.n_subcarriers))

    @property
    def pilots(self) -> slice:
        """The training symbols that begin the precoded part of the frame."""
        repeats = self.pilot_repeats if self.frame_version == 1 else (self.pilot_repeats + 1) // 2
        return _after(self.header, repeats * max(self.n_streams, 2))

    @property
    def payload(self) -> slice:
        """The precoded symbols after the pilots."""
        return _after(self.pilots, self.payload_symbols)

    @functools.cached_property
    def frame_symbols(self) -> int:
        return self.payload.stop + self.gap_symbols + self.uplink_symbols

    @property
    def symbol_len(self) -> int:
        return self.fft_len + self.cp_len

    @property
    def frame_len(self) -> int:
        """Samples from the start of one frame to the start of the next."""
        return self.frame_symbols * self.symbol_len

    @property
    def frame_s(self) -> float:
        return self.frame_len / self.sample_rate

    @property
    def scale(self) -> float:
        """A sample is this times the unnormalised inverse DFT, which meets ``backoff_db``."""
        return 10 ** (-self.backoff_db / 20) * math.sqrt(self.n_tx / self.n_subcarriers)

    def sample_noise_var(self, noise_var: float) -> float:
        """Variance per sample of the noise that demodulates to ``noise_var`` per subcarrier."""
        return noise_var * self.scale**2 * self.fft_len


def _after(part: slice, length: int) -> slice:
    return slice(part.stop, part.stop + length)
