import json

import numpy as np
import pytest
from gnuradio.dfrc import SimulatedLoop, Waveform, design
from gnuradio.dfrc.cli.main import main
from gnuradio.dfrc.formats import load_design

from support import complex_normal, run_dfrc

H = complex_normal(np.random.default_rng(0), 2, 16, 2, 4)
H /= np.sqrt(np.mean(np.abs(H) ** 2, axis=(1, 2, 3), keepdims=True))


@pytest.fixture(autouse=True)
def in_folder_with_channel(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("H.npz", H=H)


@pytest.mark.parametrize("scheme", design.SCHEMES)
@pytest.mark.parametrize("scale", [1e-5, 150])
def test_the_snr_is_relative_to_the_channels_power(scheme, scale, capsys):
    np.save("scaled.npy", scale * H)
    options = ["--scheme", scheme, "--snr", "10", "--theta", "-30", "--snapshot", "1"]
    assert main(["design", "scaled.npy", *options, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    expected = design.solve(H[1], scheme, -30, noise_var=0.1)
    for name in ("rate", "beam_gain", "crb_loss_db"):
        assert result[name] == pytest.approx(getattr(expected, name), abs=1e-5)
    assert (result["shape"], result["snapshots"]) == ([16, 2, 4], 2)


def test_states_the_shape_and_saves_the_design(tmp_path):
    done = run_dfrc("design", "H.npz", "--save", "design.mat", "--n-tx", 3, "--out", "pictures")
    assert done.returncode == 0, done.stderr
    assert "2 snapshots of 16 subcarriers, 2 rx, 4 tx" in done.stdout
    assert "assumed axes snapshot,subcarrier,rx,tx" in done.stdout
    saved = load_design("design.mat")
    np.testing.assert_array_equal(saved.channel, H[0, ..., :3])
    assert f"{design.joint_rate(saved.channel, saved.precoder, saved.noise_var):.3f}" in done.stdout
    assert (tmp_path / "pictures" / "beam.png").exists()


def test_the_shape_is_printed_before_the_design_starts(monkeypatch, capsys):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(design, "solve", interrupted)
    assert main(["design", "H.npz"]) == main(["design", "H.npz", "--json"]) == 130
    assert all("16 subcarriers, 2 rx, 4 tx" in text for text in capsys.readouterr())


def test_a_design_on_a_presets_subcarriers_can_be_sent():
    np.save("coarse.npy", np.tile(H[0, 0], (30, 1, 1)))
    options = ["--scheme", "isi-min", "--rho", "0.9", "--preset", "default"]
    assert main(["design", "coarse.npy", *options, "--save", "design.mat"]) == 0
    loop = SimulatedLoop(
        Waveform(),
        base_station={"design": "design.mat"},
        scene={"channel": "coarse.npy", "snr_db": 30},
        n_frames=40,
    )
    loop.run()
    measured = loop.base_station.radar.history[1].beam_gain(20)
    assert measured == pytest.approx(load_design("design.mat").beam_gain, rel=0.05)
    assert loop.users[0].stats()["frames_ok"] > 30


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["gone.npy"], "no such file"),
        (["H.npz", "--snapshot", "2"], "--snapshot must be a whole number from 0 to 1"),
        (["H.npz", "--n-tx", "5"], "--n-tx must be a whole number from 1 to 4"),
        (["H.npz", "--snr", "nan"], "--snr must be"),
        (["H.npz", "--rho", "2"], "rho must be"),
        (["H.npz", "--save", "design.txt"], ".npz or .mat"),
        (["H.npz", "--save", "./H.npz"], "would overwrite the CSI file"),
    ],
)
def test_a_mistake_is_one_line(arguments, cause, capsys):
    assert main(["design", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
