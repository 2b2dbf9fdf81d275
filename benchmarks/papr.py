"""PAPR at the 1e-3 point, and its cost in EVM and beam gain, for several settings."""

import numpy as np
from gnuradio import blocks, dfrc, gr
from gnuradio.dfrc.antennas.array import steering
from gnuradio.dfrc.phy import frame, ofdm

THETA_DEG = 20.0
OVERSAMPLING = 8  # twice what the block sees


def precoded_frames(waveform: dfrc.Waveform, scheme: str, count: int) -> np.ndarray:
    """Frames of QPSK, each designed for a channel of its own, [tx, frame, symbol, bin]."""
    rng = np.random.default_rng(0)
    known = frame.known_symbols(waveform)
    bins = np.zeros((waveform.n_tx, count, waveform.frame_symbols, waveform.fft_len), np.complex64)
    for n in range(count):
        streams = 1j ** rng.integers(4, size=known.shape)
        for part in (slice(waveform.sounding.stop), waveform.pilots):
            streams[part] = known[part]
        design = dfrc.design.solve(dfrc.channel.Fading().draw(waveform, rng), scheme, THETA_DEG)
        cells = ofdm.precode(waveform, streams, design.precoder)
        bins[:, n][..., waveform.bins] = cells.swapaxes(0, 1)
    return bins


def reduce_peaks(block: gr.sync_block, bins: np.ndarray) -> np.ndarray:
    top, size = gr.top_block(), bins.shape[-1]
    sinks = [blocks.vector_sink_c(size) for _ in bins]
    for tx, sink in enumerate(sinks):
        top.connect(blocks.vector_source_c(bins[tx].ravel().tolist(), vlen=size), (block, tx))
        top.connect((block, tx), sink)
    top.run()
    return np.array([sink.data() for sink in sinks], np.complex64).reshape(bins.shape)


def papr_point_db(bins: np.ndarray) -> float:
    """What one symbol in a thousand exceeds, over its antenna's mean power in that frame."""
    ratios = []
    for symbols in bins.reshape(-1, *bins.shape[2:]):
        power = np.abs(np.fft.ifft(symbols, OVERSAMPLING * bins.shape[-1])) ** 2
        ratios.append(power.max(axis=1) / power.mean())
    return float(10 * np.log10(np.quantile(ratios, 1 - 1e-3)))


def beam_db(waveform: dfrc.Waveform, bins: np.ndarray) -> float:
    toward = steering(waveform.n_tx, THETA_DEG, waveform.spacing).conj()
    field = np.tensordot(toward, bins[:, :, waveform.payload], 1)
    return float(10 * np.log10(np.mean(np.abs(field) ** 2)))


def main() -> None:
    waveform = dfrc.Waveform()
    print("scheme   papr_db  before  after  EVM (dB)  beam loss (dB)")
    for scheme in ("ar-max", "isi-min"):
        bins = precoded_frames(waveform, scheme, 100)
        before_db = papr_point_db(bins)
        for papr_db in (9, 8, 7, 6, 5):
            block = dfrc.papr_reducer(waveform, papr_db)
            reduced = reduce_peaks(block, bins)
            loss_db = beam_db(waveform, bins) - beam_db(waveform, reduced)
            print(
                f"{scheme:8}{papr_db:8}{before_db:8.1f}{papr_point_db(reduced):7.1f}"
                f"{block.stats()['evm_db']:10.1f}{loss_db:16.2f}"
            )


if __name__ == "__main__":
    main()
