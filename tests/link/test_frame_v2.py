"""What frame version 2 adds: moving channels, repairs, shared cells, and a stated version."""

import json

import link_faults
import numpy as np
import pytest
from gnuradio import dfrc, gr
from gnuradio.dfrc.blocks.support import messages
from gnuradio.dfrc.blocks.support.arrays import Capture
from gnuradio.dfrc.blocks.support.streams import connect_ports
from hypothesis import given, settings
from hypothesis import strategies as st

from link_support import PDUS, Received, design_message, over_the_air, post, transmit
from support import ROOT, complex_normal

W = dfrc.Waveform()


def tdl_c(doppler_hz=0):
    return dfrc.channel.Fading("tdl-c", delay_spread_s=100e-9, doppler_hz=doppler_hz)


def moving(doppler_hz, n_frames, version=2, bits=4, snr_db=25, **design):
    w = W.replace(frame_version=version)
    precoder = np.broadcast_to(np.eye(4, 2) / np.sqrt(2), (52, 4, 2))
    sent = transmit(w, n_frames, design=design_message(w, precoder, bits, **design))
    faults = dfrc.Impairments(cfo_hz=1e5, sfo_ppm=20)
    air = dfrc.scene(w, channel=tdl_c(doppler_hz), snr_db=snr_db, impairments=faults)
    return Received(w, air.simulate(sent)[0][0])


def test_training_within_the_payload_follows_600_hz():
    frames_ok = [moving(600, 20, bits=6, snr_db=32, training=n).stats["frames_ok"] for n in (1, 3)]
    assert frames_ok == [0, 20]


@pytest.mark.parametrize("doppler_hz", [0, 25, 200, 600])
def test_the_report_has_the_doppler_but_not_the_radios_offsets(doppler_hz):
    reports = moving(doppler_hz, 80).reports[4:]
    assert np.mean([r["doppler_hz"] for r in reports]) == pytest.approx(doppler_hz, rel=0.2, abs=3)


def test_a_still_channel_is_averaged_and_its_error_is_stated():
    samples, air = over_the_air(W, 40, snr_db=10, impairments=dfrc.Impairments(sfo_ppm=40))
    report, truth = Received(W, samples).reports[-1], air.true_channel()
    channel = report["channel"].reshape(truth.shape)
    turn = np.unwrap(np.angle(np.sum(channel * truth.conj(), axis=(1, 2))))
    line = np.polyval(np.polyfit(W.subcarriers, turn, 1), W.subcarriers)
    error = np.mean(np.abs(channel * np.exp(-1j * line)[:, None, None] - truth) ** 2)
    assert error < 0.1 / 20
    assert 0.5 < report["channel_error_var"] / error < 2


@pytest.mark.parametrize("uplink", [None, {"loss": 0.3, "delay": 10, "jitter": 12}])
def test_repairs_deliver_what_no_single_transmission_can(tmp_path, uplink):
    sent, received = tmp_path / "sent", tmp_path / "received"
    sent.write_bytes(np.random.default_rng(0).bytes(200_000))
    loop = dfrc.SimulatedLoop(
        W,
        base_station={"mcs": "64qam-5/6"},
        scene={"channel": tdl_c(), "snr_db": 13},
        feedback_link=uplink,
        send=sent,
        receive=received,
    )
    loop.run()
    station, user = loop.base_station.stats(), loop.users[0].stats()
    assert received.read_bytes() == sent.read_bytes()
    assert user["frames_ok"] == station["frames_robust"]
    assert station["bytes_resent"] < 20_000


@pytest.mark.parametrize("seed", range(2))
def test_a_file_arrives_at_minus_4_db(tmp_path, seed):
    scene = link_faults.faulty_scene(1, -1) | {"snr_db": -4}
    assert link_faults.file_arrives(tmp_path, 3000, scene, seed)


def test_the_threads_change_nothing():
    samples, _ = over_the_air(W, 30, bits=(8, 6), rate="5/6", pdus=PDUS * 20, snr_db=19.5)
    one, several = (Received(W, samples, threads=n) for n in (1, 3))
    assert one.stats["blocks_ok"] and one.stats["blocks_bad"]
    assert (one.stats, one.pdus) == (several.stats, several.pdus)
    np.testing.assert_equal(one.reports, several.reports)


@pytest.mark.parametrize(("sent", "expected"), [(1, 2), (2, 1)])
def test_ends_of_different_versions_say_so_once(sent, expected, capfd):
    samples, _ = over_the_air(W.replace(frame_version=sent), 12, snr_db=5)
    stats = Received(W.replace(frame_version=expected), samples).stats
    assert (stats["frames_heard"], stats["frames_foreign"] > 5) == (0, True)
    [line] = "".join(capfd.readouterr()).splitlines()
    assert f"sends frame version {sent}, and this user expects version {expected}" in line


def test_stored_frames_of_version_2_decode():
    with np.load(ROOT / "tests/data/frames_v2.npz") as stored:
        waveform = dfrc.Waveform.from_dict(json.loads(str(stored["waveform"])))
        samples, pdu = stored["samples"].astype(float) @ [1, 1j], stored["pdu"].tobytes()
    assert Received(waveform, samples / 2**14).pdus == [pdu]


SHARED = dfrc.Waveform(n_users=3, access="sdma")


def shared_design(streams, seed=0, **fields):
    """Layers along random orthogonal beams, which the base station does not keep apart."""
    precoder = np.zeros((52, 4, SHARED.n_layers), np.complex64)
    beams = np.linalg.qr(complex_normal(np.random.default_rng(seed), 4, 4))[0]
    precoder[:, :, : sum(streams)] = beams[:, : sum(streams)] / np.sqrt(sum(streams))
    loading = np.full((13, SHARED.n_layers), 4, np.uint8)
    message = {"streams": np.uint8(streams), "precoder": precoder, "loading": loading}
    return message | {"code_rate": np.float32([0.5, 0.6, 0.4])} | fields


def shared_users(n_frames, designs):
    sent = transmit(SHARED, n_frames, PDUS[:3], designs)
    samples = dfrc.scene(SHARED, snr_db=30).simulate(sent)[0]
    return [Received(SHARED, samples[user], index=user) for user in range(3)]


def test_users_on_the_same_cells_suppress_each_other():
    slots = (1, 1, 0), (0, 1, 1), (2, 0, 0)
    users = shared_users(15, [shared_design(s, slot=i, n_slots=3) for i, s in enumerate(slots)])
    assert [user.stats["frames_ok"] for user in users] == [10, 10, 5]
    for index, user in enumerate(users):
        assert user.pdus == [pdu[index:] + pdu[:index] for pdu in PDUS[:3]]


def test_a_user_that_is_not_served_is_invited_and_then_reports_on_the_others_frames():
    *_, outsider = shared_users(80, [shared_design((1, 1, 0))])
    assert outsider.stats["frames_ok"] == 2
    assert [report["frame"] for report in outsider.reports] == [0, *range(7, 80, 8)]


@pytest.mark.parametrize("has_data", [False, True])
def test_a_user_that_is_heard_but_not_served_is_invited_only_for_its_data(has_data):
    top, framer = gr.top_block(), dfrc.framer(SHARED, n_frames=80)
    connect_ports(top, framer, sink := Capture(SHARED.n_layers, SHARED.fft_len), SHARED.n_layers)
    post(framer, "design", shared_design((1, 1, 0)))
    report = {"session": framer.session, "user": 2, "receiver_id": 1, "frame": 0, "delivered": 0}
    post(framer, "report", report | {"held": np.int64([])})
    if has_data:
        post(framer, "pdu", messages.make_pdu(PDUS[1], user=2))
    top.run()
    assert len(sink.samples()) and framer.stats()["frames_robust"] == 2 * has_data


@pytest.mark.parametrize("streams", [(2, 2, 1), (3, 0, 0)])
def test_more_streams_than_antennas_are_refused(streams, capfd):
    transmit(SHARED, 1, design=shared_design((1, 1, 0)) | {"streams": np.uint8(streams)})
    assert "at most 2 for a user and 4 in all" in "".join(capfd.readouterr())


@settings(max_examples=12)
@given(
    access=st.sampled_from(["tdma", "ofdma", "sdma"]),
    sizes=st.tuples(st.integers(1, 5), st.integers(1, 3), st.integers(1, 3), st.integers(25, 60)),
    seed=st.integers(0, 2**32),
)
def test_any_design_that_is_accepted_delivers_only_what_was_sent(access, sizes, seed):
    fields = dict(zip(("n_tx", "n_rx", "n_users", "payload_symbols"), sizes, strict=True))
    w, rng = dfrc.Waveform(access=access, **fields), np.random.default_rng(seed)
    designs = []
    for user in range(w.n_users):
        precoder = complex_normal(rng, 52, w.n_tx, w.n_streams) / np.sqrt(w.n_tx * w.n_streams)
        bits = rng.choice([0, 0, 1, 2, 4, 10], (13, w.n_streams)) * (rng.random() < 0.9)
        rate, training = rng.uniform(0.05, 11 / 12), int(rng.integers(5))
        designs.append(design_message(w, precoder, bits, rate, user=user, training=training))
    samples = dfrc.scene(w, snr_db=40).simulate(transmit(w, 6, PDUS[:2], designs))[0]
    received = Received(w, samples[0])
    assert received.stats["frames_heard"] == 6
    assert received.pdus in ([], PDUS[:1], PDUS[:2], PDUS[1:2])
