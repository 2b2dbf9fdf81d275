"""What the radar display hands to its widget."""

from dataclasses import dataclass

import numpy as np

from ...radar.maps import Maps


@dataclass(frozen=True)
class Moment:
    """One point of the plots over time. The bounds are the strongest track's, or NaN."""

    time_s: float
    rate: float
    crb_deg: float
    simplified_crb_deg: float
    scatter_deg: float


@dataclass(frozen=True)
class View:
    """All that is on show. The covariances are of the payload, as measured and as designed."""

    maps: Maps | None
    tracks: tuple[dict[str, float], ...]
    sent: np.ndarray | None
    designed: np.ndarray | None
    scheme: str
    moments: tuple[Moment, ...]
