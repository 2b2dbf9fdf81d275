"""``dfrc demo --ping``: the real ``ping`` and ``iperf3`` through the simulated air.

The simulation runs at its own pace, so their times are turned into time on the air.
"""

import contextlib
import json
import logging
import re
import subprocess
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...blocks.network.namespace import Namespace
from ...blocks.network.tun import find_program
from ...radios.simulated import SimulatedLoop

_log = logging.getLogger(__name__)
_DEVICE, _STATION, _USER = "dfrc0", "10.9.0.1", "10.9.0.2"
_REPLY = re.compile(r"^\[([\d.]+)\].* time=([\d.]+) ms", re.MULTILINE)
TRANSFER_S, _PATIENCE_S = 4, 30
_TICK_S = 0.002


class _AirClock:
    """Notes how the air time and the user's decoded bits grow with the wall clock."""

    def __init__(self, loop: SimulatedLoop) -> None:
        self._loop, self._stopping = loop, threading.Event()
        self._marks: list[tuple[float, float, float]] = []

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        thread = threading.Thread(target=self._watch)
        thread.start()
        try:
            yield
        finally:
            self._stopping.set()
            thread.join()

    def _watch(self) -> None:
        while not self._stopping.wait(_TICK_S):
            self._mark()

    def _mark(self) -> None:
        air_s = self._loop.base_station.framer.stats()["frames_sent"] * self._loop.waveform.frame_s
        self._marks.append((time.time(), air_s, self._loop.users[0].stats()["data_bits_ok"]))

    def between(self, start: Any, end: Any) -> tuple[Any, Any]:
        """The air time and the bits between two times of the wall clock."""
        self._mark()
        wall, air_s, bits = np.transpose(sorted(self._marks))
        return (
            np.interp(end, wall, air_s) - np.interp(start, wall, air_s),
            np.interp(end, wall, bits) - np.interp(start, wall, bits),
        )


def _output(child: "subprocess.Popen[str]", seconds: float) -> str:
    try:
        return child.communicate(timeout=seconds + _PATIENCE_S)[0]
    except subprocess.TimeoutExpired:
        raise OSError("IP does not get through the link; is --snr too low?") from None


class _Trials:
    """What is run at the user, against the base station."""

    def __init__(self, station: Namespace, user: Namespace, clock: _AirClock) -> None:
        self._station, self._user, self._clock = station, user, clock
        self._ping = find_program("ping", "iputils-ping")
        self._iperf3 = find_program("iperf3", "iperf3")
        self._port = 5200

    def wait_for_link(self) -> None:
        _output(self._user.start(self._ping, "-nq", "-c5", "-i0.1", "-w999", _STATION), 0)

    def start_ping(self, seconds: float) -> "subprocess.Popen[str]":
        return self._user.start(self._ping, "-nD", f"-c{round(seconds / 0.04)}", "-i0.04", _STATION)

    def round_trips(self, ping: "subprocess.Popen[str]", seconds: float) -> dict[str, Any]:
        text = _output(ping, seconds)
        sent, replies = re.search(r"(\d+) packets transmitted", text), _REPLY.findall(text)
        if not (sent and replies):
            raise OSError(f"ping got no reply: {text.strip()[-200:]}")
        end, wall_ms = np.array(replies, float).T
        air_ms = 1e3 * self._clock.between(end - wall_ms / 1e3, end)[0]
        return {
            "sent": int(sent[1]),
            "received": len(replies),
            "air_ms": float(np.median(air_ms)),
            "longest_air_ms": float(air_ms.max()),
            "wall_ms": float(np.median(wall_ms)),
        }

    def transfer(self, seconds: int, *, down: bool) -> dict[str, Any]:
        """TCP one way, with a ping beside it."""
        self._port += 1
        server = self._station.start(self._iperf3, "-s", "-1", "--forceflush", "-p", self._port)
        assert server.stdout
        if not any("listening" in line for line in server.stdout):
            raise OSError("iperf3's server did not start")
        options = "-J", "-t", seconds, "-p", self._port, *["-R"] * down
        client = self._user.start(self._iperf3, "-c", _STATION, *options)
        ping = self.start_ping(seconds)
        said, end = json.JSONDecoder().raw_decode(_output(client, seconds))[0], time.time()
        if "error" in said:
            raise OSError(f"iperf3 failed: {said['error']}")
        got = said["end"]["sum_received"]
        air_s, bits = self._clock.between(end - got["seconds"], end)
        rates = {"tcp_bps": 8 * got["bytes"] / air_s} | ({"link_bps": bits / air_s} if down else {})
        return rates | {"air_s": air_s, "ping": self.round_trips(ping, seconds)}


def measure(loop: SimulatedLoop) -> dict[str, Any]:
    """Run ``loop``, which has an uplink and no traffic."""
    clock, seconds = _AirClock(loop), TRANSFER_S
    with Namespace() as station, Namespace() as user, contextlib.ExitStack() as stack:
        trials = _Trials(station, user, clock)
        station.tun(_DEVICE, [f"{_STATION}/24"]).attach_station(loop, loop.base_station)
        user.tun(_DEVICE, [f"{_USER}/24"]).attach_user(loop, loop.users[0])
        loop.start()
        stack.callback(loop.wait)
        stack.callback(loop.stop)
        stack.enter_context(clock.running())

        _log.info("ping from %s to %s, then iperf3 down and up", _USER, _STATION)
        trials.wait_for_link()
        return {
            "ping": trials.round_trips(trials.start_ping(seconds / 2), seconds),
            "down": trials.transfer(seconds, down=True),
            "up": trials.transfer(seconds, down=False),
        }
