"""The design block's settings: the user's, and what the radar's tracks make of them."""

import math
from typing import Any

import numpy as np

from ... import checks, design
from ...phy.waveform import Waveform

_LIMITS = ("max_crb_loss_db", "min_beam_gain")
_MOST_TRACKS = 4
_SECTOR_SIGMAS = 4.0


class DesignSettings:
    """Checked keywords for ``design.solve``. A change that is refused changes nothing."""

    def __init__(self, waveform: Waveform, **values: Any) -> None:
        self._waveform = waveform
        self._values = values
        self._check(values)

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def change(self, **changes: Any) -> None:
        for name in changes:
            checks.choice("a design setting", name, self._values)
        values = self._values | changes
        self._check(values)
        self._values = values

    def _check(self, values: dict[str, Any]) -> None:
        design.check_settings(self._waveform.n_tx, **self._complete(values))

    def _complete(self, values: dict[str, Any]) -> dict[str, Any]:
        waveform = self._waveform
        # The limits are kept while another scheme is chosen, so that a chooser can switch freely.
        unused = {} if values["scheme"] == "optimal" else dict.fromkeys(_LIMITS)
        arrays = {
            "spacing": waveform.spacing,
            "n_radar_rx": waveform.n_radar_rx,
            "radar_spacing": waveform.radar_spacing,
        }
        return values | unused | arrays

    def keywords(self, tracks: tuple[np.ndarray, np.ndarray] | None = None) -> dict[str, Any]:
        """For the user's angles, or for ``tracks``: angles and their standard deviations."""
        values = self._complete(self._values)
        if tracks is None:
            return values
        theta_deg, sigma_deg = (each[:_MOST_TRACKS] for each in tracks)
        values["weights"] = None
        if len(theta_deg) == 0:
            return _for_sector(values | {"theta_deg": 0.0, "sector_deg": 180.0})

        # A sector much narrower than the beam would only slow the design down.
        beam_deg = math.degrees(1 / (self._waveform.n_tx * self._waveform.spacing))
        sector_deg = np.minimum(_SECTOR_SIGMAS * sigma_deg, 180)
        sector_deg[sector_deg < beam_deg / 4] = 0
        values |= {"theta_deg": np.clip(theta_deg, -90, 90), "sector_deg": sector_deg}
        if sector_deg.any():
            return _for_sector(values)

        # The user's limits are for one point; several targets share what they allow.
        if values["min_beam_gain"] is not None:
            values["min_beam_gain"] = float(np.sum(values["min_beam_gain"])) / len(theta_deg)
        if values["max_crb_loss_db"] is not None:
            share_db = 10 * math.log10(len(theta_deg))
            values["max_crb_loss_db"] = float(np.min(values["max_crb_loss_db"])) + share_db
        return values


def _for_sector(values: dict[str, Any]) -> dict[str, Any]:
    """AR-max stands in for "optimal", whose limits are for points and which is slow on a sector."""
    scheme = "ar-max" if values["scheme"] == "optimal" else values["scheme"]
    return values | {"scheme": scheme} | dict.fromkeys(_LIMITS)
