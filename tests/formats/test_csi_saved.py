"""--save-csi and its block."""

import json
import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
import scipy.io
from gnuradio import dfrc
from gnuradio.dfrc.blocks.support.csi_recorder import csi_recorder
from gnuradio.dfrc.blocks.support.messages import encode
from gnuradio.dfrc.channel import Trace
from gnuradio.dfrc.cli.main import main
from gnuradio.dfrc.formats import read_csi
from gnuradio.dfrc.formats.csi import saved
from gnuradio.dfrc.radios.recording import record_loop, save_csi

from support import ROOT, complex_normal, wait_until

WAVEFORM = dfrc.Waveform(n_rx=1, n_tx=2)
H = complex_normal(np.random.default_rng(0), 5, 52, 1, 2).astype(np.complex64)


def report(recorder, index, **changes):
    fields = {"user": 0, "session": 1, "frame": 8 * index, "channel": H[index], "noise_var": 0.1}
    recorder._handle_report(encode(fields | changes))


def mismatch(measured, truth):
    """The share of the power that differs, once each subcarrier's common phase is removed."""
    inner = np.abs(np.sum(measured * truth.conj(), axis=(-2, -1))).sum(axis=-1)
    return (
        1 - inner**2 / np.sum(np.abs(measured) ** 2, axis=(-3, -2, -1)) / np.vdot(truth, truth).real
    )


def test_each_user_saves_its_own_channel_and_a_replay_saves_the_same(tmp_path, capsys):
    waveform = dfrc.Waveform(n_users=2)
    truths = complex_normal(np.random.default_rng(1), 2, 1, 2, 4).repeat(52, axis=1)
    scene = {"channel": Trace(truths, snapshot_s=1000), "snr_db": 30}  # a snapshot for each user
    loop = dfrc.SimulatedLoop(waveform, scene=scene, n_frames=34)
    paths = save_csi(loop, tmp_path / "csi.mat", waveform, loop.users)
    record_loop(loop, tmp_path / "run", {})
    loop.run()
    assert [path.name for path in paths] == ["csi.mat", "csi-user1.mat"]
    assert main(["replay", f"{tmp_path}/run", "--save-csi", f"{tmp_path}/again.npz", "--json"]) == 0
    replayed = json.loads(capsys.readouterr().out)["csi_files"]

    for path, again, truth in zip(paths, replayed, truths, strict=True):
        csi, in_matlab = read_csi(path), scipy.io.loadmat(path)
        assert mismatch(csi.channel, truth).max() < 0.01
        assert in_matlab["frames"][0, 1:].tolist() == [7, 15, 23, 31]
        np.testing.assert_allclose(np.diff(csi.times_s[1:]), [8 * waveform.frame_s] * 3)
        np.testing.assert_array_equal(csi.subcarriers, waveform.subcarriers)
        np.testing.assert_array_equal(in_matlab["channel"], csi.channel)
        np.testing.assert_array_equal(in_matlab["times_s"].ravel(), csi.times_s)
        np.testing.assert_allclose(np.load(again)["channel"], csi.channel, atol=1e-5)
        assert Trace.read(path).snapshot_s == pytest.approx(8 * waveform.frame_s)


KILLED = """
import os, signal, sys
from gnuradio.dfrc.formats.csi.saved import Writer
writer = Writer(sys.argv[1], (52, 2, 4), {"fft_len": 64, "spacing_hz": 1})
for index in range(300):
    writer.append(channel=index + 1j, times_s=index)
os.killpg(0, signal.SIGKILL)
"""


def test_a_run_killed_with_its_whole_process_group_keeps_every_snapshot(tmp_path):
    path = tmp_path / "csi.mat"
    run = subprocess.run([sys.executable, "-c", KILLED, path], start_new_session=True, timeout=60)
    assert run.returncode == -signal.SIGKILL
    wait_until(lambda: path.exists() and len(scipy.io.loadmat(path)["channel"]) == 300)
    np.testing.assert_array_equal(read_csi(path).channel[:, 51, 1, 3], np.arange(300) + 1j)


def test_the_file_is_there_during_the_run_and_outlasts_its_writer(tmp_path):
    recorder = csi_recorder(WAVEFORM, tmp_path / "csi.npz")
    report(recorder, 0)
    wait_until((tmp_path / "csi.npz").exists)
    os.kill(recorder._writer._child.pid, signal.SIGKILL)
    recorder.stop()
    report(recorder, 1)
    assert "killed" in recorder.stats()["error"]
    np.testing.assert_array_equal(read_csi(tmp_path / "csi.npz").channel, H[:1])


def test_it_goes_on_after_a_pause_a_restart_bad_reports_and_a_full_file(tmp_path, monkeypatch):
    monkeypatch.setattr(saved, "ENTRIES_PER_FILE", 3 * H[0].size)
    recorder = csi_recorder(WAVEFORM, tmp_path / "csi.mat")
    report(recorder, 0, frame=2**32 - 3)
    recorder.stop()
    report(recorder, 1)
    for fault in ({"channel": H[0, 1:]}, {"channel": np.nan * H[0]}, {"user": 1}):
        report(recorder, 2, **fault)
    report(recorder, 2, session=2, frame=0)
    report(recorder, 3, session=2)
    recorder.stop()
    assert recorder.stats() == {"bad_messages": 3, "snapshots": 4, "error": None}
    csi = read_csi(tmp_path / "csi.mat")
    np.testing.assert_array_equal(csi.channel, H[:3])
    assert (
        csi.times_s[1] == pytest.approx(11 * WAVEFORM.frame_s) and csi.times_s[2] > csi.times_s[1]
    )
    np.testing.assert_array_equal(read_csi(tmp_path / "csi-part2.mat").channel, H[3:4])


def test_a_failed_write_is_named(tmp_path):
    recorder = csi_recorder(WAVEFORM, tmp_path / "gone" / "csi.npz")
    shutil.rmtree(tmp_path / "gone")
    (tmp_path / "gone").touch()
    report(recorder, 0)
    recorder.stop()
    assert "gone" in recorder.stats()["error"]


def test_a_bad_name_is_refused_before_the_run(tmp_path):
    (tmp_path / "old.mat").touch()
    with pytest.raises(FileExistsError, match="new name"):
        csi_recorder(WAVEFORM, tmp_path / "old.mat")
    with pytest.raises(ValueError, match=r"\.npz or \.mat"):
        csi_recorder(WAVEFORM, tmp_path / "csi.txt")


def test_version_1_opens_and_a_newer_one_is_refused(tmp_path):
    stored = ROOT / "tests/data/csi_v1.mat"
    csi = read_csi(stored)
    assert (csi.channel.shape, csi.fft_len, csi.spacing_hz) == ((2, 24, 1, 2), 32, 625e3)
    variables = {name: each for name, each in scipy.io.loadmat(stored).items() if name[0] != "_"}
    scipy.io.savemat(tmp_path / "newer.mat", variables | {"format_version": 2})
    with pytest.raises(ValueError, match="version 2"):
        read_csi(tmp_path / "newer.mat")
