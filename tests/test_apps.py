"""Every shipped flowgraph compiles, and those that need no second process run."""

import re
import socket
import subprocess
import sys

import pytest
import yaml

from support import APPS, ROOT, compile_into, wait_until

DRIVE_GUI = """
import time
from PyQt5 import Qt
from simulated_loop import simulated_loop
application = Qt.QApplication([])
top = simulated_loop()
top.start()
top.show()

def wait_for(**wanted):
    station = top.base_station
    while not (station.radar.latest and wanted.items() <= station.designer.latest.items()):
        application.processEvents()
        time.sleep(0.002)

wait_for(scheme="ar-max")
top.set_theta(-35)
top.set_rho(0.2)
top.set_scheme("optimal")
wait_for(scheme="optimal", rho=0.2)
print(*top.base_station.designer.latest["theta_deg"], len(top.base_station.radar.latest.tracks))
top.stop()
top.wait()
"""

LOCK_UDP_LINK = """
import sys
from udp_link import udp_link
top = udp_link(*sys.argv[1:])
top.start()
top.lock()
top.unlock()
top.wait()
"""


def python(folder, *arguments):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, capture_output=True, text=True, timeout=90
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("app", APPS, ids=lambda app: app.stem)
def test_it_compiles_to_valid_python(compiled, app):
    source = (compiled / f"{app.stem}.py").read_text()
    assert app.stem in compile(source, app.name, "exec").co_names


def test_the_minimal_loop_runs_to_its_end(compiled):
    frames, target = python(compiled, "minimal_loop.py").splitlines()
    assert int(frames.split()[-1]) > 240
    assert target.endswith("10.0 m/s, 20.0 deg")


def test_the_uplink_loop_carries_data_both_ways(compiled):
    down, up = (int(line.split()[-1]) for line in python(compiled, "uplink_loop.py").splitlines())
    assert down > 500_000 and up > 50_000


def test_the_sliders_of_the_simulated_loop_reach_the_design(compiled):
    assert python(compiled, "-c", DRIVE_GUI).split() == ["-35.0", "2"]


def test_datagrams_cross_the_udp_link_after_a_lock(compiled):
    with (
        socket.socket(type=socket.SOCK_DGRAM) as inlet,
        socket.socket(type=socket.SOCK_DGRAM) as outlet,
    ):
        outlet.bind(("127.0.0.1", 0))
        inlet.bind(("127.0.0.1", 0))
        with socket.socket(type=socket.SOCK_DGRAM) as spare:
            spare.bind(("127.0.0.1", 0))
            address = spare.getsockname()
        ports = str(address[1]), str(outlet.getsockname()[1])
        link = subprocess.Popen([sys.executable, "-c", LOCK_UDP_LINK, *ports], cwd=compiled)

        def is_up():
            inlet.sendto(b"hello", address)
            try:
                return outlet.recv(100)
            except TimeoutError:
                return False

        try:
            outlet.settimeout(0.1)
            wait_until(is_up, 60)
            sent = [bytes([n]) * (1 + 70 * n) for n in range(20)]
            for datagram in sent:
                inlet.sendto(datagram, address)
            outlet.settimeout(30)
            received = []
            while len(received) < len(sent):
                if (datagram := outlet.recv(65536)) != b"hello":
                    received.append(datagram)
            assert received == sent
        finally:
            link.kill()
            link.wait()


def test_the_leaf_blocks_make_the_same_loop_in_grc(tmp_path):
    graph = yaml.safe_load((ROOT / "apps/minimal_loop.grc").read_text())
    leaves = {
        "framer": {"lockstep": "True", "n_frames": "64"},
        "designer": {"lockstep": "True"},
        "feedback_decoder": {"lockstep": "True"},
        "precoder": {"engine": "python"},
        "ofdm_demodulator": {"n_antennas": "4"},
        **{name: {} for name in ("papr_reducer", "ofdm_modulator", "receiver", "feedback_encoder")},
    }
    kept = {block["name"]: block for block in graph["blocks"]}
    kept["summary"]["parameters"]["code"] = (
        'print(self.receiver.stats()["frames_ok"], self.framer.stats()["csi_used"])'
    )
    sink = {"type": "complex", "vlen": "64", "num_inputs": "4"}
    graph["blocks"] = [kept[name] for name in ("waveform", "scene", "summary")] + [
        {"name": name, "id": kind, "parameters": parameters, "states": kept["scene"]["states"]}
        for name, kind, parameters in [("sink", "blocks_null_sink", sink)]
        + [(name, f"dfrc_{name}", parameters) for name, parameters in leaves.items()]
    ]
    streams = [
        ("framer", 0, "precoder", 2),
        ("precoder", 0, "papr_reducer", 4),
        ("papr_reducer", 0, "ofdm_modulator", 4),
        ("ofdm_modulator", 0, "scene", 4),
        ("scene", 0, "receiver", 2),
        ("scene", 2, "ofdm_demodulator", 4),
        ("ofdm_demodulator", 0, "sink", 4),
    ]
    graph["connections"] = [
        [a, str(first + i), b, str(i)] for a, first, b, n in streams for i in range(n)
    ] + [
        ["receiver", "report", "feedback_encoder", "report"],
        ["feedback_encoder", "packet", "feedback_decoder", "packet"],
        ["feedback_decoder", "report", "designer", "csi"],
        ["feedback_decoder", "report", "framer", "report"],
        ["designer", "design", "framer", "design"],
    ]
    (tmp_path / "leaves.grc").write_text(yaml.safe_dump(graph))
    compile_into(tmp_path, tmp_path / "leaves.grc")
    frames_ok, csi_used = map(int, python(tmp_path, "minimal_loop.py").split())
    assert frames_ok > 48
    assert csi_used == 8


@pytest.mark.parametrize("path", sorted(ROOT.glob("grc/*.yml")), ids=lambda path: path.name)
def test_every_parameter_follows_a_variable_or_says_that_it_cannot(path):
    block = yaml.safe_load(path.read_text())
    templates = block["templates"]
    made = templates.get("make") or templates["var_make"]
    told = " ".join(templates.get("callbacks", ()))
    for parameter in block.get("parameters", ()):
        if parameter.get("dtype") not in ("enum", "gui_hint"):  # these cannot hold a variable
            use = re.compile(rf"\$\{{[^}}]*\b{parameter['id']}\b[^}}]*\}}")
            assert use.search(told) or not use.search(made), parameter["id"]


def test_a_carrier_that_changes_while_running_is_said_to_be_ignored(tmp_path):
    graph = yaml.safe_load((ROOT / "apps/minimal_loop.grc").read_text())
    waveform, station = graph["blocks"][:2]
    waveform["parameters"]["changes"] = "dict(carrier_hz=carrier)"
    station["parameters"]["rho"] = "knob"
    for name, value in (("carrier", "5.8e9"), ("knob", "0.5")):
        variable = {"name": name, "id": "variable", "parameters": {"value": value}}
        graph["blocks"].append(waveform | variable)
    (tmp_path / "changed.grc").write_text(yaml.safe_dump(graph))
    compile_into(tmp_path, tmp_path / "changed.grc")
    script = "from minimal_loop import minimal_loop as loop; top = loop(); top.set_knob(0.2); "
    done = subprocess.run(
        [sys.executable, "-c", script + "top.set_carrier(2.4e9)"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=90,
    )
    (line,) = (done.stdout + done.stderr).splitlines()
    assert "cannot change while the flowgraph runs" in line and "2400000000" in line
