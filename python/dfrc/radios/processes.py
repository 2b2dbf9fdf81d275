"""``dfrc bs``, ``ue`` and ``air`` as children on loopback, which never outlive the parent."""

import contextlib
import json
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from typing import Any

import zmq

from ..blocks.radios.zmq_sockets import LOOPBACK, Port, connect
from .ports import free_port

_EXIT_TIMEOUT_S = 20
_POLL_S = 0.02


class Child:
    """One ``dfrc`` subcommand. It ends when its standard input closes, as on the parent's death."""

    def __init__(self, command: str, arguments: Sequence[Any]) -> None:
        self._command = command
        self._out, self._err = (tempfile.TemporaryFile("w+") for _ in range(2))  # noqa: SIM115
        self.process = subprocess.Popen(
            [
                *(sys.executable, "-m", "gnuradio.dfrc", command),
                *("--supervised", "--json", *map(str, arguments)),
            ],
            stdin=subprocess.PIPE,
            stdout=self._out,
            stderr=self._err,
            start_new_session=True,  # Ctrl-C reaches the parent, which ends them in order
        )

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, *error: object) -> None:
        self._end()
        self._out.close()
        self._err.close()

    def check(self) -> None:
        """Raise an OSError with the child's last words if it has ended."""
        if self.process.poll() is not None:
            self._err.seek(0)
            words = self._err.read().strip().rpartition("\n")[2].partition("error: ")
            raise OSError(
                words[2] or f"dfrc {self._command} ended ({self.process.returncode}) {words[0]}"
            )

    def wait_for_port(self, port: int) -> None:
        while True:
            self.check()
            with contextlib.suppress(ConnectionError), socket.create_connection((LOOPBACK, port)):
                return
            time.sleep(_POLL_S)

    def result(self) -> dict[str, Any]:
        """End the child, pass its log on, and return what it reported."""
        self._end()
        self._out.seek(0)
        if not (text := self._out.read()):
            self.check()
        self._err.seek(0)
        sys.stderr.write(self._err.read())
        return dict(json.loads(text))

    def _end(self) -> None:
        try:
            self.process.communicate(timeout=_EXIT_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def ask(port: int, request: dict[str, Any], *, timeout_s: float = 10.0) -> dict[str, Any]:
    """Send one request to the control socket of a base station on this machine."""
    with connect(zmq.REQ, LOOPBACK, port, Port.CONTROL, None, False) as control:
        control.sndtimeo = control.rcvtimeo = round(1000 * timeout_s)
        try:
            control.send_json(request)
            return dict(control.recv_json())
        except zmq.Again:
            raise TimeoutError(f"no base station answers on port {port + Port.CONTROL}") from None


def run_link(
    bs: Sequence[str], air: Sequence[str], users: Sequence[Sequence[str]]
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Run the processes with these arguments until ``bs`` ends; return its and the users' JSON."""
    port = free_port(len(users))
    with contextlib.ExitStack() as children:

        def start(command: str, *arguments: Any) -> Child:
            return children.enter_context(Child(command, [*arguments, "--port", port]))

        world = start("air", *air)
        listeners = [start("ue", *each, "--index", index) for index, each in enumerate(users)]
        # They would find each other in any order, but a short run has no frames to spare.
        world.wait_for_port(port + Port.ECHO)
        for index, listener in enumerate(listeners):
            listener.wait_for_port(port + Port.USER_ACK + 2 * index)
        station = start("bs", *bs)
        while station.process.poll() is None:
            for child in (world, *listeners):
                child.check()
            time.sleep(_POLL_S)
        sent = station.result()
        world.result()
        return sent, [listener.result() for listener in listeners]
