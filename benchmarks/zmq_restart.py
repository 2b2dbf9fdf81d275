"""Kill each of the three processes during a file transfer, start it again, and time the outage."""

import argparse
import contextlib
import os
import signal
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gnuradio.dfrc.radios.ports import free_port
from gnuradio.dfrc.radios.processes import Child, ask


def wait_for(port: int, condition: Callable[[dict[str, Any]], Any]) -> dict[str, Any]:
    """The base station's counters, once they meet the condition."""
    deadline = time.monotonic() + 100
    while time.monotonic() < deadline:
        with contextlib.suppress(TimeoutError):
            if condition(stats := ask(port, {}, timeout_s=0.1)["stats"]):
                return dict(stats)
    raise TimeoutError("the link did not come up")


def trial(victim: str, folder: Path, size: int) -> dict[str, Any]:
    sent, received, port = folder / "sent", folder / f"received-{victim}", free_port()
    sent.write_bytes(os.urandom(size))
    arguments: dict[str, list[Any]] = {
        "bs": ["--send", sent, "--track"],
        "air": [],
        "ue": ["--receive", received],
    }
    with contextlib.ExitStack() as stack:

        def start(name: str) -> Child:
            return stack.enter_context(Child(name, [*arguments[name], "--port", port]))

        children = {name: start(name) for name in arguments}
        wait_for(port, lambda stats: stats["bytes_acknowledged"])
        children[victim].process.kill()
        children[victim].process.wait()
        time.sleep(0.3)  # lets the last acknowledgements in, which are no sign of recovery
        before = 0 if victim == "bs" else wait_for(port, bool)["bytes_acknowledged"]
        started = time.monotonic()
        children[victim] = start(victim)
        wait_for(port, lambda stats: stats["bytes_acknowledged"] > before)
        outage_s = time.monotonic() - started
        children["bs"].process.wait(100)
        station, user = children["bs"].result(), children["ue"].result()
    return {
        "outage_s": outage_s,
        "intact": received.read_bytes() == sent.read_bytes(),
        "extra_bytes": user["bytes_delivered"] - station["stats"]["bytes_acknowledged"],
        "angle_deg": station["targets"][0]["angle_deg"],
    }


def interrupt_s(names: list[str]) -> dict[str, float]:
    """Seconds from Ctrl-C to the end of each of these processes, which run together."""
    port, seconds = free_port(), {}
    with contextlib.ExitStack() as stack:
        children = {name: stack.enter_context(Child(name, ["--port", port])) for name in names}
        time.sleep(5)
        for name, child in children.items():
            child.check()
            started = time.monotonic()
            child.process.send_signal(signal.SIGINT)
            child.process.wait()
            seconds[name] = round(time.monotonic() - started, 2)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bytes", type=int, default=10_000_000)
    size = parser.parse_args().bytes
    with tempfile.TemporaryDirectory() as folder:
        for victim in ("bs", "air", "ue"):
            print(f"killed {victim}:", trial(victim, Path(folder), size), flush=True)
    for names in (
        ["bs"],
        ["air"],
        ["ue"],
        ["bs", "air", "ue"],
        ["air", "ue", "bs"],
        ["ue", "bs", "air"],
    ):
        print("seconds to end on Ctrl-C:", interrupt_s(names), flush=True)


if __name__ == "__main__":
    main()
