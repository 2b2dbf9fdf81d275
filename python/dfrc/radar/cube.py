"""The echo's channel over time, frequency and both arrays: what every later stage works on."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..antennas.array import LinearArray
from ..phy.waveform import SPEED_OF_LIGHT_MPS


@dataclass(frozen=True, eq=False)
class Cube:
    """Snapshots of a channel: ``H = Σ gain · exp(−j 2π f delay) · exp(+j 2π doppler t)``.

    Both arrays are uniform lines with element 0 on the side of positive angles, so an echo from θ
    has the phase ``−2π spacing n sin θ`` on element n of each.

    Attributes:
        H: [time, frequency, rx, tx], complex, in any scale.
        time_s: of each snapshot, ascending.
        frequency_hz: of each tone, absolute and ascending. Tones may be missing, as DC is.
        carrier_hz: the middle of the band.
        rx_spacing, tx_spacing: in wavelengths.
        tx_offset_s: how much later each transmitter is measured than the one before.
        noise_var: of an entry of ``H``, if it is known.
        lost: [time] true for a snapshot that was not measured, or None if all were. Such a
            snapshot holds the mean of the others, so that it goes when the mean is removed.
        sounding, sounding_step_s: where the transmitters send together, the orthogonal symbols by
            which ``H`` was measured, [frequency, symbol, tx], and the time from one to the next.
    """

    H: np.ndarray
    time_s: np.ndarray
    frequency_hz: np.ndarray
    carrier_hz: float
    _: KW_ONLY
    rx_spacing: float = 0.5
    tx_spacing: float = 0.5
    tx_offset_s: float = 0.0
    noise_var: float | None = None
    lost: np.ndarray | None = None
    sounding: np.ndarray | None = None
    sounding_step_s: float = 0.0

    def __post_init__(self) -> None:
        H = np.asarray(self.H, np.complex64)
        if H.ndim != 4 or not H.size:
            raise ValueError(f"H must be [time, frequency, rx, tx], got the shape {H.shape}")
        object.__setattr__(self, "H", H)
        for name, length in (("time_s", H.shape[0]), ("frequency_hz", H.shape[1])):
            object.__setattr__(self, name, _axis(name, getattr(self, name), length))
        for name in ("carrier_hz", "rx_spacing", "tx_spacing"):
            object.__setattr__(self, name, checks.positive(name, getattr(self, name)))
        checks.number("tx_offset_s", self.tx_offset_s)
        if self.lost is not None and np.shape(self.lost) != H.shape[:1]:
            raise ValueError(f"lost must have one entry for each of the {len(H)} snapshots")

    def __len__(self) -> int:
        return len(self.H)

    def __getitem__(self, snapshots: slice) -> "Cube":
        """Return a stretch of time."""
        lost = None if self.lost is None else self.lost[snapshots]
        return self.replace(H=self.H[snapshots], time_s=self.time_s[snapshots], lost=lost)

    def replace(self, **changes: object) -> "Cube":
        """Return a copy with some fields changed."""
        H = changes.get("H", self.H)
        is_alike = isinstance(H, np.ndarray) and (H.shape, H.dtype) == (self.H.shape, self.H.dtype)
        if not (is_alike and changes.keys() <= {"H", "noise_var"}):
            return dataclasses.replace(self, **changes)  # type: ignore[arg-type]
        twin = object.__new__(Cube)  # the axes stay checked, and what follows from them stays known
        vars(twin).update(vars(self), **changes)
        return twin

    @staticmethod
    def join(cubes: Sequence["Cube"]) -> "Cube":
        """Return consecutive cubes of one radio as one."""
        measured = np.concatenate([cube.measured for cube in cubes])
        return cubes[-1].replace(
            H=np.concatenate([cube.H for cube in cubes]),
            time_s=np.concatenate([cube.time_s for cube in cubes]),
            lost=None if measured.all() else ~measured,
        )

    def evenly(self, step_s: float | None = None) -> "Cube":
        """Put each snapshot in the nearest slot of an even grid. Empty slots are lost."""
        step_s, measured = step_s or self.time_step_s or 1.0, self.measured
        slots = np.round((self.time_s - self.time_s[0]) / step_s).astype(int)
        if np.array_equal(slots, np.arange(len(self))) or not measured.any():
            return self
        H = np.repeat(self.H[measured].mean(axis=0, keepdims=True), slots[-1] + 1, axis=0)
        lost = np.ones(len(H), bool)
        H[slots[measured]], lost[slots[measured]] = self.H[measured], False
        return self.replace(H=H, time_s=self.time_s[0] + step_s * np.arange(len(H)), lost=lost)

    @property
    def middle_s(self) -> float:
        return float(self.time_s[0] + self.time_s[-1]) / 2

    @functools.cached_property
    def range_resolution_m(self) -> float:
        n = len(self.frequency_hz)
        band_hz = float(self.frequency_hz[-1] - self.frequency_hz[0]) * n / max(n - 1, 1)
        return SPEED_OF_LIGHT_MPS / (2 * (band_hz or 1.0))

    @property
    def speed_fold_mps(self) -> float:
        """Speeds this far apart look alike."""
        return self.wavelength_m / (2 * (self.time_step_s or 1.0))

    @property
    def speed_resolution_mps(self) -> float:
        return self.speed_fold_mps / len(self) if len(self) > 1 else math.inf

    @functools.cached_property
    def sine_resolution(self) -> float:
        """In the sine of the angle."""
        return 1 / max(array.n * array.spacing for array in (self.rx_array, self.tx_array))

    @property
    def n_measured(self) -> int:
        return len(self.H) - (0 if self.lost is None else int(np.count_nonzero(self.lost)))

    @property
    def measured(self) -> np.ndarray:
        """[time] true for each snapshot that is not lost."""
        return np.ones(len(self), bool) if self.lost is None else ~self.lost

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT_MPS / self.carrier_hz

    @functools.cached_property
    def time_step_s(self) -> float:
        """The usual time from one snapshot to the next, or 0 if there is only one."""
        steps_s = np.sort(self.time_s[1:] - self.time_s[:-1])
        return float(steps_s[len(steps_s) // 2]) if len(steps_s) else 0.0

    @functools.cached_property
    def sounding_inverse(self) -> np.ndarray:
        """What takes the echoes of ``sounding`` to ``H``, [frequency, tx, symbol]."""
        assert self.sounding is not None
        return _inverse(self.sounding.astype(np.complex64).tobytes(), self.sounding.shape)

    @functools.cached_property
    def noise_gain(self) -> float:
        """The mean noise of an entry over that of a received cell."""
        if self.sounding is None:
            return 1.0
        inverse = self.sounding_inverse
        return float(np.vdot(inverse, inverse).real) * inverse.shape[2] / inverse.size

    @property
    def rx_array(self) -> LinearArray:
        return _array(self.H.shape[2], self.rx_spacing)

    @property
    def tx_array(self) -> LinearArray:
        return _array(self.H.shape[3], self.tx_spacing)


_array = functools.lru_cache(maxsize=16)(LinearArray)


def _axis(name: str, values: ArrayLike, length: int) -> np.ndarray:
    axis = np.asarray(values, float)
    if axis.shape != (length,):
        raise ValueError(f"{name} must have {length} entries, as H has, got the shape {axis.shape}")
    if not (math.isfinite(float(axis[-1]) - float(axis[0])) and (axis[1:] > axis[:-1]).all()):
        raise ValueError(f"{name} must be finite and ascending")
    return axis


@functools.lru_cache(maxsize=4)
def _inverse(symbols: bytes, shape: tuple[int, ...]) -> np.ndarray:
    """An antenna that is 30 dB under the others counts as silent."""
    return np.linalg.pinv(np.frombuffer(symbols, np.complex64).reshape(shape), 0.03)
