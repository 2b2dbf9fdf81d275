"""Scenarios on the device of paced_module.cc, which keeps the wall clock's time in slow motion."""

import json
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count

import numpy as np
from gnuradio.dfrc.radios.processes import ask

PORTS = count(6000, 20)


class Bench:
    """One air, with a base station or a user on a paced device; ``args`` are added to UHD's."""

    def __init__(self, room, slow, args=""):
        self.room, self.slow, self.port = room, slow, next(PORTS)
        self._args = f"type=soapy,driver=wall,folder={tempfile.mkdtemp(dir=room.folder)},"
        self._args += f"slow={slow},{args}"

    def launch(self, command, *more):
        waveform = self.room.waveform
        model, n = (self.room.profile, waveform.n_tx) if command == "bs" else ("b210", 2)
        words = [sys.executable, "-m", "gnuradio.dfrc", command, "--radio", "usrp", "--json"]
        words += ["--args", f"{self._args},model={model},channels={n},addr1=none"]
        words += [*self.room.common, "--port", self.port, *["--tx-gain", 0] * (command == "bs")]
        pipes = {"stdout": subprocess.PIPE, "stderr": tempfile.TemporaryFile("w+")}  # noqa: SIM115
        program = subprocess.Popen(list(map(str, [*words, *more])), text=True, **pipes)
        program.log = pipes["stderr"]
        return program

    def counts(self, key="received", at_least=0):
        """The station's counters, once its radio's ``key`` has come so far."""
        while True:
            found = ask(self.port, {}, timeout_s=60)["stats"]
            if found["radio"][key] >= at_least:
                return found
            time.sleep(0.05)

    def frames_later(self, frames):
        return self.counts("received", self.counts()["radio"]["received"] + frames)


def end(program, interrupt=True):
    """Its exit code, its radio's counters, and the lines of its log."""
    if interrupt:
        program.send_signal(signal.SIGINT)
    stats = json.loads(program.communicate()[0].splitlines()[-1])["stats"]
    program.log.seek(0)
    return {"exit_code": program.returncode, "log": program.log.read().splitlines()} | stats


def pause(room, lengths_ms, args="", slow=100):
    """The restarts that it costs to stop the base station for so long of the device's time."""
    bench = Bench(room, slow, args)
    station = bench.launch("bs", "--stall-s", 60)
    counts = [bench.frames_later(8)["radio"]["restarts"]]
    for length_ms in lengths_ms:
        station.send_signal(signal.SIGSTOP)
        time.sleep(length_ms / 1e3 * slow)
        station.send_signal(signal.SIGCONT)
        later = bench.frames_later(64)  # those that were under way, and as many again
        counts.append(later["radio"]["restarts"])
    return end(station)["radio"] | {"restarts": np.diff(counts).tolist()}


def deaf(room, command):
    return end(Bench(room, 10, "stop_at=0.05").launch(command, "--stall-s", 2), interrupt=False)


def jump(room, seconds):
    """Set the time forward or back, and wait for a hundred frames in one burst."""
    no_overflows = "num_recv_frames=100000"  # so that any that is counted is the jump
    bench = Bench(room, 20, f"jump_at=0.03,jump_by={seconds},{no_overflows}")
    station = bench.launch("bs", "--stall-s", 60)
    bench.counts("time_jumps", 1)
    while bench.counts()["radio"]["restarts"] != bench.frames_later(100)["radio"]["restarts"]:
        pass
    return end(station)


def side_by_side(cases):
    with ThreadPoolExecutor(len(cases)) as pool:
        return dict(zip(cases, pool.map(lambda case: case(), cases.values()), strict=True))


def faults(room):
    return side_by_side(
        {
            "pause": partial(pause, room, [15]),
            "pause_with_uhds_buffers": partial(
                pause, room, [15], "num_send_frames=16,num_recv_frames=16"
            ),
            "station_deaf": partial(deaf, room, "bs"),
            "user_deaf": partial(deaf, room, "ue"),
            "time_forward": partial(jump, room, 3600),
            "time_back": partial(jump, room, -0.05),
        }
    )


def pauses(room):
    """The restarts that a pause of each length costs."""
    lengths_ms = 3, 5, 7, 10, 15, 18, 22
    return dict(zip(lengths_ms, pause(room, lengths_ms)["restarts"], strict=True))


def csi_age(room):
    """In frames, and almost without the time that a design takes."""
    bench = Bench(room, 30)
    user, station = (bench.launch(name, "--stall-s", 60) for name in ("ue", "bs"))
    bench.frames_later(600)
    found = end(station)
    end(user)
    return {"csi_age": round(found["csi_age"]), "restarts": found["radio"]["restarts"]}
