"""The TUN and UDP blocks over the downlink, with the kernel's own IP at both ends."""

import contextlib
import socket
import struct
import sys

import pytest
from gnuradio import dfrc
from gnuradio.dfrc.blocks.support.message_block import MessageBlock

from support import running, wait_until

SMALL = {"n_tx": 2, "n_rx": 2, "n_radar_rx": 2, "payload_symbols": 24}


def idle_loop(station=None, **waveform):
    return dfrc.SimulatedLoop(
        dfrc.Waveform(**SMALL | waveform), traffic=False, base_station=station
    )


def lock(top):
    top.lock()
    top.unlock()


@pytest.mark.parametrize(
    ("family", "net", "bits"), [(socket.AF_INET, "10.9.0.", 24), (socket.AF_INET6, "fd09::", 64)]
)
def test_datagrams_cross_whole_before_and_after_a_lock(namespace, family, net, bits, rng):
    loop, near, far = idle_loop(), namespace(), namespace()
    near.tun("dfrc0", [f"{net}1/{bits}"]).attach_station(loop, loop.base_station)
    far.tun("dfrc0", [f"{net}2/{bits}"]).attach_user(loop, loop.users[0])
    with near.new_socket(family) as inlet, far.new_socket(family) as outlet, running(loop):
        outlet.bind(("", 5000))
        for _ in range(3):
            for size in (1, 1400, 9000):  # the last in fragments
                inlet.sendto(sent := rng.bytes(size), (f"{net}2", 5000))
                assert outlet.recv(65536) == sent
            lock(loop)


def test_routes_choose_the_user_and_other_packets_go_to_all(namespace):
    loop, near = idle_loop(n_users=2), namespace()
    routes = {"10.9.0.0/25": 0, "10.9.0.3": 1}
    near.tun("dfrc0", ["10.9.0.1/24"], routes=routes).attach_station(loop, loop.base_station)
    with contextlib.ExitStack() as stack:
        outlets = []
        for user in loop.users:  # both answer to every address, and so show all that they get
            far = namespace()
            far.tun("dfrc0", [f"10.9.0.{n}/24" for n in (2, 3, 200)]).attach_user(loop, user)
            outlets.append(stack.enter_context(far.new_socket()))
            outlets[-1].bind(("", 5000))
        inlet = stack.enter_context(near.new_socket())
        stack.enter_context(running(loop))
        wait_until(lambda: loop.users[1].stats()["frames_ok"])
        for n, outlet in zip((2, 3), outlets, strict=True):
            inlet.sendto(bytes([n]), (f"10.9.0.{n}", 5000))
            assert outlet.recv(9) == bytes([n])
        inlet.sendto(b"all", ("10.9.0.200", 5000))
        assert [outlet.recv(9) for outlet in outlets] == [b"all", b"all"]


def test_the_device_is_closed_with_its_block(namespace):
    near = namespace()
    block = near.tun("first")
    with pytest.raises(OSError, match="another program has it open"):
        near.tun("first")
    assert "first" in near.ip("link")
    block.close()
    assert "first" not in near.ip("link")

    script = """
import gc, socket
from gnuradio import dfrc
names = lambda: [name for _, name in socket.if_nameindex()]
loop = dfrc.SimulatedLoop(dfrc.Waveform(), traffic=False, n_frames=4)
dfrc.tun("second", addresses="10.9.0.1/24").attach_station(loop, loop.base_station)
loop.run()
socket.socket(type=socket.SOCK_DGRAM).bind(("10.9.0.1", 0))
print("second" in names())
del loop
gc.collect()
print("second" in names())
"""
    assert near.start(sys.executable, "-c", script).communicate(timeout=60)[0] == "True\nFalse\n"


def test_without_the_right_one_line_says_what_to_do(namespace):
    without = "setpriv", "--bounding-set=-net_admin", "--inh-caps=-net_admin"
    child = namespace().start(*without, sys.executable, "-m", "gnuradio.dfrc", "ue", "--tun", "t0")
    (line,) = child.communicate(timeout=60)[0].splitlines()
    assert child.returncode == 2 and "sudo ip tuntap add dev t0 mode tun user" in line


def test_what_is_no_ip_and_a_deleted_device_do_not_stop_the_flowgraph(namespace, capfd):
    loop, far = dfrc.SimulatedLoop(dfrc.Waveform(**SMALL)), namespace()
    port = far.tun("dfrc0")
    port.attach_user(loop, loop.users[0])
    loop.msg_connect(loop.base_station, "credit", port, "credit")
    with running(loop):
        wait_until(lambda: port.stats()["bad_messages"])
        far.ip("link", "delete", "dfrc0")
        wait_until(lambda: "the device was deleted" in "".join(capfd.readouterr()))
        n_bad = port.stats()["bad_messages"]
        wait_until(lambda: port.stats()["bad_messages"] > n_bad)
    assert port.stats()["packets_written"] == 0


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"name": "a name that is too long"}, "1 to 15"),
        ({"name": "-x"}, "1 to 15"),
        ({"addresses": ["10.9.0.1"]}, "10.9.0.1/24"),
        ({"routes": {"nowhere": 0}}, "nowhere"),
        ({"routes": {"10.9.0.0/24": 16}}, "user"),
        ({"max_delay_s": 0}, "max_delay_s"),
    ],
)
def test_a_bad_parameter_is_named_before_any_device_is_made(options, named):
    with pytest.raises(ValueError, match=named):
        dfrc.tun(**{"name": "dfrc0"} | options)


class Arrivals(MessageBlock):
    """Notes each datagram's number, and the frames that have been sent since it was."""

    def __init__(self, frames):
        super().__init__("arrivals", {"pdu": self._note}, ())
        self._frames, self.heard = frames, []

    def _note(self, pdu):
        number, frame = struct.unpack_from("<II", pdu["data"])
        self.heard.append((number, self._frames() - frame))


def test_overload_costs_datagrams_and_neither_time_nor_goodput():
    loop = idle_loop({"mcs": "qpsk-1/2"})
    framer, frame_s = loop.base_station.framer, loop.waveform.frame_s

    def frames():
        return framer.stats()["frames_sent"]

    source, sink = dfrc.udp_source(0, max_delay_s=0.02), Arrivals(frames)
    loop.msg_connect(loop.base_station, "credit", source, "credit")
    loop.msg_connect(source, "pdu", loop.base_station, "pdu")
    loop.msg_connect(loop.users[0], "pdu", sink, "pdu")
    with socket.socket(type=socket.SOCK_DGRAM) as inlet, running(loop):
        n_sent = 0
        while (now := frames()) < 1500:
            for number in range(n_sent, now):  # 1000 bytes a frame, some four times too much
                inlet.sendto(struct.pack("<II992x", number, now), ("127.0.0.1", source.port))
            n_sent = now
            wait_until(lambda n=now: frames() > n)
    numbers, waits = zip(*sink.heard, strict=True)
    assert list(numbers) == sorted(set(numbers))
    assert source.stats()["packets_dropped"] > n_sent / 2 and not framer.stats()["pdus_dropped"]
    assert sorted(waits)[len(waits) * 9 // 10] * frame_s < 0.035
    counts = loop.users[0].stats()
    assert 8 * counts["bytes_delivered"] > 0.85 * counts["data_bits_ok"]
