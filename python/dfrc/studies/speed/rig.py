"""Flowgraphs that feed a block from memory and time it, and the signals to feed it with."""

import functools
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr

from ...blocks.support.arrays import Capture, Replay
from ...blocks.support.streams import connect_ports
from ...phy.waveform import Waveform
from ...radios.simulated import SimulatedLoop

WAVEFORM = Waveform()
LOOP_FRAMES = 32


def n_samples(quick: bool) -> int:
    """Samples an antenna in one timed run: a whole number of loops."""
    return (1 if quick else 48) * LOOP_FRAMES * WAVEFORM.frame_len


class Recording(NamedTuple):
    """Frames of a settled link, as [antenna, sample]."""

    sent: np.ndarray
    received: np.ndarray
    echo: np.ndarray


@functools.cache
def record(mcs: str) -> Recording:
    """Of AR-max at 20 dB, with one target."""
    w = WAVEFORM
    loop = SimulatedLoop(
        w,
        base_station={"mcs": mcs, "theta_deg": 20},
        scene={"targets": [(50, 10, 20)]},
        n_frames=2 * LOOP_FRAMES,
    )
    sink = Capture(w.n_tx)
    connect_ports(loop, loop.base_station, sink, w.n_tx)
    loop.run()
    sent = sink.samples()
    users, echo = loop.scene.simulate(sent)
    settled = slice(LOOP_FRAMES * w.frame_len, 2 * LOOP_FRAMES * w.frame_len)
    return Recording(sent[:, settled], users[0, :, settled], echo[:, settled])


def feed(top: gr.top_block, block: Any, signals: np.ndarray, count: int) -> None:
    """Repeat ``signals`` into a block's inputs, for ``count`` items."""
    top.source = Replay(signals, count)  # a Python block lives only while something holds it
    connect_ports(top, top.source, block, len(signals))


def drain(top: gr.top_block, ports: Sequence[tuple[Any, int]]) -> None:
    sink = blocks.null_sink(gr.sizeof_gr_complex)
    for index, port in enumerate(ports):
        top.connect(port, (sink, index))


def cpu_seconds(top: gr.top_block) -> float:
    """Of all threads, to run a flowgraph to its end."""
    start = time.process_time()
    top.run()
    return time.process_time() - start
