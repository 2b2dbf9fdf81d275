"""The blocks that touch every sample, beside stock GNU Radio."""

import functools
from collections.abc import Iterator

import numpy as np
import pmt
from gnuradio import gr

from ...blocks.link.framer import framer
from ...blocks.link.ofdm import ofdm_modulator
from ...blocks.link.precoder import precoder
from ...blocks.link.user import user
from ...blocks.radar.monitor import radar_monitor
from ...blocks.support import messages
from ...blocks.support.streams import connect_ports
from ...blocks.support.traffic import traffic_source
from . import rig, stock
from .measure import Row, medians, require
from .rig import WAVEFORM


def _weights() -> np.ndarray:
    w = WAVEFORM
    return stock.random_cells(w.n_subcarriers, w.n_tx, w.n_streams).astype(np.complex64) / 3


def _modulate(top: gr.top_block, block: gr.sync_block) -> None:
    modulator = ofdm_modulator(WAVEFORM, peak_limit=1)
    connect_ports(top, block, modulator, WAVEFORM.n_tx)
    rig.drain(top, [(modulator, tx) for tx in range(WAVEFORM.n_tx)])


def _precoder_chain(n_samples: int) -> float:
    w, top, block = WAVEFORM, gr.top_block(), precoder(WAVEFORM, design=_weights())
    cells = stock.random_cells(w.n_streams, 1024, w.fft_len)
    rig.feed(top, block, cells, n_samples // w.symbol_len)
    _modulate(top, block)
    return rig.cpu_seconds(top) / n_samples


def _transmitter(n_samples: int) -> float:
    w, top, traffic, block = WAVEFORM, gr.top_block(), traffic_source(), precoder(WAVEFORM)
    source = framer(w, retransmit=False, n_frames=n_samples // w.frame_len)
    qpsk = np.full((w.n_groups, w.n_streams), 2, np.uint8)
    design = {"precoder": _weights(), "loading": qpsk, "code_rate": "1/2"}
    source.to_basic_block()._post(pmt.intern("design"), messages.encode(design))
    top.msg_connect(source, "credit", traffic, "credit")
    top.msg_connect(traffic, "pdu", source, "pdu")
    connect_ports(top, source, block, w.n_streams)
    _modulate(top, block)
    seconds = rig.cpu_seconds(top)
    require(source.stats()["frames_robust"] == 0, "the transmitter sent one stream")
    return seconds / n_samples


def _receiver(n_samples: int) -> float:
    top, block = gr.top_block(), user(WAVEFORM)
    rig.feed(top, block, rig.record("qpsk-1/2").received, n_samples)
    seconds = rig.cpu_seconds(top)
    n_frames = n_samples // WAVEFORM.frame_len
    require(block.stats()["frames_ok"] >= n_frames - 1, "the receiver lost frames")
    return seconds / n_samples


def _radar(n_samples: int) -> float:
    top, block, recording = gr.top_block(), radar_monitor(WAVEFORM), rig.record("qpsk-1/2")
    rig.feed(top, block, np.concatenate([recording.sent, recording.echo]), n_samples)
    seconds = rig.cpu_seconds(top)
    require(block.stats()["frames"] == n_samples // WAVEFORM.frame_len, "the radar skipped frames")
    require(any(report.tracks for report in block.history), "the radar found no target")
    return seconds / n_samples


def rows(quick: bool) -> Iterator[Row]:
    example_tx = functools.partial(stock.ofdm_tx, stock.EXAMPLE_PACKET_BYTES)
    long_tx = functools.partial(stock.ofdm_tx, stock.LONG_PACKET_BYTES)
    for work, ours, baseline, theirs, target in (
        ("Precoder and modulator, 4×2", _precoder_chain, "stock chain", stock.precoder_chain, 2.5),
        ("Transmitter, 4×2, QPSK 1/2", _transmitter, "ofdm_tx, 96 B", example_tx, 3),
        ("Transmitter, 4×2, QPSK 1/2", _transmitter, "ofdm_tx, 476 B", long_tx, None),
        ("Receiver, 2×2, QPSK 1/2", _receiver, "ofdm_rx, 476 B", stock.ofdm_rx, 8),
        ("Radar, 4×4, every frame", _radar, "stock chain", stock.precoder_chain, 1),
    ):
        n = rig.n_samples(quick)
        ours_s, theirs_s, peak_mb = medians(
            functools.partial(ours, n), functools.partial(theirs, n), quick
        )
        yield Row(
            work,
            1e-6 / ours_s,
            "MS/CPU-s",
            theirs_s / ours_s,
            target,
            baseline=baseline,
            baseline_value=1e-6 / theirs_s,
            peak_mb=peak_mb,
        )
