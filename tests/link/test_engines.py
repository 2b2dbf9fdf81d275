import numpy as np
import pmt
import pytest
from gnuradio import blocks, dfrc, digital, fft, gr
from gnuradio.dfrc.blocks.support import messages
from gnuradio.dfrc.blocks.support.arrays import Capture
from gnuradio.dfrc.blocks.support.streams import connect_ports
from gnuradio.dfrc.phy import frame, ofdm

from link_support import design_message, post, through, transmit
from support import complex_normal

SMALL = dfrc.Waveform(payload_symbols=12, gap_symbols=1)
WAVEFORMS = [
    SMALL,
    SMALL.replace(n_tx=3, n_rx=1, fft_len=120, cp_len=9),
    dfrc.Waveform.preset("paper"),
]
engines = pytest.mark.parametrize("engine", ["cpp", "python"])
waveforms = pytest.mark.parametrize("w", WAVEFORMS, ids=lambda w: f"fft{w.fft_len}")


def random_precoder(rng, w):
    return complex_normal(rng, w.n_subcarriers, w.n_tx, w.n_streams).astype(np.complex64)


def precoded(w, streams, precoders):
    """The plain statement, frame by frame, as [tx, symbol, bin]."""
    frames = (
        streams[..., w.bins]
        .swapaxes(0, 1)
        .reshape(len(precoders), w.frame_symbols, w.n_streams, -1)
    )
    cells = np.concatenate([ofdm.precode(w, *pair) for pair in zip(frames, precoders, strict=True)])
    bins = np.zeros((w.n_tx, len(cells), w.fft_len), complex)
    bins[..., w.bins] = cells.swapaxes(0, 1)
    return bins


@engines
@waveforms
def test_the_modulator_equals_the_stock_blocks(engine, w, simd_path):
    bins = complex_normal(np.random.default_rng(0), w.n_tx, 20, w.fft_len)
    ours = through(dfrc.ofdm_modulator(w, engine=engine), bins, w.n_tx)
    for tx in (0, w.n_tx - 1):
        top, sink = gr.top_block(), blocks.vector_sink_c()
        source = blocks.vector_source_c(bins[tx].ravel().tolist(), False, w.fft_len)
        prefixer = digital.ofdm_cyclic_prefixer(w.fft_len, w.symbol_len)
        top.connect(source, fft.fft_vcc(w.fft_len, False, [], True), prefixer, sink)
        top.run()
        np.testing.assert_allclose(ours[tx], w.scale * np.array(sink.data()), atol=1e-5)


@engines
@waveforms
def test_the_demodulator_undoes_the_modulator(engine, w, simd_path):
    bins = complex_normal(np.random.default_rng(1), 3, 20, w.fft_len)
    block = dfrc.ofdm_demodulator(w, n_antennas=3, engine=engine)
    np.testing.assert_allclose(
        through(block, ofdm.modulate(w, bins), 3, w.fft_len), bins, atol=2e-5
    )


@engines
def test_the_peak_limit_keeps_phases_and_reports_its_cost(engine, simd_path):
    bins = complex_normal(np.random.default_rng(2), SMALL.n_tx, 40, SMALL.fft_len)
    block = dfrc.ofdm_modulator(SMALL, peak_limit=0.7, engine=engine)
    limited, free = through(block, bins, SMALL.n_tx), ofdm.modulate(SMALL, bins)
    assert np.abs(limited).max() <= 0.7 < np.abs(free).max()
    np.testing.assert_allclose(limited, free * np.minimum(1, 0.7 / np.abs(free)), atol=1e-5)
    excess = np.abs(free).reshape(-1, SMALL.symbol_len)[:, SMALL.cp_len :] - 0.7
    assert block.stats()["samples_limited"] == np.count_nonzero(excess > 0)
    assert block.stats()["limited_energy"] == pytest.approx(
        np.sum(excess[excess > 0] ** 2), rel=1e-3
    )


@engines
@waveforms
def test_a_fixed_design_is_applied_to_each_subcarrier(engine, w, simd_path):
    rng = np.random.default_rng(3)
    weights, streams = (
        random_precoder(rng, w),
        complex_normal(rng, w.n_streams, 2 * w.frame_symbols, w.fft_len),
    )
    block = dfrc.precoder(w, design=weights, engine=engine)
    post(block, "design", {"precoder": random_precoder(rng, w)})
    np.testing.assert_allclose(
        through(block, streams, w.n_tx, w.fft_len), precoded(w, streams, [weights] * 2), atol=1e-5
    )


@engines
def test_a_precoder_waits_for_the_next_frame_and_a_bad_one_is_dropped(engine):
    w, rng, n = SMALL, np.random.default_rng(4), SMALL.frame_symbols
    first, second = random_precoder(rng, w), random_precoder(rng, w)
    streams = complex_normal(rng, w.n_streams, 4 * n, w.fft_len)
    marks = [(n - 3, "precoder", first), (n + 1, "note", 7), (2 * n, "precoder", second)]
    marks += [(3 * n - 1, "precoder", first[1:]), (3 * n, "precoder", first * np.complex64("nan"))]
    tags = [
        gr.python_to_tag((at, pmt.intern(key), messages.encode(value), pmt.PMT_F))
        for at, key, value in marks
    ]

    top, block = gr.top_block(), dfrc.precoder(w, engine=engine)
    post(block, "design", "nonsense")
    for port, cells in enumerate(streams):
        top.connect(
            blocks.vector_source_c(cells.ravel().tolist(), False, w.fft_len, tags), (block, port)
        )
    sinks = [blocks.vector_sink_c(w.fft_len) for _ in range(w.n_tx)]
    for tx, sink in enumerate(sinks):
        top.connect((block, tx), sink)
    top.run()

    expected = precoded(w, streams, [frame.robust_precoder(w), first, second, second])
    np.testing.assert_allclose(
        [sink.data() for sink in sinks], expected.reshape(w.n_tx, -1), atol=1e-5
    )
    assert [(tag.offset, str(tag.key)) for tag in sinks[0].tags()] == [(n + 1, "note")]
    assert block.stats()["bad_messages"] == 3


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_a_saved_design_loads_into_the_precoder(tmp_path, suffix):
    w, rng, path = SMALL, np.random.default_rng(5), tmp_path / f"design{suffix}"
    design = dfrc.design.solve(complex_normal(rng, w.n_subcarriers, w.n_rx, w.n_tx))
    dfrc.formats.save_design(path, design)
    streams = complex_normal(rng, w.n_streams, w.frame_symbols, w.fft_len)
    sent = through(dfrc.precoder(w, design=path), streams, w.n_tx, w.fft_len)
    np.testing.assert_allclose(sent, precoded(w, streams, [design.precoder]), atol=1e-5)
    with pytest.raises(ValueError, match=r"design must have a precoder of shape \(52, 8, 2\)"):
        dfrc.precoder(w.replace(n_tx=8), design=path)


@pytest.mark.parametrize("w", [*WAVEFORMS, SMALL.replace(n_users=2, access="sdma")], ids=range(4))
def test_a_framer_that_modulates_equals_the_three_blocks(w, simd_path):
    design = design_message(w, random_precoder(np.random.default_rng(6), w), frame=0)
    top, sink = gr.top_block(), Capture(w.n_tx)
    framer = dfrc.framer(w, retransmit=False, n_frames=3, seed=0, modulate=True, peak_limit=0.8)
    post(framer, "design", design)
    connect_ports(top, framer, sink, w.n_tx)
    top.run()
    free = transmit(w, 3, design=design)
    limited = free * (0.8 / np.maximum(np.abs(free), 0.8))
    np.testing.assert_allclose(sink.samples(), limited, atol=1e-5)
    assert framer.stats()["samples_limited"] > 0
