import json

from gnuradio import dfrc
from gnuradio.dfrc.studies.speed import rates
from gnuradio.dfrc.studies.speed.measure import Options

from support import run_dfrc


def test_each_flowgraph_benchmark_runs_and_reports_against_its_target():
    parts = ("--only", "streams", "--only", "station", "--only", "user", "--only", "hard")
    done = run_dfrc("bench", "--quick", "--json", *parts)
    assert done.returncode == 0, done.stderr
    rows = json.loads(done.stdout)["rows"]
    assert [row["target"] for row in rows if row["baseline"]] == [
        3,
        10,
        5,
        1,
        2,
        1.5,
        1.2,
        1.2,
        0.9,
    ]
    for row in rows:
        assert row["value"] > 0
        assert (row["met"] is None) == (row["target"] is None)


def test_a_missing_street_is_refused_before_anything_is_measured(tmp_path):
    done = run_dfrc("bench", "--paths", str(tmp_path / "none.npz"))
    assert done.returncode != 0
    assert "--paths must name a path file" in done.stderr
    assert "measuring" not in done.stderr


def test_a_rate_beyond_the_last_one_measured_is_warned_of(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    slow, fast = (dfrc.Waveform.preset("b210", sample_rate=rate) for rate in (1e4, 1e10))
    assert rates.warning(fast) is None
    rates.remember([next(rates.rows(Options(quick=True, street=None)))])
    assert rates.warning(slow) is None
    assert "10000 MS/s is beyond the" in rates.warning(fast)
    (tmp_path / "gr-dfrc" / "rates.json").write_text('{"rates": 7')
    assert rates.warning(fast) is None
