import gc
import subprocess
import sys
from pathlib import Path

import link_faults
import link_rate
import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.blocks.support import messages
from gnuradio.dfrc.blocks.support.arrays import Capture
from gnuradio.dfrc.blocks.support.streams import connect_ports

from link_support import Inbox, post

W = dfrc.Waveform()


@pytest.fixture(autouse=True)
def failures(monkeypatch):
    """What the designers dropped. A loop lives on in the robust mode, so every test checks this."""
    seen, reject = [], dfrc.designer.reject

    def note(block, what, error, **keywords):
        seen.append(error)
        reject(block, what, error, **keywords)

    monkeypatch.setattr(dfrc.designer, "reject", note)
    yield seen
    assert not seen


def send_files(folder, waveform, n_bytes, most_robust=12, **settings):
    """Run until each user has a file of its own; return the loop.

    A file would also arrive in the robust mode, so the designs must have carried it.
    """
    sent = [folder / f"sent{user}" for user in range(waveform.n_users)]
    received = [path.with_suffix(".received") for path in sent]
    for user, path in enumerate(sent):
        path.write_bytes(np.random.default_rng(user).bytes(n_bytes))
    loop = dfrc.SimulatedLoop(waveform, send=sent, receive=received, **settings)
    loop.run()
    assert [path.read_bytes() for path in received] == [path.read_bytes() for path in sent]
    stats = loop.base_station.stats()
    assert stats["designer"]["failed_designs"] == 0
    assert stats["designs_used"] > 0
    assert stats["frames_robust"] <= most_robust
    return loop


@pytest.mark.parametrize(
    ("waveform", "channel"),
    [
        (W.replace(n_tx=2, n_rx=1), "multipath"),
        (dfrc.Waveform.preset("b210", gap_symbols=1), "rician"),
        (W.replace(n_tx=2, n_rx=3), "tdl-a"),
        (dfrc.Waveform.preset("paper"), "iid"),
    ],
    ids=["2x1", "b210", "2x3", "paper"],
)
@pytest.mark.parametrize("scheme", ["isi-min", "ar-max"])
def test_a_file_arrives_on_every_shape(tmp_path, waveform, channel, scheme):
    send_files(
        tmp_path, waveform, 30_000, base_station={"scheme": scheme}, scene={"channel": channel}
    )


@pytest.mark.parametrize("rho", [0, 1])
@pytest.mark.parametrize("scheme", dfrc.design.SCHEMES)
def test_a_file_arrives_at_both_ends_of_the_trade_off(tmp_path, scheme, rho):
    send_files(tmp_path, W, 20_000, base_station={"scheme": scheme, "rho": rho})


def test_the_wide_preset_survives_a_clock_offset(tmp_path):
    scene = {"impairments": dfrc.Impairments(cfo_hz=232e3, sfo_ppm=40)}
    send_files(tmp_path, dfrc.Waveform.preset("wide", n_radar_rx=2), 150_000, scene=scene)


def test_frames_of_100_000_samples_need_no_buffer_setting(tmp_path):
    waveform = W.replace(payload_symbols=1250)
    assert waveform.frame_len > 100_000
    loop = send_files(tmp_path, waveform, 300_000, scene=link_faults.faulty_scene(1, 1))
    assert loop.users[0].stats()["blocks_ok"] >= 0.8 * loop.base_station.stats()["blocks_sent"]


def test_these_tests_notice_a_designer_that_always_fails(tmp_path, failures):
    with pytest.raises(AssertionError, match="== 0"):
        send_files(tmp_path, W, 2_000, base_station={"scheme": lambda H, **_: 1 / 0})
    assert failures
    failures.clear()


@pytest.mark.parametrize("access", ["tdma", "ofdma", "sdma"])
def test_two_users_each_get_their_own_file(tmp_path, access):
    loop = send_files(tmp_path, W.replace(n_users=2, access=access), 100_000)
    assert loop.base_station.stats()["frames_sent"] < 80  # the robust mode would take 900


def test_a_file_arrives_under_all_offsets_with_feedback_lost_and_reordered(tmp_path):
    assert link_faults.file_arrives(tmp_path, 1_000_000, link_faults.faulty_scene(1, -1))


@pytest.mark.parametrize("signs", [(1, -1), (-1, 1)])
def test_fixed_qpsk_arrives_at_the_first_attempt_under_all_offsets(signs):
    assert link_faults.first_attempt_share(link_faults.faulty_scene(*signs), 0, 100) >= 0.99


def test_coarse_grouped_feedback_and_papr_control_still_deliver(tmp_path):
    user = {"feedback_bits": 4, "feedback_group": 4}
    send_files(tmp_path, W, 200_000, user=user, base_station={"papr_db": 6})


def test_pdus_come_whole_in_order_and_once_while_the_channel_moves_fast():
    rng = np.random.default_rng(0)
    pdus = [rng.bytes(size) for size in [*rng.integers(1, 3000, 100), 256 << 10, 1]]
    loop = dfrc.SimulatedLoop(
        W,
        base_station={"stop_when_done": True},
        scene={"channel": dfrc.channel.Fading(doppler_hz=60)},
        feedback_link={"loss": 0.3, "jitter": 20},
        traffic=False,
    )
    for pdu in pdus:
        post(loop.base_station.framer, "pdu", messages.make_pdu(pdu, last=pdu is pdus[-1]))
    inbox = Inbox(loop, loop.users[0], "pdu")
    loop.run()
    assert inbox.payloads() == pdus
    assert loop.base_station.stats()["bytes_resent"] > 0


def test_a_dead_link_ends_and_says_what_is_missing(tmp_path):
    (tmp_path / "sent").write_bytes(bytes(50_000))
    settings = {"base_station": {"patience": 40}, "scene": {"snr_db": -30}}
    loop = dfrc.SimulatedLoop(W, send=tmp_path / "sent", receive=tmp_path / "got", **settings)
    loop.run()
    assert loop.receivers[0].missing() == [(0, None)]
    assert not (tmp_path / "got").exists()
    assert loop.base_station.stats()["frames_robust"] == 40


def test_a_still_user_gets_75_percent_of_the_designs_rate_and_a_quarter_more_than_in_version_1():
    new, old = (link_rate.measure(1, 600, W.replace(frame_version=version)) for version in (2, 1))
    assert new.bits_per_cell >= 0.75 * new.design_rate
    assert new.goodput >= 1.25 * old.goodput > 4


@pytest.mark.parametrize(
    ("scheme", "doppler_hz", "goodput"),
    [("ar-max", 25, 2.6), ("ar-max", 600, 1.5), ("isi-min", 200, 1.5)],
)
def test_a_moving_user_is_served_from_old_feedback_and_the_beam_stays(scheme, doppler_hz, goodput):
    got = link_rate.measure(1, 300, scheme=scheme, doppler_hz=doppler_hz, feedback_delay=28)
    assert got.goodput >= goodput
    assert got.beam_gain >= 0.6


def test_four_users_who_share_the_cells_get_more_than_in_turns():
    shared, turns = (
        link_rate.measure(1, 160, W.replace(n_tx=8, n_users=4, access=access))
        for access in ("sdma", "tdma")
    )
    assert shared.goodput >= 1.5 * turns.goodput
    assert shared.beam_gain == pytest.approx(turns.beam_gain, rel=0.05)


@pytest.mark.parametrize("code", ["ldpc", "convolutional"])
def test_either_code_carries_a_file(tmp_path, code):
    loop = send_files(tmp_path, W, 50_000, base_station={"code": code})
    assert loop.base_station.designer.latest["code"] == code


def test_the_beam_is_there_before_any_feedback():
    loop = dfrc.SimulatedLoop(W, base_station={"theta_deg": -35}, scene={"snr_db": -30}, n_frames=8)
    loop.run()
    assert loop.base_station.stats()["frames_robust"] == 8
    assert loop.base_station.radar.history[0].beam_gain([-35]) == pytest.approx(0.625, abs=0.03)


def samples_sent(seed=3, **base_station):
    loop = dfrc.SimulatedLoop(
        W,
        base_station={"track": True, **base_station},
        scene={"channel": dfrc.channel.Fading(doppler_hz=10), "targets": [(50, 5, -30)]},
        feedback_link={"loss": 0.2, "jitter": 9},
        n_frames=80,
        seed=seed,
    )
    sink = Capture(W.n_tx)
    connect_ports(loop, loop.base_station, sink, W.n_tx)
    loop.run()
    return sink.samples()


def test_one_seed_gives_the_same_samples_under_load():
    quiet = samples_sent()
    burners = [
        subprocess.Popen([sys.executable, "-c", "for _ in range(10**9): pass"]) for _ in range(3)
    ]
    try:
        np.testing.assert_array_equal(samples_sent(), quiet)
    finally:
        for burner in burners:
            burner.kill()
            burner.wait()
    assert not np.array_equal(samples_sent(seed=4), quiet)


@pytest.mark.parametrize("engine", ["cpp", "python", "fused"])
def test_no_sample_leaves_full_scale(engine):
    loop = dfrc.SimulatedLoop(W.replace(backoff_db=8), base_station={"engine": engine}, n_frames=12)
    sink = Capture(W.n_tx)
    connect_ports(loop, loop.base_station, sink, W.n_tx)
    loop.run()
    assert 0.999 < np.abs(sink.samples()).max() <= 1
    assert loop.users[0].stats()["frames_ok"] >= 10
    assert loop.base_station.stats()["modulator"]["samples_limited"] > 0


def test_a_dropped_loop_frees_its_buffers():
    def shared_segments():
        gc.collect()
        return sum(" rw-s " in line for line in Path("/proc/self/maps").read_text().splitlines())

    before, loop = shared_segments(), dfrc.SimulatedLoop(W, n_frames=2)
    loop.run()
    assert shared_segments() > before
    del loop
    assert shared_segments() <= before
