import json

from support import run_dfrc


def test_each_flowgraph_benchmark_runs_and_reports_against_its_target():
    parts = ("--only", "streams", "--only", "station", "--only", "user")
    done = run_dfrc("bench", "--quick", "--json", *parts)
    assert done.returncode == 0, done.stderr
    rows = json.loads(done.stdout)["rows"]
    assert [row["target"] for row in rows if row["baseline"]] == [2.5, 3, None, 8, 1]
    for row in rows:
        assert row["value"] > 0
        assert (row["met"] is None) == (row["target"] is None)
