"""Each C++ kernel against its plain NumPy twin, and whole designs built on either."""

import numpy as np
import pytest
from gnuradio.dfrc import design
from gnuradio.dfrc.design import kernels, plain
from numpy.testing import assert_allclose

from design_support import covariances, ill_conditioned
from support import complex_normal

pytestmark = pytest.mark.usefixtures("simd_path")

NAMES = [name for name in vars(kernels) if not name.startswith("_")]
SHAPES = [(1, 1, 1), (5, 2, 4), (7, 3, 2), (9, 4, 16), (6, 10, 21), (70, 5, 13)]


@pytest.fixture(params=[(s, c) for s in SHAPES for c in (3, 1e6)], ids=str)
def H(request, rng):
    shape, condition = request.param
    return ill_conditioned(rng, *shape, condition)


def test_products(H, rng):
    count, n_rx, n_tx = H.shape
    assert_allclose(kernels.gram(H), plain.gram(H), atol=1e-14)
    for cols in (1, 2, 7):
        each, shared = complex_normal(rng, count, n_tx, cols), complex_normal(rng, n_tx, cols)
        for a, b in [(H, each), (H, shared), (H[0], each), (each.swapaxes(1, 2), shared)]:
            assert_allclose(kernels.matmul(a, b), plain.matmul(a, b), atol=1e-13)
        parts = [
            complex_normal(rng, *s) for s in [(count, n_rx, cols), (n_tx, 3), (count, 3, cols)]
        ]
        assert_allclose(kernels.combine(H, *parts), plain.combine(H, *parts), atol=1e-13)
        for ours, theirs in zip(kernels.precode(H, *parts), plain.precode(H, *parts), strict=True):
            assert_allclose(ours, theirs, atol=1e-10)
        drawn = H @ each, each, complex_normal(rng, 3, n_rx, n_tx), 0.3
        assert_allclose(kernels.add_errors(*drawn), plain.add_errors(*drawn), atol=1e-13)
        probes = complex_normal(rng, 6, n_tx)
        for F in (each, 0 * each):
            assert_allclose(
                kernels.beam_powers(probes, F), plain.beam_powers(probes, F), atol=1e-10
            )


def test_modes_keep_the_weakest_accurate(H):
    (gains, left), (plain_gains, plain_left) = kernels.modes(H), plain.modes(H)
    assert_allclose(gains, plain_gains, rtol=1e-8)
    assert_allclose(np.abs(np.sum(left.conj() * plain_left, axis=1)), 1, atol=1e-9)


def test_raise_modes(H):
    assert_allclose(kernels.raise_modes(H, 0.3), plain.raise_modes(H, 0.3), atol=1e-7)


@pytest.mark.parametrize("n_beams", [1, 2])
def test_ar_max_weights(H, rng, n_beams):
    beams = complex_normal(rng, H.shape[2], min(n_beams, H.shape[2]))
    for channel, rho, is_free in [(H, 0.6, True), (H, 0.3, False), (H, 1, True), (0 * H, 1, True)]:
        arguments = channel, channel @ beams, beams, 0.1, rho, 2.0, is_free, is_free
        results = kernels.ar_max_weights(*arguments), plain.ar_max_weights(*arguments)
        ours, theirs = (covariances(plain.combine(channel, x, beams, y)) for x, y, _ in results)
        assert_allclose(ours, theirs, atol=1e-7)
        assert results[0][2] == pytest.approx(results[1][2], rel=1e-9)


def test_eigh_of_indefinite_and_repeated_values(H):
    identity = np.eye(H.shape[1])
    for a in (plain.gram(H) - 0.3 * identity, 0 * plain.gram(H), 0 * plain.gram(H) + identity):
        values, vectors = kernels.eigh(a)
        assert_allclose(values, plain.eigh(a)[0], atol=1e-14)
        assert_allclose(vectors * values[:, None] @ plain.adjoint(vectors), a, atol=1e-14)
        assert_allclose(plain.gram(vectors) - identity, 0, atol=1e-14)


@pytest.mark.parametrize("scale", [1e-14, 1.0, 1e14])
def test_mean_log_det(H, scale):
    assert_allclose(kernels.mean_log_det(H, scale), plain.mean_log_det(H, scale), rtol=1e-9)


@pytest.mark.parametrize("total", [1e-9, 3.0, 1e9])
def test_water_fill(H, rng, total):
    floors = np.r_[1 / plain.modes(H)[0].ravel(), np.inf]
    widths = rng.uniform(1, 2, len(floors))
    filled = kernels.water_fill(floors, widths, total)
    assert_allclose(filled, plain.water_fill(floors, widths, total), atol=1e-12 * total)
    assert filled.sum() == pytest.approx(total, rel=1e-9)


@pytest.mark.parametrize("start", [0.0, 0.5])
def test_least_ridge(H, rng, start):
    poles, budgets = plain.modes(H)[0], np.linspace(0, 9, len(H))
    arguments = rng.uniform(size=poles.shape), poles, budgets, start
    assert_allclose(kernels.least_ridge(*arguments), plain.least_ridge(*arguments), rtol=1e-10)


def test_align_phases(H):
    H[len(H) // 2, :, 0] = 0
    expected = H.copy()
    plain.align_phases(expected)
    kernels.align_phases(H)
    assert_allclose(H, expected, atol=1e-12)


@pytest.mark.parametrize("rank", [1, 3])
def test_dual_function(H, rng, rank):
    prices = np.r_[np.eye(rank)[None], -0.02 * plain.gram(complex_normal(rng, 4, rank, rank))]
    heard = H @ np.linalg.qr(complex_normal(rng, H.shape[2] + rank, rank))[0][: H.shape[2]]
    arguments = plain.gram(H), heard, 4.0, prices, prices, np.eye(5), rng.normal(size=5)
    x = rng.uniform(0.5, 1, 5)
    ours, theirs = kernels.dual_function(*arguments)(x), plain.dual_function(*arguments)(x)
    for our_term, their_term in zip(ours, theirs, strict=True):
        assert_allclose(our_term, their_term, rtol=1e-9, atol=1e-10)


def test_shapes_that_do_not_fit_are_refused():
    a = np.ones((3, 2, 4), complex)
    for name, *arguments in [
        ("add_errors", a, a, a, 1.0),
        ("matmul", a, a),
        ("matmul", a, np.ones((2, 4, 1))),
        ("combine", a, a, a, a),
        ("precode", a, a, a, a),
        ("beam_powers", np.ones((3, 2)), a),
        ("ar_max_weights", a, a, a, 1.0, 0.5, 1.0, True, True),
        ("eigh", a),
        ("modes", a[:0]),
        ("least_ridge", np.ones((2, 3)), np.ones((2, 3)), np.ones(3), 0.0),
        ("water_fill", np.ones(3), np.ones(2), 1.0),
        ("dual_function", a, a, 1.0, a, a, np.ones(4), np.ones(3)),
    ]:
        with pytest.raises(ValueError):
            getattr(kernels, name)(*arguments)


@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize("condition", [3, 1e6])
@pytest.mark.parametrize("scheme", design.SCHEMES)
def test_designs_equal_those_on_plain_kernels(rng, monkeypatch, scheme, condition, normalize):
    H = ill_conditioned(rng, 9, 3, 6, condition)
    fast = design.solve(H, scheme, 20.0, 0.6, normalize=normalize)
    for name in NAMES:
        monkeypatch.setattr(kernels, name, vars(plain)[name])
    slow = design.solve(H, scheme, 20.0, 0.6, normalize=normalize)
    assert_allclose(covariances(fast.precoder), covariances(slow.precoder), atol=1e-7)
    assert_allclose([fast.rate, fast.crb_loss_db], [slow.rate, slow.crb_loss_db], atol=1e-7)
