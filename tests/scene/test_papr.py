import numpy as np
import pmt
import pytest
from gnuradio import blocks, dfrc, gr
from gnuradio.dfrc.antennas.array import steering

W = dfrc.Waveform()


def precoded(waveform, n_frames):
    """QPSK through an AR-max precoder, [tx, symbol, bin]."""
    rng = np.random.default_rng(0)
    design = dfrc.design.solve(dfrc.channel.Fading().draw(waveform, rng), "ar-max", 20)
    shape = (n_frames * waveform.frame_symbols, waveform.n_subcarriers, waveform.n_streams)
    bins = np.zeros((waveform.n_tx, shape[0], waveform.fft_len), np.complex64)
    streams = 1j ** rng.integers(4, size=shape)
    bins[..., waveform.bins] = np.einsum("kts,nks->tnk", design.precoder, streams)
    return bins


def run(block, bins, most_items=10_000):
    top, size = gr.top_block(), bins.shape[-1]
    sinks = [blocks.vector_sink_c(size) for _ in bins]
    for tx, sink in enumerate(sinks):
        tag = gr.tag_utils.python_to_tag((tx, pmt.intern("mark"), pmt.PMT_T, pmt.PMT_F))
        source = blocks.vector_source_c(bins[tx].ravel().tolist(), vlen=size, tags=[tag])
        top.connect(source, (block, tx), sink)
    top.run(most_items)
    assert [[tag.offset for tag in sink.tags()] for sink in sinks] == [
        [n] for n in range(len(bins))
    ]
    return np.array([sink.data() for sink in sinks], np.complex64).reshape(bins.shape)


def plain_reduction(waveform, bins, papr_db):
    """One antenna's frame, symbol by symbol."""
    result, size = bins.astype(complex), 4 * waveform.fft_len
    energy = np.sum(np.abs(bins) ** 2, axis=1)
    for n, symbol in enumerate(result):
        first = waveform.pilots.start if n >= waveform.pilots.start else 0
        limit = np.sqrt(10 ** (papr_db / 10) * energy[first : n + 1].mean())
        for _ in range(5):
            spectrum = np.zeros(size, complex)
            spectrum[waveform.subcarriers] = symbol[waveform.bins]
            x = np.fft.ifft(spectrum, norm="forward")
            if np.abs(x).max() ** 2 <= 1.02 * limit**2:
                break
            excess = x * (1 - limit / np.maximum(np.abs(x), limit))
            in_band = np.fft.fft(excess)[waveform.subcarriers]
            symbol[waveform.bins] -= np.vdot(excess, excess) / np.vdot(in_band, in_band) * in_band
    return result


@pytest.mark.parametrize("waveform", [W, dfrc.Waveform.preset("paper", n_tx=2)])
def test_it_equals_the_plain_statement_however_the_stream_is_cut(waveform, simd_path, error_db):
    bins = precoded(waveform, 2)
    found = run(dfrc.papr_reducer(waveform, 5), bins, most_items=7)
    frames = bins.reshape(-1, waveform.frame_symbols, waveform.fft_len)
    expected = [plain_reduction(waveform, frame, 5) for frame in frames]
    assert error_db(found.reshape(frames.shape), np.array(expected)) < -80


def test_papr_falls_by_3_db_for_under_0_3_db_of_beam_gain_and_it_says_so(error_db):
    bins, block = precoded(W, 25), dfrc.papr_reducer(W)
    reduced = run(block, bins)

    def papr_db(symbols):
        power = np.abs(np.fft.ifft(symbols, 8 * W.fft_len)) ** 2
        return 10 * np.log10(np.quantile(power.max(axis=2).T / power.mean(axis=(1, 2)), 0.999))

    def beam_db(symbols):
        return 10 * np.log10(np.mean(np.abs(np.tensordot(steering(4, 20).conj(), symbols, 1)) ** 2))

    assert papr_db(bins) - papr_db(reduced) > 3
    assert 0 < beam_db(bins) - beam_db(reduced) < 0.3
    assert block.beam_loss_db(20) == pytest.approx(beam_db(bins) - beam_db(reduced), abs=0.02)
    assert block.stats() == {
        "symbols": 4 * 25 * W.frame_symbols,
        "clipped": np.any(reduced != bins, axis=2).sum(),
        "evm_db": pytest.approx(error_db(reduced, bins), abs=0.01),
    }
    assert not np.delete(reduced, W.bins, axis=2).any()


def test_silence_and_low_peaks_pass_untouched():
    bins = precoded(W, 2)
    bins[0], bins[:, W.frame_symbols :] = 0, 0
    block = dfrc.papr_reducer(W)
    assert block.beam_loss_db(0) == 0
    block.set_papr_db(20)
    np.testing.assert_array_equal(run(block, bins), bins)
    assert block.stats() == {"symbols": 3 * W.frame_symbols, "clipped": 0, "evm_db": -np.inf}


@pytest.mark.parametrize("papr_db", [0, np.nan, None])
def test_a_bad_limit_is_named(papr_db):
    with pytest.raises(ValueError, match="papr_db"):
        dfrc.papr_reducer(W, papr_db)
