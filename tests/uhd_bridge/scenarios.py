"""What runs inside the empty network namespace: the scene, the devices and the shipped programs."""

import contextlib
import json
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import paced
from device import RX, TX, Device
from gnuradio import dfrc, gr
from gnuradio.dfrc.blocks.support.streams import connect_ports
from gnuradio.dfrc.radios.processes import ask

APPS = Path(__file__).parents[2] / "apps"
DFRC = sys.executable, "-m", "gnuradio.dfrc"
AIR_PORT, FEEDBACK_PORT = 5800, 5900
REFLECTOR, TARGET = dfrc.Target(40, 0, -10, power_db=10), dfrc.Target(70, 8, 25)
PATIENT = "--stall-s", 100  # the device streams only as fast as this machine computes it
PLACE = f"{REFLECTOR.range_m:g},{REFLECTOR.angle_deg:g}"


class Room:
    def __init__(self, folder, profile, carrier_hz):
        self.folder, self.profile = folder, profile
        self.waveform = dfrc.usrp_waveform(profile, carrier_hz=carrier_hz)
        self.common = ["--profile", profile, "--freq", carrier_hz, "--port", FEEDBACK_PORT]
        self._starts = 0

    @contextlib.contextmanager
    def start(self, targets, **world):
        """Switch the station's device on, with new phases, in a scene with leakage."""
        self._starts += 1
        waveform, top = self.waveform, gr.top_block()
        self.port = AIR_PORT + 20 * self._starts
        # A user that sends has a clock of its own, which waits for its host as the station's does.
        air = dfrc.zmq_air(
            waveform, port=self.port, timeout_s=100 if waveform.uplink_symbols else 0.5
        )
        self.scene = (dfrc.duplex_scene if waveform.uplink_symbols else dfrc.scene)(
            waveform, targets=targets, front_end="leakage", any_signal=True, **world
        )
        connect_ports(top, air, self.scene, air.n_outputs)
        connect_ports(top, self.scene, air, air.n_inputs)
        model = {"profile": self.profile, "port": self.port, "seed": self._starts}
        top.start()
        try:
            with Device(self.folder / f"bs{self._starts}", waveform, **model) as device:
                yield device
        finally:
            top.stop()
            top.wait()

    def user(self, cheap=False):
        folder = self.folder / f"ue{self._starts}"
        return Device(folder, self.waveform, 0, cheap, profile="b210", port=self.port, seed=0)

    def launch(self, *command):
        command = list(map(str, [*command, *self.common]))
        return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=self.folder)

    def dfrc(self, command, device, *arguments):
        radio = ["--radio", "usrp", "--args", device.args, *PATIENT, "--json"]
        return self.launch(*DFRC, command, *radio, *arguments)


def result(program):
    return json.loads(program.communicate()[0].splitlines()[-1])


def interrupt(program):
    """Seconds from Ctrl-C to the program's end."""
    began = time.monotonic()
    program.send_signal(signal.SIGINT)
    program.wait()
    return time.monotonic() - began


def wait_for(condition, *programs):
    while not (value := condition()):
        if any(program.poll() is not None for program in programs):
            sys.exit("a program has ended early")
        time.sleep(0.05)
    return value


def status():
    return ask(FEEDBACK_PORT, {}, timeout_s=60)


def later_report(station, count):
    """The station's status once its radar has made so many more reports."""
    times = set()

    def arrived():
        now = status()
        times.update([now["monitor"]["time_s"]] if now["monitor"] else [])
        return len(times) > count and now

    return wait_for(arrived, station)


def moving_tracks(answer):
    return [track for track in answer["monitor"]["tracks"] if track["moving"]]


def commands(room):
    """Calibrate; then, after a restart and without the reflector, send a file and track."""
    with room.start([REFLECTOR]) as device:
        calibration = result(room.dfrc("calibrate", device, "--tx-gain", 0, "--reflector", PLACE))
    sent = np.random.default_rng(0).bytes(300_000)
    (room.folder / "sent").write_bytes(sent)
    stored = "--tx-gain", 0, "--calibration", "calibration.json", "--theta", TARGET.angle_deg
    with room.start([TARGET]) as device, room.user() as own:
        user = room.dfrc("ue", own, "--receive", "received")
        station = result(room.dfrc("bs", device, *stored, "--send", "sent"))
        interrupt(user)
    found = {
        "device": calibration["device"],
        "delivered": station["complete"] and (room.folder / "received").read_bytes() == sent,
        "dsp_hz": [device.tuning[side]["BB"] for side in (TX, RX)],
    }
    with room.start([TARGET]) as device:
        station = room.dfrc("bs", device, *stored)
        later_report(station, 1)
        for block, fault in ((device.source, "overflow"), (device.sink, "underflow")):
            count = status()["stats"]["radio"][f"{fault}s"]
            block.inject(fault)
            wait_for(
                lambda n=count, name=f"{fault}s": status()["stats"]["radio"][name] > n, station
            )
            later_report(station, 2)
        answer = later_report(station, 4)
        found |= {"stop_s": interrupt(station), "exit_code": station.returncode}
    radio, waveform = answer["stats"]["radio"], room.waveform
    samples = radio["first_sample"] + answer["monitor"]["time_s"] * waveform.sample_rate
    [truth] = room.scene.true_targets(samples / waveform.frame_len)
    errors = [
        [abs(track["range_m"] - truth.range_m), abs(track["angle_deg"] - truth.angle_deg)]
        for track in moving_tracks(answer)
    ]
    return found | {"calibration": radio["calibration"], "track_errors": errors}


def compile_apps(room, *names):
    apps = [APPS / f"{name}.grc" for name in names]
    subprocess.run([sys.executable, shutil.which("grcc"), "-o", room.folder, *apps], check=True)


def flowgraphs(room):
    """Run the two GRC flowgraphs until the user's feedback has shaped a design."""
    compile_apps(room, "usrp_base_station", "usrp_user")
    with room.start([REFLECTOR, TARGET]) as device, room.user() as own:
        user = room.launch(sys.executable, "usrp_user.py", "--args", own.args, *PATIENT)
        settings = "--tx-gain", 0, "--reflector", PLACE, "--theta", TARGET.angle_deg
        station = room.launch(
            sys.executable, "usrp_base_station.py", "--args", device.args, *PATIENT, *settings
        )
        wait_for(lambda: (status()["design"] or {}).get("rate"), station, user)
        answer = later_report(station, 4)
        stop_s = max(interrupt(station), interrupt(user))
    errors = [abs(track["angle_deg"] - TARGET.angle_deg) for track in moving_tracks(answer)]
    return {"angle_errors": errors, "theta_deg": answer["design"]["theta_deg"], "stop_s": stop_s}


def soapy_user(room):
    """Send a file to a cheap receiver with one antenna, whose clock is 20 ppm off."""
    room.waveform = waveform = room.waveform.replace(n_rx=1)
    room.common += ["--n-rx", 1]
    off = dfrc.Impairments(cfo_hz=20e-6 * waveform.carrier_hz, sfo_ppm=20)
    sent = np.random.default_rng(0).bytes(60_000)
    (room.folder / "sent").write_bytes(sent)
    compile_apps(room, "soapy_user")
    programs = {
        "command": (*DFRC, "ue", "--radio", "soapy", "--json"),
        "flowgraph": (sys.executable, "soapy_user.py"),
    }
    found = {"gains_db": []}
    for name, program in programs.items():
        with room.start([], impairments=off) as device, room.user(cheap=True) as own:
            user = room.launch(*program, "--args", own.soapy_args, *PATIENT, "--receive", name)
            station = result(room.dfrc("bs", device, "--tx-gain", 0, "--send", "sent"))
            if name == "command":
                found["stats"] = result(user)["stats"]
            else:
                wait_for((room.folder / name).exists, user)
                interrupt(user)
        found["gains_db"].append(own.gain_db)
        found[name] = station["complete"] and (room.folder / name).read_bytes() == sent
    return found


def uplink(room):
    """With no socket between the ends: an underflow at each, then a file each way, and a track."""
    room.waveform = waveform = room.waveform.with_uplink()
    room.common += ["--uplink", "air", "--tx-gain", 0]
    off = dfrc.Impairments(cfo_hz=20e-6 * waveform.carrier_hz, sfo_ppm=20, delay_samples=160)
    sizes = {"down": 1_500_000, "up": 60_000}
    for name, size in sizes.items():
        (room.folder / name).write_bytes(np.random.default_rng(size).bytes(size))
    world = {"channel": dfrc.channel.Fading("tdl-c"), "impairments": off}
    with room.start([REFLECTOR, TARGET], **world) as device, room.user() as own:
        user = room.dfrc("ue", own, "--receive", "got-down", "--send-up", "up")
        files = "--send", "down", "--receive-up", "got-up"
        station = room.dfrc("bs", device, "--reflector", PLACE, "--theta", TARGET.angle_deg, *files)

        def blocks_heard():
            return status()["stats"]["uplink"]["users"][0]["blocks_ok"]

        for each in (own, device):
            count = blocks_heard()
            wait_for(lambda n=count: blocks_heard() > n + 20, station, user)
            each.sink.inject("underflow")
            wait_for(lambda sink=each.sink: sink.stats()["underflows"], station, user)
        is_early = not any((room.folder / f"got-{name}").exists() for name in sizes)
        ends = [result(station)]
        user.send_signal(signal.SIGINT)
        ends.append(result(user))
    return {
        "faults_came_first": is_early,
        "restarts": [end["stats"]["radio"]["restarts"] for end in ends],
        "intact": [
            (room.folder / f"got-{name}").read_bytes() == (room.folder / name).read_bytes()
            for name in sizes
        ],
        "angles_deg": [track["angle_deg"] for track in ends[0]["targets"] if track["moving"]],
        **{name: ends[0][name] for name in ("uplink", "frames_sent", "csi_updates")},
    }


SCENARIOS = {
    each.__name__: each
    for each in (
        commands,
        flowgraphs,
        soapy_user,
        uplink,
        paced.faults,
        paced.pauses,
        paced.csi_age,
    )
}

if __name__ == "__main__":
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("this must run in an empty network namespace")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    with tempfile.TemporaryDirectory() as scratch:
        room = Room(Path(scratch), sys.argv[2], float(sys.argv[3]))
        print(json.dumps(SCENARIOS[sys.argv[1]](room)))
