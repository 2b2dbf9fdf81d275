"""The commands as separate processes, on loopback."""

import json
import signal

import pytest
import zmq_restart
from gnuradio.dfrc.cli.main import main
from gnuradio.dfrc.radios.ports import free_port
from gnuradio.dfrc.radios.processes import Child, ask

from support import run_dfrc, wait_until


@pytest.mark.parametrize("victim", ["bs", "air", "ue"])
def test_a_file_arrives_although_a_process_is_killed(tmp_path, victim):
    result = zmq_restart.trial(victim, tmp_path, 2_500_000)
    assert result["intact"]
    assert result["angle_deg"] == pytest.approx(20, abs=1)
    if victim == "air":
        assert result["extra_bytes"] == 0


def test_killing_one_of_four_users_costs_nobody_a_byte(tmp_path):
    assert zmq_restart.shared_trial(tmp_path, 2_500_000)["intact"] == [True] * 4


def test_the_demo_runs_as_three_processes(tmp_path):
    run = run_dfrc("demo", "--radio", "zmq", "--target", "60,5,-30", "--json", cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    result = json.loads(run.stdout)
    assert result["frames_sent"] == 256
    assert result["frames_ok"] > 128
    assert result["targets"][0]["angle_deg"] == pytest.approx(-30, abs=1)
    assert (tmp_path / result["picture"]).stat().st_size


def test_a_childs_refusal_is_the_demos_one_line(tmp_path):
    run = run_dfrc("demo", "--radio", "zmq", "--rho", 3, cwd=tmp_path)
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert "rho" in run.stderr


def test_control_steers_the_beam_and_ctrl_c_ends_each_process():
    shared = ["--port", port := free_port()]
    with (
        Child("bs", [*shared, "--theta", 0]) as bs,
        Child("air", shared) as air,
        Child("ue", shared) as ue,
    ):
        settings = {"scheme": "isi-min", "rho": 0.25, "theta_deg": [-15.0]}
        assert ask(port, settings, timeout_s=60)["ok"]
        wait_until(lambda: settings.items() <= (ask(port, {})["design"] or {}).items(), 60)
        wait_until(lambda: ask(port, {})["monitor"])
        for child in (air, bs, ue):
            child.process.send_signal(signal.SIGINT)
            assert child.process.wait(30) == 0


@pytest.mark.parametrize("arguments", [["bs", "--bind", "192.0.2.1"], ["ue", "--bs", "192.0.2.1"]])
def test_another_address_needs_keys(monkeypatch, capsys, arguments):
    for opener in ("zmq.Context", "gnuradio.zeromq.push_sink", "gnuradio.zeromq.pull_source"):
        monkeypatch.setattr(opener, None)
    assert main(arguments) == 2
    assert "--insecure" in capsys.readouterr().err
