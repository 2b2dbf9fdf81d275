"""Every released name, flag and GRC parameter is still there, and what was stored opens."""

import json
import shutil

import pytest
from gnuradio import dfrc
from gnuradio.dfrc.cli.main import main
from gnuradio.dfrc.formats.radar_log import read_radar_log
from gnuradio.dfrc.studies.sweep.runner import run_study
from gnuradio.dfrc.studies.sweep.study import load_study

import interface
from support import ROOT

DATA = ROOT / "tests" / "data"
RELEASES = sorted(DATA.glob("interface_*.txt"))


@pytest.fixture(scope="module")
def today():
    return set(interface.facts(ROOT))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return request.param.read_text().splitlines()


def test_nothing_released_is_gone(released, today):
    assert len(released) > 1000
    assert [fact for fact in released if " requires " not in fact and fact not in today] == []


def test_nothing_released_needs_a_further_argument(released, today):
    callables = {fact.partition(" takes ")[0] for fact in released}
    required = {fact for fact in today if fact.partition(" requires ")[0] in callables}
    assert {fact for fact in required if " requires " in fact} <= set(released)


def test_a_waveform_of_version_2_opens():
    stored = json.loads((DATA / "waveform_v2.json").read_text())
    expected = dfrc.Waveform.preset("b210", n_users=2, access="sdma", radar_spacing=0.6)
    assert dfrc.Waveform.from_dict(stored) == expected


@pytest.mark.parametrize("suffix", [".csv", ".jsonl"])
def test_a_radar_log_of_version_2_opens(suffix):
    detection, track = read_radar_log(DATA / f"radar_log_v2{suffix}")
    assert (detection["kind"], detection["range_m"]) == ("detection", 59.991188360694025)
    assert (track["moving"], track["sigma_range_m"]) == (True, 0.04731154236479394)


def test_a_recording_of_version_2_gives_its_file_and_its_target(tmp_path, capsys):
    folder, received = DATA / "recording_v2", tmp_path / "received"
    assert main(["replay", str(folder), "--receive", str(received), "--json"]) == 0
    assert received.read_bytes() == (folder / "payload.bin").read_bytes()
    (target,) = json.loads(capsys.readouterr().out)["targets"]
    assert (target["range_m"], target["angle_deg"]) == pytest.approx((60, 25), abs=0.5)


def test_a_sweep_of_version_2_resumes(tmp_path):
    shutil.copy(DATA / "sweep_v2.jsonl", tmp_path / "trials.jsonl")
    (tmp_path / "study.toml").write_text('engine = ["maths", "flowgraph"]\nframes = 48\ntrials = 2')
    _, resumed = run_study(load_study(tmp_path / "study.toml"), tmp_path, workers=1)
    assert resumed == 4
