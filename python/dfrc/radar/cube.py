"""The echo's channel over time, frequency and both arrays: what every later stage works on."""

import dataclasses
import functools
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
        return dataclasses.replace(self, **changes)  # type: ignore[arg-type]

    @staticmethod
    def join(cubes: Sequence["Cube"]) -> "Cube":
        """Return consecutive cubes of one radio as one."""
        measured = np.concatenate([cube.measured for cube in cubes])
        return cubes[-1].replace(
            H=np.concatenate([cube.H for cube in cubes]),
            time_s=np.concatenate([cube.time_s for cube in cubes]),
            lost=None if measured.all() else ~measured,
        )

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
        return float(np.median(np.diff(self.time_s))) if len(self) > 1 else 0.0

    @property
    def rx_array(self) -> LinearArray:
        return LinearArray(self.H.shape[2], self.rx_spacing)

    @property
    def tx_array(self) -> LinearArray:
        return LinearArray(self.H.shape[3], self.tx_spacing)


def _axis(name: str, values: ArrayLike, length: int) -> np.ndarray:
    axis = np.asarray(values, float)
    if axis.shape != (length,):
        raise ValueError(f"{name} must have {length} entries, as H has, got the shape {axis.shape}")
    if not (np.isfinite(axis).all() and (axis[1:] > axis[:-1]).all()):
        raise ValueError(f"{name} must be finite and ascending")
    return axis
