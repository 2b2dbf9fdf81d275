from fractions import Fraction

import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.adaptation import information, kernels
from gnuradio.dfrc.adaptation.aiming import blind_precoder
from gnuradio.dfrc.adaptation.loading import CODES, Loader
from gnuradio.dfrc.adaptation.outer_loop import Counts, ErrorLoop, InformationLoop
from gnuradio.dfrc.adaptation.planner import Planner
from gnuradio.dfrc.adaptation.user import Report
from gnuradio.dfrc.phy import streams
from hypothesis import given
from hypothesis import strategies as st

from support import complex_normal

W = dfrc.Waveform()
SETTINGS = dfrc.design.DesignSettings(theta_deg=30)


def report(waveform, channel, **fields):
    return Report.of(waveform, {"channel": channel, "noise_var": 1} | fields)


def test_the_information_of_bpsk_and_qpsk_is_one_half_at_their_known_limits():
    table = information.loss_table(information.equivocation, (1, 2))
    sinr = 10 ** (np.array([[[-2.82, 0.19]]]) / 10)  # Eb/N0 = 0.19 dB
    losses = information.mean_losses(table, sinr)[0].diagonal()
    np.testing.assert_allclose(losses, [0.5, 1.0], rtol=0.012)  # the grid's step


@given(st.floats(-15, 45), st.integers(0, 2**32), st.sampled_from(list(CODES)))
def test_loading_stays_under_capacity_and_grows_with_the_sinr(snr_db, seed, code):
    sinr = 10 ** (snr_db / 10) * np.random.default_rng(seed).exponential(size=(1, 52, 2))
    loader = Loader(W, code)
    loading = loader.adaptive(sinr)
    assert loading.data_bits == pytest.approx(loading.bits[W.groups].sum() * loading.code_rate)
    assert loading.code_rate <= Fraction(11, 12)
    assert loading.data_bits <= np.log2(1 + sinr).sum()
    assert loading.data_bits <= loader.adaptive(2 * sinr).data_bits


@pytest.mark.parametrize(("version", "most_bits"), [(1, 8), (2, 10)])
def test_loading_spans_all_modulations_and_leaves_dead_streams_empty(version, most_bits):
    loader, sinr = Loader(W.replace(frame_version=version)), np.zeros((1, 52, 2))
    assert not loader.adaptive(sinr).bits.any()
    sinr[0, :, 0] = 10 ** (np.linspace(-20, 45, 13)[W.groups] / 10)
    bits = loader.adaptive(sinr).bits
    assert (bits[0, 0], bits[-1, 0]) == (0, most_bits)
    assert np.all(np.diff(bits[:, 0].astype(int)) >= 0)
    assert not bits[:, 1].any()
    fixed = loader.fixed(sinr, "16qam-3/4")
    assert (fixed.bits.tolist(), fixed.code_rate) == ([[4, 0]] * 13, Fraction(3, 4))


@pytest.mark.parametrize("setting", [{"code": "ldpc"}, {"mcs": "1024qam-5/6"}, {"mcs": "qpsk-1/3"}])
def test_version_1_refuses_what_it_cannot_send(setting):
    Planner(W, **setting)
    with pytest.raises(ValueError, match=next(iter(setting))):
        Planner(W.replace(frame_version=1), **setting)


def test_the_error_loop_backs_off_on_errors():
    loop, sent = ErrorLoop(), Loader(W).adaptive(np.ones((1, 52, 2)))
    start_db = loop.margin_db
    loop.update(Counts(20, 20), sent, start_db)
    raised_db = loop.margin_db
    loop.update(Counts(100, 0), sent, raised_db)
    assert start_db < loop.margin_db < raised_db


def test_the_information_loop_finds_a_hidden_loss_without_swinging_despite_its_delay():
    loader, loop, sinr = Loader(W), InformationLoop(), np.full((1, 52, 2), 100.0)
    table, sent = information.loss_table(information.equivocation, tuple(range(0, 11, 2))), []
    for _ in range(40):
        sent.append((loader.adaptive(sinr * 10 ** (-loop.margin_db / 10)), loop.margin_db))
        if len(sent) > 6:
            loading, margin_db = sent[-7]
            bits = loading.bits[W.groups]
            got = (bits - information.mean_losses(table, sinr / 4)[0, 0, bits // 2]).sum()
            loop.update(Counts(92, 8, round(loading.data_bits), round(got)), loading, margin_db)
    assert loop.margin_db == pytest.approx(6, abs=0.3)
    assert max(margin_db for _, margin_db in sent) < 6.5


def test_a_new_receivers_totals_are_not_taken_for_errors():
    planner, H = Planner(W, code="convolutional"), complex_normal(np.random.default_rng(0), 52, 8)
    margins_db = []
    for receiver_id, bad in [(1, 0), (2, 500), (2, 520)]:
        planner.update(0, report(W, H, receiver_id=receiver_id, blocks_ok=0, blocks_bad=bad))
        margins_db.append(planner.plan({0}, SETTINGS)[0]["margin_db"])
    assert margins_db[0] == margins_db[1] < margins_db[2]


@pytest.mark.parametrize("age", [None, 40])
def test_robust_frames_are_not_credited_to_a_design_that_is_not_yet_sent(age):
    planner, margins_db = Planner(W, csi_age=lambda: age), set()
    H = 10 * complex_normal(np.random.default_rng(0), 52, 2, 4)
    for frame in range(0, 40, 8):
        totals = dict(zip(Counts._fields, (frame, 0, 1000 * frame, 2000 * frame), strict=True))
        planner.update(0, report(W, H, frame=frame, receiver_id=1, **totals))
        margins_db.add(planner.plan({0}, SETTINGS)[0]["margin_db"])
    assert len(margins_db) == 1


def test_a_still_user_keeps_its_precoder_until_it_moves_or_the_settings_change():
    rng, planner = np.random.default_rng(0), Planner(W)
    H = 10 * complex_normal(rng, 52, 2, 4)

    def precoder(frame, channel, settings=SETTINGS):
        noisy = (channel + 0.2 * complex_normal(rng, 52, 2, 4)) * np.exp(1j * frame)
        planner.update(0, report(W, noisy, frame=frame, channel_error_var=0.04))
        return planner.plan({0}, settings, frame + 2)[0]["precoder"]

    still = [precoder(frame, H) for frame in range(0, 160, 8)]
    assert len({each.tobytes() for each in still[10:]}) <= 2
    turned = precoder(160, H, SETTINGS.replace(theta_deg=-20))
    assert dfrc.design.beam_pattern(turned, -20) > 0.6
    assert not np.allclose(precoder(168, H), precoder(176, H + 4 * complex_normal(rng, 52, 2, 4)))


@pytest.mark.parametrize(
    ("changes", "gain"),
    [({}, 0.625), ({"rho": 1}, 0.25), ({"scheme": "optimal", "min_beam_gain": 0.9}, 0.9)],
)
def test_the_blind_precoder_keeps_the_beam_and_has_no_null(changes, gain):
    precoder = blind_precoder(SETTINGS.replace(**changes), W)
    assert np.sum(np.abs(precoder) ** 2) == pytest.approx(52, rel=1e-5)
    assert dfrc.design.beam_pattern(precoder, 30) == pytest.approx(gain, rel=1e-4)
    assert dfrc.design.beam_pattern(precoder, np.arange(-90, 90)).min() > (1 - gain) / 8


def test_eigenmodes_reach_the_log_det_rate_with_a_linear_receiver():
    effective = complex_normal(np.random.default_rng(0), 52, 3, 2)
    turn = kernels.to_eigenmodes(effective, [np.eye(2)] * 52, 0.0)
    gains = np.linalg.svd(effective, compute_uv=False) ** 2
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
        planner.update(user, report(w, (3 + 20 * user) * complex_normal(rng, 52, 2, 4)))
    plans = planner.plan({0, 1}, SETTINGS.replace(scheme="optimal", min_beam_gain=0.7))
    assert [plan["user"] for plan in plans] == [0, 1]
    for plan in plans:
        assert dfrc.design.beam_pattern(plan["precoder"], 30) == pytest.approx(0.7, abs=1e-4)
        mine = w.group_users == plan["user"] if access == "ofdma" else np.ones(13, bool)
        np.testing.assert_array_equal(plan["loading"].any(axis=1), mine)
