import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.adaptation.scheduler import Scheduler
from gnuradio.dfrc.adaptation.user import Report

from design_support import beam
from support import complex_normal

W = dfrc.Waveform(n_tx=8, n_users=4, access="sdma")
SETTINGS = dfrc.design.DesignSettings(theta_deg=20)


def channels(waveform=W, seed=0):
    rng = np.random.default_rng(seed)
    return [dfrc.channel.Fading().draw(waveform, rng) for _ in range(waveform.n_users)]


def slots_after(scheduler, reports, frame=0, settings=SETTINGS, waveform=W):
    """``reports`` has each reporting user's channel, or its channel and Doppler."""
    for user, given in reports.items():
        channel, doppler_hz = given if isinstance(given, tuple) else (given, 0.01)
        fields = {"channel": channel, "noise_var": 0.01, "frame": frame, "doppler_hz": doppler_hz}
        scheduler.update(user, Report.of(waveform, fields))
    slots = scheduler.plan(set(reports), settings, frame + 28)
    assert [(s["slot"], s["n_slots"]) for s in slots] == [
        (i, len(slots)) for i in range(len(slots))
    ]
    return slots


def served(slots):
    return [np.flatnonzero(slot["streams"]).tolist() for slot in slots]


def test_still_users_share_every_frame_under_the_beam_of_turns():
    H = channels()
    (slot,) = slots_after(Scheduler(W), dict(enumerate(H)))
    assert served([slot]) == [[0, 1, 2, 3]]
    turns = np.mean([dfrc.design.solve(each, **SETTINGS).beam_gain for each in H])
    assert dfrc.design.beam_pattern(slot["precoder"], 20) == pytest.approx(turns, rel=0.02)


def test_a_user_with_stale_csi_takes_turns_and_keeps_its_share_of_the_frames():
    reports = dict(enumerate(channels()))
    reports[1] = reports[1], 200
    assert served(slots_after(Scheduler(W), reports)) == [[0, 2, 3]] * 3 + [[1]]


def test_users_in_one_direction_never_share_a_frame():
    rng = np.random.default_rng(0)
    reports = {
        user: np.sqrt(8) * complex_normal(rng, 2, 1) * beam(8, angle_deg).conj() + 0.1 * scattered
        for user, (angle_deg, scattered) in enumerate(
            zip([-30, -31, 50, 51], channels(), strict=True)
        )
    }
    assert served(slots_after(Scheduler(W), reports)) == [[0, 2], [1, 3]]


def test_a_frame_never_has_more_users_than_antennas():
    waveform = W.replace(n_tx=2, n_users=3)
    slots = slots_after(Scheduler(waveform), dict(enumerate(channels(waveform))), waveform=waveform)
    assert max(slot["streams"].sum() for slot in slots) == 2
    assert {user for users in served(slots) for user in users} == {0, 1, 2}


def test_a_silent_user_is_dropped_and_served_again_when_it_reports():
    scheduler, everyone = Scheduler(W), dict(enumerate(channels()))
    others = {user: everyone[user] for user in (0, 1, 3)}
    slots_after(scheduler, everyone)
    assert served(slots_after(scheduler, others, 16)) == [[0, 1, 2, 3]]
    (slot,) = slots_after(scheduler, others, 120)
    assert (served([slot]), slot["frame"]) == ([[0, 1, 3]], 120)
    assert served(slots_after(scheduler, everyone, 128)) == [[0, 1, 2, 3]]


def test_a_user_without_traffic_rests_until_some_arrives():
    scheduler, H, history = Scheduler(W), channels(), []
    for count in range(1, 20):
        for user in range(4):
            delivered = 1000 * (count if user != 2 or count > 16 else 0)
            fields = {"channel": H[user], "noise_var": 0.01, "frame": 8 * count, "receiver_id": 1}
            totals = {"blocks_ok": count, "blocks_bad": 0, "delivered": delivered}
            scheduler.update(user, Report.of(W, fields | totals))
        history.append(served(scheduler.plan({0, 1, 2, 3}, SETTINGS, 8 * count + 2)))
    assert [n for n, sets in enumerate(history, 1) if sets != [[0, 1, 3]]] == [1, 17, 18, 19]


def test_a_weak_user_gets_more_than_in_turns_too():
    H = channels()
    H[3] = H[3] / 10
    shared, turns = Scheduler(W), Scheduler(W)
    for frame in range(0, 120, 8):
        slot = slots_after(shared, dict(enumerate(H)), frame)[-1]
    alone = slots_after(turns, {3: H[3]})[0]
    assert served([slot]) == [[0, 1, 2, 3]]
    assert data_bits(slot, 3) > data_bits(alone, 3) / 4 > 0


def test_the_strict_design_takes_turns():
    slots = slots_after(
        Scheduler(W), dict(enumerate(channels())), 0, SETTINGS.replace(scheme="strict")
    )
    assert served(slots) == [[0], [1], [2], [3]]


def data_bits(slot, user):
    """On a subcarrier."""
    first = slot["streams"][:user].sum()
    own = slot["loading"][W.groups, first : first + slot["streams"][user]]
    return own.sum() * slot["code_rate"][user] / W.n_subcarriers


@pytest.mark.parametrize("scheme", ["rzf", "bd", "isi-min", "wmmse", "own"])
def test_every_scheme_can_share_a_frame(scheme):
    def own(H, **_):
        return dfrc.design.solve_users(H, "bd").precoder

    settings = SETTINGS.replace(scheme=own if scheme == "own" else scheme, rho=1).checked(W)
    slots = slots_after(Scheduler(W), dict(enumerate(channels()[:2])), settings=settings)
    assert served(slots) == [[0, 1]]
    assert slots[0]["scheme"] == scheme


def test_users_share_under_a_fixed_mcs_though_turns_have_the_higher_shannon_rate():
    waveform = dfrc.Waveform.preset("b210", n_users=2, n_rx=1, access="sdma")
    reports = {user: 30 * np.tile(beam(2, deg), (52, 1, 1)) for user, deg in enumerate((-50, 5))}
    scheduler, settings = Scheduler(waveform, "qpsk-1/2"), SETTINGS.replace(scheme="rzf")
    assert served(slots_after(scheduler, reports, settings=settings, waveform=waveform)) == [[0, 1]]
