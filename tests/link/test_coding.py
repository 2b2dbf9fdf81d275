import numpy as np
import pytest
from gnuradio import blocks, fec, gr
from gnuradio.dfrc.bindings import phy as native


def stock_encode(data):
    bits = np.unpackbits(data)
    code = fec.cc_encoder_make(len(bits), 7, 2, [109, 79], 0, fec.CC_TERMINATED, False)
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(blocks.vector_source_b(bits.tolist()), fec.encoder(code, 1, 1), sink)
    top.run()
    return np.array(sink.data())


def plain_viterbi(soft):
    """The best metric over all terminated paths."""
    register = np.arange(128)
    signs = np.array([[1 - 2 * (int(r & p).bit_count() % 2) for p in (109, 79)] for r in register])
    metric = np.where(np.arange(64) == 0, 0, -(10**9))
    for pair in soft.reshape(-1, 2):
        metric = (metric[register >> 1] + signs @ pair).reshape(2, 64).max(axis=0)
    return metric[0]


def test_the_code_is_that_of_gr_fec():
    data = np.random.default_rng(0).integers(256, size=100, dtype=np.uint8)
    np.testing.assert_array_equal(native.convolutional_encode(data), stock_encode(data))


@pytest.mark.parametrize(("signal", "noise"), [(20, 20), (0, 200), (255, 0), (255, 300)])
def test_the_decoder_finds_the_most_likely_word(simd_path, signal, noise):
    rng = np.random.default_rng(1)
    coded = native.convolutional_encode(rng.integers(256, size=150, dtype=np.uint8))
    soft = np.clip(
        signal * (1.0 - 2 * coded) + noise * rng.standard_normal(len(coded)), -255, 255
    ).astype(int)
    found = native.convolutional_encode(native.convolutional_decode(soft))
    assert (1 - 2 * found.astype(int)) @ soft == plain_viterbi(soft)


@pytest.mark.parametrize("bits", [1, 2, 4, 6, 8, 10])
def test_constellations_have_unit_power_and_gray_neighbours(bits):
    points = native.constellation(bits)
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1, rel=1e-5)
    distance = np.abs(points[:, None] - points) + 9 * np.eye(len(points))
    for a, b in zip(*np.nonzero(distance < 1.01 * distance.min()), strict=True):
        assert int(a ^ b).bit_count() == 1


def test_1024qam_is_that_of_3gpp():
    b = 1 - 2 * (np.arange(1024)[:, None] >> np.arange(10) & 1).T
    i, q = (c[0] * (16 - c[1] * (8 - c[2] * (4 - c[3] * (2 - c[4])))) for c in (b[::2], b[1::2]))
    expected = (i + 1j * q) / np.sqrt(682)
    np.testing.assert_allclose(native.constellation(10), expected, rtol=1e-6)
