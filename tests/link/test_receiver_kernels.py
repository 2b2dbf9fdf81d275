"""The receiver's fast kernels against plain statements of what they compute."""

import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.bindings import phy as native
from gnuradio.dfrc.phy import frame, streams

from support import complex_normal


def conditioned(rng, n_rx, n_streams, condition):
    left, _, right = np.linalg.svd(complex_normal(rng, 52, n_rx, n_streams), full_matrices=False)
    return (
        (left * np.geomspace(1, 1 / condition, n_streams) @ right)
        .astype(np.complex64)
        .astype(complex)
    )


@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (3, 2), (10, 10)], ids=str)
@pytest.mark.parametrize("condition", [3, 1e6])
@pytest.mark.parametrize("noise_var", [1, 1e-6])
@pytest.mark.parametrize("one_tap", [False, True])
def test_the_equaliser(simd_path, shape, condition, noise_var, one_tap):
    rng = np.random.default_rng(0)
    channel = conditioned(rng, *shape, condition)
    received = channel @ complex_normal(rng, 52, shape[1], 1) + noise_var**0.5 * complex_normal(
        rng, 52, shape[0], 1
    )
    cells, sinr = native.equalise(channel.T, received[..., 0].T, noise_var, one_tap, 0, shape[1])

    adjoint = channel.conj().transpose(0, 2, 1)
    joint = np.linalg.solve(adjoint @ channel + noise_var * np.eye(shape[1]), adjoint)
    weights = np.eye(*shape).T if one_tap else joint
    expected = (weights @ received)[..., 0] / np.einsum("kss->ks", weights @ channel)
    np.testing.assert_allclose(cells.T, expected, rtol=1e-3, atol=1e-3)
    closed_form = streams.one_tap_sinr if one_tap else streams.joint_sinr
    np.testing.assert_allclose(sinr.T, closed_form(channel, noise_var), rtol=1e-4)


def test_the_equaliser_suppresses_other_users(simd_path):
    rng = np.random.default_rng(3)
    channel = complex_normal(rng, 52, 3, 5).astype(np.complex64)
    _, sinr = native.equalise(channel.T, np.zeros((3, 52)), 0.01, False, 2, 2)
    np.testing.assert_allclose(sinr.T, streams.joint_sinr(channel, 0.01)[:, 2:4], rtol=1e-3)


def plain_soft_bits(cell, bits, sinr):
    """Max-log: how much nearer the nearest point with a 0 is than the nearest with a 1."""
    distance = np.abs(native.constellation(bits).astype(complex) - cell) ** 2
    for place in range(bits):
        ones = np.arange(2**bits) >> place & 1 == 1
        ratio = sinr * (distance[ones].min() - distance[~ones].min())
        yield np.clip(native.SOFT_BIT_SCALE * ratio, -127, 127)


@pytest.mark.parametrize("bits", native.CELL_BITS[1:])
def test_the_demapper(simd_path, bits):
    rng = np.random.default_rng(1)
    cells, sinr = complex_normal(rng, 101), 10 ** rng.uniform(-1, 3, 101)
    by_cell = [list(plain_soft_bits(cell, bits, x)) for cell, x in zip(cells, sinr, strict=True)]
    planes = np.reshape(by_cell, (101, -1, min(bits, 2))).swapaxes(0, 1)
    np.testing.assert_allclose(native.demap(cells, bits, sinr), planes.ravel(), atol=0.51)


@pytest.mark.parametrize(("snr_db", "capacity"), [(-2.82, 0.5), (1.05, 0.8)])
def test_the_information_in_soft_bits_is_the_capacity_of_bpsk(snr_db, capacity):
    snr, rng = 10 ** (snr_db / 10), np.random.default_rng(0)
    cells = 1 + complex_normal(rng, 100_000) / np.sqrt(snr)
    soft = native.demap(cells, 1, np.full(len(cells), snr))
    assert native.information(soft) / len(soft) == pytest.approx(capacity, abs=0.015)


@pytest.mark.parametrize("n_taps", [1, 4, 10])
def test_the_smoother(simd_path, n_taps):
    w, rng, error_var = dfrc.Waveform(), np.random.default_rng(2), 0.01
    k = w.subcarriers
    truth = complex_normal(rng, 4, n_taps) @ np.exp(
        -2j * np.pi * np.outer(7 + np.arange(n_taps), k) / 64
    )
    noisy = truth + error_var**0.5 * complex_normal(rng, 4, 52)

    turn = np.exp(
        1j * k * np.angle(np.sum((noisy[:, :-1].conj() * noisy[:, 1:])[:, np.diff(k) == 1]))
    )
    basis, _ = np.linalg.qr(np.polynomial.legendre.legvander(k / 26, 39))
    coefficients = noisy / turn @ basis
    kept = 1 + np.cumsum(np.sum(np.abs(coefficients) ** 2 - 2 * error_var, axis=0)).argmax()
    expected = coefficients[:, :kept] @ basis[:, :kept].T * turn
    smoothed = native.smooth(frame.native_layout(w), noisy, error_var)
    np.testing.assert_allclose(smoothed, expected, atol=1e-4)
    assert np.mean(np.abs(smoothed - truth) ** 2) < 0.7 * error_var
