"""The memory of the three processes over time: running, one stalled, under a flood, or with IP."""

import argparse
import contextlib
import itertools
import os
import signal
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import ip_link
import numpy as np
import zmq
from gnuradio.dfrc import Waveform
from gnuradio.dfrc.formats import feedback
from gnuradio.dfrc.radios.ports import free_port
from gnuradio.dfrc.radios.processes import Child, ask

STEP_S = 0.1
FLOOD_PER_S = 10_000


def resident_mb(child: subprocess.Popen) -> float:
    pages = int(Path(f"/proc/{child.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def flooder(port: int) -> Callable[[], None]:
    """A function that sends sound, new CSI packets until it has caught up with the rate."""
    waveform, rng = Waveform(), np.random.default_rng(0)
    report = dict.fromkeys(("user", "frame", "blocks_ok", "blocks_bad", "delivered"), 0) | {
        "receiver_id": 1,
        "session": ask(port, {})["stats"]["session"],
        "channel": rng.standard_normal(2 * 52 * 8).view(complex),
        "noise_var": 0.01,
        "held": [],
    }
    socket = zmq.Context.instance().socket(zmq.PUSH)
    socket.linger = 0
    socket.connect(f"tcp://127.0.0.1:{port}")
    sequence, started = itertools.count(), time.monotonic()

    def send() -> None:
        due = (time.monotonic() - started) * FLOOD_PER_S
        while (number := next(sequence)) < due:
            socket.send(feedback.pack(waveform, report, number))

    return send


def start_with_ip(stack: contextlib.ExitStack) -> dict[str, subprocess.Popen]:
    """TCP both ways, and more UDP than the link carries. It needs root."""
    machines = stack.enter_context(ip_link.Machines())
    children = {name: machines.start(name) for name in ("bs", "air", "ue")}
    loads = [("-R",), (), ("-R", "-u", "-b", "200M", "-l", 1400)]
    for port in range(len(loads)):
        machines.station.start("iperf3", "-s", "-p", 5201 + port, stdout=subprocess.DEVNULL)
    machines.user.start("ping", "-c5", "-w100", ip_link.STATION).wait()
    for port, load in enumerate(loads, 5201):
        client = "iperf3", "-c", ip_link.STATION, "-p", port, "-t", 0, *load
        machines.user.start(*client, stdout=subprocess.DEVNULL)
    stack.callback(lambda: print(machines.user.ip("-s", "link", "show", "dfrc0")))
    return children


def start_plain(stack: contextlib.ExitStack, port: int) -> dict[str, subprocess.Popen]:
    def print_totals() -> None:
        stats = ask(port, {})["stats"]
        print(stats["frames_sent"], "frames;", stats["bytes_acknowledged"], "bytes acknowledged")
        print("feedback:", stats["feedback_socket"])

    children = {
        name: stack.enter_context(Child(name, ["--port", port])).process
        for name in ("bs", "air", "ue")
    }
    while not ask(port, {}, timeout_s=60)["stats"]["bytes_acknowledged"]:
        time.sleep(STEP_S)
    stack.callback(print_totals)
    return children


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--stall", choices=("bs", "air", "ue"), help="freeze this process")
    load = parser.add_mutually_exclusive_group()
    load.add_argument("--flood", action="store_true", help="10,000 CSI packets a second")
    load.add_argument("--ip", action="store_true", help="TCP and UDP through TUN devices")
    parser.add_argument("--duty", type=float, default=1.0, help="share of the time the air runs")
    args = parser.parse_args()
    port = free_port()
    with contextlib.ExitStack() as stack:
        children = start_with_ip(stack) if args.ip else start_plain(stack, port)
        for child in children.values():
            stack.callback(child.send_signal, signal.SIGCONT)
        if args.stall:
            children[args.stall].send_signal(signal.SIGSTOP)
        flood = flooder(port) if args.flood else None

        print("seconds", *(f"{name + ' MB':>8}" for name in children))
        started = time.monotonic()
        for mark in np.linspace(0, args.seconds, 11):
            while time.monotonic() - started < mark:
                if flood:
                    flood()
                time.sleep(STEP_S * args.duty)
                if args.duty < 1 and args.stall != "air":
                    children["air"].send_signal(signal.SIGSTOP)
                    time.sleep(STEP_S * (1 - args.duty))
                    children["air"].send_signal(signal.SIGCONT)
            sizes = (f"{resident_mb(child):8.1f}" for child in children.values())
            print(f"{time.monotonic() - started:7.0f}", *sizes, flush=True)


if __name__ == "__main__":
    main()
