import threading

import numpy as np
import pmt
import pytest
import threadpoolctl
from gnuradio import dfrc, gr
from gnuradio.dfrc.blocks.support import messages

from link_support import Inbox, post
from support import complex_normal, wait_until

W = dfrc.Waveform()
H = complex_normal(np.random.default_rng(0), 52, 2, 4).astype(np.complex64)
CSI = {"channel": H, "noise_var": 0.01}


@pytest.fixture
def running():
    top = gr.top_block()
    kept = []

    def start(**settings):
        kept.append(dfrc.designer(W, **settings))
        inbox = Inbox(top, kept[0], "design")
        top.start()
        return kept[0], inbox

    yield start
    top.stop()
    top.wait()


def next_design(inbox, action):
    before = len(inbox)
    action()
    wait_until(lambda: len(inbox) > before)
    return inbox.all()[-1]


@pytest.mark.parametrize("scheme", dfrc.design.SCHEMES)
def test_the_design_is_that_of_solve(running, scheme):
    block, inbox = running(scheme=scheme, rho=0.3, theta_deg=-25)
    sent = next_design(inbox, lambda: post(block, "csi", messages.make_pdu(H, noise_var=0.01)))
    expected = dfrc.design.solve(H, scheme, -25, 0.3, 0.01)
    covariances = map(
        dfrc.design.covariance, (sent["precoder"].reshape(52, 4, 2), expected.precoder)
    )
    np.testing.assert_allclose(*covariances, atol=1e-4)
    assert sent["rate"] == pytest.approx(expected.rate, rel=1e-4)
    assert sent["one_tap"] == (scheme == "isi-min")


def test_setters_and_messages_redesign_at_once(running):
    block, inbox = running()
    next_design(inbox, lambda: post(block, "csi", CSI))
    assert next_design(inbox, lambda: block.set_rho(0))["beam_gain"] == pytest.approx(1)
    turned = next_design(
        inbox,
        lambda: post(block, "control", pmt.cons(pmt.intern("theta_deg"), pmt.from_double(-40))),
    )
    assert dfrc.design.beam_pattern(turned["precoder"].reshape(52, 4, 2), -40) == pytest.approx(1)
    changed = next_design(inbox, lambda: post(block, "control", {"scheme": "isi-min", "rho": 0.9}))
    assert (changed["scheme"], changed["rho"]) == ("isi-min", 0.9)


def test_bad_messages_are_counted_and_the_last_good_design_stays(running):
    block, inbox = running()
    good = next_design(inbox, lambda: post(block, "csi", CSI))
    bad = [
        ("csi", CSI | change)
        for change in (
            {"channel": H[1:]},
            {"channel": H * np.complex64("nan")},
            {"channel": 0 * H},
            {"channel": "H"},
            {"noise_var": -1.0},
            {"user": 1},
            {"frame": -1},
            {"blocks_ok": 3},
            {"doppler_hz": float("nan")},
            {"channel_error_var": -1.0},
        )
    ]
    bad += [
        ("csi", 3.5),
        ("csi", {"channel": H}),
        ("control", {"rho": 2}),
        ("control", {"rhoo": 0}),
    ]
    bad += [("control", {"scheme": "json:loads"}), ("control", {"rho": 0.1, "mcs": "8psk"})]
    for port, message in bad:
        post(block, port, message)
    wait_until(lambda: block.stats()["bad_messages"] == len(bad))
    assert len(inbox) == 1
    again = next_design(inbox, lambda: block.set_theta_deg(0))
    np.testing.assert_allclose(again["precoder"], good["precoder"], atol=1e-6)


@pytest.mark.parametrize(
    "settings",
    [{"rho": -0.1}, {"scheme": "armax"}, {"theta_deg": 91}, {"mcs": "qpsk"}, {"scheme": "rzf"}],
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        dfrc.designer(W, **settings)
    with pytest.raises(ValueError, match=next(iter(settings))):
        dfrc.designer(W).configure(**settings)


def test_a_slow_scheme_gets_only_the_newest_csi_and_may_fail(running):
    entered, release = threading.Event(), threading.Event()

    def slow(H, **_):
        if not entered.is_set():
            entered.set()
            release.wait(30)
            raise ZeroDivisionError
        return np.broadcast_to(np.eye(4, 2) / np.sqrt(2), (52, 4, 2))

    block, inbox = running(scheme=slow)
    post(block, "csi", CSI)
    assert entered.wait(30)
    for frame in range(100):
        post(block, "csi", CSI | {"frame": frame})
    wait_until(lambda: block.stats()["csi_updates"] == 101)
    assert next_design(inbox, release.set)["frame"] == 99
    assert (block.stats()["csi_skipped"], block.stats()["failed_designs"]) == (99, 1)


def test_a_live_design_trusts_a_moving_channel_less_the_older_it_will_be(running):
    ages = [0]
    block, inbox = running(csi_age=lambda: ages[-1])
    moving = CSI | {"frame": 0, "doppler_hz": 25.0}
    fresh = next_design(inbox, lambda: post(block, "csi", moving))
    ages.append(40)
    old = next_design(inbox, lambda: post(block, "csi", moving))
    assert old["rate"] < fresh["rate"] - 1
    assert old["beam_gain"] > 0.95 * fresh["beam_gain"]


def test_blas_has_one_thread_until_the_last_live_designer_stops():
    def threads():
        return min((each["num_threads"] for each in threadpoolctl.threadpool_info()), default=1)

    tops = [gr.top_block(), gr.top_block()]
    with threadpoolctl.threadpool_limits(2):
        if threads() != 2:
            pytest.skip("this BLAS has no threads")
        for top in tops:
            block = dfrc.designer(W)
            inbox = Inbox(top, block, "design")
            top.start()
            next_design(inbox, lambda block=block: post(block, "csi", CSI))
        seen = [threads()]
        for top in tops:
            top.stop()
            top.wait()
            seen.append(threads())
    assert seen == [1, 1, 2]


@pytest.mark.parametrize("lockstep", [False, True])
def test_it_designs_on_after_a_pause_and_a_restart(lockstep):
    top, block = gr.top_block(), dfrc.designer(W, lockstep=lockstep)
    inbox = Inbox(top, block, "design")
    top.start()
    pauses = [(), (top.lock, top.unlock), (top.stop, top.wait, top.start)]
    for count, steps in enumerate(pauses, 1):
        for step in steps:
            step()
        post(block, "csi", CSI | {"frame": 8 * count, "time": 8 * count + 2})
        post(block, "csi", {"time": 8 * count + 3})
        wait_until(lambda frame=8 * count: any(d.get("frame") == frame for d in inbox.all()))
    top.stop()
    top.wait()
    assert block.stats()["designs"] == len(pauses)


def test_a_live_beam_follows_a_track_s_drift_and_not_its_jitter(running):
    block, inbox = running(track=True)
    next_design(inbox, lambda: post(block, "csi", CSI))
    next_design(inbox, lambda: post(block, "tracks", {"theta_deg": 30.0}))
    for theta_deg in (30.1, 29.9, 30.1, 30.2, 30.3):
        post(block, "tracks", {"theta_deg": theta_deg})
    post(block, "tracks", {"theta_deg": np.nan})  # it is counted when the others have been read
    wait_until(lambda: block.stats()["bad_messages"])
    post(block, "csi", CSI | {"frame": 99})
    wait_until(lambda: block.latest.get("frame") == 99)
    assert {each["theta_deg"][0] for each in block.history} == {0, 30, 30.2}


def test_in_lockstep_tracks_and_csi_are_merged_by_time(running):
    block, inbox = running(lockstep=True, track=True, theta_deg=5)
    for time in (4, 12, 20):
        post(block, "csi", CSI | {"time": time})
    post(block, "csi", {"time": 28})
    wait_until(lambda: block.stats()["csi_updates"] == 3)
    assert len(inbox) == 0
    post(block, "tracks", {"theta_deg": np.array([30.0]), "time": 10})
    post(block, "tracks", {"time": 16})
    wait_until(lambda: len(inbox) and inbox.all()[-1] == {"time": 16})
    designs = [(d["time"], *d["theta_deg"]) for d in inbox.all() if "precoder" in d]
    assert designs == [(4, 5), (10, 30), (12, 30)]
