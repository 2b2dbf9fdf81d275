"""Each C++ kernel of the design loop against its plain NumPy twin."""

import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.adaptation import information, kernels, plain
from gnuradio.dfrc.adaptation.loading import CODES
from gnuradio.dfrc.adaptation.prediction import Predictor
from numpy.testing import assert_allclose, assert_array_equal

from support import complex_normal

pytestmark = pytest.mark.usefixtures("simd_path")

K = dfrc.Waveform().subcarriers


@pytest.mark.parametrize("subcarriers", [K, np.arange(-32, 32), np.arange(-300, 300)], ids=len)
def test_append_turned(rng, subcarriers):
    earlier = complex_normal(rng, 3, len(subcarriers), 2, 3)
    for slope in (0.0, 0.4, -2.9):
        later = earlier[-1] * np.exp(1j * (1 + slope * subcarriers))[:, None, None] + earlier[0]
        arguments = earlier, later, subcarriers
        assert_allclose(kernels.append_turned(*arguments), plain.append_turned(*arguments), 1e-9)


@pytest.mark.parametrize(("turn", "stated_var"), [(0.0, 0.01), (0.3, 1e-4), (0.3, 1.0)])
def test_predictions_equal_those_on_plain_kernels(rng, monkeypatch, turn, stated_var):
    first, second = complex_normal(rng, 2, 52, 2, 4)
    predictor = Predictor(K)
    for n in (0, 1, 2, 4, 5):
        channel = first + np.sin(turn * n) * second + 0.1 * complex_normal(rng, 52, 2, 4)
        predictor.update(channel, 8 * n, stated_var, 0.0)
    fast = predictor.predict(60)
    monkeypatch.setattr(kernels, "predict", plain.predict)
    for ours, theirs in zip(fast[:2], predictor.predict(60)[:2], strict=True):
        assert_allclose(ours, theirs, rtol=1e-9)


@pytest.mark.parametrize("shape", [(1, 1, 1), (13, 6, 2), (9, 4, 3)], ids=str)
def test_to_eigenmodes(rng, shape):
    arguments = complex_normal(rng, *shape), complex_normal(rng, shape[0], 5, shape[2]), 0.4
    assert_allclose(kernels.to_eigenmodes(*arguments), plain.to_eigenmodes(*arguments), atol=1e-9)


@pytest.mark.parametrize("code", CODES.values(), ids=CODES)
def test_loading(rng, code):
    bits, sizes = np.array([0, 1, 2, 4, 6, 8, 10], np.uint8), np.array([3, 4, 1, 5])
    table = information.loss_table(code.measure, tuple(bits.tolist()))
    for snr in (0, 0.01, 1, 100, 1e9):
        grid = snr * rng.exponential(size=(4, 13, 3)), table, -25, 0.125
        losses = kernels.mean_losses(*grid)
        assert_allclose(losses, plain.mean_losses(*grid), rtol=1e-12)
        arguments = losses, sizes, bits, code.limits, code.rates, 0.98, 0.05
        ours, theirs = kernels.load_bits(*arguments), plain.load_bits(*arguments)
        assert_array_equal(ours[0], theirs[0])
        assert_allclose(ours[1:], theirs[1:], rtol=1e-12)


def test_shapes_that_do_not_fit_are_refused():
    a, one = np.ones((3, 2, 4)), np.ones(1)
    for name, *arguments in [
        ("append_turned", a[None], a, np.arange(2)),
        ("append_turned", a[None], a, np.array([1, 0, -1])),
        ("predict", a[None], one, 0.0, plain.Family(a, a, a, a, one, 0.0, 0.0)),
        ("to_eigenmodes", a, a[:2], 0.0),
        ("mean_losses", a[0], a[0], 0.0, 1.0),
        ("load_bits", a, [2, 2], np.arange(4), one, [1, 0], 1.0, 0.0),
    ]:
        with pytest.raises(ValueError):
            getattr(kernels, name)(*arguments)
