"""The baselines, of stock GNU Radio blocks. Each returns its CPU seconds a sample and antenna."""

from functools import partial

import numpy as np
from gnuradio import blocks, digital, fft, gr

from . import rig
from .measure import Row, Timed, require, throughput
from .rig import WAVEFORM

PACKET_BYTES = 476  # 40 QPSK symbols with the CRC; twice that overflows its buffers
_OFDM = {"fft_len": 64, "cp_len": 16, "packet_length_tag_key": "length", "bps_payload": 2}


def random_cells(*shape: int) -> np.ndarray:
    return np.exp(0.5j * np.pi * (np.random.default_rng(0).integers(4, size=shape) + 0.5))


def precoder_chain(n_samples: int) -> float:
    w, top = WAVEFORM, gr.top_block()
    matrix = blocks.multiply_matrix_cc((random_cells(w.n_tx, w.n_streams) / 3).tolist())
    rig.feed(top, matrix, random_cells(w.n_streams, 1 << 16), n_samples // w.symbol_len * w.fft_len)
    prefixers = [digital.ofdm_cyclic_prefixer(w.fft_len, w.symbol_len) for _ in range(w.n_tx)]
    for tx, prefixer in enumerate(prefixers):
        to_vector = blocks.stream_to_vector(gr.sizeof_gr_complex, w.fft_len)
        top.connect((matrix, tx), to_vector, fft.fft_vcc(w.fft_len, False, [], True), prefixer)
    rig.drain(top, [(prefixer, 0) for prefixer in prefixers])
    return rig.cpu_seconds(top) / n_samples


def beside_chain(work: str, ours: Timed, target: float | None, quick: bool) -> Row:
    """Return the row that sets ``ours`` beside the stock precoder and modulator."""
    theirs = partial(precoder_chain, rig.n_samples(quick))
    return throughput(work, ours, "stock chain", theirs, target, quick)


def _transmit(n_packets: int, sink: gr.sync_block) -> tuple[float, int]:
    """CPU seconds, and samples made."""
    top, transmitter = gr.top_block(), digital.ofdm_tx(**_OFDM)
    data = np.random.default_rng(0).integers(256, size=8 * PACKET_BYTES).tolist()
    head = blocks.head(1, n_packets * PACKET_BYTES)
    packets = blocks.stream_to_tagged_stream(1, 1, PACKET_BYTES, "length")
    top.connect(blocks.vector_source_b(data, True), head, packets, transmitter, sink)
    return rig.cpu_seconds(top), sink.nitems_read(0)


def ofdm_tx(n_samples: int) -> float:
    seconds, made = _transmit(
        n_samples // (8 * PACKET_BYTES), blocks.null_sink(gr.sizeof_gr_complex)
    )
    return seconds / made


def ofdm_rx(n_samples: int) -> float:
    sink = blocks.vector_sink_c()
    _transmit(rig.LOOP_FRAMES, sink)
    packets = np.reshape(sink.data(), (rig.LOOP_FRAMES, -1))
    signal = np.pad(packets, ((0, 0), (400, 0))).ravel()  # its detector needs a pause
    noise = np.random.default_rng(0).standard_normal((len(signal), 2)) @ [1, 1j]

    top, receiver, delivered = gr.top_block(), digital.ofdm_rx(**_OFDM), blocks.null_sink(1)
    rig.feed(top, receiver, (signal + 0.02 * packets.std() * noise)[None], n_samples)
    top.connect(receiver, delivered)
    seconds = rig.cpu_seconds(top)
    sent_bytes = n_samples / len(signal) * rig.LOOP_FRAMES * PACKET_BYTES
    require(delivered.nitems_read(0) > 0.8 * sent_bytes, "ofdm_rx lost its packets")
    return seconds / n_samples
