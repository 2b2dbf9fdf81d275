import csv
import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.dfrc.cli.main import main
from gnuradio.dfrc.studies.sweep.journal import open_journal
from gnuradio.dfrc.studies.sweep.runner import run_study
from gnuradio.dfrc.studies.sweep.study import load_study
from scipy.special import exp1

from support import ROOT, wait_until

STUDY = 'scheme = ["isi-min", "optimal"]\nsnr_db = [0, 10]\nn_subcarriers = 16\ntrials = 30\n'
PLUGIN = """
import numpy as np
def first_antenna(H, *, power, **_):
    return np.broadcast_to(np.sqrt(power) * np.eye(H.shape[2], 1), (len(H), H.shape[2], 1))
"""


@pytest.fixture
def study(tmp_path):
    def write(text=STUDY):
        (tmp_path / "study.toml").write_text(text)
        return load_study(tmp_path / "study.toml")

    return write


def test_a_plug_in_has_the_ergodic_rate_of_rayleigh_fading(study, tmp_path, capsys):
    (tmp_path / "=$mine_{$.py").write_text(PLUGIN)
    study(
        'title = "$5 a \\\\day$"\nscheme = ["=$mine_{$.py:first_antenna", "ar-max"]\n'
        'channel = "iid"\nn_rx = 1\nsnr_db = [0, 10]\ntrials = 200'
    )
    out = tmp_path / "out"
    command = ["sweep", tmp_path / "study.toml", "--workers", 1, "--out", out, "--json"]
    assert main(list(map(str, command))) == 0
    mine = json.loads(capsys.readouterr().out)["results"][::2]
    for row in mine:
        snr = 10 ** (row["snr_db"] / 10)
        assert row["rate"] == pytest.approx(np.exp(1 / snr) * exp1(1 / snr) / np.log(2), rel=0.02)
        assert row["rate_low"] < row["rate"] < row["rate_high"]
        assert row["beam_gain"] == pytest.approx(1 / 4)
    with (out / "results.csv").open() as file:
        first = next(csv.DictReader(file))
    assert first["scheme"].startswith("'=")
    assert float(first["rate"]) == pytest.approx(mine[0]["rate"])
    assert {"rate", "ser", "beam_gain", "crb_loss_db"} < {path.stem for path in out.glob("*.png")}


def test_results_do_not_depend_on_the_workers(study, tmp_path):
    alone, shared = (run_study(study(), tmp_path / str(n), workers=n) for n in (1, 3))
    assert alone == shared
    assert len({metrics["rate"] for trials in alone[0] for metrics in trials}) == 120


def test_a_dask_cluster_gives_the_same_results(study, tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    # Even without a dashboard, the scheduler serves HTTP, by default on a fixed port.
    quiet = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, **loopback, **quiet
    ) as cluster:
        remote = run_study(study(), tmp_path / "remote", scheduler=cluster.scheduler_address)
    assert remote == run_study(study(), tmp_path / "local", workers=1)


def is_running(pid):
    try:
        with open(f"/proc/{pid}/stat") as file:
            return file.read().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_a_killed_sweep_leaves_no_worker_and_resumes(study, tmp_path):
    (tmp_path / "held.py").write_text(
        PLUGIN
        + f"""
import os, pathlib, time
def scheme(H, *, rho, **keywords):
    while rho == 1 and not os.path.exists({str(tmp_path / "go")!r}):
        pathlib.Path({str(tmp_path)!r}, f"{{os.getpid()}}.pid").touch()
        time.sleep(0.01)
    return first_antenna(H, **keywords)
"""
    )
    held = study('scheme = "held.py:scheme"\nrho = [0, 1]\ntrials = 20')
    journal = tmp_path / "out" / "trials.jsonl"
    command = [sys.executable, "-m", "gnuradio.dfrc", "sweep", "study.toml", "--workers=2"]
    with subprocess.Popen([*command, "--out=out"], cwd=tmp_path) as process:
        try:
            wait_until(lambda: any(tmp_path.glob("*.pid")), 90)
            wait_until(lambda: journal.read_bytes().count(b"\n") == 2)
        finally:
            process.kill()
    wait_until(lambda: not any(is_running(path.stem) for path in tmp_path.glob("*.pid")))
    with journal.open("a") as file:
        file.write('{"point": 1, "trials": {"0": {"ra')
    (tmp_path / "go").touch()
    expected = run_study(held, tmp_path / "unbroken", workers=1)[0]
    assert run_study(held, journal.parent, workers=1) == (expected, 20)
    assert run_study(held, journal.parent, workers=1) == (expected, 40)


def test_more_trials_extend_a_study(study, tmp_path):
    run_study(study("trials = 7"), tmp_path, workers=1)
    longer = study('trials = 30\ntitle = "longer"')
    expected = run_study(longer, tmp_path / "fresh", workers=1)[0]
    assert run_study(longer, tmp_path, workers=1) == (expected, 7)


@pytest.mark.parametrize("change", ["seed = 1", "rho = 0.4", "# an edit to the file"])
def test_another_study_is_refused(study, tmp_path, change):
    text = 'channel = "H.npy"\ntrials = 1\n'
    np.save(tmp_path / "H.npy", np.ones((52, 1, 2), complex))
    run_study(study(text), tmp_path, workers=1)
    before = (tmp_path / "trials.jsonl").read_bytes()
    if change.startswith("#"):
        np.save(tmp_path / "H.npy", np.full((52, 1, 2), 1j))
    with pytest.raises(ValueError, match=r"another study, which differs in (seed|rho|the file)"):
        run_study(study(text + change), tmp_path, workers=1)
    assert (tmp_path / "trials.jsonl").read_bytes() == before


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"format": "dfrc-sweep", "version": 3}\n', "version 3"),
        ("my notes", "not the trials of a sweep"),
        ('{"format": "dfrc-sweep", "version": 1, "study": {}}\n[]\n', "line 2 is damaged"),
    ],
)
def test_a_journal_that_cannot_be_continued_is_left_alone(content, cause, tmp_path):
    (tmp_path / "trials.jsonl").write_text(content)
    with pytest.raises(ValueError, match=cause), open_journal(tmp_path / "trials.jsonl", {}):
        pass
    assert (tmp_path / "trials.jsonl").read_text() == content


def test_two_sweeps_do_not_share_a_folder(study, tmp_path):
    with open_journal(tmp_path / "trials.jsonl", {}), pytest.raises(OSError, match="another sweep"):
        run_study(study(), tmp_path, workers=1)


def test_a_journal_of_version_1_still_resumes(study, tmp_path):
    shutil.copy(ROOT / "tests" / "data" / "sweep_v1.jsonl", tmp_path / "trials.jsonl")
    older = study("rho = [0.2, 0.8]\nsnr_db = [0, 10]\ntrials = 2")
    results, resumed = run_study(older, tmp_path, workers=1)
    assert resumed == 4
    assert results[0][0]["rate"] == 1.7513058701113886


def test_a_failing_scheme_names_its_point(study, tmp_path):
    (tmp_path / "bad.py").write_text("def scheme(H, **_):\n    return 1 / 0")
    failing = study('scheme = "bad.py:scheme"\nrho = [0, 1]')
    with pytest.raises(ValueError, match=r"with rho = \d: .*ZeroDivisionError"):
        run_study(failing, tmp_path, workers=2)
    assert not (tmp_path / "trials.jsonl").exists()


def test_the_flowgraph_agrees_with_the_mathematics(study, tmp_path):
    rng = np.random.default_rng(0)
    np.save(tmp_path / "H.npy", np.tile(np.exp(2j * np.pi * rng.random((2, 4))), (52, 1, 1)))
    both = study('engine = ["maths", "flowgraph"]\nchannel = "H.npy"\nframes = 64\ntrials = 1')
    ((maths,), (loop,)), _ = run_study(both, tmp_path, workers=1)
    assert loop["rate"] == pytest.approx(maths["rate"], rel=0.05)
    assert loop["beam_gain"] == pytest.approx(maths["beam_gain"], rel=0.05)
    assert 0.15 * maths["rate"] < loop["goodput"] < maths["rate"]
    assert loop["detection_rate"] == 1
    assert loop["angle_error_deg"] < 4 * loop["crb_deg"]
    assert run_study(both, tmp_path / "again", workers=2)[0][1] == [loop]
