"""The radar as a block: sent and echoed samples in, reports out."""

import math
import os
from collections import Counter, deque
from collections.abc import Set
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
from ...radar.limits import default_cpi_frames, frame_bytes
from ...radar.maps import Maps
from ...radar.processor import Radar
from ...radar.report import Report
from ..support import messages

# A report on frames [a, b) takes effect from frame b + 2: the scene needs one more to finish them.
LOCKSTEP_DELAY_FRAMES = 2
# The sent streams may lead the echo by this long, as far as the memory for their cells allows,
# and always by a few frames.
LEAD_S, LEAD_FRAMES = 0.1, 4
POOL_BYTES = 128 << 20
MAX_INTERVAL_BYTES = 1 << 30


class _Analysis:
    """Runs on the collector's thread. It holds no block, so the flowgraph can be freed."""

    def __init__(
        self, radar: Radar, cpi_frames: int, lockstep: bool, history: int, log: RadarLog | None
    ) -> None:
        self.radar, self._cpi_frames, self._lockstep, self._log = radar, cpi_frames, lockstep, log
        self.reports: deque[Report] = deque(maxlen=history)
        self.counts = Counter(reports=0, detections=0, failed_intervals=0, log_errors=0)
        self._logger = gr.logger("radar_monitor")
        self._promised = 0  # lockstep: the frame before which no further report takes effect

    def __call__(self, frames: native.Interval | None, heard: Set[str]) -> list[tuple[str, Any]]:
        out: list[tuple[str, dict[str, Any]]] = []
        whole = frames is not None and frames.n_frames == self._cpi_frames
        # A finite run ends in a silent frame, which alone is not worth a report.
        if frames is not None and (whole or frames.anything_sent):
            try:
                out = self._report(frames, heard)
            except Exception as error:  # whatever it is, the clock must go on
                self._complain("failed_intervals", f"an interval could not be analysed: {error!r}")
        if frames is None:
            # After a pause, frames up to the last promise may have been sent and lost.
            self._promised += self._cpi_frames + LOCKSTEP_DELAY_FRAMES
        elif whole:
            next_end = frames.first_frame + 2 * self._cpi_frames
            self._promised = max(self._promised, next_end + LOCKSTEP_DELAY_FRAMES)
        if self._lockstep:
            out.append(("tracks", {"time": self._promised}))
        return [(port, messages.encode(fields)) for port, fields in out if port in heard]

    def _report(self, frames: native.Interval, heard: Set[str]) -> list[tuple[str, dict[str, Any]]]:
        report = self.radar.process_interval(frames)
        self.reports.append(report)
        self.counts.update(reports=1, detections=len(report.detections))
        if self._log:
            try:
                self._log.write(report)
            except OSError as error:
                self._complain("log_errors", f"a report could not be logged: {error}")

        interval_s = self._cpi_frames * self.radar.waveform.frame_s
        aim = self.radar.tracker.aim(report.time_s + interval_s, interval_s)
        theta_deg, sigma_deg = (np.array(each, float) for each in aim)
        stamp = {"time": self._promised} if self._lockstep else {}
        out = [("tracks", {"theta_deg": theta_deg, "sigma_deg": sigma_deg, **stamp})]
        if "monitor" in heard:
            out.append(("monitor", report.to_dict()))
        if "maps" in heard and (maps := self.radar.maps):
            out.append(("maps", vars(maps)))
        return out

    def _complain(self, counter: str, text: str) -> None:
        self.counts[counter] += 1
        count = self.counts[counter]
        if is_logged(count):
            self._logger.warn(f"{text} ({count} so far)")


class radar_monitor(radar_blocks.radar_collector):
    """Detects, measures and tracks objects, each with an error bar and its Cramér-Rao bound.

    Stream inputs: ``n_tx`` sent, then ``n_radar_rx`` echo. Message outputs, once an interval:
    ``monitor`` (the report), ``tracks`` (where to aim) and ``maps``.

    Args:
        waveform: what is sent, and the arrays.
        cpi_frames: frames in a coherent processing interval; by default 32, or fewer if large.
        false_alarm_rate: the mean number of detections that noise alone gives in one report.
        remove_clutter: report nothing that stands still. Clutter never hides what moves.
        leakage_terms: in a scene of a few points, the leakage is a polynomial across the band with
            this many terms. Leakage that this does not cover is removed as clutter is.
        window: "hamming", "hann" or "blackman", on the search map's range and speed.
        max_targets: the most that are reported: moving before still, and strong before weak.
        array_tolerance_deg: the standard deviation of each antenna's phase error, which sets the
            floor of ``sigma_deg``.
        lockstep: stamp ``tracks`` with the frame from which they apply, and send ticks.
        drop_when_busy: skip an interval rather than hold the streams up, as a live radio needs,
            and spend less on each.
        log: a ``.csv`` or ``.jsonl`` file for the detections and tracks, which is replaced.
        history: how many reports to keep.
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
    ) -> None:
        may_drop = bool(drop_when_busy and not lockstep)
        radar = Radar(
            waveform,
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

        analysis = _Analysis(radar, frames, lockstep, history, RadarLog(log) if log else None)
        layout = native_layout(waveform)
        super().__init__(layout, waveform.n_radar_rx, frames, intervals, may_drop, analysis)
        self.cpi_frames, self._analysis = frames, analysis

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
        return self._analysis.radar.maps

    def set_remove_clutter(self, remove_clutter: bool) -> None:
        """Leave still objects out, or report them again, from the next report on."""
        self._analysis.radar.remove_clutter = bool(remove_clutter)

    def stats(self) -> dict[str, Any]:
        """The block's counters.

        They are ``frames``, ``reports``, ``detections``, ``tracks_started``, ``realignments``
        (slips of the streams), ``dropped_intervals``, ``failed_intervals`` and ``log_errors``.
        """
        return {
            **self._analysis.counts,
            "frames": self.frames_collected(),
            "dropped_intervals": self.intervals_dropped(),
            "realignments": self.realignments(),
            "tracks_started": self._analysis.radar.tracker.births,
        }
