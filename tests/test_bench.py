import json

from support import run_dfrc


def test_each_flowgraph_benchmark_runs_and_reports_against_its_target():
    parts = ("--only", "streams", "--only", "station", "--only", "user")
    done = run_dfrc("bench", "--quick", "--json", *parts)
    assert done.returncode == 0, done.stderr
    rows = json.loads(done.stdout)["rows"]
    assert [row["target"] for row in rows if row["baseline"]] == [3, 10, 5, 1, 2, 1, 0.9, 0.9]
    for row in rows:
        assert row["value"] > 0
        assert (row["met"] is None) == (row["target"] is None)


def test_a_missing_street_is_refused_before_anything_is_measured(tmp_path):
    done = run_dfrc("bench", "--paths", str(tmp_path / "none.npz"))
    assert done.returncode != 0
    assert "--paths must name a path file" in done.stderr
    assert "measuring" not in done.stderr
