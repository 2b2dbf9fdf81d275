"""The memory of the three processes over time: running, with one stalled, or under a flood."""

import argparse
import contextlib
import itertools
import os
import signal
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import zmq
from gnuradio.dfrc import Waveform
from gnuradio.dfrc.formats import feedback
from gnuradio.dfrc.radios.ports import free_port
from gnuradio.dfrc.radios.processes import Child, ask

STEP_S = 0.1
FLOOD_PER_S = 10_000


def resident_mb(child: Child) -> float:
    pages = int(Path(f"/proc/{child.process.pid}/statm").read_text().split()[1])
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--stall", choices=("bs", "air", "ue"), help="freeze this process")
    parser.add_argument("--flood", action="store_true", help="10,000 CSI packets a second")
    parser.add_argument("--duty", type=float, default=1.0, help="share of the time the air runs")
    args = parser.parse_args()
    port = free_port()
    with contextlib.ExitStack() as stack:
        children = {
            name: stack.enter_context(Child(name, ["--port", port])) for name in ("bs", "air", "ue")
        }
        while not ask(port, {}, timeout_s=60)["stats"]["bytes_acknowledged"]:
            time.sleep(STEP_S)
        for child in children.values():
            stack.callback(child.process.send_signal, signal.SIGCONT)
        if args.stall:
            children[args.stall].process.send_signal(signal.SIGSTOP)
        flood = flooder(port) if args.flood else None

        print("seconds", *(f"{name + ' MB':>8}" for name in children))
        started = time.monotonic()
        for mark in np.linspace(0, args.seconds, 11):
            while time.monotonic() - started < mark:
                if flood:
                    flood()
                time.sleep(STEP_S * args.duty)
                if args.duty < 1 and args.stall != "air":
                    children["air"].process.send_signal(signal.SIGSTOP)
                    time.sleep(STEP_S * (1 - args.duty))
                    children["air"].process.send_signal(signal.SIGCONT)
            sizes = (f"{resident_mb(child):8.1f}" for child in children.values())
            print(f"{time.monotonic() - started:7.0f}", *sizes, flush=True)
        children["bs"].process.send_signal(signal.SIGCONT)
        stats = ask(port, {})["stats"]
        print(stats["frames_sent"], "frames;", stats["bytes_acknowledged"], "bytes acknowledged")
        print("feedback:", stats["feedback_socket"])


if __name__ == "__main__":
    main()
