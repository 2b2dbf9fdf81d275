"""Kill a process during a file transfer, start it again, and time the outage."""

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


def shared_trial(folder: Path, size: int, n_users: int = 4, victim: int = 2) -> dict[str, Any]:
    """Kill one of several users who share the same cells."""
    port = free_port(n_users)
    shared = ["--users", n_users, "--n-tx", 2 * n_users, "--access", "sdma", "--port", port]
    sent = [folder / f"sent{user}" for user in range(n_users)]
    for path in sent:
        path.write_bytes(os.urandom(size))

    def acknowledged(stats: dict[str, Any]) -> int:
        return int(stats["bytes_acknowledged"])

    def streams() -> list[int]:
        return list((ask(port, {}, timeout_s=100)["design"] or {}).get("streams", [0] * n_users))

    with contextlib.ExitStack() as stack:

        def start_user(user: int) -> Child:
            own = ["--index", user, "--receive", folder / f"received{user}"]
            return stack.enter_context(Child("ue", [*shared, *own]))

        stack.enter_context(Child("air", shared))
        users = [start_user(user) for user in range(n_users)]
        station = stack.enter_context(Child("bs", [*shared, *(f"--send={path}" for path in sent)]))
        wait_for(port, lambda _: streams()[victim] and sum(map(bool, streams())) > 2)
        users[victim].process.kill()
        users[victim].process.wait()
        before = acknowledged(wait_for(port, lambda _: not streams()[victim]))
        meanwhile = (
            acknowledged(wait_for(port, lambda stats: acknowledged(stats) > before)) - before
        )
        started = time.monotonic()
        for path in folder.glob(f"received{victim}*"):
            path.unlink()
        users[victim] = start_user(victim)
        while not any(folder.glob(f"received{victim}*")):  # its first chunk makes the file
            for child in (station, users[victim]):
                child.check()
            if time.monotonic() - started > 100:
                raise TimeoutError("the user was not served again")
            time.sleep(0.005)
        outage_s = time.monotonic() - started
        station.process.wait(100)
        received = [user.result()["files"][0] for user in users]
    intact = [
        each["complete"] and Path(each["path"]).read_bytes() == path.read_bytes()
        for each, path in zip(received, sent, strict=True)
    ]
    return {"outage_s": outage_s, "intact": intact, "bytes_to_the_others_meanwhile": meanwhile}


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
        print("killed one of four users:", shared_trial(Path(folder), size), flush=True)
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
