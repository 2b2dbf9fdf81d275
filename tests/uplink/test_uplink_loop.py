"""The loop closed over the air, in the simulated scene."""

import json

import numpy as np
import pytest
from gnuradio import blocks, dfrc, gr
from gnuradio.dfrc.blocks.support import messages
from gnuradio.dfrc.cli.main import main

from support import complex_normal, run_dfrc

WAVEFORM = dfrc.Waveform().with_uplink()
SMALL = dfrc.Waveform(n_tx=2, n_radar_rx=2, payload_symbols=24).with_uplink()


def hard_scene(delay_samples=160, ppm=20, **scene):
    """A user whose oscillator is off, behind a delay that nobody is told."""
    faults = dfrc.Impairments(cfo_hz=5800 * ppm, sfo_ppm=ppm, delay_samples=delay_samples)
    return {"channel": dfrc.channel.Fading("tdl-c"), "impairments": faults} | scene


def random_files(folder, name, count, size):
    paths = [folder / f"{name}{index}" for index in range(count)]
    for path in paths:
        path.write_bytes(np.random.default_rng(list(path.name.encode())).bytes(size))
    return paths


def uplinks(loop):
    return loop.base_station.stats()["uplink"]["users"]


def test_a_file_goes_each_way_while_the_radar_tracks(tmp_path):
    [down], [up] = (random_files(tmp_path, *each) for each in (("d", 1, 10**5), ("u", 1, 30_000)))
    done = run_dfrc(
        *("demo", "--uplink", "air", "--send", down, "--send-up", up, "--out", tmp_path, "--json"),
        *("--cfo-hz", 116e3, "--sfo-ppm", 20, "--delay-samples", 160, "--channel", "tdl-c"),
    )
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert (tmp_path / "user0-d0").read_bytes() == down.read_bytes()
    assert (tmp_path / "from-user0-u0").read_bytes() == up.read_bytes()
    assert result["csi_updates"] > 5
    [target] = result["targets"]
    assert target["angle_deg"] == pytest.approx(20, abs=0.5)


def test_one_seed_gives_one_result():
    def run():
        loop = dfrc.SimulatedLoop(SMALL, scene=hard_scene(snr_db=8), n_frames=150, traffic_up=True)
        loop.run()
        return uplinks(loop), loop.users[0].stats()["bytes_delivered"]

    first = run()
    assert first[0][0]["blocks_ok"] > 100
    assert run() == first


@pytest.mark.parametrize(("delay_samples", "ppm"), [(0, 0), (57.5, -40), (600, 40)])
def test_the_advance_undoes_the_delay(delay_samples, ppm):
    scene = hard_scene(delay_samples, ppm, channel=np.ones((52, 2, 2)))
    loop = dfrc.SimulatedLoop(SMALL, scene=scene, n_frames=100, traffic=False)
    loop.run()
    [user] = uplinks(loop)
    # The user starts a frame half a prefix before its window, and is to be 3/8 of one late.
    latency = loop.scene.latency - int(delay_samples)
    assert user["advance_samples"] == pytest.approx(delay_samples + 2 * latency - 6, abs=3)
    assert user["snr_db"] == pytest.approx(20, abs=1)
    assert (user["joins"], user["blocks_bad"] < 5) == (1, True)


def test_a_user_joins_through_a_channel_as_long_as_the_prefix():
    waveform = dfrc.Waveform.preset("paper", n_tx=4, n_rx=2, n_radar_rx=4).with_uplink()
    loop = dfrc.SimulatedLoop(waveform, scene=hard_scene(channel="iid"), n_frames=40)
    loop.run()
    assert uplinks(loop)[0]["reports"] > 1


def test_a_file_goes_up_at_0_db(tmp_path):
    [sent] = random_files(tmp_path, "up", 1, 5000)
    waveform = WAVEFORM.replace(payload_symbols=24)
    loop = dfrc.SimulatedLoop(
        waveform, scene=hard_scene(snr_db=0), send_up=sent, receive_up=tmp_path / "got"
    )
    loop.run()
    assert (tmp_path / "got").read_bytes() == sent.read_bytes()


@pytest.mark.parametrize("access", ["tdma", "ofdma", "sdma"])
def test_users_30_db_apart_share_the_slot(access, tmp_path):
    waveform = dfrc.Waveform(n_users=3, access=access, payload_symbols=40).with_uplink()
    down, up = (random_files(tmp_path, name, 3, 2000) for name in "du")
    got_down, got_up = ([path.with_suffix(".got") for path in paths] for paths in (down, up))
    loop = dfrc.SimulatedLoop(
        waveform,
        scene=hard_scene(snr_db=40, user_loss_db=[0, 15, 30]),
        send=down,
        receive=got_down,
        send_up=up,
        receive_up=got_up,
    )
    loop.run()
    for sent, got in zip(down + up, got_down + got_up, strict=True):
        assert got.read_bytes() == sent.read_bytes()
    near, _, far = uplinks(loop)
    assert near["attenuation_db"] > 4
    assert near["snr_db"] == pytest.approx(30, abs=2.5)
    assert far["attenuation_db"] == 0


@pytest.mark.parametrize("cycles", [(), (0,), (5 / 64,), (-0.31, 0.013, 0.2)])
def test_noise_and_tones_are_no_user(cycles):
    time = np.arange(200 * SMALL.frame_len)
    tones = sum(100 * np.exp(2j * np.pi * each * time) for each in cycles)
    source = blocks.vector_source_c(complex_normal(np.random.default_rng(0), time.size) + tones)
    top, receiver = gr.top_block(), dfrc.uplink_receiver(SMALL, session=1)
    for antenna in range(SMALL.n_radar_rx):  # the same at each, which is the hardest
        top.connect(source, (receiver, antenna))
    top.run()
    [user] = receiver.stats()["users"]
    assert [user[name] for name in ("probes", "blocks_ok", "pdus_delivered")] == [0, 0, 0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--send-up", __file__], "--send-up needs --uplink air"),
        (["--uplink-symbols", 3], "--uplink-symbols must be"),
        (["--uplink", "air", "--frame-version", 1], "an uplink needs frame_version 2"),
    ],
)
def test_what_cannot_work_is_refused(arguments, words, tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path), *map(str, arguments)])
    assert words in capsys.readouterr().err


def test_a_report_from_the_air_gets_the_checks_of_a_packet():
    decoder = dfrc.feedback_decoder(SMALL, session=7)
    sound = {"user": 0, "receiver_id": 1, "session": 7, "frame": 9, "noise_var": 0.1}
    sound |= {"blocks_ok": 1, "blocks_bad": 0, "delivered": 5, "held": np.zeros(0, np.int64)}
    sound |= {"channel": np.ones(52 * 2 * 2, np.complex64)}
    for change in ({}, {"session": 8}, {"held": np.array([9, 2**48])}, {"receiver_id": 0}):
        decoder._handle_air(messages.encode(sound | change))
    assert [decoder.stats()[name] for name in ("reports", "foreign", "malformed")] == [1, 1, 2]


def test_a_waveform_without_a_slot_is_stored_as_released():
    assert dfrc.Waveform().to_dict()["version"] == 2
    assert "uplink_symbols" not in dfrc.Waveform().to_dict()
    assert dfrc.Waveform.from_dict(WAVEFORM.to_dict()) == WAVEFORM
