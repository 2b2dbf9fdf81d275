"""What the payload adds to the soundings: the speed's fold, the beam's gain, and the bounds."""

import functools
import math

import numpy as np

from ..bindings import radar as native
from ..phy.waveform import Waveform
from .limits import limits
from .points import ROUND_TRIP, Points, band_shapes

MOST_CANCELLED = 3


@functools.lru_cache(maxsize=8)
def _geometry(w: Waveform, n_frames: int) -> native.Geometry:
    bounds = limits(w, cpi_frames=n_frames)
    return native.Geometry(
        n_frames,
        w.frame_symbols,
        ROUND_TRIP * w.subcarrier_spacing_hz,
        ROUND_TRIP * w.carrier_hz * w.symbol_len / w.sample_rate,
        w.subcarrier_spacing_hz / w.carrier_hz,
        bounds.max_speed_mps,
        w.subcarriers.tolist(),
        w.tx_array.phase_per_sine.tolist(),
        w.radar_array.phase_per_sine.tolist(),
        (bounds.range_resolution_m, bounds.speed_resolution_mps, bounds.sine_resolution),
        bounds.speed_fold_mps,
    )


class WholeFrame:
    """All the symbols of an interval. Places are at its middle, and ``noise_var`` is a cell's."""

    def __init__(self, waveform: Waveform, frames: native.Interval) -> None:
        self._waveform = waveform
        self._kernel = native.WholeFrame(_geometry(waveform, frames.n_frames), frames)
        self.n_cells = frames.symbols_used() * waveform.n_subcarriers

    def unfold(
        self, place: np.ndarray, power: float, still: np.ndarray, known: Points | None = None
    ) -> float:
        """Return the speed of an echo, of which the soundings show only the remainder."""
        others = []
        if known:
            strongest = np.argsort(-known.energy)[:MOST_CANCELLED]
            others = [(known.places[i], known.amplitude[i]) for i in strongest]
        still = still[:, :: -1 if self._waveform.radar_reversed else 1].transpose(1, 2, 0)
        return float(self._kernel.unfold(still, place, math.sqrt(power), others))

    def refine(
        self, start: np.ndarray, n_terms: int, noise_var: float, least_evidence: float
    ) -> list[native.PointEstimate]:
        """Return the most likely points near ``start``, with their bounds."""
        shapes = band_shapes(self._waveform.n_subcarriers, n_terms).tolist() if n_terms else []
        return list(self._kernel.refine(shapes, start.tolist(), noise_var, least_evidence))

    def illumination(self, sine: float) -> float:
        """Return the mean power that was sent toward a direction."""
        return float(self._kernel.illumination(sine))
