import json

import numpy as np
import pytest
from gnuradio import dfrc
from matplotlib.image import imread

from support import ROOT, run_dfrc


def demo(folder, *arguments, status=0):
    done = run_dfrc("demo", "--json", *arguments, cwd=folder)
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


def test_the_default_demo_prints_a_summary_and_saves_a_picture(tmp_path):
    done = run_dfrc("demo", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "of 256 right at the first attempt" in done.stdout
    assert imread(tmp_path / "out/demo.png").std() > 0.1


@pytest.mark.parametrize(("angle", "scheme"), [(25, "isi-min"), (-40, "ar-max")])
def test_the_target_is_found_and_the_measured_beam_is_the_designs(tmp_path, angle, scheme):
    result = demo(
        tmp_path,
        "--target",
        f"70,-15,{angle}",
        "--theta",
        angle,
        "--scheme",
        scheme,
        "--frames",
        96,
    )
    (target,) = result["targets"]
    assert target["angle_deg"] == pytest.approx(angle, abs=1)
    assert target["range_m"] == pytest.approx(70, abs=1)
    assert target["speed_mps"] == pytest.approx(-15, abs=0.2)
    assert 0 < target["crb_deg"] < 0.1
    assert result["beam_gain"] == pytest.approx(result["design"]["beam_gain"], rel=0.05)
    assert result["beam_gain"] > 0.5  # twice an even spread, so the beam points there
    assert result["frames_sent"] == 96 >= result["frames_ok"] >= 88
    assert result["csi_updates"] == 12
    assert 1 < result["goodput_bps_per_hz"] < result["design"]["rate"]


def test_a_target_without_theta_is_found_and_followed(tmp_path):
    result = demo(tmp_path, "--target", "40,0,-35", "--frames", 128)
    assert result["design"]["theta_deg"] == [pytest.approx(-35, abs=1)]
    assert result["beam_gain"] > 0.5


@pytest.mark.parametrize("scheme", ["isi-min", "ar-max"])
@pytest.mark.parametrize("log", ["atheros_3x2.dat", "intel5300_3x2.dat"])
def test_a_megabyte_crosses_a_measured_channel(tmp_path, measured_csi, log, scheme):
    data = np.random.default_rng(0).bytes(1_000_000)
    (tmp_path / "F").write_bytes(data)
    options = ["--snr", 25, "--scheme", scheme, "--send", "F", "--receive", "G"]
    result = demo(tmp_path, "--channel", measured_csi / log, *options)
    assert (tmp_path / "G").read_bytes() == data
    assert result["csi_updates"] > 20


def test_a_file_cut_short_is_reported_with_what_is_missing(tmp_path):
    (tmp_path / "F").write_bytes(bytes(500_000))
    result = demo(tmp_path, "--send", "F", "--receive", "G", "--frames", 20, status=1)
    (file,) = result["files"]
    assert not file["complete"]
    assert 0 < file["missing"][0][0] < file["missing"][-1][1] == 500_000
    assert not (tmp_path / "G").exists()


def test_the_window_runs_offscreen_and_changes_no_result(tmp_path):
    assert demo(tmp_path, "--gui", "--frames", 64) == demo(tmp_path, "--frames", 64)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--rho", "1.5"], "rho"),
        (["--scheme", "armax"], "did you mean 'ar-max'"),
        (["--n-tx", "0"], "n_tx"),
        (["--frames", "0"], "--frames"),
        (["--target", "1,2"], "RANGE_M,SPEED_MPS,ANGLE_DEG"),
        (["--send", "absent"], "absent"),
        (["--receive", "G"], "send"),
        (["--min-beam-gain", "0.5"], "optimal"),
    ],
)
def test_a_users_error_is_one_line(tmp_path, arguments, cause):
    done = run_dfrc("demo", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    (line,) = done.stderr.splitlines()
    assert cause in line


def test_a_stored_design_is_sent_toward_its_own_angle_even_for_a_small_file(tmp_path):
    waveform = dfrc.Waveform()
    channel = dfrc.channel.Fading().draw(waveform, np.random.default_rng(0))
    stored = dfrc.design.solve(channel, theta_deg=-30)
    dfrc.formats.save_design(tmp_path / "design.npz", stored)
    (tmp_path / "F").write_bytes(bytes(20_000))
    result = demo(tmp_path, "--design", "design.npz", "--send", "F")
    assert result["beam_gain"] == pytest.approx(stored.beam_gain, rel=0.05)
    assert result["targets"][0]["angle_deg"] == pytest.approx(-30, abs=1)


def test_in_a_street_the_file_arrives_and_the_beam_goes_to_what_moves(tmp_path):
    (tmp_path / "sent").write_bytes(b"small")
    street = ["--paths", ROOT / "examples/street.npz", "--send", "sent", "--receive", "got"]
    run = run_dfrc("demo", *street, "--json", cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    result = json.loads(run.stdout)
    truth = sorted(target["angle_deg"] for target in result["true_targets"])
    assert sorted(result["design"]["theta_deg"]) == pytest.approx(truth, abs=3)
    assert (tmp_path / "got").read_bytes() == b"small"
