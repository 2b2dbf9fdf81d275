"""The uplink beyond the one flowgraph: processes, virtual USRPs, path files and recordings."""

import json
import socket

import numpy as np
import pytest
from gnuradio import dfrc, gr
from gnuradio.dfrc.blocks.support.streams import connect_ports
from gnuradio.dfrc.cli.main import main
from gnuradio.dfrc.radios.ports import free_port
from gnuradio.dfrc.radios.processes import Child, ask
from gnuradio.dfrc.radios.recording import record_loop
from gnuradio.dfrc.radios.usrp_radio import VirtualUsrpRadio

from support import ROOT, wait_until

FAULTS = dfrc.Impairments(cfo_hz=116e3, sfo_ppm=20, delay_samples=160)


@pytest.fixture
def sent(tmp_path):
    (tmp_path / "sent").write_bytes(np.random.default_rng(0).bytes(20_000))
    return tmp_path / "sent"


def test_processes_need_no_feedback_socket_and_outlive_a_user(sent, tmp_path):
    sent.write_bytes(sent.read_bytes() * 10)
    shared = ["--port", port := free_port(), "--uplink", "air", "--n-tx", 2, "--n-radar-rx", 2]
    got = tmp_path / "got"

    def state():
        return ask(port, {}, timeout_s=60)["stats"]["uplink"]["users"][0]

    with (
        Child("air", [*shared, "--delay-samples", 160, "--timeout", 0.2]),
        Child("ue", [*shared, "--send-up", sent]) as first,
        Child("bs", [*shared, "--receive-up", got]) as bs,
    ):
        wait_until(lambda: state()["bytes_delivered"], 60)
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", port))
        first.process.kill()
        wait_until(lambda: not state()["joined"])
        assert not got.exists()
        with Child("ue", [*shared, "--send-up", sent]):
            assert bs.process.wait(60) == 0
        assert bs.result()["csi_updates"] > 5
    assert got.read_bytes() == sent.read_bytes()


def test_virtual_usrps_at_both_ends_recover_from_each_fault():
    waveform = dfrc.usrp_waveform("b210", payload_symbols=24).with_uplink()
    settings = {"port": free_port(), "carrier_hz": waveform.carrier_hz, "tx_gain_db": 0}
    radios = [
        VirtualUsrpRadio(waveform, seed=seed, frontend={"lead_s": 0.004}, **settings)
        for seed in (1, 2)
    ]
    top, station = gr.top_block(), dfrc.base_station(waveform, engine="fused")
    user = dfrc.user(waveform, lead_s=radios[1].uplink_lead_s)
    air = dfrc.zmq_air(waveform, port=settings["port"], timeout_s=60)
    world = dfrc.duplex_scene(waveform, impairments=FAULTS, any_signal=True)
    connect_ports(top, air, world, air.n_outputs)
    connect_ports(top, world, air, air.n_inputs)
    radios[0].attach_station(top, station)
    radios[1].attach_user(top, user, 0)

    def wait_for_reports():
        before = station.stats()["feedback"]["reports"]
        wait_until(lambda: station.stats()["feedback"]["reports"] > before + 8)

    top.start()
    try:
        wait_for_reports()
        for radio, block, fault in (
            (radios[1], radios[1].sink, "underflow"),
            (radios[1], radios[1].source, "overflow"),
            (radios[0], radios[0].sink, "underflow"),
        ):
            restarts = radio.stats()["restarts"]
            block.inject(fault)
            wait_until(lambda r=radio, n=restarts: r.stats()["restarts"] > n)
            wait_for_reports()
    finally:
        top.stop()
        top.wait()
    assert radios[1].stats()["restarts"] == 2
    assert station.stats()["uplink"]["users"][0]["snr_db"] > 15


def test_a_file_goes_up_a_traced_street_and_comes_out_of_the_recording(sent, tmp_path, capsys):
    paths = dfrc.formats.load_paths(ROOT / "examples/street.npz")
    scene = {"paths": paths, "impairments": FAULTS}
    loop = dfrc.SimulatedLoop(dfrc.Waveform().with_uplink(), scene=scene, send_up=sent)
    record_loop(loop, tmp_path / "run", {})
    loop.run()
    assert main(["replay", str(tmp_path / "run"), "--receive-up", f"{tmp_path}/got", "--json"]) == 0
    assert (tmp_path / "got").read_bytes() == sent.read_bytes()
    [again], [live] = (
        each["uplink"]["users"]
        for each in (json.loads(capsys.readouterr().out), loop.base_station.stats())
    )
    assert again["blocks_ok"] == live["blocks_ok"]


@pytest.mark.parametrize(
    ("radio", "words"), [("soapy", "cannot send at a set time"), ("virtual-usrp", "--tx-gain")]
)
def test_a_user_that_cannot_send_says_why(radio, words, capsys):
    arguments = ["--radio", radio, "--uplink", "air", "--freq", "2.4e9", "--port", str(free_port())]
    assert main(["ue", *arguments]) == 2
    assert words in capsys.readouterr().err
