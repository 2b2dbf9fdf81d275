"""A base station's measured chains and loop delay, stored as JSON."""

import json
import os
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .. import checks
from .atomic import atomic_path
from .json_file import json_fields

VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """What the radio adds to the ideal array.

    Attributes:
        device, carrier_hz, sample_rate: what it was measured on. It holds for nothing else.
        range_m, angle_deg: the reflector it was measured against.
        delay_samples: from the transmit stream to the receive stream, without the path.
        tx_gains, rx_gains: complex gain of each chain, relative to the first.
    """

    device: str
    carrier_hz: float
    sample_rate: float
    range_m: float
    angle_deg: float
    delay_samples: float
    tx_gains: np.ndarray
    rx_gains: np.ndarray

    def to_dict(self) -> dict[str, Any]:
        fields = {"version": VERSION} | asdict(self)
        for side in ("tx", "rx"):
            gains = fields.pop(f"{side}_gains")
            fields[f"{side}_gain_db"] = (20 * np.log10(np.abs(gains))).tolist()
            fields[f"{side}_phase_deg"] = np.angle(gains, deg=True).tolist()
        return fields

    def save(self, path: str | os.PathLike[str]) -> None:
        with atomic_path(path) as scratch:
            scratch.write_text(json.dumps(self.to_dict(), indent=2) + "\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Calibration":
        with json_fields(path, "calibration") as stored:
            checks.integer("version", stored["version"], 1, VERSION)
            return cls(
                device=str(stored["device"]),
                carrier_hz=checks.positive("carrier_hz", stored["carrier_hz"]),
                sample_rate=checks.positive("sample_rate", stored["sample_rate"]),
                range_m=checks.number("range_m", stored["range_m"], 0),
                angle_deg=checks.number("angle_deg", stored["angle_deg"], -90, 90),
                delay_samples=checks.number("delay_samples", stored["delay_samples"]),
                tx_gains=_gains(stored, "tx"),
                rx_gains=_gains(stored, "rx"),
            )


def _gains(stored: dict[str, Any], side: str) -> np.ndarray:
    level, phase = f"{side}_gain_db", f"{side}_phase_deg"
    if len(stored[level]) != len(stored[phase]):
        raise ValueError(f"{level} and {phase} must be equally long")
    decibels = np.array([checks.number(level, value, -100, 100) for value in stored[level]])
    degrees = np.array([checks.number(phase, value) for value in stored[phase]])
    return 10 ** (decibels / 20) * np.exp(1j * np.radians(degrees))
