import base64
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import dfrc
from gnuradio.dfrc.formats import recording
from gnuradio.dfrc.radios.ports import free_port
from gnuradio.dfrc.radios.processes import Child
from gnuradio.dfrc.radios.recording import Replay, record_loop

from support import ROOT, run_dfrc, wait_until

STORED = ROOT / "tests/data/recording_v1"


def validate(folder):
    metas = sorted(folder.glob("*.sigmf-meta"))
    subprocess.run([Path(sys.executable).with_name("sigmf_validate"), *metas], check=True)
    return [meta.stem for meta in metas]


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
    assert validate(folder) == ["echo", "tx", "user0"]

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


def test_a_recording_cut_off_by_a_kill_still_opens(tmp_path):
    shared = ["--port", free_port(), "--n-tx", 3]
    with Child("air", shared), Child("bs", [*shared, "--record", tmp_path]) as station:
        echo = tmp_path / "echo.sigmf-data"
        wait_until(lambda: echo.exists() and echo.stat().st_size > 10_000_000, 100)
        station.process.kill()
    assert validate(tmp_path) == ["echo", "tx"]
    replay = Replay(tmp_path)
    replay.run()
    angles = [
        report.detections[0].angle_deg for report in replay.radar.history if report.detections
    ]
    assert angles[0] == pytest.approx(20, abs=1)


def test_a_version_1_recording_opens_here_and_in_sigmf():
    stored = recording.read(STORED / "user0")
    assert (stored.waveform, stored.n_samples) == (dfrc.Waveform(), 3)
    samples = sigmf.fromfile(STORED / "user0.sigmf-meta").read_samples()
    np.testing.assert_array_equal(samples, [[0, 0], [1, 1j], [2, 2j]])
    assert stored.settings == {"receiver_id": 7}
    assert list(Replay(STORED).users) == [0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"dfrc:version": 2}, "dfrc:version"),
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
    (tmp_path / "user0.sigmf-data").unlink()
    assert recorder.work([np.ones(5, np.complex64)] * 2, []) == 5
    assert "No such file" in recorder.stats()["error"]
