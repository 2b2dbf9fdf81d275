import numpy as np
import pytest
from gnuradio import blocks, fec, gr
from gnuradio.dfrc.bindings import phy as native
from hypothesis import given
from hypothesis import strategies as st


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


@given(st.integers(300, 4000), st.integers(0, 3), st.integers(0, 8), st.integers(0, 2**32))
def test_any_block_comes_back_and_garbage_does_not(n_bits, rate, unused, seed):
    rng = np.random.default_rng(seed)
    data = rng.integers(256, size=native.block_capacity(n_bits, rate) - unused, dtype=np.uint8)
    soft = 50 - 100 * native.block_encode(data, n_bits, rate).astype(int)
    soft[rng.integers(n_bits)] *= -1
    np.testing.assert_array_equal(native.block_decode(soft, len(data), rate), data)
    assert native.block_decode(rng.permutation(soft), len(data), rate) is None
    assert native.block_decode(0 * soft, len(data), rate) is None


@pytest.mark.parametrize("bits", [1, 2, 4, 6, 8])
def test_constellations_have_unit_power_and_gray_neighbours(bits):
    points = native.constellation(bits)
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1, rel=1e-5)
    distance = np.abs(points[:, None] - points) + 9 * np.eye(len(points))
    for a, b in zip(*np.nonzero(distance < 1.01 * distance.min()), strict=True):
        assert int(a ^ b).bit_count() == 1


def test_16qam_is_that_of_3gpp():
    b = 1 - 2 * (np.arange(16)[:, None] >> np.arange(4) & 1).T
    expected = (b[0] * (2 - b[2]) + 1j * b[1] * (2 - b[3])) / np.sqrt(10)
    np.testing.assert_allclose(native.constellation(4), expected, rtol=1e-6)
