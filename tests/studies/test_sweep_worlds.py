"""Sweeps over several users and over ray-traced scenes, and those of the last release."""

import shutil

import numpy as np
import pytest
from gnuradio.dfrc.studies.sweep.runner import run_study
from gnuradio.dfrc.studies.sweep.study import load_study
from scipy.constants import Boltzmann

from support import ROOT


@pytest.fixture
def means(tmp_path):
    def run(text):
        (tmp_path / "study.toml").write_text(text)
        results, _ = run_study(load_study(tmp_path / "study.toml"), tmp_path / "out", workers=1)
        return [
            {name: np.mean([t[name] for t in trials]) for name in trials[0]} for trials in results
        ]

    return run


def test_a_path_file_gives_the_rate_of_its_link_budget(means, tmp_path):
    gain = 1e-5
    one_path = {"user_gain": [[[gain]]], "user_delay_s": [1e-7], "user_doppler_hz": [20]}
    np.savez(tmp_path / "ray.npz", carrier_hz=2.4e9, **one_path)
    rows = means('paths = "ray.npz"\ntx_power_dbm = [10, 30]\nnoise_figure_db = 5\ntrials = 2')
    noise_w = Boltzmann * 290 * 52 * 312.5e3 * 10**0.5
    for row, power_w in zip(rows, (0.01, 1), strict=True):
        assert row["rate"] == pytest.approx(np.log2(1 + power_w * gain**2 / noise_w), rel=1e-3)


def test_a_setting_that_the_path_file_replaces_is_refused(means, tmp_path):
    shutil.copy(ROOT / "examples/street.npz", tmp_path)
    with pytest.raises(ValueError, match="snr_db applies to none"):
        means('paths = "street.npz"\nsnr_db = [0, 10]')


def test_the_flowgraph_finds_a_streets_targets(means, tmp_path):
    shutil.copy(ROOT / "examples/street.npz", tmp_path)
    (row,) = means('engine = "flowgraph"\npaths = "street.npz"\ntrack = true\ntrials = 1')
    assert row["goodput"] > 1 and row["detection_rate"] > 0.7


@pytest.mark.parametrize(("engine", "metric"), [("maths", "rate"), ("flowgraph", "goodput")])
def test_users_who_share_cells_get_more_than_in_turns(means, engine, metric):
    study = 'n_users = 3\nn_tx = 8\naccess = ["tdma", "ofdma", "sdma"]\ntrials = 1'
    turns, bands, shared = means(f'engine = "{engine}"\n{study}')
    assert shared[metric] > 1.3 * max(turns[metric], bands[metric])
    assert shared["beam_gain"] == pytest.approx(turns["beam_gain"], rel=0.1)


def test_a_released_flowgraph_sweep_goes_on_with_the_frame_it_began_with(means, tmp_path):
    (tmp_path / "out").mkdir()
    lines = (ROOT / "tests/data/sweep_flowgraph_v1.jsonl").read_text().splitlines(keepends=True)
    study = 'engine = "flowgraph"\nmcs = "qpsk-1/2"\nframes = 48\ntrials = 2'
    goodputs = []
    for kept in (3, 2):  # both of its trials, and then only the first
        (tmp_path / "out/trials.jsonl").write_text("".join(lines[:kept]))
        goodputs.append(means(study)[0]["goodput"])
    assert goodputs[1] == pytest.approx(goodputs[0], rel=0.01)
    (tmp_path / "out/trials.jsonl").unlink()
    assert means(study)[0]["goodput"] != pytest.approx(goodputs[0], rel=0.02)


def test_a_sweep_compares_detectors_on_its_own_targets(means, tmp_path):
    (tmp_path / "mine.py").write_text("def blind(cube): return []")
    study = 'engine = "flowgraph"\ntargets = "45,9,20"\nframes = 64\ntrials = 1'
    plain, blind = means(f'{study}\ndetector = ["textbook", "mine.py:blind"]')
    assert (plain["detection_rate"], blind["detection_rate"]) == (1, 0)
