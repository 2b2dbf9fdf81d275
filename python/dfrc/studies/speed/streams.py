"""The blocks that touch every sample, beside stock GNU Radio."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ...bindings import bench as native
from ...blocks.link.framer import framer
from ...blocks.link.ofdm import ofdm_modulator
from ...blocks.link.precoder import precoder
from ...blocks.radar.monitor import radar_monitor
from ...blocks.support import messages
from ...blocks.support.streams import connect_ports
from ...blocks.support.traffic import traffic_source
from ...phy.frame import native_layout
from . import rig, stock
from .live_user import Listener
from .measure import Options, Row, in_own_process, require, throughput
from .rig import WAVEFORM
from .stand_ins import StandInUser, attach_radio


def _weights() -> np.ndarray:
    w = WAVEFORM
    return stock.random_cells(w.n_subcarriers, w.n_tx, w.n_streams).astype(np.complex64) / 3


def _transform(by_fftw: bool, n_samples: int) -> float:
    count = n_samples // WAVEFORM.fft_len
    return float(
        native.transform_seconds(native_layout(WAVEFORM), by_fftw, count) / WAVEFORM.fft_len
    )


def _precoder_chain(n_samples: int) -> float:
    w, top, block = WAVEFORM, gr.top_block(), precoder(WAVEFORM, design=_weights())
    cells = stock.random_cells(w.n_streams, 1024, w.fft_len)
    rig.feed(top, block, cells, n_samples // w.symbol_len)
    modulator = ofdm_modulator(w, peak_limit=1)
    connect_ports(top, block, modulator, w.n_tx)
    rig.drain(top, [(modulator, tx) for tx in range(w.n_tx)])
    return rig.cpu_seconds(top) / n_samples


def _transmitter(n_samples: int) -> float:
    w, top, traffic = WAVEFORM, gr.top_block(), traffic_source()
    source = framer(w, n_frames=n_samples // w.frame_len, modulate=True, peak_limit=1)
    qpsk = np.full((w.n_groups, w.n_streams), 2, np.uint8)
    design = {"precoder": _weights(), "loading": qpsk, "code_rate": "1/2"}
    source.to_basic_block()._post(pmt.intern("design"), messages.encode(design))
    user = StandInUser(w, source, packed=False)
    attach_radio(top, source, user, echo=False)
    top.msg_connect(user, "feedback", source, "report")
    top.msg_connect(source, "credit", traffic, "credit")
    top.msg_connect(traffic, "pdu", source, "pdu")
    seconds = rig.cpu_seconds(top) - user.cpu_s
    require(source.stats()["frames_robust"] == 0, "the transmitter sent one stream")
    require(source.stats()["bytes_acknowledged"] > 0, "nothing was acknowledged")
    return seconds / n_samples


def _radar(signals: np.ndarray, n_samples: int) -> float:
    top, block = gr.top_block(), radar_monitor(WAVEFORM)
    rig.feed(top, block, signals, n_samples)
    seconds = rig.cpu_seconds(top)
    require(block.stats()["frames"] == n_samples // WAVEFORM.frame_len, "the radar skipped frames")
    require(any(report.tracks for report in block.history), "the radar found no target")
    return seconds / n_samples


def _radar_rows(
    name: str, scene: dict[str, Any], n_intervals: int, target: float, quick: bool
) -> Iterator[Row]:
    """The first is a short run, of which the start's searches and fits are a large part."""
    signals = in_own_process(rig.record_radar, scene, n_intervals * rig.LOOP_FRAMES)
    work, n = f"Radar, 4×4, {name}", rig.n_samples(quick)
    yield stock.beside_chain(work, partial(_radar, signals, n), target, quick)
    if not quick:
        yield stock.beside_chain(f"{work}, long run", partial(_radar, signals, 8 * n), None, quick)


def rows(options: Options) -> Iterator[Row]:
    """Yield the rows of the blocks that touch every sample."""
    quick, n = options.quick, rig.n_samples(options.quick)
    # The faster side gets more samples, so that starting the flowgraph weighs alike on both.
    ours, theirs = partial(_transmitter, 3 * n), partial(stock.ofdm_tx, n)
    yield throughput("Transmitter, 4×2, QPSK 1/2", ours, "ofdm_tx, 476 B", theirs, 3, quick)
    listener, theirs = Listener("qpsk-1/2", quick), partial(stock.ofdm_rx, n // 4)
    yield throughput("Receiver, 2×2, QPSK 1/2", listener, "ofdm_rx, 476 B", theirs, 10, quick)
    del listener
    yield stock.beside_chain(
        "Precoder and modulator, 4×2", partial(_precoder_chain, 3 * n), 5, quick
    )

    ours, theirs = (partial(_transform, by_fftw, 4 * n) for by_fftw in (False, True))
    yield throughput("Transform of 64 bins", ours, "FFTW", theirs, 1, quick)
    yield from _radar_rows("one target", rig.ONE_TARGET, 1, 2, quick)
    if options.street:
        # A long loop, since everything jumps where it closes, and the radar then searches anew.
        street = {"paths": options.street}
        yield from _radar_rows("on the street", street, 4 if quick else 24, 1.5, quick)
