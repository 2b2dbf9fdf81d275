"""Flowgraphs that feed a block from memory and time it, and the signals to feed it with."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ...bindings import bench as native
from ...blocks.support.arrays import Capture
from ...blocks.support.streams import connect_ports, reserve_outputs
from ...phy.waveform import Waveform
from ...radios.simulated import SimulatedLoop

WAVEFORM = Waveform()
LOOP_FRAMES = 32  # the radar's interval
_FEED_BUFFER = 1 << 17  # samples
# Its phase turns five times in a loop, so that it does not jump where the loop closes.
ONE_TARGET = {"targets": [(50, 2.5 * WAVEFORM.wavelength_m / (LOOP_FRAMES * WAVEFORM.frame_s), 20)]}


def n_samples(quick: bool) -> int:
    """Samples an antenna in one timed run: a whole number of loops."""
    return (4 if quick else 48) * LOOP_FRAMES * WAVEFORM.frame_len


def _loop(mcs: str, n_frames: int, scene: dict[str, Any]) -> SimulatedLoop:
    """AR-max with retransmission, at 20 dB unless the scene is ray-traced."""
    station = {"mcs": mcs, "theta_deg": 20}
    return SimulatedLoop(WAVEFORM, base_station=station, scene=scene, n_frames=n_frames)


def record_user(mcs: str, n_frames: int) -> np.ndarray:
    """Return what the user of seed 0 hears of a link from its start, as [antenna, sample]."""
    loop, sink = _loop(mcs, n_frames, {}), Capture(WAVEFORM.n_rx)
    connect_ports(loop, loop.scene, sink, WAVEFORM.n_rx)
    loop.run()
    return sink.samples()


def record_radar(scene: dict[str, Any], n_frames: int) -> np.ndarray:
    """Return the sent and then the echoed samples of a settled link, as [antenna, sample]."""
    w = WAVEFORM
    loop, sink = _loop("adaptive", LOOP_FRAMES + n_frames, scene), Capture(w.n_tx + w.n_radar_rx)
    connect_ports(loop, loop.base_station, sink, w.n_tx)
    connect_ports(loop, loop.scene, sink, w.n_radar_rx, first_out=w.n_rx, first_in=w.n_tx)
    loop.run()
    return sink.samples()[:, LOOP_FRAMES * w.frame_len :][:, : n_frames * w.frame_len].copy()


def feed(top: gr.top_block, block: Any, signals: np.ndarray, count: int) -> None:
    """Repeat ``signals`` into a block's inputs, for ``count`` items."""
    top.signals = np.ascontiguousarray(np.atleast_3d(signals), np.complex64)  # kept for the source
    source = native.looped_source(top.signals, count)
    reserve_outputs(source, _FEED_BUFFER // top.signals.shape[2])
    connect_ports(top, source, block, len(signals))


def drain(top: gr.top_block, ports: Sequence[tuple[Any, int]]) -> None:
    sink = blocks.null_sink(gr.sizeof_gr_complex)
    for index, port in enumerate(ports):
        top.connect(port, (sink, index))


def cpu_seconds(top: gr.top_block) -> float:
    """Of all threads, to run a flowgraph to its end."""
    start = time.process_time()
    top.run()
    return time.process_time() - start
