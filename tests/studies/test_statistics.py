import csv

import numpy as np
import pytest
from gnuradio.dfrc import design
from gnuradio.dfrc.studies.estimates import estimate
from gnuradio.dfrc.studies.symbol_errors import qpsk, stream_error_rates
from gnuradio.dfrc.studies.tables import write_csv
from scipy import stats

from support import complex_normal


def test_the_interval_is_students():
    samples = np.array([1.0, 4, 2, np.nan, 8])
    found, kept = estimate(samples), samples[~np.isnan(samples)]
    expected = stats.t.interval(0.95, 3, kept.mean(), stats.sem(kept))
    assert (found.low, found.high, found.trials) == pytest.approx((*expected, 4))
    assert estimate(samples, least=0).low == 0
    assert np.isnan(estimate([1.0]).high) and np.isnan(estimate([np.nan]).mean)


def test_the_error_rate_of_one_stream_has_its_closed_form():
    found = design.evaluate(np.full((1, 1, 1), 2j), np.ones((1, 1, 1)), noise_var=0.2)
    bit = stats.norm.sf(np.sqrt(4 / 0.2))
    rates = stream_error_rates(found, np.random.default_rng(0))
    assert rates.item() == pytest.approx(2 * bit - bit**2)


@pytest.mark.parametrize("scheme", ["isi-min", "ar-max"])
def test_the_error_rate_agrees_with_counting_errors(scheme):
    rng = np.random.default_rng(1)
    H = complex_normal(rng, 256, 2, 4)
    found = design.solve(H, scheme, rho=0.2, noise_var=0.2)
    sent, G = qpsk(rng, 256, 2, 1000), H @ found.precoder
    heard = G @ sent + np.sqrt(0.2) * complex_normal(rng, *sent.shape)
    if found.one_tap:
        guess = heard / np.einsum("kii->ki", G)[..., None]
    else:
        adjoint = G.conj().swapaxes(1, 2)
        guess = adjoint @ np.linalg.solve(G @ adjoint + 0.2 * np.eye(2), heard)
    wrong = ((guess.real > 0) != (sent.real > 0)) | ((guess.imag > 0) != (sent.imag > 0))
    assert stream_error_rates(found, rng).mean() == pytest.approx(wrong.mean(), rel=0.02)


def test_text_in_a_table_is_never_a_formula(tmp_path):
    write_csv(tmp_path / "t.csv", "abcd", [["=1+1", -2.5, np.nan, 'a,"b']])
    with (tmp_path / "t.csv").open() as file:
        assert list(csv.reader(file))[1] == ["'=1+1", "-2.5", "", 'a,"b']
