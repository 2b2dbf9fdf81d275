"""``dfrc radar``, and the radar's options of the other commands."""

import json

import numpy as np
import pytest
from gnuradio.dfrc.cli.main import main
from gnuradio.dfrc.formats import save_cube
from gnuradio.dfrc.formats.cube import read_cube

from echoes import Point, cube_of
from support import ROOT


@pytest.fixture
def dfrc(tmp_path, monkeypatch, capsys):
    """Runs a command, and returns its JSON, or the one line of its refusal."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([*map(str, arguments), "--json"])
        out, err = capsys.readouterr()
        return err.strip().splitlines()[-1] if status else json.loads(out)

    return run


def places(result):
    return [
        (t["range_m"], t["speed_mps"], t["angle_deg"]) for t in result["targets"] if t["moving"]
    ]


@pytest.mark.parametrize(("n_snapshots", "n_reports"), [(64, 1), (400, 50)])
def test_a_cube_gives_its_objects_and_a_picture(n_snapshots, n_reports, dfrc, rng, tmp_path):
    point = Point(50, 4, 20)
    save_cube("cube.npz", cube_of([point], rng, n_snapshots, 1.5e-3))
    result = dfrc("radar", "cube.npz", "--out", "$x_")
    assert len(result["reports"]) == n_reports
    np.testing.assert_allclose(
        places(result), [point.at(result["reports"][-1]["time_s"])], atol=0.3
    )
    assert (tmp_path / "$x_" / "radar.png").read_bytes().startswith(b"\x89PNG")


def test_a_bare_array_is_asked_for_what_it_lacks(dfrc, rng):
    np.save("bare.npy", cube_of([Point(50, 4, 20)], rng, 64, 1e-3).H.transpose(3, 2, 1, 0))
    axes = "radar", "bare.npy", "--axes", "tx,rx,frequency,time"
    assert "give --carrier-hz, --time-step-s, --frequency-step-hz" in dfrc(*axes)
    result = dfrc(*axes, "--carrier-hz=5.8e9", "--time-step-s=1e-3", "--frequency-step-hz=312.5e3")
    np.testing.assert_allclose(places(result), [(50, 4, 20)], atol=0.5)


def test_what_cannot_be_used_gets_one_line(dfrc, rng, tmp_path):
    save_cube("short.npz", cube_of([], rng, 2))
    save_cube("cube.npz", cube_of([], rng, 8))
    (tmp_path / "cut.npz").write_bytes((tmp_path / "cube.npz").read_bytes()[:999])
    (tmp_path / "mine.py").write_text("def find(cube): return cube.nothing")
    assert "too short to show speed" in dfrc("radar", "short.npz")
    assert "cut.npz" in dfrc("radar", "cut.npz")
    assert "raised AttributeError" in dfrc("radar", "cube.npz", "--detector", "mine.py:find")
    assert "default, textbook" in dfrc("radar", "cube.npz", "--detector", "best")


def test_a_saved_cube_has_the_truth_and_gives_the_same_target(dfrc):
    options = "--target", "60,8,25", "--frames", 64, "--detector", "textbook"
    live = dfrc("demo", *options, "--save-cube", "run.npz")
    saved = read_cube("run.npz")
    assert saved.cube.H.shape == (64, 52, 4, 4)
    np.testing.assert_allclose(saved.truth[:, 0, 1], 60 + 8 * saved.truth[:, 0, 0])
    for result in (live, dfrc("radar", "run.npz")):
        np.testing.assert_allclose(places(result), [(60, 8, 25)], atol=1.2)  # half a bin
    assert "exists already" in dfrc("demo", *options, "--save-cube", "run.npz")


def test_a_recording_is_played_to_any_detector(dfrc, tmp_path):
    (tmp_path / "mine.py").write_text("def find(cube): return [(len(cube.frequency_hz), 1, 7)]")
    recording = ROOT / "tests" / "data" / "recording_v2"
    for command in ("radar", "replay"):
        result = dfrc(command, recording, "--detector=mine.py:find", f"--save-cube={command}.mat")
        (found,) = places(result)
        assert found == pytest.approx((read_cube(f"{command}.mat").cube.H.shape[1], 1, 7), abs=0.1)


def test_the_wifi_logs_show_a_walker_and_nobody(dfrc, outside_data):
    walk, still = (outside_data / "measured" / f"wifi_{name}.dat" for name in ("walk", "still"))
    reports = dfrc("radar", walk, "--bistatic")["reports"]
    for start_s, end_s, doppler_hz in ((2, 2.8, -45), (4.3, 5.3, 45)):
        firsts = [each["tracks"][:1] for each in reports if start_s < each["time_s"] < end_s]
        follows = [bool(x) and abs(x[0]["doppler_hz"] - doppler_hz) < 20 for x in firsts]
        assert np.mean(follows) >= 0.9
    assert firsts[0][0]["speed_mps"] is None
    assert (
        np.mean([bool(x["tracks"]) for x in dfrc("radar", still, "--bistatic")["reports"]]) <= 0.05
    )
    assert "too slow" in dfrc("radar", outside_data / "csi" / "intel5300_3x2.dat", "--bistatic")


@pytest.mark.parametrize("radio", ["simulated", "zmq"])
def test_the_demo_senses_at_the_user(radio, dfrc):
    options = "--target=50,6,15", "--frames=272", "--snr=30", "--save-cube=echo.npz"
    result = dfrc("demo", "--bistatic", "--radio", radio, *options)
    assert read_cube("echo.npz").cube.H.shape[1:] == (52, 4, 4)
    (found,) = result["bistatic"][0]["targets"]
    assert (found["range_m"], found["angle_deg"]) == pytest.approx((50, 15), abs=3)
