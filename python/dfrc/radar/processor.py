"""The whole radar, from the samples of an interval to its report."""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..bindings import radar as native
from ..phy.frame import native_layout
from ..phy.waveform import Waveform
from .geometry import SPEED, Geometry
from .grid import WINDOWS, Grid
from .maps import Maps, draw_maps
from .objects import pick
from .report import Report, Track
from .sighting import Sighting, sight
from .tracker import Tracker

# What fitting may spend on an interval, in echoes fitted once. A street takes a third of the first.
EFFORT, HURRIED_EFFORT = 12_000, 5_000
# Reflectors that are fitted beyond those reported, since a bounce or a car's far end takes one too.
SPARE_REFLECTORS = 12
# A detection this many times over the threshold is not noise.
SURE = 2.0
# In clutter, up to this many intervals are searched as one, for a speed cell this fine.
MOST_JOINED, JOINED_CELL_MPS = 3, 1.0
# Frames by which sent and echoed samples can be out of step and still be matched up again.
MAX_LEAD_FRAMES = 128


class _Search:
    """The maps in which intervals of some length are searched."""

    def __init__(self, waveform: Waveform, n_frames: int, window: str, rate: float) -> None:
        self.geometry = Geometry(waveform, n_frames)
        count = min(MOST_JOINED, math.ceil(self.geometry.resolution[SPEED] / JOINED_CELL_MPS))
        grids = [Grid(Geometry(waveform, n * n_frames), window) for n in range(1, count + 1)]
        still = Grid(self.geometry, window, still=True)
        self.threshold = grids[0].threshold(rate)
        self.maps = [grid.search_map(grid.threshold(rate)) for grid in grids]
        self.still_map = still.search_map(still.threshold(rate))


class Radar:
    """Detects, measures and tracks objects from what was sent and what came back.

    Args:
        waveform: what was sent, and the arrays.
        false_alarm_rate: the mean number of detections that noise alone gives in one report.
        remove_clutter: report nothing that stands still. Clutter never hides what moves.
        leakage_terms: in a scene of a few points, the leakage is a polynomial across the band with
            this many terms; one is flat. Leakage that this does not cover is removed as clutter is.
        window: "hamming", "hann" or "blackman", on the search map's range and speed.
        max_targets: the most that are reported: moving before still, and strong before weak.
        array_tolerance_deg: the standard deviation of each antenna's phase error. It changes no
            estimate, and only sets the floor of ``sigma_deg``.
        hurry: spend less on an interval, at the cost of the faintest objects in a crowd.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        false_alarm_rate: float = 1e-3,
        remove_clutter: bool = False,
        leakage_terms: int = 1,
        window: str = "hamming",
        max_targets: int = 12,
        array_tolerance_deg: float = 2.0,
        hurry: bool = False,
    ) -> None:
        self._layout = native_layout(waveform)
        self.waveform = waveform
        self.remove_clutter = remove_clutter
        self._rate = checks.number("false_alarm_rate", false_alarm_rate, 1e-12, 1)
        self._leakage_terms = checks.integer("leakage_terms", leakage_terms, 1, 8)
        self._window = checks.choice("window", window, WINDOWS)
        self._max_targets = checks.integer("max_targets", max_targets, 1, 32)
        tolerance_deg = checks.number("array_tolerance_deg", array_tolerance_deg, 0, 180)
        self._tolerance_rad = math.radians(tolerance_deg)
        self._effort = HURRIED_EFFORT if hurry else EFFORT
        self._detector = native.Detector()
        self._search: _Search | None = None
        self.tracker = Tracker(self._max_targets)
        self._tracks: tuple[Track, ...] = ()
        self._next_frame = 0
        self._draw: Callable[[], Maps] | None = None

    @property
    def maps(self) -> Maps | None:
        """The maps of the last interval in which anything was heard, drawn when first asked for."""
        draw = self._draw
        return draw() if draw else None

    @functools.cached_property
    def _reducer(self) -> native.Reducer:
        return native.Reducer(self._layout, self.waveform.n_radar_rx, MAX_LEAD_FRAMES)

    def process(self, sent: ArrayLike, echo: ArrayLike) -> Report:
        """Report on the next interval: whole frames, [n_tx, sample] and [n_radar_rx, sample]."""
        w, sent, echo = self.waveform, np.asarray(sent), np.asarray(echo)
        length = sent.shape[-1] if sent.ndim else 0
        shapes = (w.n_tx, length), (w.n_radar_rx, length)
        if (sent.shape, echo.shape) != shapes or length == 0 or length % w.frame_len:
            raise ValueError(
                f"sent and echo must be [{w.n_tx}, n] and [{w.n_radar_rx}, n], with n a multiple "
                f"of {w.frame_len}, got shapes {sent.shape} and {echo.shape}"
            )
        n_frames = length // w.frame_len
        return self.process_interval(self._reducer.reduce(sent, echo, n_frames, self._next_frame))

    def process_interval(self, frames: native.Interval) -> Report:
        """Report on an interval that is already reduced to its statistics."""
        w, n_frames, symbols = self.waveform, frames.n_frames, frames.symbols_used()
        self._next_frame = frames.first_frame + n_frames
        time_s = (frames.first_frame + n_frames / 2) * w.frame_s + frames.skipped_s
        if self._search is None or self._search.geometry.n_frames != n_frames:
            self._search = _Search(w, n_frames, self._window, self._rate)
        search = self._search

        sightings, noise_var = self._sight(search, frames, time_s, symbols * w.n_subcarriers)
        detections = [each.detection for each in sightings if each.credit > 0]
        if frames.anything_sent:
            verified = [each for each in sightings if each.detection.verified]
            self._tracks = self.tracker.update(
                time_s, verified, search.geometry, frames.frames_used()
            )
        return Report(
            first_frame=frames.first_frame,
            n_frames=n_frames,
            time_s=time_s,
            symbols_used=symbols,
            noise_var=noise_var,
            detections=tuple(detections[: self._max_targets]),
            tracks=self._tracks,
            covariance=frames.payload_sums() / max(1, frames.payload_symbols * w.n_subcarriers),
            payload_symbols=frames.payload_symbols,
            spacing=w.spacing,
        )

    def _sight(
        self, search: _Search, frames: native.Interval, time_s: float, n_cells: int
    ) -> tuple[list[Sighting], float]:
        """Return what the interval shows, in the order of a report, and the noise variance."""
        geometry, most = search.geometry, self._max_targets + SPARE_REFLECTORS
        settings = native.DetectorSettings(
            bool(self.remove_clutter), self._leakage_terms, most, self._effort
        )
        noise_var, fitted, sounding, noise = self._detector.detect(
            frames, search.maps, search.still_map, settings, self.tracker.expected(time_s)
        )
        describe = functools.partial(
            sight,
            geometry,
            noise_var=noise_var,
            n_cells=n_cells,
            tolerance_rad=self._tolerance_rad,
            sure_snr=SURE * search.threshold,
        )
        found = sorted(map(describe, pick(geometry, fitted)), key=lambda each: each.detection.rank)
        if sounding:
            ranges_m = [geometry.limits.prefix_range_m, *(s.detection.range_m for s in found)]
            maps = (geometry, self._window, sounding, noise, 1.1 * max(ranges_m))
            self._draw = functools.cache(functools.partial(draw_maps, *maps))
        return [s for s in found if s.detection.moving or not self.remove_clutter], noise_var
