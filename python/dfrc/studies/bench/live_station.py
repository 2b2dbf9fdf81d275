"""The default base station against the wall clock, with a stand-in for its radio and its user."""

import statistics
import time
from collections.abc import Iterator

import numpy as np
import pmt
from gnuradio import blocks, gr

from ...blocks import messages
from ...blocks.base_station import base_station
from ...blocks.traffic import traffic_source
from ...channel import Fading
from ...formats import feedback
from . import rig
from .measure import MEMORY_LIMIT_MB, Row, peak_memory_mb
from .rig import WAVEFORM

_FEEDBACK_INTERVAL = 8
_ECHO_DELAY = 7  # samples, so about 50 m


class _Air(gr.sync_block):
    """Takes whole frames, at the sample rate if ``paced``, and answers with a user's feedback."""

    def __init__(self, session: int, paced: bool) -> None:
        super().__init__("air", [np.complex64], None)
        self.set_output_multiple(WAVEFORM.frame_len)
        self.message_port_register_out(pmt.intern("feedback"))
        rng = np.random.default_rng(0)
        self._channels = [Fading().draw(WAVEFORM, rng) for _ in range(2)]
        self._report = dict.fromkeys(("user", "blocks_ok", "blocks_bad", "delivered"), 0) | {
            "session": session,
            "receiver_id": 1,
            "noise_var": 0.01,
            "held": np.zeros(0, np.int64),
        }
        self._paced, self._fed_at = paced, dict[int, float]()
        self.arrivals_s: list[float] = []
        self.delays_s: list[float] = []

    def work(self, inputs: list[np.ndarray], _: object) -> int:
        w, now = WAVEFORM, time.perf_counter()
        first, count = self.nitems_read(0) // w.frame_len, len(inputs[0]) // w.frame_len
        self.arrivals_s.append(now)
        for tag in self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern("csi_frame")):
            self.delays_s.append(now - self._fed_at[pmt.to_long(tag.value)])
        if self._paced:
            time.sleep(max(self.arrivals_s[0] + (first + count) * w.frame_s - now, 0))
        for frame in range(first, first + count):
            if frame % _FEEDBACK_INTERVAL == 0:
                channel = (
                    np.cos(frame / 500) * self._channels[0]
                    + np.sin(frame / 500) * self._channels[1]
                )
                packet = feedback.pack(
                    w, self._report | {"frame": frame, "channel": channel}, frame
                )
                self._fed_at[frame] = time.perf_counter()
                self.message_port_pub(pmt.intern("feedback"), messages.make_pdu(packet))
        return count * w.frame_len


def _run(n_frames: int, paced: bool) -> _Air:
    w, top, traffic = WAVEFORM, gr.top_block(), traffic_source()
    station = base_station(w, retransmit=False, n_frames=n_frames, max_csi_age=n_frames)
    air = _Air(station.framer.session, paced)
    top.connect((station, 0), air)
    top.msg_connect(air, "feedback", station, "feedback")
    top.msg_connect(station, "credit", traffic, "credit")
    top.msg_connect(traffic, "pdu", station, "pdu")

    # A target at broadside returns the sum of the antennas. Its cost counts as the station's.
    total, delay = blocks.add_cc(), blocks.delay(gr.sizeof_gr_complex, _ECHO_DELAY)
    for tx in range(w.n_tx):
        top.connect((station, tx), (total, tx))
    top.connect(total, delay)
    rng = np.random.default_rng(0)
    for rx in range(w.n_radar_rx):
        noisy, noise = blocks.add_cc(), rng.standard_normal((50021, 2)) @ [0.3, 0.3j]
        top.connect(delay, noisy, (station, rx))
        top.connect(blocks.vector_source_c(noise.tolist(), True), (noisy, 1))
    top.run()
    rig.require(station.radar.stats()["frames"] >= n_frames, "the radar skipped frames")
    rig.require(any(report.tracks for report in station.radar.history), "the radar found no target")
    rig.require(bool(air.delays_s), "no design was used")
    return air


def rows(quick: bool) -> Iterator[Row]:
    n_frames = 640 if quick else 5120
    runs = [_run(n_frames, paced=False).arrivals_s for _ in range(1 if quick else 5)]
    factor = statistics.median(n_frames * WAVEFORM.frame_s / (run[-1] - run[0]) for run in runs)
    yield Row("Base station, real-time factor", factor, "×", factor, 1, peak_mb=peak_memory_mb())

    air = _run(n_frames if quick else 4 * n_frames, paced=True)
    figures = {
        "Base station, longest pause between bursts": np.diff(air.arrivals_s).max(),
        "CSI to first use, p50": np.percentile(air.delays_s, 50),
        "CSI to first use, p99": np.percentile(air.delays_s, 99),
    }
    for work, seconds in figures.items():
        yield Row(work, 1e3 * seconds, "ms", 1e3 * seconds)
    peak_mb = peak_memory_mb()
    yield Row("Base station, memory", peak_mb, "MB", peak_mb, MEMORY_LIMIT_MB, at_most=True)
