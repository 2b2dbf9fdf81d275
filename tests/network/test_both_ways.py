"""IP over the downlink and the uplink."""

import contextlib
import json
import os
import shutil
import socket

import ip_link
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.cli.demo import ping
from gnuradio.dfrc.cli.main import main

from support import running

SMALL = {"n_tx": 2, "n_rx": 2, "n_radar_rx": 2, "payload_symbols": 24}


@pytest.mark.skipif(not all(map(shutil.which, ("ping", "iperf3"))), reason="needs ping and iperf3")
def test_the_demo_pings_and_downloads_while_the_radar_tracks(
    namespace, tmp_path, capsys, monkeypatch
):
    namespace()
    monkeypatch.setattr(ping, "TRANSFER_S", 1)
    before = socket.if_nameindex()
    assert main(["demo", "--ping", "--json", "--out", str(tmp_path)]) == 0
    result = json.loads(capsys.readouterr().out)
    idle, down, up = (result["ip"][name] for name in ("ping", "down", "up"))
    assert idle["received"] == idle["sent"]
    # A request goes in the slot at a frame's end, so its reply takes a further frame.
    assert 1e3 * dfrc.Waveform().frame_s < idle["air_ms"] < 6
    assert down["ping"]["air_ms"] < 50
    assert 0 < up["tcp_bps"] < down["tcp_bps"] < 1.1 * down["link_bps"]
    assert [round(target["angle_deg"]) for target in result["targets"]] == [20]
    assert socket.if_nameindex() == before


def test_the_demo_says_what_ping_does_not_go_with(capsys):
    assert main(["demo", "--ping", "--radio", "zmq"]) == 2
    assert "--ping does not go with --radio zmq" in capsys.readouterr().err


def test_the_base_station_learns_each_users_addresses(namespace):
    waveform = dfrc.Waveform(**SMALL, n_users=2).with_uplink()
    loop, near = dfrc.SimulatedLoop(waveform, traffic=False), namespace()
    near.tun("dfrc0", ["10.9.0.1/24", "fd09::1/64"]).attach_station(loop, loop.base_station)
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(near.new_socket(socket.AF_INET6))  # it takes IPv4 too
        server.bind(("::", 5000))
        clients = []
        for n, user in enumerate(loop.users, 2):
            far = namespace()
            far.tun("dfrc0", [f"10.9.0.{n}/24", f"fd09::{n}/64"]).attach_user(loop, user)
            clients.append(stack.enter_context(far.new_socket(socket.AF_INET6)))
        stack.enter_context(running(loop))
        for host in ("::ffff:10.9.0.1", "fd09::1"):
            for n, client in enumerate(clients, 1):
                client.sendto(b"?", (host, 5000))
                server.sendto(bytes(5000 * n), server.recvfrom(9)[1])
                assert len(client.recv(65536)) == 5000 * n
    for n, user in enumerate(loop.users, 1):  # beside its own, only headers and some multicast
        assert user.stats()["bytes_delivered"] == pytest.approx(10_000 * n + 1000, abs=1000)


@pytest.mark.skipif(os.geteuid() != 0, reason="a cable between namespaces needs root")
@pytest.mark.timeout(300)
def test_a_download_outlives_a_restart_of_either_end(namespace):
    namespace()
    with ip_link.Machines(["--preset", "b210"]) as machines:
        assert len(ip_link.through_restarts(machines, ["ue", "bs"])) == 2  # it checks the bytes
