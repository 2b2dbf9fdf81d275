"""What the radar display hands to its widget."""

from dataclasses import dataclass

import numpy as np

from ...radar.maps import Maps
from ...radar.spectrogram import Spectrogram


@dataclass(frozen=True)
class Mark:
    """A track, as far as it is drawn."""

    id: int
    range_m: float
    speed_mps: float
    angle_deg: float
    sigma_deg: float
    sigma_range_m: float
    moving: bool
    model_limited: bool


@dataclass(frozen=True)
class Moment:
    """One point of the plots over time. The errors are the first track's, or NaN."""

    time_s: float
    rate: float
    goodput: float
    sigma_deg: float
    crb_deg: float
    simplified_crb_deg: float
    scatter_deg: float


@dataclass(frozen=True)
class Cells:
    """The density of equalised cells, [Q, I], each from ``-reach`` to ``reach``."""

    title: str
    reach: float
    density: np.ndarray


@dataclass(frozen=True)
class View:
    """All that is on show. The covariances are of the payload, as measured and as designed."""

    maps: Maps | None
    tracks: tuple[Mark, ...]
    sent: np.ndarray | None
    designed: np.ndarray | None
    scheme: str
    sharing: str
    moments: tuple[Moment, ...]
    cells: Cells | None
    spectrograms: dict[str, Spectrogram]
