from fractions import Fraction

import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.adaptation import loading
from gnuradio.dfrc.adaptation.planner import Planner
from gnuradio.dfrc.phy import streams
from hypothesis import given
from hypothesis import strategies as st

from support import complex_normal

W = dfrc.Waveform()


def information_bits(result):
    return float(result.bits[W.groups].sum() * Fraction(result.code_rate))


@given(st.floats(-15, 45), st.integers(0, 2**32))
def test_loading_stays_under_capacity_and_grows_with_the_sinr(snr_db, seed):
    sinr = 10 ** (snr_db / 10) * np.random.default_rng(seed).exponential(size=(52, 2))
    bits = information_bits(loading.adaptive(W, sinr))
    assert bits <= np.log2(1 + sinr).sum()
    assert bits <= information_bits(loading.adaptive(W, 2 * sinr))


def test_loading_spans_nothing_to_256qam_and_leaves_dead_streams_empty():
    sinr = np.zeros((52, 2))
    assert not loading.adaptive(W, sinr).bits.any()
    sinr[:, 0] = 10 ** (np.linspace(-10, 45, 13)[W.groups] / 10)
    bits = loading.adaptive(W, sinr).bits
    assert (bits[0, 0], bits[-1, 0]) == (0, 8)
    assert np.all(np.diff(bits[:, 0].astype(int)) >= 0)
    assert not bits[:, 1].any()
    fixed = loading.fixed(W, sinr, "16qam-3/4")
    assert (fixed.bits.tolist(), fixed.code_rate) == ([[4, 0]] * 13, "3/4")


def test_the_outer_loop_backs_off_on_errors_and_ignores_a_new_receivers_totals():
    outer = loading.OuterLoop()
    start_db = outer.margin_db
    outer.update(1, 0, 500)
    assert outer.margin_db == start_db
    outer.update(1, 20, 520)
    raised_db = outer.margin_db
    outer.update(1, 120, 520)
    assert start_db < outer.margin_db < raised_db


def test_eigenmodes_reach_the_log_det_rate_with_a_linear_receiver():
    effective = complex_normal(np.random.default_rng(0), 52, 3, 2)
    turn, gains = streams.eigenmodes(effective)
    np.testing.assert_allclose(turn @ turn.conj().transpose(0, 2, 1), [np.eye(2)] * 52, atol=1e-12)
    np.testing.assert_allclose(streams.joint_sinr(effective @ turn, 0.1), gains / 0.1)
    gram = effective.conj().transpose(0, 2, 1) @ effective
    np.testing.assert_allclose(
        np.log1p(gains / 0.1).sum(axis=1), np.linalg.slogdet(np.eye(2) + gram / 0.1)[1]
    )
    heard = effective @ turn
    np.testing.assert_allclose(
        np.angle(np.sum(heard[:-1].conj() * heard[1:], axis=1)), 0, atol=1e-9
    )


@pytest.mark.parametrize("access", ["tdma", "ofdma"])
def test_every_frame_of_two_users_meets_the_floor(access):
    w, rng = W.replace(n_users=2, access=access), np.random.default_rng(1)
    planner = Planner(w)
    for user in range(2):
        planner.update(user, (3 + 20 * user) * complex_normal(rng, 52, 2, 4), {})
    plans = planner.plan({0, 1}, {"scheme": "optimal", "theta_deg": 30, "min_beam_gain": 0.7})
    assert [plan["user"] for plan in plans] == [0, 1]
    for plan in plans:
        assert dfrc.design.beam_pattern(plan["precoder"], 30) == pytest.approx(0.7, abs=1e-4)
        mine = w.group_users == plan["user"] if access == "ofdma" else np.ones(13, bool)
        np.testing.assert_array_equal(plan["loading"].any(axis=1), mine)
