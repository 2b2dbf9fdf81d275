import re

import numpy as np
import pytest
from gnuradio.dfrc import design
from gnuradio.dfrc.design.multiuser import kernels, plain
from hypothesis import given, settings
from hypothesis import strategies as st
from users_design import CASE, SMALL, general_solver, margins_of, rates_of

from design_support import DEFECTS, defective, power_of
from support import complex_normal


def channels(*shape, seed=0):
    return complex_normal(np.random.default_rng(seed), *shape)


@pytest.mark.parametrize("shape", [(4, 11, 2, 8, 2), (1, 1, 3, 2, 2), (3, 20, 2, 3, 1)])
def test_the_kernels_equal_their_reference(shape, simd_path):
    n_users, count, n_rx, n_tx, n_streams = shape
    H, F = 10 * channels(count, n_users * n_rx, n_tx), channels(count, n_tx, n_users * n_streams)
    roots = channels(3, n_tx, n_tx, seed=1)
    forms = roots @ roots.conj().swapaxes(1, 2)
    step = H, F, np.arange(1.0, n_users + 1), forms[0], forms[1:]
    for got, wanted in [
        (kernels.user_rates(H, F, n_users), plain.user_rates(H, F, n_users)),
        (kernels.lmmse_sinr(H), plain.lmmse_sinr(H)),
        *zip(kernels.wmmse_directions(*step), plain.wmmse_directions(*step), strict=True),
    ]:
        np.testing.assert_allclose(got, wanted, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize(
    "limits", [{"min_beam_gain": 0.6}, {"max_crb_loss_db": 1.0, "min_beam_gain": 0.4}]
)
def test_one_user_gets_the_optimum_also_from_the_search(limits):
    H = channels(8, 2, 4)
    best = design.solve(H, "optimal", 20, **limits).rate
    assert design.solve_users([H], theta_deg=20, **limits).rate == pytest.approx(best, rel=1e-6)
    searched = design.solve_users([H, 0 * H], theta_deg=20, n_starts=2, **limits)
    assert searched.rate == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize(("shape", "keywords"), [SMALL[0], SMALL[3]])
def test_a_general_solver_does_no_better(shape, keywords):
    H = channels(*shape)
    found = design.solve_users(H, **keywords, n_starts=8)
    assert found.weighted_rate >= 0.98 * general_solver(H, keywords, 3) > 0


def test_four_users_nearly_double_the_rate_of_turns_and_beat_the_baselines():
    H = channels(4, 52, 2, 8)
    found, *baselines = (design.solve_users(H, s, **CASE, n_starts=2) for s in design.USERS_SCHEMES)
    assert found.rate >= 1.85 * np.mean([design.solve(h, "optimal", **CASE).rate for h in H])
    assert max(each.rate for each in baselines) < found.rate < found.rate_bound
    assert np.all(np.diff(found.history) > 0)
    assert found.gap == found.rate_bound - found.rate

    moved = H + 0.05 * channels(*H.shape, seed=1)
    warm = design.solve_users(moved, **CASE, warm_start=found)
    assert len(warm.history) < 10
    assert warm.rate > 0.99 * design.solve_users(moved, **CASE, n_starts=2).rate


def test_without_limits_the_baselines_null_the_other_users():
    H = channels(2, 3, 2, 4)
    for scheme in ("bd", "rzf"):
        precoder = design.solve_users(H, scheme, noise_var=1e-9).precoder
        assert np.abs(H[0] @ precoder[1]).max() < 1e-5 * np.abs(H[0] @ precoder[0]).max()


@settings(max_examples=25)
@given(
    st.sampled_from([(2, 4, 2, 4), (3, 5, 1, 4), (2, 6, 1, 8)]),
    st.sampled_from([None, *DEFECTS]),
    st.sampled_from(design.USERS_SCHEMES),
    st.sampled_from(
        [
            {"theta_deg": 20, "min_beam_gain": 0.9},
            {"theta_deg": 20, "min_beam_gain": 1.0},
            {"theta_deg": 20, "max_crb_loss_db": 0.5},
            {"theta_deg": [-40, 20], "min_beam_gain": [0.3, 0.5], "max_crb_loss_db": 4},
        ]
    ),
    st.sampled_from([1e-6, 0.01, 100]),
)
def test_any_channel_keeps_the_budget_and_the_limits(shape, defect, scheme, limits, noise_var):
    rng = np.random.default_rng(0)
    H = (
        np.array([defective(rng, defect, *shape[1:]) for _ in range(shape[0])])
        if defect
        else channels(*shape)
    )
    found = design.solve_users(H, scheme, **limits, noise_var=noise_var, power=3, n_starts=1)
    assert power_of(np.concatenate(found.precoder, axis=2)) == pytest.approx(3)
    assert margins_of(found.precoder / np.sqrt(3), limits).min() > -1e-6
    np.testing.assert_allclose(found.rates, rates_of(H, found.precoder, noise_var), atol=1e-5)


def test_a_weight_moves_rate_to_its_user_and_stays_under_the_bound():
    H = channels(2, 10, 2, 4)
    even, leaning = (design.solve_users(H, **CASE, user_weights=w, n_starts=2) for w in (1, [1, 4]))
    assert leaning.rates[1] > even.rates[1]
    assert even.rates @ [1, 4] < leaning.weighted_rate < leaning.rate_bound


def test_rho_gives_the_radar_what_it_gets_from_turns():
    H = channels(2, 10, 2, 4)
    turns = np.mean([design.solve(h, rho=0.4).beam_gain for h in H])
    found = design.solve_users(H, rho=0.4, n_starts=1)
    assert found.beam_gain == pytest.approx(turns, abs=0.01)
    assert found.rate < found.rate_bound


def test_refusals_offer_values_that_work():
    H = channels(3, 6, 2, 4)
    with pytest.raises(ValueError, match="n_streams=1, or at most 2 users"):
        design.solve_users(H)
    keywords = {"theta_deg": [-30, 30], "n_streams": 1, "n_starts": 1}
    with pytest.raises(ValueError, match="cannot be met") as refusal:
        design.solve_users(H, min_beam_gain=0.8, **keywords)
    offered = float(re.search(r"min_beam_gain=([\d.]+) can$", str(refusal.value))[1])
    assert design.solve_users(H, min_beam_gain=offered, **keywords).beam_gain > offered - 1e-6


@pytest.mark.parametrize(
    "bad",
    [
        {"H": np.ones((4, 2, 4))},
        {"scheme": "zf"},
        {"user_weights": [0, 0]},
        {"user_weights": [1, 2, 3]},
        {"noise_var": 0},
        {"csi_error": -1},
        {"n_streams": 3},
        {"n_starts": 0},
        {"warm_start": 1},
    ],
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        design.solve_users(**{"H": channels(2, 4, 2, 4)} | bad)


@pytest.mark.parametrize("n_tx", [4, 8])
def test_knowing_nothing_keeps_the_beam_of_a_known_channel(n_tx):
    known = design.solve(channels(400, 2, n_tx), theta_deg=20)
    blind = design.solve(np.zeros((52, 2, n_tx)), theta_deg=20, csi_error=1)
    assert 0.98 < blind.beam_gain / known.beam_gain < 1.05


def test_an_own_scheme_is_kept_as_it_is_unless_it_misses_a_limit():
    def matched(H, power, user_weights, **_):
        F = H.conj().swapaxes(2, 3) * np.sqrt(user_weights)[:, None, None, None]
        return F * np.sqrt(0.5 * power * H.shape[1]) / np.linalg.norm(F)

    H = channels(2, 5, 2, 4)
    found = design.solve_users(H, matched, power=2, user_weights=[1, 3])
    np.testing.assert_allclose(found.precoder, matched(H, 2, [1, 3]))
    assert design.solve_users(H, matched, user_weights=[1, 3], **CASE).beam_gain > 0.6 - 1e-6
    with pytest.raises(ValueError, match="bad result"):
        design.solve_users(H, lambda H, **_: H[0])


@pytest.mark.parametrize("known", [0.0, 0.02, 0.5])
def test_a_design_for_the_csis_error_does_better_on_the_true_channels(known):
    expected = np.sqrt(known) * channels(16, 2, 4) + 1e-3 * channels(16, 2, 4, seed=1)
    truths = expected + np.sqrt(1 - known) * channels(200, 16, 2, 4, seed=2)
    hedged, trusting = (design.solve(expected, noise_var=0.1, csi_error=e) for e in (1 - known, 0))
    rates = [
        np.mean([design.joint_rate(H, each.precoder, 0.1) for H in truths])
        for each in (hedged, trusting)
    ]
    assert rates[0] > rates[1]
    assert hedged.rate == pytest.approx(rates[0], rel=0.04)
    assert hedged.beam_gain > 0.6
