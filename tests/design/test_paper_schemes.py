"""Strict, ISI-min and AR-max: the paper's values, the reference solver, and invariants."""

import numpy as np
import pytest
from gnuradio.dfrc import design
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from design_support import DEFECTS, PAPER, beam, covariances, defective, gain_of, power_of
from support import complex_normal

PAPER_SCHEMES = design.SCHEMES[:3]
ARRAYS = [(2, 1), (2, 2), (2, 3), (4, 2), (20, 10), (64, 4), (1, 1)]

# From an independent implementation, as means over 200 channels in the paper's set-up.
# ρ: ISI-min's rate, SER and NMSE; AR-max's ideal rate, rate, NMSE and beam gain.
TABLE = {
    0.0: (2.01, 0.620, 0, 9.89, 9.89, 0, 1),
    0.1: (9.40, 0.357, 0.226, 45.53, 45.47, 0.0096, 0.905),
    0.2: (15.08, 0.198, 0.322, 53.80, 53.77, 0.0383, 0.810),
    0.4: (22.66, 0.060, 0.405, 62.19, 62.14, 0.153, 0.620),
    0.6: (26.59, 0.023, 0.445, 66.97, 66.89, 0.345, 0.430),
    0.8: (28.21, 0.015, 0.469, 70.14, 70.05, 0.616, 0.238),
    1.0: (28.58, 0.013, 0.991, 72.17, 72.17, 0.966, 0.050),
}


def qpsk_ser(rng, effective, noise_var):
    sent = rng.choice([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j], (*effective.shape[:2], 20))
    got = effective @ sent / np.sqrt(2) + np.sqrt(noise_var) * complex_normal(rng, *sent.shape)
    return np.mean(np.sign(got.real) + 1j * np.sign(got.imag) != sent)


@pytest.mark.parametrize("rho", TABLE)
def test_as_printed_gives_the_independent_values(rng, rho):
    trials = []
    for H in complex_normal(rng, 60, 16, 10, 20):
        strict, isi, ar = (
            design.solve(H, scheme, rho=rho, normalize=False, **PAPER) for scheme in PAPER_SCHEMES
        )
        nmse = [design.pattern_nmse(each.precoder, strict.precoder) for each in (isi, ar)]
        ser = qpsk_ser(rng, isi.effective_channel, PAPER["noise_var"])
        trials.append([isi.rate, ser, nmse[0], ar.ideal_rate, ar.rate, nmse[1], ar.beam_gain])
    error = np.std(trials, axis=0) * np.sqrt(1 / len(trials) + 1 / 200)
    rounding = np.array([5e-3, 5e-4, 5e-4, 5e-3, 5e-3, 5e-4, 5e-4])
    np.testing.assert_array_less(np.abs(np.mean(trials, axis=0) - TABLE[rho]), 4 * error + rounding)


@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize(
    ("shape", "theta_deg", "rho"),
    [
        ((6, 2, 4), 20.0, 0.5),
        ((4, 1, 2), -40.0, 0.9),
        ((4, 3, 2), 0.0, 0.2),
        ((4, 2, 2), 10.0, 1.0),
        ((4, 2, 4), 10.0, 0.0),
        ((4, 3, 5), [-30.0, 25.0], 0.4),
        ((4, 2, 5), [-30.0, 0.0, 45.0], 0.4),
    ],
)
@pytest.mark.parametrize("scheme", PAPER_SCHEMES)
def test_fast_agrees_with_reference(rng, scheme, shape, theta_deg, rho, normalize):
    H = complex_normal(rng, *shape)
    fast, reference = (
        design.solve(H, scheme, theta_deg, rho, 0.2, 2.0, normalize=normalize, solver=solver)
        for solver in design.SOLVERS
    )
    assert fast.objective == pytest.approx(reference.objective, rel=1e-5, abs=1e-8)
    assert_allclose(covariances(fast.precoder), covariances(reference.precoder), atol=1e-3)


def test_sqp_keeps_its_history(rng):
    H = complex_normal(rng, 16, 10, 20)
    found = design.solve(H, "ar-max", rho=0.3, solver="reference", **PAPER)
    assert 2 < len(found.history) < 100
    assert np.diff(found.history).min() > -1e-9
    assert found.history[0] < found.history[-1] == found.ideal_rate


@pytest.mark.parametrize("scale", [1e-4, 1e3, 1e-30])
@pytest.mark.parametrize("scheme", design.SCHEMES)
def test_the_scale_of_the_channel_and_of_the_power_does_not_matter(rng, scheme, scale):
    H = complex_normal(rng, 8, 2, 4)
    unit = design.solve(H, scheme, 20.0)
    weak = design.solve(H * scale, scheme, 20.0, noise_var=0.01 * scale**2)
    loud = design.solve(H, scheme, 20.0, noise_var=0.01 * scale, power=scale)
    assert_allclose(covariances(weak.precoder), covariances(unit.precoder), atol=1e-7)
    assert_allclose(covariances(loud.precoder) / scale, covariances(unit.precoder), atol=1e-7)
    assert_allclose([weak.rate, loud.rate], unit.rate, rtol=1e-7)


@pytest.mark.parametrize(("n_tx", "n_rx"), ARRAYS)
@pytest.mark.parametrize("scheme", design.SCHEMES)
def test_every_array_at_both_ends_of_rho(rng, scheme, n_tx, n_rx):
    H = complex_normal(rng, 5, n_rx, n_tx)
    radar, between, user = (design.solve(H, scheme, 30.0, rho) for rho in (0, 0.5, 1))
    for each in (radar, between, user):
        assert each.precoder.shape == (5, n_tx, min(n_rx, n_tx))
        assert power_of(each.precoder) == pytest.approx(1)
    assert gain_of(radar.precoder, 30) == pytest.approx(1)
    assert radar.crb_loss_db == pytest.approx(0, abs=1e-6)
    assert radar.rate <= between.rate + 1e-6 <= user.rate + 2e-6


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("defect", DEFECTS)
@pytest.mark.parametrize("scheme", design.SCHEMES)
def test_defective_channels(rng, scheme, defect):
    for shape in [(6, 2, 4), (6, 3, 2)]:
        H = defective(rng, defect, *shape)
        for rho in (0, 0.5, 1):
            default, printed = (
                design.solve(H, scheme, 20.0, rho, normalize=normalize)
                for normalize in (True, False)
            )
            assert power_of(default.precoder) == pytest.approx(1)
            assert power_of(printed.precoder) < 1 + 1e-9
            assert np.isfinite([default.rate, printed.rate]).all()
            assert default.rate > 1 or rho < 1 or scheme == "strict" or defect == "all zero"


@pytest.mark.parametrize("n_tx", [2, 3, 4])
@pytest.mark.parametrize("rho", [0.2, 0.5, 1.0])
def test_isi_min_starves_no_subcarrier(rng, n_tx, rho):
    H = np.fft.fft(complex_normal(rng, 6, 2, n_tx), 64, axis=0)
    found = design.solve(H, "isi-min", 20.0, rho)
    assert_allclose(np.linalg.norm(found.precoder, axis=(1, 2)), 1)
    audible = np.linalg.pinv(H) @ H @ found.precoder
    assert np.linalg.norm(audible, axis=(1, 2)).min() >= rho - 1e-9
    if rho == 1:
        assert design.isi_power(H, found.precoder) < 1e-20


def test_normalizing_isi_min_doubles_its_rate_at_no_cost_to_the_beam(rng):
    H = complex_normal(rng, 16, 10, 20)
    default, printed = (design.solve(H, "isi-min", normalize=n, **PAPER) for n in (True, False))
    assert default.rate > 2 * printed.rate
    assert default.beam_gain >= printed.beam_gain


def test_ar_max_at_rho_one_is_plain_water_filling():
    H = np.diag([2.0, 1.0, 0.1])[None]
    found = design.solve(H, "ar-max", rho=1, noise_var=1.0)
    assert_allclose(covariances(found.precoder)[0], np.diag([0.875, 0.125, 0]), atol=1e-12)


@pytest.mark.parametrize("scheme", ["ar-max", "optimal"])
def test_neighbouring_subcarriers_are_in_phase(rng, scheme):
    F = design.solve(np.fft.fft(complex_normal(rng, 3, 2, 4), 64, axis=0), scheme).precoder
    assert_allclose(np.angle(np.sum(F[1:].conj() * F[:-1], axis=1)), 0, atol=1e-9)


@given(
    st.lists(st.floats(-80, 80), min_size=1, max_size=5), st.integers(1, 3), st.integers(0, 2**16)
)
def test_radar_only_designs_have_the_weighted_covariance(angles, n_rx, seed):
    rng = np.random.default_rng(seed)
    H, weights = complex_normal(rng, 8, n_rx, 6), rng.uniform(0.1, 3, len(angles))
    beams = np.array([beam(6, angle) for angle in angles])
    wanted = beams.T * weights / weights.sum() @ beams.conj()
    for scheme in PAPER_SCHEMES:
        found = design.solve(H, scheme, angles, 0.0, weights=weights)
        assert_allclose(design.covariance(found.precoder), wanted, atol=1e-6)


@pytest.mark.parametrize("scheme", design.SCHEMES)
def test_a_sector_is_lit_to_its_edges(rng, scheme):
    H = complex_normal(rng, 32, 2, 16)
    point, sector = (design.solve(H, scheme, 10.0, 0.2, sector_deg=width) for width in (0, 30))
    inside = np.linspace(-5, 25, 61)
    assert design.beam_pattern(point.precoder, inside).min() < 0.03
    weakest = design.beam_pattern(sector.precoder, inside).min()
    assert weakest > 0.09
    assert design.beam_pattern(sector.precoder, np.linspace(-90, -20, 71)).max() < weakest / 2


def test_the_widest_sector_is_omnidirectional(rng):
    found = design.solve(complex_normal(rng, 8, 2, 4), "strict", sector_deg=180)
    assert_allclose(design.covariance(found.precoder), np.eye(4) / 4, atol=1e-9)
