"""Both codecs against Sionna's code words and the bounds of the channel, on every vector target."""

import hashlib
import itertools
from pathlib import Path

import numpy as np
import pytest
from gnuradio.dfrc.bindings import bench as native
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

LDPC_RATES = [(1, 8), (1, 5), (1, 3), (1, 2), (2, 3), (3, 4), (5, 6), (8, 9), (11, 12)]
CODES = [(True, *rate) for rate in LDPC_RATES] + [(False, n, n + 1) for n in (1, 2, 3, 5)]


def on_each_target():
    before = native.simd_target()
    try:
        for name in native.simd_targets():
            native.select_simd_target(name)
            yield name
    finally:
        native.select_simd_target(before)


def random_blocks(rng, count, n_bytes):
    return rng.integers(256, size=(count, n_bytes), dtype=np.uint8)


def through_noise(rng, bits, snr_db):
    snr = 10 ** (snr_db / 10)
    llr = 2 * snr * (1.0 - 2 * bits) + 2 * np.sqrt(snr) * rng.standard_normal(bits.shape)
    return np.rint(4 * llr).clip(-127, 127).astype(np.int8)


def scrambler(key, n_bits):
    """SplitMix64, lowest bit first."""
    z = np.uint64(key) + np.arange(1, n_bits // 64 + 2, dtype="<u8") * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in [(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)]:
        z = (z ^ (z >> np.uint64(shift))) * np.uint64(factor)
    return np.unpackbits(z.view(np.uint8), count=n_bits, bitorder="little")


def test_ldpc_code_words_are_sionnas_at_every_lifting_size():
    lines = (Path(__file__).parents[1] / "data/ldpc_sionna.csv").read_text().splitlines()[2:]
    assert len(lines) > 150
    for target in on_each_target():
        for line in lines:
            *sizes, checksum = line.split(",")
            n_bytes, numerator, denominator, n_bits = map(int, sizes)
            data = np.frombuffer(hashlib.shake_128(b"gr-dfrc").digest(n_bytes), np.uint8)
            bits = native.codec(True, numerator, denominator).encode(data[None], n_bits, key=7)
            word = bits ^ scrambler(7, n_bits)
            assert hashlib.sha256(word).hexdigest()[:12] == checksum, (target, line)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.sampled_from(CODES), st.integers(200, 40_000), st.integers(0, 2**64 - 1), st.data())
def test_any_block_that_fits_comes_back(code, n_bits, key, draw):
    codec = native.codec(*code)
    n_bytes = draw.draw(st.integers(1, max(codec.capacity(n_bits), 1)))
    n_bits = max(n_bits, 40 * code[2] // code[1] + 20)
    data = random_blocks(np.random.default_rng(key), 1, n_bytes)
    soft = (40 - 80 * codec.encode(data, n_bits, key).astype(int)).astype(np.int8)
    assert_array_equal(codec.decode(soft, n_bytes, key)[0], data)


# The second figure is the SNR at which QPSK's capacity equals the rate.
@pytest.mark.parametrize(
    ("rate", "limit_db"), [((1, 5), -4.94), ((1, 3), -2.26), ((1, 2), 0.19), ((5, 6), 4.58)]
)
def test_ldpc_decodes_near_the_channels_limit_and_not_below_it(rng, rate, limit_db):
    codec = native.codec(True, *rate)
    data = random_blocks(rng, 40, codec.capacity(1 << 20))
    bits = codec.encode(data, 8 * (data.shape[1] + 4) * rate[1] // rate[0] + 1)
    found, iterations = codec.decode(through_noise(rng, bits, limit_db + 1.2), data.shape[1])
    assert_array_equal(found, data)
    assert iterations.mean() < 15
    assert not codec.decode(through_noise(rng, bits, limit_db - 0.3), data.shape[1])[1].any()


@pytest.mark.parametrize(("ldpc", "snr_db"), [(True, 3.3), (False, 5.0)])
@pytest.mark.parametrize("n_bytes", [9, 131, 600])
def test_every_target_decodes_as_the_plain_one(rng, ldpc, snr_db, n_bytes):
    codec = native.codec(ldpc, 2, 3)
    bits = codec.encode(random_blocks(rng, 12, n_bytes), 12 * (n_bytes + 5))
    soft = np.concatenate([through_noise(rng, bits, snr_db - less) for less in (0, 2)])
    plain, *others = [codec.decode(soft, n_bytes) for _ in on_each_target()]
    assert 0 < np.count_nonzero(plain[1]) < len(soft)
    for data, iterations in others:
        assert_array_equal(data, plain[0])
        assert_array_equal(iterations, plain[1])


@pytest.mark.parametrize("ldpc", [True, False])
def test_transmissions_continue_one_another(rng, ldpc):
    codec, data = native.codec(ldpc, 3, 4), random_blocks(rng, 1, 101)
    whole = codec.encode(data, 9000) ^ ldpc * scrambler(0, 9000)
    for first, end in itertools.pairwise([0, 1, 700, 1200, 5000, 9000]):
        piece = codec.encode(data, end - first, first_bit=first) ^ ldpc * scrambler(0, end - first)
        assert_array_equal(piece, whole[:, first:end])


@pytest.mark.parametrize(("ldpc", "snr_db", "more"), [(True, 3.6, 2000), (False, 4.5, 9700)])
def test_a_second_transmission_repairs_what_neither_holds_alone(rng, ldpc, snr_db, more):
    codec, data = native.codec(ldpc, 5, 6), random_blocks(rng, 10, 1000)
    first = through_noise(rng, codec.encode(data, 9700), snr_db)
    second = through_noise(rng, codec.encode(data, more, first_bit=9700), snr_db)
    assert not codec.decode(first, 1000, combine=True)[1].any()
    assert not codec.decode(second, 1000, first_bit=9700)[1].any()
    found, iterations = codec.decode(second, 1000, first_bit=9700, combine=True)
    assert np.count_nonzero(iterations) >= 9
    assert_array_equal(found[iterations > 0], data[iterations > 0])
    # A success has emptied the buffers.
    assert not codec.decode(second, 1000, first_bit=9700, combine=True)[1][iterations > 0].any()


def test_ldpc_overrules_soft_bits_that_are_sure_and_wrong(rng):
    codec, data = native.codec(True, 3, 4), random_blocks(rng, 20, 1052)
    bits = codec.encode(data, 11264) ^ (rng.random((20, 11264)) < 0.002)
    assert_array_equal(codec.decode(through_noise(rng, bits, 15), 1052)[0], data)


@pytest.mark.parametrize("ldpc", [True, False])
@pytest.mark.parametrize("level", [0, 127, -128])
def test_no_signal_is_no_block(ldpc, level):
    assert not native.codec(ldpc, 1, 2).decode(np.full((1, 2000), level, np.int8), 100)[1].any()


@pytest.mark.parametrize(
    ("code", "n_bytes", "n_bits", "first_bit", "message"),
    [
        ((True, 1, 2), 1053, 100, 0, "1 to 1052 bytes, not 1053"),
        ((True, 1, 5), 477, 100, 0, "1 to 476 bytes, not 477"),
        ((True, 1, 2), 0, 100, 0, "bytes, not 0"),
        ((True, 1, 2), 10, 0, 0, "n_bits must be at least 1"),
        ((False, 1, 2), 10, 100, -1, "first_bit at least 0"),
        ((True, 1, 1), 10, 100, 0, "up to 11/12, not 1/1"),
        ((True, 1, 0), 10, 100, 0, "not 1/0"),
        ((False, 1, 3), 10, 100, 0, "5/6, not 1/3"),
    ],
)
def test_a_bad_configuration_is_refused(rng, code, n_bytes, n_bits, first_bit, message):
    with pytest.raises(ValueError, match=message):
        native.codec(*code).encode(random_blocks(rng, 1, n_bytes), n_bits, first_bit=first_bit)
