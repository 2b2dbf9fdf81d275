import numpy as np
import pytest
from gnuradio.dfrc.phy import ofdm


@pytest.fixture
def send():
    """Makes frames of QPSK: the cells [tx, symbol, subcarrier] and the samples [tx, sample]."""

    def make(waveform, n_frames=1):
        shape = (waveform.n_tx, n_frames * waveform.frame_symbols, waveform.n_subcarriers)
        cells = 1j ** np.random.default_rng(5).integers(4, size=shape) / np.sqrt(waveform.n_tx)
        bins = np.zeros((*shape[:2], waveform.fft_len), complex)
        bins[..., waveform.bins] = cells
        return cells, ofdm.modulate(waveform, bins).astype(np.complex64)

    return make


@pytest.fixture
def hear():
    """Demodulates the whole symbols from a sample on, to [..., symbol, subcarrier]."""

    def demodulate(waveform, samples, start=0):
        whole = (samples.shape[-1] - start) // waveform.symbol_len * waveform.symbol_len
        return ofdm.demodulate(waveform, samples[..., start : start + whole])[..., waveform.bins]

    return demodulate


@pytest.fixture
def error_db():
    """The power of a difference, relative to what was expected."""

    def measure(found, expected):
        error = np.mean(np.abs(found - expected) ** 2) / np.mean(np.abs(expected) ** 2)
        return 10 * np.log10(error + 1e-30)

    return measure
