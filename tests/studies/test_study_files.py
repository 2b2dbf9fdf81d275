import numpy as np
import pytest
from gnuradio.dfrc.studies.sweep.study import load_study

from support import ROOT

CLEAN = '# Büro\nscheme = ["isi-min", "ar-max"]\nsnr_db = [0, 10.5]\ntrials = 3\n'


@pytest.fixture
def load(tmp_path):
    def load_text(text, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return load_study(tmp_path / "study.toml")

    return load_text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_as_windows_saves_it(load, encoding):
    assert load(CLEAN.replace("\n", "\r\n\r\n"), encoding) == load(CLEAN)


def test_every_combination_whatever_the_order_of_the_lines(load):
    study = load(CLEAN)
    chosen = [(point["snr_db"], point["scheme"]) for point in study.points]
    assert chosen == [(0, "isi-min"), (0, "ar-max"), (10.5, "isi-min"), (10.5, "ar-max")]
    assert study.x == "snr_db"
    assert load("\n".join(CLEAN.splitlines()[::-1])).points == study.points


def test_a_file_is_found_beside_the_study_and_sets_the_antennas(load, tmp_path):
    (tmp_path / "data").mkdir()
    np.save(tmp_path / "data" / "H.npy", np.ones((3, 5, 52), complex))
    (point,) = load("channel = 'data\\H.npy'\naxes = 'rx,tx,subcarrier'").points
    assert (point.waveform().n_rx, point.waveform().n_tx) == (3, 5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('shceme = "strict"', "unknown key 'shceme'; did you mean 'scheme'"),
        ("SNR = 3", "did you mean 'snr_db'"),
        ("ntx = 3", "did you mean 'n_tx'"),
        ("[design]\nrho = 1", r"no sections, got \[design\]"),
        ('scheme = ["strict", "armax"]', "did you mean 'ar-max'"),
        ('channel = "ricean"', "did you mean 'rician'"),
        ('engine = "math"', "did you mean 'maths'"),
        ("channel = 3", "channel must be text"),
        ("rho = [0, 1.5]", "rho must be .* got 1.5"),
        ("rho = []", "at least one value"),
        ("rho = [1, 1.0]", "twice"),
        ("snr_db = 2024-01-01", "snr_db must be"),
        ("trials = 0", "trials must be"),
        ('rho = [0, 1]\nx = "snr_db"', "x must be one of rho"),
        ("min_beam_gain = 0.5", "min_beam_gain applies to none"),
        ("frames = 64", "frames applies to none"),
        ('engine = "flowgraph"\nfeedback_bits = 99', "bits must be"),
        ("version = 2\nnew = 1", "version 2, and this release reads up to 1"),
        ("trials = 1\nrho = 0,5", "line 2.*decimals with a point"),
        ("scheme = “strict”", "straight quotes"),
        ("scheme = strict", 'needs "quotes"'),
        ('channel = "C:\\data\\H.npy"', "write paths with /"),
        ("rho = " + "[" * 5000, "nested too deeply"),
        (f"n_tx = {[*range(1, 200)]}\nsnr_db = {[*range(99)]}", "19,701 combinations"),
        ("#" * (2**20 + 1), "size limit"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_named(load, text, cause):
    with pytest.raises(ValueError, match=f"study.toml: .*{cause}"):
        load(text)


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.toml")), ids=lambda path: path.name)
def test_the_examples_are_sound(path):
    assert len(load_study(path).points) > 1
