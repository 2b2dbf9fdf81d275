"""The radar as a block: sent and echoed samples in, reports out."""

import functools
import math
import os
import sys
import threading
from collections import Counter, deque
from collections.abc import Callable, Set
from typing import Any

import numpy as np
from gnuradio import gr

from ... import checks
from ...bindings import radar as native
from ...bindings import radar_blocks
from ...formats.radar_log import RadarLog
from ...log_rate import is_logged
from ...phy.frame import native_layout
from ...phy.waveform import Waveform
from ...radar.cube import Cube
from ...radar.limits import default_cpi_frames, frame_bytes
from ...radar.maps import Maps
from ...radar.parts import DETECTORS
from ...radar.processor import Radar
from ...radar.report import Report
from ...radar.search import DetectorFunction
from ..support import messages
from ..support.blas import one_blas_thread

# A report on frames [a, b) takes effect from frame b + 2: the scene needs one more to finish them.
LOCKSTEP_DELAY_FRAMES = 2
# The sent streams may lead the echo by this long, as far as the memory for their cells allows,
# and always by a few frames.
LEAD_S, LEAD_FRAMES = 0.1, 4
POOL_BYTES = 128 << 20
MAX_INTERVAL_BYTES = 1 << 30
# How long streams that can wait do so for the user's own detector.
PATIENCE_S = 2.0
# Against the clock, the streams and the design loop go before the analysis.
NICENESS = 5
_COUNTERS = "reports detections failed_intervals failed_searches late_searches log_errors"


def _complain(counts: Counter[str], logger: Any, counter: str, text: str) -> None:
    counts[counter] += 1
    if is_logged(counts[counter]):
        logger.warn(f"{text} ({counts[counter]} so far)")


class _Analysis:
    """Runs on the collector's thread. It holds no block, so the flowgraph can be freed."""

    def __init__(
        self,
        radar: Radar,
        cpi_frames: int,
        lockstep: bool,
        history: int,
        log: RadarLog | None,
        steer: bool,
    ) -> None:
        self.radar, self._cpi_frames, self._lockstep, self._log = radar, cpi_frames, lockstep, log
        self._interval_s = cpi_frames * (radar.waveform.frame_s if radar.waveform else 0)
        self.reports: deque[Report] = deque(maxlen=history)
        self.listeners: list[Callable[[Cube], None]] = []
        self.counts = Counter(dict.fromkeys(_COUNTERS.split(), 0))
        self.complain = functools.partial(_complain, self.counts, gr.logger("radar_monitor"))
        self._steer, self._one_blas_thread = steer, one_blas_thread()
        self._thread = 0
        self._promised = 0  # lockstep: the frame before which no further report takes effect

    def __call__(self, frames: native.Interval | None, heard: Set[str]) -> list[tuple[str, Any]]:
        out: list[tuple[str, dict[str, Any]]] = []
        whole = frames is not None and frames.n_frames == self._cpi_frames
        if whole and not self._lockstep:  # only those come on the analysis's own thread
            self._give_way()
        # A finite run ends in a silent frame, which alone is not worth a report.
        if frames is not None and (whole or frames.anything_sent):
            try:
                out = self._report(frames, heard)
            except Exception as error:  # whatever it is, the clock must go on
                self.complain("failed_intervals", f"an interval could not be analysed: {error!r}")
        if frames is None:
            # After a pause, frames up to the last promise may have been sent and lost.
            self._promised += self._cpi_frames + LOCKSTEP_DELAY_FRAMES
        elif whole:
            next_end = frames.first_frame + 2 * self._cpi_frames
            self._promised = max(self._promised, next_end + LOCKSTEP_DELAY_FRAMES)
        if self._lockstep:
            out.append(("tracks", {"time": self._promised}))
        return [(port, messages.encode(fields)) for port, fields in out if port in heard]

    def _give_way(self) -> None:
        if self._thread != threading.get_native_id() and sys.platform == "linux":
            self._thread = threading.get_native_id()
            os.nice(NICENESS)  # there it concerns this thread alone

    def _report(self, frames: native.Interval, heard: Set[str]) -> list[tuple[str, dict[str, Any]]]:
        with self._one_blas_thread:
            report = self.radar.process_interval(frames)
        self.reports.append(report)
        self.counts.update(reports=1, detections=len(report.detections))
        if self._log:
            try:
                self._log.write(report)
            except OSError as error:
                self.complain("log_errors", f"a report could not be logged: {error}")

        for listener in self.listeners:
            try:
                if self.radar.cube:
                    listener(self.radar.cube)
            except Exception as error:
                self.complain("log_errors", f"a cube could not be handed on: {error}")

        aim = report.aim(self._interval_s)
        theta_deg, sigma_deg = (np.array(each, float) for each in aim)
        stamp = {"time": self._promised} if self._lockstep else {}
        out = [("tracks", {"theta_deg": theta_deg, "sigma_deg": sigma_deg, **stamp})] * self._steer
        if "monitor" in heard:
            out.append(("monitor", report.to_dict()))
        if "maps" in heard and (maps := self.radar.maps):
            column = self.radar.doppler()
            out.append(("maps", vars(maps) | (vars(column) if column else {})))
        return out


class radar_monitor(radar_blocks.radar_collector):
    """Detects, measures and tracks objects, each with an error bar and its Cramér-Rao bound.

    Stream inputs: ``n_tx`` sent, then ``n_radar_rx`` echo. Message outputs, once an interval:
    ``monitor`` (the report), ``tracks`` (where to aim) and ``maps``.

    Args:
        waveform: what is sent, and the arrays.
        detector, tracker: "default", or your own, as ``radar.Radar`` takes them; the detector may
            also be "textbook". If it raises or is slow, the block says so and goes on.
        cpi_frames: frames in a coherent processing interval; by default 32, or fewer if large.
        false_alarm_rate: the mean number of detections that noise alone gives in one report.
        remove_clutter: report nothing that stands still. Clutter never hides what moves.
        leakage_terms: in a scene of a few points, the leakage is a polynomial across the band with
            this many terms. Leakage that this does not cover is removed as clutter is.
        window: "hamming", "hann" or "blackman", on the range and speed of an interval's map.
        max_targets: the most that are reported: moving before still, and strong before weak.
        array_tolerance_deg: the standard deviation of each antenna's phase error, which sets the
            floor of ``sigma_deg``.
        lockstep: stamp ``tracks`` with the frame from which they apply, and send ticks.
        drop_when_busy: skip an interval rather than hold the streams up, as a live radio needs,
            and spend less on each.
        log: a ``.csv`` or ``.jsonl`` file for the detections and tracks, which is replaced.
        history: how many reports to keep.
        steer: false leaves only lockstep's ticks on ``tracks``.

    Attributes:
        radar: the ``radar.Radar`` inside.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        cpi_frames: int | None = None,
        false_alarm_rate: float = 1e-3,
        remove_clutter: bool = False,
        leakage_terms: int = 1,
        window: str = "hamming",
        max_targets: int = 12,
        array_tolerance_deg: float = 2.0,
        lockstep: bool = False,
        drop_when_busy: bool = False,
        log: str | os.PathLike[str] | None = None,
        history: int = 1024,
        detector: str | DetectorFunction = "default",
        tracker: Any = "default",
        steer: bool = True,
    ) -> None:
        may_drop = bool(drop_when_busy and not lockstep)
        radar = Radar(
            waveform,
            detector=detector,
            tracker=tracker,
            false_alarm_rate=false_alarm_rate,
            remove_clutter=remove_clutter,
            leakage_terms=leakage_terms,
            window=window,
            max_targets=max_targets,
            array_tolerance_deg=array_tolerance_deg,
            hurry=may_drop,
        )
        frames = default_cpi_frames(waveform) if cpi_frames is None else cpi_frames
        most = max(2, MAX_INTERVAL_BYTES // frame_bytes(waveform))
        frames = checks.integer("cpi_frames", frames, 2 if remove_clutter else 1, most)
        history = checks.integer("history", history, 1)
        affordable = min(LEAD_S / waveform.frame_s, POOL_BYTES / frame_bytes(waveform))
        intervals = max(2, math.ceil(max(LEAD_FRAMES, affordable) / frames))

        analysis = _Analysis(
            radar, frames, lockstep, history, RadarLog(log) if log else None, bool(steer)
        )
        if may_drop or detector not in DETECTORS:
            radar.search.guard(0 if may_drop else PATIENCE_S, analysis.complain)
        layout = native_layout(waveform)
        super().__init__(layout, waveform.n_radar_rx, frames, intervals, may_drop, analysis)
        self.cpi_frames, self.radar, self._analysis = frames, radar, analysis

    @property
    def history(self) -> list[Report]:
        """The most recent reports, oldest first."""
        return list(self._analysis.reports.copy())

    @property
    def latest(self) -> Report | None:
        """The last report."""
        return self._analysis.reports[-1] if self._analysis.reports else None

    @property
    def maps(self) -> Maps | None:
        """The maps of the last interval in which anything was heard."""
        return self.radar.maps

    @property
    def array_tolerance_deg(self) -> float:
        """The floor under each antenna's phase error."""
        return self.radar.array_tolerance_deg

    def set_array_tolerance_deg(self, array_tolerance_deg: float) -> None:
        """Change the floor of ``sigma_deg``, from the next detections on."""
        self.radar.array_tolerance_deg = checks.number(
            "array_tolerance_deg", array_tolerance_deg, 0, 180
        )

    def listen(self, function: Callable[[Cube], None]) -> None:
        """Have ``function`` called with the cube of each interval, on the radar's thread."""
        self._analysis.listeners.append(function)

    def set_remove_clutter(self, remove_clutter: bool) -> None:
        """Leave still objects out, or report them again, from the next report on."""
        self.radar.remove_clutter = bool(remove_clutter)

    def stats(self) -> dict[str, Any]:
        """The block's counters.

        They are ``frames``, ``reports``, ``detections``, ``tracks_started``, ``realignments``
        (slips of the streams), ``dropped_intervals``, ``failed_intervals``, ``log_errors``, and
        for the detector ``failed_searches`` and ``late_searches``.
        """
        return {
            **self._analysis.counts,
            "frames": self.frames_collected(),
            "dropped_intervals": self.intervals_dropped(),
            "realignments": self.realignments(),
            "tracks_started": getattr(self.radar.tracker, "births", 0),
        }
