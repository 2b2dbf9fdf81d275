"""The whole radar, from the samples or the cube of an interval to its report."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..bindings import radar as native
from ..phy.frame import native_layout
from ..phy.waveform import Waveform
from . import estimate, parts
from .clean import clean, still_echo
from .cube import Cube
from .limits import limits
from .maps import Maps, draw_maps
from .objects import STILL_MPS, Object
from .refine import Explained, PointModel
from .report import Detection, Report, Track
from .search import DetectorFunction, Found, Search
from .sighting import Look, Sighting
from .spectrogram import Spectrogram, newest_column
from .still import still_objects
from .whole_frame import WholeFrame

WINDOWS = {"hamming": "hamming", "hann": "hanning", "blackman": "blackman"}
# Points that are fitted beyond those reported, and the most in a hurry.
SPARE_POINTS, HURRIED_POINTS = 4, 8
# The detector's false alarms stand in several reports, and may start a track.
SEARCH_RATE = 1e-4
# Still objects stay where they are, so they are sought at one search in so many.
STILL_SEARCHES = 8
# Where no fit gives the noise, it is measured in one interval of so many.
NOISE_INTERVALS = 8
# An interval with less than this share of the usual frames starts, moves and ends no track.
THIN_SHARE = 0.4
# The block is told this many intervals ahead that it need only skim one. It may have begun the
# next four, and what it does must not depend on that.
SKIM_NOTICE = 5
# Frames by which sent and echoed samples can be out of step and still be matched up again.
MAX_LEAD_FRAMES = 128


class Radar:
    """Detects, measures and tracks objects from what was sent and what came back, or from cubes.

    Args:
        waveform: what was sent, and the arrays. None will do for :meth:`process_cube`.
        detector: "default", "textbook", or a function from a :class:`Cube` to its objects, which
            may be named as "module:function" or "file.py:function". The default's objects are
            also fitted as points, where they are.
        tracker: an object whose ``update(time_s, sightings)`` returns the tracks, or its class,
            which may be named likewise.
        false_alarm_rate: the mean number of detections that noise alone gives in one report.
        remove_clutter: report nothing that stands still. Clutter never hides what moves.
        leakage_terms: in a scene of a few points, the leakage is a polynomial across the band with
            this many terms; one is flat. Leakage that this does not cover is removed as clutter is.
        window: "hamming", "hann" or "blackman", on the range and speed of an interval's map.
        max_targets: the most that are reported: moving before still, and strong before weak.
        array_tolerance_deg: the least standard deviation of each antenna's phase error. It changes
            no estimate, and only sets the floor of ``sigma_deg``.
        hurry: spend less on an interval, at the cost of accuracy in a crowd of points.

    Attributes:
        cube: that of the last interval, or None if nothing was heard in it.
        search: runs the detector.
    """

    def __init__(
        self,
        waveform: Waveform | None = None,
        *,
        detector: str | DetectorFunction | None = None,
        tracker: Any = None,
        false_alarm_rate: float = 1e-3,
        remove_clutter: bool = False,
        leakage_terms: int = 1,
        window: str = "hamming",
        max_targets: int = 12,
        array_tolerance_deg: float = 2.0,
        hurry: bool = False,
    ) -> None:
        self.waveform, self.remove_clutter = waveform, remove_clutter
        rate = checks.number("false_alarm_rate", false_alarm_rate, 1e-12, 1)
        self._leakage_terms = checks.integer("leakage_terms", leakage_terms, 1, 8)
        self._window = WINDOWS[checks.choice("window", window, WINDOWS)]
        self._max_targets = checks.integer("max_targets", max_targets, 1, 32)
        self.array_tolerance_deg = checks.number("array_tolerance_deg", array_tolerance_deg, 0, 180)
        self.search = Search(parts.load_detector(detector, min(rate / 10, SEARCH_RATE)))
        self.tracker = parts.load_tracker(tracker, self._max_targets)
        most = HURRIED_POINTS if hurry else max(12, self._max_targets) + SPARE_POINTS
        is_default = detector in (None, "default")
        self._model = PointModel(rate, leakage_terms, self._window, most) if is_default else None
        self.cube: Cube | None = None
        self._tracks: tuple[Track, ...] = ()
        self._moving: list[Sighting] = []
        self._still: list[Sighting] = []
        self._n_points, self._is_skimmed = math.inf, False
        self._next_frame, self._searches, self._noise_uses, self._noise = 0, 0, 0, 0.0
        self._skipped_s, self._usual_frames, self._step_s = 0.0, 0.0, 1.0
        self._draw: Callable[[], Maps] | None = None

    @property
    def maps(self) -> Maps | None:
        """The maps of the last interval in which anything was heard, drawn when first asked for."""
        draw = self._draw
        return draw() if draw else None

    def searched_maps(self) -> Maps | None:
        """Return the maps of what moves, over the longer window that the detector is given."""
        cube = self.search.window()
        return draw_maps(clean(cube), None, self._reach_m([])) if cube and len(cube) > 1 else None

    def doppler(self) -> Spectrogram | None:
        """Return the newest column of the spectrogram of everything that moves."""
        cube = self.search.window()
        return newest_column(cube) if cube and len(cube) > 1 else None

    @functools.cached_property
    def _reducer(self) -> native.Reducer:
        w = self._sent
        return native.Reducer(native_layout(w), w.n_radar_rx, MAX_LEAD_FRAMES)

    @property
    def _sent(self) -> Waveform:
        if self.waveform is None:
            raise ValueError("samples need Radar(waveform); without one, use process_cube")
        return self.waveform

    def process(self, sent: ArrayLike, echo: ArrayLike) -> Report:
        """Report on the next interval: whole frames, [n_tx, sample] and [n_radar_rx, sample]."""
        w, sent, echo = self._sent, np.asarray(sent), np.asarray(echo)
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
        w, n_frames = self._sent, frames.n_frames
        self._next_frame = frames.first_frame + n_frames
        time_s = (frames.first_frame + n_frames / 2) * w.frame_s + frames.skipped_s
        if frames.after_break().any() or frames.skipped_s != self._skipped_s:
            self.search.restart()
        self._skipped_s, self._is_skimmed = frames.skipped_s, frames.is_skimmed
        self.cube = estimate.estimate(w, frames)
        if frames.anything_sent and not self.cube:
            self._tracks = parts.as_tracks(self.tracker.update(time_s, []))
        report = self._report(
            time_s,
            w.frame_s,
            WholeFrame(w, frames) if self.cube and not frames.is_skimmed else None,
            first_frame=frames.first_frame,
            n_frames=n_frames,
            symbols_used=frames.symbols_used(),
            covariance=frames.payload_sums() / max(1, frames.payload_symbols * w.n_subcarriers),
            payload_symbols=frames.payload_symbols,
            spacing=w.spacing,
        )
        if self.cube and not self._needs_payload(SKIM_NOTICE):
            frames.skim_later = frames.first_frame + SKIM_NOTICE * n_frames
        return report

    def _needs_payload(self, ahead: int) -> bool:
        """Whether a later interval's will serve a fit of points, or unfold a search's speeds."""
        *before, is_searched = self.search.forecast(ahead)
        if is_searched or self.search.is_overdue:
            return True
        model, moving_only = self._model, bool(self.remove_clutter)
        return bool(model and not model.is_resting(ahead, sum(before), moving_only=moving_only))

    def process_cube(self, cube: Cube) -> Report:
        """Report on the next stretch of a cube. Its snapshots count as frames, and as symbols."""
        cube = cube.evenly()
        self.cube = cube if cube.measured.any() else None
        self._step_s = cube.time_step_s or self._step_s
        self._next_frame += len(cube)
        return self._report(
            cube.middle_s,
            self._step_s,
            None,
            first_frame=self._next_frame - len(cube),
            n_frames=len(cube),
            symbols_used=cube.n_measured,
            covariance=np.zeros((cube.tx_array.n,) * 2, complex),
            payload_symbols=0,
            spacing=cube.tx_spacing,
        )

    def _report(
        self, time_s: float, step_s: float, symbols: WholeFrame | None, **fields: Any
    ) -> Report:
        seen = self._look(self.cube, time_s, step_s, symbols) if self.cube else (math.nan, ())
        fields.update(noise_var=seen[0], detections=seen[1], tracks=self._tracks)
        return Report(time_s=time_s, images=tuple(getattr(self.tracker, "images", ())), **fields)

    def _look(
        self, cube: Cube, time_s: float, step_s: float, symbols: WholeFrame | None
    ) -> tuple[float, tuple[Detection, ...]]:
        """Update the tracks, and return a cell's noise variance and the detections."""
        moving_only, model = bool(self.remove_clutter), self._model
        points = model.explain(cube, time_s, symbols, moving_only=moving_only) if model else None
        noise_var = points.noise_var if points else cube.noise_var or self._noise_var(cube)
        self.cube = cube = cube.replace(noise_var=noise_var)
        tolerance_rad = math.radians(self.array_tolerance_deg)
        look = Look(cube, time_s, len(cube) * step_s, noise_var, symbols, tolerance_rad)
        fitted = [look.sight(each) for each in points.objects] if points else []

        count = sum(each.verified for each in points.objects) if points else math.inf
        if count > self._n_points:  # a new point may be a body, and no point at all
            self.search.hasten()
        self._n_points = count
        may_start = not self._is_skimmed  # or its speeds could not be unfolded
        found = self.search.add(cube, step_s, look, is_needed=not points, may_start=may_start)
        fresh = fitted + (self._take(found, points) if found else [])
        if points:
            self._moving = [each for each in self._moving if not points.would_show(each.source)]
            self._still *= points.has_clutter

        heard = cube.n_measured
        if heard >= THIN_SHARE * self._usual_frames:
            usable = [each for each in fresh if self._is_wanted(each) and each.detection.verified]
            self._tracks = parts.as_tracks(self.tracker.update(time_s, usable))
        self._usual_frames = max(heard, 0.7 * self._usual_frames)

        standing = filter(self._is_wanted, fitted + self._moving + self._still)
        detections = [each.at(time_s) for each in standing if each.source.image_odds < 0]
        detections.sort(key=lambda each: each.rank)
        self._draw = functools.cache(functools.partial(self._maps, cube, points, detections))
        return noise_var / cube.noise_gain, tuple(detections[: self._max_targets])

    def _noise_var(self, cube: Cube) -> float:
        if self._noise_uses % NOISE_INTERVALS == 0:
            self._noise = estimate.noise_var(cube)
        self._noise_uses += 1
        return self._noise

    def _is_wanted(self, seen: Sighting) -> bool:
        return seen.detection.moving or not self.remove_clutter

    def _take(self, found: Found, points: Explained | None) -> list[Sighting]:
        """Return a search's sightings. Where points explain the interval, it adds only what is too
        faint for one interval to show."""
        now: Look = found.context
        look = dataclasses.replace(
            now, cube=found.cube, time_s=found.cube.middle_s, step_s=found.step_s
        )
        objects = [dataclasses.replace(each, power=look.power(each)) for each in found.objects]
        if self._model:
            self._model.notice(objects, found.cube)
        if points and self._model:
            objects = [each for each in objects if points.lacks(each)]
            self._model.expect([each for each in objects if each.image_odds < 0])
        if now.symbols and objects:
            still = still_echo(found.cube)
            objects = [_unfolded(each, now, look.time_s, still) for each in objects]
        self._moving = [look.sight(each) for each in objects]

        self._searches += 1
        if self.remove_clutter or not self._model or (points and not points.has_clutter):
            return self._moving
        if self._searches % STILL_SEARCHES == 1:
            movers = [each for each in found.objects if abs(each.speed_mps) > STILL_MPS]
            still_ones = still_objects(found.cube, self._leakage_terms, movers)
            self._still = [look.sight(each) for each in still_ones]
        times: dict[str, Any] = {"time_s": look.time_s, "step_s": look.step_s}
        return self._moving + [dataclasses.replace(each, **times) for each in self._still]

    def _maps(self, cube: Cube, points: Explained | None, detections: list[Detection]) -> Maps:
        if points and not points.has_clutter:
            cube = cube.replace(H=(cube.H - points.still) * cube.measured[:, None, None, None])
        else:
            cube = clean(cube)
        return draw_maps(cube, self._window, self._reach_m(detections))

    def _reach_m(self, detections: list[Detection]) -> float:
        usual_m = limits(self.waveform).prefix_range_m if self.waveform else math.inf
        return 1.1 * max([usual_m, *(each.range_m for each in detections)])


def _unfolded(seen: Object, now: Look, time_s: float, still: np.ndarray) -> Object:
    """Return an object with the speed that the newest interval's payload gives it."""
    if not now.symbols or seen.image_odds > 0 or 2 * abs(seen.speed_mps) > now.cube.speed_fold_mps:
        return seen
    place = np.array(
        [seen.range_m + seen.speed_mps * (now.time_s - time_s), seen.speed_mps, seen.sine]
    )
    return dataclasses.replace(seen, speed_mps=now.symbols.unfold(place, seen.power, still))
