"""The default base station against the wall clock, with stand-ins for its radio and its user."""

import statistics
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from gnuradio import gr

from ...blocks.link.base_station import base_station
from ...blocks.support.traffic import traffic_source
from ...phy.waveform import Waveform
from . import rig, stock
from .measure import MEMORY_LIMIT_MB, REAL_TIME_FACTOR, Options, Row, peak_memory_mb, require
from .rig import WAVEFORM
from .stand_ins import StandInUser, attach_radio


class Timings(NamedTuple):
    cpu_s: float  # a sample
    factor: float
    longest_pause_s: float  # between batches of frames at the radio
    delays_s: list[float]  # from a feedback packet to the first frame that uses it


def run(w: Waveform, n_frames: int, paced: bool) -> Timings:
    top, traffic = gr.top_block(), traffic_source()
    station = base_station(w, n_frames=n_frames, max_csi_age=n_frames, engine="fused")
    user = StandInUser(w, station.framer, packed=True)
    radio = attach_radio(top, station, user, echo=True, paced=paced)
    top.msg_connect(user, "feedback", station, "feedback")
    top.msg_connect(station, "credit", traffic, "credit")
    top.msg_connect(traffic, "pdu", station, "pdu")
    cpu_s = rig.cpu_seconds(top) - user.cpu_s
    require(station.radar.stats()["frames"] >= n_frames, "the radar skipped frames")
    require(any(report.tracks for report in station.radar.history), "the radar found no target")
    require(station.stats()["bytes_acknowledged"] > 0, "nothing was acknowledged")
    delays_s = [used_s - user.sent_s[frame] for frame, used_s in radio.first_use_s.items()]
    require(bool(delays_s), "no design was used")
    arrivals_s = np.array(radio.arrivals_s)
    factor = n_frames * w.frame_s / np.ptp(arrivals_s)
    return Timings(cpu_s / (n_frames * w.frame_len), factor, np.diff(arrivals_s).max(), delays_s)


def rows(options: Options) -> Iterator[Row]:
    """Yield the base station's rows of the table."""
    n_frames, factors = 640 if options.quick else 5120, []
    # First, so that the memory is that of a process with one base station.
    paced = run(WAVEFORM, n_frames if options.quick else 3 * n_frames, paced=True)
    peak_mb = peak_memory_mb()

    def at_full_speed() -> float:
        timings = run(WAVEFORM, n_frames, paced=False)
        factors.append(timings.factor)
        return timings.cpu_s

    yield stock.beside_chain("Whole base station", at_full_speed, 1.2, options.quick)
    factor = float(statistics.median(factors))
    yield Row("Base station, real-time factor", factor, "×", factor, REAL_TIME_FACTOR)

    for work, seconds, target_ms in (
        ("Base station, longest pause between bursts", paced.longest_pause_s, None),
        ("CSI to first use, p50", np.percentile(paced.delays_s, 50), 4),
        ("CSI to first use, p99", np.percentile(paced.delays_s, 99), 8),
    ):
        yield Row(work, 1e3 * float(seconds), "ms", 1e3 * float(seconds), target_ms, at_most=True)
    yield Row("Base station, memory", peak_mb, "MB", peak_mb, MEMORY_LIMIT_MB, at_most=True)
