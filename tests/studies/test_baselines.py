import numpy as np
import pytest
from gnuradio.dfrc import design
from gnuradio.dfrc.antennas.array import steering
from gnuradio.dfrc.studies.paper import jcas, traditional
from gnuradio.dfrc.studies.symbol_errors import qpsk
from scipy.optimize import minimize

from support import complex_normal

BEAM = steering(4, 25) / 2


def least_on_sphere(cost, shape, norm, rng):
    """What a general optimiser finds from a few random starts."""

    def on_sphere(parts):
        return cost(parts.view(complex).reshape(shape) * (norm / np.linalg.norm(parts)))

    starts = rng.standard_normal((3, 2 * np.prod(shape)))
    return min(minimize(on_sphere, start).fun for start in starts)


@pytest.mark.parametrize("rho", [0.1, 0.6, 1])
@pytest.mark.parametrize("power", [0.2, 16])  # too little for zero forcing, and too much
def test_traditional_reaches_the_minimum_at_the_stated_power(rho, power):
    rng = np.random.default_rng(0)
    H, symbols = complex_normal(rng, 2, 4), qpsk(rng, 2, 3)
    radar = traditional.waveform(H, symbols, BEAM, 0, power)

    def cost(X):
        errors = np.linalg.norm(H @ X - symbols), np.linalg.norm(X - radar)
        return rho * errors[0] ** 2 + (1 - rho) * errors[1] ** 2

    block = traditional.waveform(H, symbols, BEAM, rho, power)
    assert np.linalg.norm(block) ** 2 == pytest.approx(3 * power)
    least = least_on_sphere(cost, block.shape, np.sqrt(3 * power), rng)
    assert cost(block) == pytest.approx(least, abs=1e-6)


def test_traditional_radar_block_is_the_procrustes_solution():
    rng = np.random.default_rng(1)
    H, symbols = complex_normal(rng, 2, 4), qpsk(rng, 2, 8)
    root = np.outer(BEAM, BEAM.conj())
    left, _, right = np.linalg.svd(root @ H.conj().T @ symbols, full_matrices=False)
    block = traditional.waveform(H, symbols, BEAM, 0, 1.0)
    np.testing.assert_allclose(block, np.sqrt(8) * root @ left @ right, atol=1e-9)


def test_traditional_works_on_one_tap_and_fails_on_many():
    rng = np.random.default_rng(2)
    selective = complex_normal(rng, 16, 2, 4)
    delayed_flat = selective[0] * np.exp(-2j * np.pi * 3 * np.arange(-8, 8) / 16)[:, None, None]
    flat, multipath = (
        traditional.send(H, BEAM, 1, 0.01, 16, rng) for H in (delayed_flat, selective)
    )
    assert flat.rate == pytest.approx(2 * np.log2(101), rel=1e-4)
    assert flat.ser < 1e-12
    assert multipath.ser > 0.3


@pytest.mark.parametrize("rho", [0.05, 0.5, 0.9])
def test_jcas_descent_reaches_the_minimum(rho):
    rng = np.random.default_rng(3)
    wanted = complex_normal(rng, 4, 2)
    wanted /= np.linalg.norm(wanted)

    def cost(F):
        mismatch = np.linalg.norm(F @ F.conj().T - np.outer(BEAM, BEAM.conj()))
        return (1 - rho) * mismatch**2 + rho * np.linalg.norm(F - wanted) ** 2

    (found,) = jcas.bend(wanted[None], BEAM, rho)
    assert cost(found) == pytest.approx(least_on_sphere(cost, found.shape, 1, rng), abs=1e-6)


def test_jcas_bends_the_weakest_half_and_water_fills_the_rest():
    H = (
        complex_normal(np.random.default_rng(4), 4, 2, 4)
        * np.array([1, 0.1, 0.1, 1])[:, None, None]
    )
    F = jcas.precoder(H, BEAM, 0, 0.1, 2.0)
    np.testing.assert_allclose(np.linalg.norm(F, axis=(1, 2)) ** 2, 2)
    assert design.beam_pattern(F[1:3], 25) == pytest.approx(2, rel=0.01)
    for k in (0, 3):
        capacity = design.solve(H[[k]], "ar-max", rho=1, noise_var=0.1, power=2).rate
        assert design.joint_rate(H[[k]], F[[k]], 0.1) == pytest.approx(capacity)
