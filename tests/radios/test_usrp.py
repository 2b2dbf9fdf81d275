"""The USRP commands and flowgraphs. gr-uhd's own blocks run in test_uhd_bridge.py only."""

import contextlib
import json
import re
import runpy

import numpy as np
import pytest
import yaml
from gnuradio import dfrc, gr, uhd
from gnuradio.dfrc.blocks.support.streams import connect_ports
from gnuradio.dfrc.cli import calibrate
from gnuradio.dfrc.cli.main import main
from gnuradio.dfrc.formats.calibration import Calibration
from gnuradio.dfrc.radios import usrp
from gnuradio.dfrc.radios.ports import free_port
from gnuradio.dfrc.radios.processes import ask
from usrp_rig import FAULTS, TARGET, Rig

from radio_support import running
from support import ROOT, compile_into, wait_until

REAL = {"usrp_sink": uhd.usrp_sink, "usrp_source": uhd.usrp_source}
WAVEFORM = dfrc.usrp_waveform("b210", carrier_hz=2.45e9)
TRANSMIT = ["--freq", "2.45e9", "--tx-gain", "10"]


@pytest.fixture(autouse=True)
def no_device(monkeypatch):
    def search(*arguments):
        raise RuntimeError("LookupError: KeyError: No devices found for ----->\nDevice Address:\n")

    for name in REAL:
        monkeypatch.setattr(uhd, name, search)


def check_call(method, arguments):
    """Fail unless one of the signatures in a binding's docstring takes these arguments."""
    plain = {"float": (int, float), "int": int, "str": str, "bool": bool}
    for signature in re.findall(r"\(self: [\w.]+(.*)\) ->", method.__doc__):
        parameters = re.findall(r", \w+: ([\w.]+)( =)?", signature)
        names = [re.sub(r"typing.Supports", "", name).lower() for name, _ in parameters]
        kinds = [plain.get(name) or getattr(uhd, name.rpartition(".")[2], ()) for name in names]
        needed = sum(not default for _, default in parameters)
        if needed <= len(arguments) <= len(kinds) and all(map(isinstance, arguments, kinds)):
            return
    raise AssertionError(f"{method.__name__} takes no {arguments}")


class Checked:
    """Holds every call to the installed binding's signatures, and passes it to a stand-in."""

    def __init__(self, name, arguments, stand_in):
        check_call(REAL[name].__init__, arguments)
        self.real, self.stand_in, self.calls = REAL[name], stand_in, []

    def __getattr__(self, name):
        def call(*arguments):
            check_call(getattr(self.real, name), arguments)
            self.calls.append(name)
            return getattr(self.stand_in, name)(*arguments)

        return getattr(self.stand_in, name) if name == "to_basic_block" else call


def test_the_signature_check_can_fail():
    for arguments in [("loud", 0), (1.0, 0.5), ()]:
        with pytest.raises(AssertionError):
            check_call(REAL["usrp_sink"].set_gain, arguments)


def plug_in(monkeypatch, waveform, port):
    def sink(*arguments):
        assert arguments[1].channels == list(range(waveform.n_tx))
        virtual = dfrc.virtual_usrp_sink(waveform, length_tag=arguments[2], port=port)
        return Checked("usrp_sink", arguments, virtual)

    def source(*arguments):
        return Checked("usrp_source", arguments, dfrc.virtual_usrp_source(waveform, port=port))

    monkeypatch.setattr(uhd, "usrp_sink", sink)
    monkeypatch.setattr(uhd, "usrp_source", source)


@contextlib.contextmanager
def air(port, waveform=WAVEFORM, targets=((45, 0, 15),), **world):
    top, link = gr.top_block(), dfrc.zmq_air(waveform, port=port)
    scene = dfrc.scene(waveform, targets=targets, echo_snr_db=10, any_signal=True, **world)
    connect_ports(top, link, scene, 2)
    connect_ports(top, scene, link, 4)
    with running(top):
        yield scene


def flowgraph(folder, name):
    script = runpy.run_path(str(folder / f"{name}.py"))

    def make(**parameters):
        top = script[name](**parameters)
        script.get("snippets_main_after_init", bool)(top)
        return top

    return make


def delivers_and_sees(station, angle_deg):
    def seen():
        tracks = station.radar.latest.tracks if station.radar.latest else []
        return any(abs(track.angle_deg - angle_deg) < 1 for track in tracks)

    wait_until(lambda: station.stats()["bytes_acknowledged"] > 100_000 and seen(), 90)
    return station.stats()["designs_used"] > 0


def test_the_shipped_graph_transmits_on_no_default(monkeypatch, compiled):
    plug_in(monkeypatch, dfrc.usrp_waveform(), port := free_port())
    with pytest.raises(ValueError, match="--freq"):
        flowgraph(compiled, "usrp_base_station")(port=port)


def test_the_virtual_blocks_fit_the_same_places_in_grc(tmp_path):
    graph = yaml.safe_load((ROOT / "apps/usrp_base_station.grc").read_text())
    for block in graph["blocks"]:
        if block["id"].startswith("uhd_"):
            block.update(id=block["id"].replace("uhd", "dfrc_virtual"), parameters={"port": "port"})
    (path := tmp_path / "usrp_base_station.grc").write_text(yaml.safe_dump(graph))
    compile_into(tmp_path, path)
    bs = flowgraph(tmp_path, path.stem)(
        port=(port := free_port()), freq=2.45e9, tx_gain=0, reflector="45,15", stall_s=90
    )
    with air(port), running(bs):
        wait_until(lambda: bs.base_station.radar.stats()["detections"], 90)
    first, *_ = (each for report in bs.base_station.radar.history for each in report.detections)
    assert (first.range_m, first.angle_deg) == pytest.approx((45, 15), abs=1.5)


def test_the_zmq_graphs_make_a_link(compiled):
    port = free_port()
    names = ("user", "air", "base_station")
    tops = [flowgraph(compiled, f"zmq_{name}")(port=port) for name in names]
    with running(*tops):
        assert delivers_and_sees(tops[-1].base_station, 20)
        assert ask(port, {})["design"]["scheme"] == "ar-max"


@pytest.mark.parametrize("profile", usrp.PROFILES)
def test_each_profile_makes_calls_that_the_bindings_take(monkeypatch, profile):
    waveform = dfrc.usrp_waveform(profile)
    plug_in(monkeypatch, waveform, free_port())
    sink, source = usrp.open_device(profile, "addr0=a,addr1=b", waveform.n_tx, waveform.n_radar_rx)
    levels = {"carrier_hz": waveform.carrier_hz, "tx_gain_db": 0, "rx_gain_db": 20}
    assert dfrc.prepare_usrp(waveform, profile, source, sink, **levels) == "virtual 0"
    assert (sink.calls + source.calls).count("set_time_unknown_pps") == profile.startswith("2x")
    for block in (sink, source):
        timed = block.calls[block.calls.index("set_command_time") + 1 :]
        assert timed[: timed.index("clear_command_time")] == ["set_center_freq"] * waveform.n_tx


@pytest.mark.parametrize(
    ("rate", "lead_s", "clock", "frames"),
    [(10e6, 0.02, 10e6, 256), (5e6, 0.02, 20e6, 128), (1e6, 0, 16e6, 64), (30e6, 0.1, 30e6, 512)],
)
def test_a_b210_is_asked_for_its_clock_and_for_buffers_that_hold_the_lead(
    rate, lead_s, clock, frames
):
    device = dict(re.findall(r"(\w+)=([^,]+)", usrp.device_args("b210", "serial=1", rate, lead_s)))
    assert float(device["master_clock_rate"]) == clock and device["serial"] == "1"
    assert device["num_send_frames"] == device["num_recv_frames"] == str(frames)


@pytest.mark.parametrize(
    ("profile", "args", "lead_s", "words"),
    [
        ("b210", "", 0.02, "raise --lead-ms from 20"),
        ("b210", " num_send_frames = 64", 0.02, "only 6.5 ms"),
        ("b210", "", 0.1, "raise num_send_frames=512"),
        ("2xn210", "", 0.02, "raise --lead-ms"),
        ("n310", "", 0.02, "only 5.2 ms, so a longer --lead-ms cannot help"),
    ],
)
def test_the_advice_names_the_buffer_where_that_is_the_limit(profile, args, lead_s, words):
    device = usrp.device_args(profile, args, lead_s=lead_s)
    assert words in usrp.buffer_advice(dfrc.usrp_waveform(profile), profile, device, lead_s)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["bs", *TRANSMIT], "no USRP answers to 'type=b200,"),
        (["ue", "--freq", "2.45e9"], "no USRP answers"),
        (["bs", "--freq", "2.45e9"], "--tx-gain"),
        (["bs", "--tx-gain", "0"], "--freq"),
        (["bs", *TRANSMIT, "--n-radar-rx", "1"], "a B210 needs"),
        (["calibrate", *TRANSMIT, "--reflector", "3,0"], "--background"),
        (
            ["calibrate", *TRANSMIT, "--reflector", "40,0", "--reflector", "40,9"],
            "3 or more angles",
        ),
        (["bs", *TRANSMIT, "--profile", "2xx310"], "addr1"),
    ],
)
def test_a_missing_device_or_setting_is_one_line(capsys, arguments, words):
    assert main([*arguments, "--radio", "usrp", "--port", str(free_port())]) == 2
    error = capsys.readouterr().err
    assert words in error
    assert error.count("\n") == 1


def on_the_virtual_usrp(capsys, port, *arguments, chains=1):
    radio = ["--radio", "virtual-usrp", "--port", port, "--chain-seed", chains, *TRANSMIT]
    assert main([*map(str, [*arguments, *radio]), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_version_1_calibration_holds_for_the_chains_that_it_was_measured_on(capsys):
    stored = ROOT / "tests/data/calibration_v1_virtual.json"
    with air(port := free_port(), WAVEFORM.replace(radar_reversed=True)):
        run = "bs", "--frames", 130, "--calibration", stored, "--radar-reversed"
        result = on_the_virtual_usrp(capsys, port, *run)
    assert result["stats"]["radio"]["calibration"] == "verified"
    assert result["targets"][0]["angle_deg"] == pytest.approx(15, abs=1)


def test_a_person_is_led_through_a_calibration_in_a_room(monkeypatch, capsys, tmp_path):
    def do(step):
        place = re.findall(r"-?\d+", step)
        scene.set_targets(
            [dfrc.Target(int(place[0]), 0, int(place[1]), power_db=20)] if place else []
        )
        steps.append(step)

    steps, path = [], tmp_path / "room.json"
    monkeypatch.setattr(calibrate, "_ask", do)
    places = [f"--reflector=3,{angle_deg}" for angle_deg in (0, -40, 40)]
    with air(port := free_port(), front_end="bench") as scene:
        on_the_virtual_usrp(capsys, port, "calibrate", "--background", *places, "--save", path)
    assert len(steps) == 5
    coupling = np.abs(Calibration.load(path).responses.rx_coupling)
    assert 20 * np.log10(coupling[0, 1] / coupling[0, 0]) == pytest.approx(-20, abs=2)


def rig_with(**references):
    waveform = dfrc.usrp_waveform("2xn210", carrier_hz=5.785e9)
    targets = [TARGET, dfrc.Target(37, 0, -10, power_db=10)]
    scene = {"targets": targets, "front_end": "leakage", "seed": 0}
    return Rig(waveform, "2xn210", 2, scene, user=True, **references)


def test_without_a_calibration_radar_and_beam_are_wrong_and_it_says_so():
    with rig_with() as rig:
        report = rig.next_reports(4)[-1]
        errors = rig.errors(report, report.tracks)
        assert errors["angle_deg"] > 1 and errors["range_m"] > 1
        assert rig.beam_error_db() < -1
    assert rig.frontend.stats()["note"].startswith("uncalibrated")


def test_calibration_puts_angle_range_and_beam_right_and_faults_leave_them_so():
    with rig_with(reflector=(37, -10)) as rig:
        assert rig.frontend.state == "calibrated"
        reports = rig.next_reports(4)[-1:]
        assert abs(rig.beam_error_db()) < 0.3
        for fault in FAULTS:
            rig.inject(fault)
            reports += rig.next_reports(2)[-1:]
        for report in reports:
            errors = rig.errors(report, report.tracks)
            assert errors["ghosts"] == 0 and errors["range_m"] < 0.3 and errors["angle_deg"] < 1
