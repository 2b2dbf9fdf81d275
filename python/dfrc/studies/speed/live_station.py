"""The default base station against the wall clock, with stand-ins for its radio and its user."""

import statistics
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from gnuradio import gr

from ...bindings import bench as native
from ...blocks.link.base_station import base_station
from ...blocks.support.message_block import MessageBlock
from ...blocks.support.streams import connect_ports, reserve_outputs
from ...blocks.support.traffic import traffic_source
from ...channel import Fading
from ...formats import feedback
from .measure import MEMORY_LIMIT_MB, Row, peak_memory_mb, require
from .rig import WAVEFORM

_FEEDBACK_INTERVAL = 8
_ECHO_BUFFER = 1 << 17


class _User(MessageBlock):
    """Answers each frame ``heard`` with a channel that turns slowly from one draw into another."""

    def __init__(self, session: int) -> None:
        super().__init__("stand_in_user", {"heard": self._answer}, ("feedback",))
        rng = np.random.default_rng(0)
        self._channels = [Fading().draw(WAVEFORM, rng) for _ in range(2)]
        self._report = dict.fromkeys(("user", "blocks_ok", "blocks_bad", "delivered"), 0) | {
            "session": session,
            "receiver_id": 1,
            "noise_var": 0.01,
            "held": np.zeros(0, np.int64),
        }
        self.sent_s: dict[int, float] = {}

    def _answer(self, heard: dict[str, Any]) -> None:
        frame = heard["frame"]
        channel = np.cos(frame / 500) * self._channels[0] + np.sin(frame / 500) * self._channels[1]
        packet = feedback.pack(WAVEFORM, self._report | {"frame": frame, "channel": channel}, frame)
        self.sent_s[frame] = time.monotonic()
        self.publish("feedback", {"data": packet})


class _Timings(NamedTuple):
    arrivals_s: list[float]  # of batches of frames at the radio
    delays_s: list[float]  # from a feedback packet to the first frame that uses it


def _run(n_frames: int, paced: bool) -> _Timings:
    w, top, traffic = WAVEFORM, gr.top_block(), traffic_source()
    station = base_station(w, retransmit=False, n_frames=n_frames, max_csi_age=n_frames)
    radio = native.stand_in_radio(
        w.n_tx, w.n_radar_rx, w.frame_len, paced * w.frame_s, _FEEDBACK_INTERVAL
    )
    user = _User(station.framer.session)
    reserve_outputs(radio, _ECHO_BUFFER)
    connect_ports(top, station, radio, w.n_tx)
    connect_ports(top, radio, station, w.n_radar_rx)
    top.msg_connect(radio, "heard", user, "heard")
    top.msg_connect(user, "feedback", station, "feedback")
    top.msg_connect(station, "credit", traffic, "credit")
    top.msg_connect(traffic, "pdu", station, "pdu")
    top.run()
    require(station.radar.stats()["frames"] >= n_frames, "the radar skipped frames")
    require(any(report.tracks for report in station.radar.history), "the radar found no target")
    delays_s = [used_s - user.sent_s[frame] for frame, used_s in radio.first_use_s.items()]
    require(bool(delays_s), "no design was used")
    return _Timings(radio.arrivals_s, delays_s)


def rows(quick: bool) -> Iterator[Row]:
    n_frames = 640 if quick else 5120
    runs = [_run(n_frames, paced=False).arrivals_s for _ in range(1 if quick else 5)]
    factor = statistics.median(n_frames * WAVEFORM.frame_s / (run[-1] - run[0]) for run in runs)
    yield Row("Base station, real-time factor", factor, "×", factor, 1, peak_mb=peak_memory_mb())

    paced = _run(n_frames if quick else 4 * n_frames, paced=True)
    figures = {
        "Base station, longest pause between bursts": np.diff(paced.arrivals_s).max(),
        "CSI to first use, p50": np.percentile(paced.delays_s, 50),
        "CSI to first use, p99": np.percentile(paced.delays_s, 99),
    }
    for work, seconds in figures.items():
        yield Row(work, 1e3 * seconds, "ms", 1e3 * seconds)
    peak_mb = peak_memory_mb()
    yield Row("Base station, memory", peak_mb, "MB", peak_mb, MEMORY_LIMIT_MB, at_most=True)
