import base64
import json
import os
import shutil

import numpy as np
import pytest
import sigmf
from gnuradio import blocks, dfrc, gr
from gnuradio.dfrc.formats import chunks, delivered, recording
from gnuradio.dfrc.radios.ports import free_port
from gnuradio.dfrc.radios.processes import Child
from gnuradio.dfrc.radios.recording import Replay, record_loop
from hypothesis import given
from hypothesis import strategies as st

from support import ROOT, complex_normal, run_dfrc, wait_until

STORED = ROOT / "tests/data/recording_v1"


def validate(folder):
    """The antennas of each collection, once the sigmf package has accepted them."""
    counts = {}
    for path in folder.glob("*.sigmf-collection"):
        collection = sigmf.fromfile(path)  # checks the hashes
        counts[path.stem] = len(collection)
        for name in collection.get_stream_names():
            antenna = collection.get_SigMFFile(name)
            antenna.validate()
            assert (antenna.num_channels, antenna.get_global_field("core:collection")) == (
                1,
                path.stem,
            )
    return counts


def test_a_replay_gives_the_live_payload_and_detections(tmp_path):
    content = np.random.default_rng(0).bytes(100_000)
    (tmp_path / "sent").write_bytes(content)
    radar, waveform, folder = {"cpi_frames": 8}, dfrc.Waveform(n_tx=3), tmp_path / "run"
    loop = dfrc.SimulatedLoop(
        waveform,
        base_station={"radar": radar},
        scene={"targets": [(40, 5, 10), (80, -9, -20)]},
        send=tmp_path / "sent",
    )
    record_loop(loop, folder, radar)
    loop.run()
    assert validate(folder) == {"echo": 4, "tx": 3, "user0": 2}

    run = run_dfrc("replay", folder, "--receive", tmp_path / "again", "--json")
    result = json.loads(run.stdout)
    assert (tmp_path / "again").read_bytes() == content
    assert result["users"][0]["frames_ok"] == loop.users[0].stats()["frames_ok"]
    live = [
        [vars(each) for each in report.detections] for report in loop.base_station.radar.history
    ]
    assert len(live[1]) >= 2
    assert [report["detections"] for report in result["reports"]] == live

    design = json.loads((folder / "designs.jsonl").read_text().splitlines()[-1])
    precoder = np.frombuffer(base64.b64decode(design["precoder"]), "<c8")
    np.testing.assert_array_equal(precoder, loop.base_station.designer.latest["precoder"].ravel())
    with pytest.raises(FileExistsError, match="new folder"):
        record_loop(loop, folder, radar)


@pytest.mark.parametrize("access", ["tdma", "ofdma", "sdma"])
def test_each_of_several_users_gets_its_file_again(tmp_path, access):
    sent, again = ([tmp_path / f"{name}{user}" for user in range(2)] for name in ("sent", "again"))
    for seed, path in enumerate(sent):
        path.write_bytes(np.random.default_rng(seed).bytes(20_000))
    loop = dfrc.SimulatedLoop(dfrc.Waveform(n_users=2, access=access), send=sent)
    record_loop(loop, tmp_path / "run", {})
    loop.run()
    Replay(tmp_path / "run", receive=tuple(again)).run()
    assert [path.read_bytes() for path in again] == [path.read_bytes() for path in sent]


def test_a_recording_cut_off_by_a_kill_still_opens(tmp_path):
    shared = ["--port", free_port(), "--n-tx", 3]
    with Child("air", shared), Child("bs", [*shared, "--record", tmp_path]) as station:
        echo = tmp_path / "echo-3.sigmf-data"
        wait_until(lambda: echo.exists() and echo.stat().st_size > 2_500_000, 100)
        station.process.kill()
    assert validate(tmp_path) == {"echo": 4, "tx": 3}
    replay = Replay(tmp_path)
    replay.run()
    angles = [
        report.detections[0].angle_deg for report in replay.radar.history if report.detections
    ]
    assert angles[0] == pytest.approx(20, abs=1)


def test_a_version_1_recording_opens_here_and_in_sigmf():
    stored = recording.read(STORED / "user0")
    assert (stored.n_antennas, stored.n_samples) == (2, 3)
    samples = sigmf.fromfile(STORED / "user0.sigmf-meta").read_samples()
    np.testing.assert_array_equal(samples, [[0, 0], [1, 1j], [2, 2j]])
    assert stored.settings == {"receiver_id": 7}
    assert list(Replay(STORED).users) == [0]


def test_a_version_1_run_replays_whole(tmp_path):
    """Release 0.1 recorded 12 frames that carry a file, with a target at 30 m and 25°."""
    replay = Replay(STORED.with_name("recording_v1_run"), receive=(tmp_path / "file",))
    replay.run()
    assert (tmp_path / "file").read_bytes() == bytes(range(200))
    assert replay.users[0].stats()["frames_ok"] == 12
    (track,) = replay.radar.history[-1].tracks
    assert (track.range_m, track.angle_deg) == pytest.approx((30, 25), abs=0.3)


@pytest.fixture
def two_antennas(tmp_path):
    """The samples of a user's recording in tmp_path."""
    samples = complex_normal(np.random.default_rng(0), 2, 20_000).astype(np.complex64)
    top, recorder = gr.top_block(), dfrc.sigmf_recorder(dfrc.Waveform(), tmp_path, "user0")
    for antenna, row in enumerate(samples):
        top.connect(blocks.vector_source_c(row), (recorder, antenna))
    top.run()
    return samples


def test_one_antenna_plays_through_the_stock_file_source(tmp_path, two_antennas):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(
        blocks.file_source(gr.sizeof_gr_complex, str(tmp_path / "user0-1.sigmf-data")), sink
    )
    top.run()
    np.testing.assert_array_equal(sink.data(), two_antennas[1])
    collection = sigmf.fromfile(tmp_path / "user0.sigmf-collection")
    first = collection.get_SigMFFile(stream_index=0)
    np.testing.assert_array_equal(first.read_samples(), two_antennas[0])
    documented = (ROOT / "docs/dfrc.sigmf-ext.md").read_text()
    assert all(f"`{key[5:]}`" in documented for key in first.get_global_info() if "dfrc:" in key)


def test_antennas_cut_off_unevenly_are_read_to_the_shortest(tmp_path, two_antennas):
    os.truncate(tmp_path / "user0-1.sigmf-data", 8 * 100 + 3)
    assert recording.read(tmp_path / "user0").n_samples == 100


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (["user0-1", "user0-0"], "antenna 1, not of 0"),
        (["user0-0"], "antennas of its waveform"),
        (["user0-0", "../user0-1"], "own folder"),
    ],
)
def test_a_collection_of_the_wrong_recordings_is_refused(tmp_path, two_antennas, names, words):
    fields = {"collection": {"core:streams": [{"name": name} for name in names]}}
    (tmp_path / "user0.sigmf-collection").write_text(json.dumps(fields))
    with pytest.raises(ValueError, match=words):
        Replay(tmp_path)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"dfrc:version": 3}, "dfrc:version"),
        ({"core:datatype": "ci16_le"}, "core:datatype"),
        ({"core:num_channels": 3}, "antennas"),
        ({"dfrc:waveform": 5}, "no recording"),
    ],
)
def test_a_foreign_or_newer_recording_is_refused(tmp_path, change, words):
    meta = shutil.copytree(STORED, tmp_path / "copy") / "user0.sigmf-meta"
    fields = json.loads(meta.read_text())
    meta.write_text(json.dumps(fields | {"global": fields["global"] | change}))
    with pytest.raises(ValueError, match=words):
        Replay(meta.parent)


def test_a_failed_write_ends_the_recording_and_not_the_run(tmp_path):
    recorder = dfrc.sigmf_recorder(dfrc.Waveform(), tmp_path, "user0")
    (tmp_path / "user0-1.sigmf-data").unlink()
    assert recorder.work([np.ones(5, np.complex64)] * 2, []) == 5
    assert "No such file" in recorder.stats()["error"]


def test_a_block_that_release_0_1_only_just_decoded_is_not_lost(tmp_path, measured_csi):
    folder = measured_csi.with_name("recording_0.1")
    if not folder.exists():
        pytest.skip(f"{folder} is not there")
    run = run_dfrc("replay", folder, "--receive", tmp_path / "file")
    assert (tmp_path / "file").read_bytes() == (folder / "payload.bin").read_bytes()
    assert (run.returncode, "intact (decoded from the samples" in run.stdout) == (0, True)


CONTENT = np.random.default_rng(1).bytes(60_000)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A user's run in the first release's frame and layout, at an SNR where most frames pass."""
    folder = tmp_path_factory.mktemp("recorded")
    (folder / "sent").write_bytes(CONTENT)
    loop = dfrc.SimulatedLoop(
        dfrc.Waveform.preset("b210", frame_version=1),
        base_station={"mcs": "16qam-1/2"},
        scene={"channel": np.tile(np.eye(2), (52, 1, 1)), "snr_db": 17},
        send=folder / "sent",
    )
    record_loop(loop, folder, {}, version=1)
    loop.run()
    return folder


def replayed(recorded, tmp_path, spoil, keeps=False):
    """The replay of a copy of the user's recording, whose samples ``spoil`` has changed."""
    for path in recorded.glob("user0.*" if keeps else "user0.sigmf-*"):
        shutil.copy(path, tmp_path)
    samples = np.fromfile(tmp_path / "user0.sigmf-data", "<c8").reshape(-1, 2)
    spoil(samples, recording.read(tmp_path / "user0").waveform)
    samples.tofile(tmp_path / "user0.sigmf-data")
    replay = Replay(tmp_path, receive=(tmp_path / "file",))
    replay.run()
    return replay


def lose_a_frame(samples, waveform):
    samples[20 * waveform.frame_len : 21 * waveform.frame_len] = 0


def test_the_first_layout_is_written_on_request(recorded, tmp_path):
    echo = sigmf.fromfile(recorded / "echo.sigmf-meta")
    echo.validate()
    first = json.loads((STORED.with_name("recording_v1_run") / "echo.sigmf-meta").read_text())
    ours = json.loads((recorded / "echo.sigmf-meta").read_text())["global"]
    assert ours.keys() == first["global"].keys()
    assert (ours["dfrc:version"], echo.read_samples(0, 5).shape) == (1, (5, 2))
    assert replayed(recorded, tmp_path, lambda *_: None).sources == ["samples"]


def test_retries_make_up_for_a_receiver_that_is_a_little_worse(recorded, tmp_path):
    def add_noise(samples, waveform):
        noise = complex_normal(np.random.default_rng(0), *samples.shape)
        samples += np.sqrt(waveform.sample_noise_var(0.018)) * noise

    assert replayed(recorded, tmp_path, add_noise).sources == ["retries"]
    assert (tmp_path / "file").read_bytes() == CONTENT


def test_what_lies_around_a_gap_is_handed_over(recorded, tmp_path):
    (file,) = replayed(recorded, tmp_path, lose_a_frame).receivers
    ((start, end),) = file.missing()
    assert 0 < start < end < start + 2500
    assert (tmp_path / "file.part").read_bytes() == (
        CONTENT[:start] + bytes(end - start) + CONTENT[end:]
    )


def test_what_the_live_user_delivered_is_kept(recorded, tmp_path):
    assert replayed(recorded, tmp_path, lose_a_frame, keeps=True).sources == ["kept"]
    assert (tmp_path / "file").read_bytes() == CONTENT


def test_kept_pdus_open_as_stored_or_cut_off_but_not_damaged(tmp_path):
    stored = bytes.fromhex("44465250 01 02000000 6d48839e 6162 01000000 6fdfb906 63")
    for content, pdus in [(stored, [b"ab", b"c"]), (stored[:-1], [b"ab"]), (stored[:5], [])]:
        (tmp_path / "user0.pdus").write_bytes(content)
        assert list(delivered.read(tmp_path / "user0")) == pdus
    for content, words in [(stored[:-1] + b"d", "byte 23"), (b"DFRP\2", "version 2")]:
        (tmp_path / "user0.pdus").write_bytes(content)
        with pytest.raises(ValueError, match=words):
            list(delivered.read(tmp_path / "user0"))


@given(st.lists(st.tuples(st.integers(0, 62_000), st.integers(1, 20_000)), max_size=12))
def test_salvage_gives_each_byte_that_arrived_once_any_header_has(pieces):
    stream, places, headers = b"another PDU", [], []
    for offset in range(0, len(CONTENT), chunks.CHUNK_BYTES):
        data = CONTENT[offset : offset + chunks.CHUNK_BYTES]
        pdu = chunks.pack(chunks.Chunk(bytes(32), len(CONTENT), offset, data))
        stream += len(pdu).to_bytes(4, "big") + pdu
        headers.append(slice(len(stream) - len(pdu), len(stream) - len(data)))
        places += range(len(stream) - len(data), len(stream))
    stream += bytes(3000)
    held, found = np.zeros(len(stream), bool), np.zeros(len(CONTENT), bool)
    for start, size in pieces:
        held[start : start + size] = True
    for chunk in chunks.salvage((start, stream[start : start + size]) for start, size in pieces):
        where = slice(chunk.offset, chunk.offset + len(chunk.data))
        assert chunk.data == CONTENT[where]
        found[where] = True
    np.testing.assert_array_equal(found, held[places] & any(held[each].all() for each in headers))
