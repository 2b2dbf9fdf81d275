"""A base station's measured chains and loop delay, stored as JSON."""

import json
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from .atomic import atomic_path
from .json_file import json_fields

VERSION = 2
# The waveform's fields on which the responses depend, besides the rate and the antenna counts.
LAYOUT = ("fft_len", "n_subcarriers", "spacing", "radar_spacing", "radar_reversed")
_NUMBERS = ("carrier_hz", "sample_rate", "range_m", "angle_deg", "delay_samples")
_ARRAYS = ("tx", "rx", "tx_coupling", "rx_coupling", "still_echo")


@dataclass(frozen=True, kw_only=True)
class Responses:
    """The radio on each subcarrier, without the loop's delay.

    The array radiates ``tx_coupling @ (tx[k] * x)``, and hears a field as
    ``rx[k] * (rx_coupling @ field)``.

    Attributes:
        layout: the waveform's ``LAYOUT`` fields.
        tx: [subcarrier, tx], relative to the first chain.
        rx: [subcarrier, rx], with all that the chains share and the reflector's strength.
        tx_coupling, rx_coupling: the identity, unless several angles were measured.
        still_echo: [subcarrier, rx, tx], the leakage and the room without the reflector. A cabled
            loop has none.
    """

    layout: dict[str, Any]
    tx: np.ndarray
    rx: np.ndarray
    tx_coupling: np.ndarray
    rx_coupling: np.ndarray
    still_echo: np.ndarray | None


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """What the radio adds to the ideal array.

    Attributes:
        device, carrier_hz, sample_rate: what it was measured on. It holds for nothing else.
        range_m, angle_deg: the reflector it was measured against.
        delay_samples: from the transmit stream to the receive stream, without the path.
        tx_gains, rx_gains: complex gain of each chain, relative to the first, over the band.
        responses: the detail, which a version 1 file does not have.
    """

    device: str
    carrier_hz: float
    sample_rate: float
    range_m: float
    angle_deg: float
    delay_samples: float
    tx_gains: np.ndarray
    rx_gains: np.ndarray
    responses: Responses | None = None

    def summary(self) -> dict[str, Any]:
        """What the file holds besides the responses."""
        fields = {"version": VERSION if self.responses else 1, "device": self.device}
        fields |= {name: float(getattr(self, name)) for name in _NUMBERS}
        for side, gains in (("tx", self.tx_gains), ("rx", self.rx_gains)):
            fields[f"{side}_gain_db"] = (20 * np.log10(np.abs(gains))).tolist()
            fields[f"{side}_phase_deg"] = np.angle(gains, deg=True).tolist()
        return fields

    def to_dict(self) -> dict[str, Any]:
        if not self.responses:
            return self.summary()
        arrays = {name: _pairs(getattr(self.responses, name)) for name in _ARRAYS}
        return self.summary() | {"responses": self.responses.layout | arrays}

    def save(self, path: str | os.PathLike[str]) -> None:
        lines = [
            f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in self.to_dict().items()
        ]
        with atomic_path(path) as scratch:
            scratch.write_text("{\n" + ",\n".join(lines) + "\n}\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Calibration":
        with json_fields(path, "calibration") as stored:
            version = checks.integer("version", stored["version"], 1, VERSION)
            tx_gains, rx_gains = _gains(stored, "tx"), _gains(stored, "rx")
            sizes = tx_gains.size, rx_gains.size
            return cls(
                device=str(stored["device"]),
                carrier_hz=checks.positive("carrier_hz", stored["carrier_hz"]),
                sample_rate=checks.positive("sample_rate", stored["sample_rate"]),
                range_m=checks.number("range_m", stored["range_m"], 0),
                angle_deg=checks.number("angle_deg", stored["angle_deg"], -90, 90),
                delay_samples=checks.number("delay_samples", stored["delay_samples"]),
                tx_gains=tx_gains,
                rx_gains=rx_gains,
                responses=_responses(stored["responses"], *sizes) if version > 1 else None,
            )


def _gains(stored: dict[str, Any], side: str) -> np.ndarray:
    level, phase = f"{side}_gain_db", f"{side}_phase_deg"
    if len(stored[level]) != len(stored[phase]):
        raise ValueError(f"{level} and {phase} must be equally long")
    decibels = np.array([checks.number(level, value, -100, 100) for value in stored[level]])
    degrees = np.array([checks.number(phase, value) for value in stored[phase]])
    return 10 ** (decibels / 20) * np.exp(1j * np.radians(degrees))


def _pairs(array: np.ndarray | None) -> list[Any] | None:
    return None if array is None else np.stack([array.real, array.imag], axis=-1).tolist()


def _responses(stored: dict[str, Any], n_tx: int, n_rx: int) -> Responses:
    def array(name: str, *shape: int) -> np.ndarray:
        pairs = np.array(stored[name], float)
        if pairs.shape != (*shape, 2) or not np.all(np.abs(pairs) < 1e9) or not pairs.any():
            raise ValueError(f"{name} must be {list(shape)} pairs of a real and an imaginary part")
        return pairs[..., 0] + 1j * pairs[..., 1]

    layout = {name: checks.positive(name, stored[name]) for name in ("spacing", "radar_spacing")}
    layout |= {name: checks.integer(name, stored[name], 1) for name in ("fft_len", "n_subcarriers")}
    layout["radar_reversed"] = checks.flag("radar_reversed", stored["radar_reversed"])
    n = int(layout["n_subcarriers"])
    responses = Responses(
        layout=layout,
        tx=array("tx", n, n_tx),
        rx=array("rx", n, n_rx),
        tx_coupling=array("tx_coupling", n_tx, n_tx),
        rx_coupling=array("rx_coupling", n_rx, n_rx),
        still_echo=None if stored["still_echo"] is None else array("still_echo", n, n_rx, n_tx),
    )
    if not (responses.tx.all() and responses.rx.all()):
        raise ValueError("a chain's response is zero")
    if max(map(np.linalg.cond, (responses.tx_coupling, responses.rx_coupling))) > 100:
        raise ValueError("a coupling matrix cannot be inverted")
    return responses
