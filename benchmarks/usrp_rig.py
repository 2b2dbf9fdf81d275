"""A base station and a user on virtual USRPs, and the air between them, in one flowgraph."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import dfrc, gr
from gnuradio.dfrc.blocks.support.streams import connect_ports
from gnuradio.dfrc.formats.paths import PathFile, PathSet
from gnuradio.dfrc.radios.ports import free_port
from gnuradio.dfrc.radios.usrp_radio import VirtualUsrpRadio

TARGET = dfrc.Target(70, 8, 25)
DESIGN = {"theta_deg": TARGET.angle_deg, "rho": 0.5}
FAULTS = {"overflow": "overflows", "underflow": "underflows", "late": "late_bursts"}


def wait_for(condition: Callable[[], Any]) -> None:
    deadline = time.monotonic() + 100
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the link stands still")
        time.sleep(0.005)


class LastFrame(gr.sync_block):
    """Keeps the newest frame of the transmit antennas."""

    def __init__(self, waveform: Any) -> None:
        super().__init__("last frame", [np.complex64] * waveform.n_tx, None)
        self.set_output_multiple(waveform.frame_len)
        self._length = waveform.frame_len

    def work(self, inputs: list[np.ndarray], outputs: Any) -> int:
        self.samples = np.array([row[-self._length :] for row in inputs])
        return len(inputs[0])


class Rig(gr.top_block):
    """Runs for the length of a ``with`` block, which begins once the calibration has ended.

    Args:
        seed: of the device's chains.
        scene: keywords for the scene.
        user: whether there is one.
        references: keywords for the front end.
    """

    def __init__(
        self,
        waveform: Any,
        profile: str,
        seed: int,
        scene: dict[str, Any],
        user: bool = False,
        **references: Any,
    ) -> None:
        super().__init__()
        self.waveform, self._world, n = waveform, scene, waveform.n_tx
        device = {"carrier_hz": waveform.carrier_hz, "port": free_port(), "seed": seed}
        frontend = references | {"lead_s": 16 * waveform.frame_s}
        radio = VirtualUsrpRadio(waveform, profile, tx_gain_db=0, frontend=frontend, **device)
        self.station = dfrc.base_station(waveform, **DESIGN, radar=radio.radar_settings)
        radio.attach_station(self, self.station)
        self.radio, self.frontend = radio, radio.frontend

        air = dfrc.zmq_air(waveform, port=device["port"], timeout_s=10 if user else 1e-3)
        self.scene = dfrc.scene(waveform, any_signal=True, **scene)
        connect_ports(self, air, self.scene, n)
        connect_ports(self, self.scene, air, waveform.n_rx + waveform.n_radar_rx)
        if user:
            self.user, traffic = dfrc.user(waveform), dfrc.traffic_source()
            VirtualUsrpRadio(waveform, **device).attach_user(self, self.user, 0)
            self.msg_connect(self.user, "feedback", self.station, "feedback")
            self.msg_connect(self.station, "credit", traffic, "credit")
            self.msg_connect(traffic, "pdu", self.station, "pdu")
            self._sent = LastFrame(waveform)
            connect_ports(self, air, self._sent, n)

    def __enter__(self) -> "Rig":
        self.start()
        try:
            wait_for(lambda: self.frontend.state != "measuring")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()
        self.wait()

    def next_reports(self, count: int) -> list[Any]:
        first = len(self.station.radar.history)
        wait_for(lambda: len(self.station.radar.history) >= first + count)
        return self.station.radar.history[first : first + count]

    def errors(self, report: Any, found: list[Any]) -> dict[str, float]:
        """Of the moving ones among these tracks of a report, against the first target."""
        samples = self.frontend.stats()["first_sample"] + report.time_s * self.waveform.sample_rate
        truth = self.scene.true_targets(samples / self.waveform.frame_len)[0]
        moving = [each for each in found if each.moving]
        nearest = min(moving, key=lambda each: abs(each.range_m - truth.range_m), default=None)
        return {
            "ghosts": max(0, len(moving) - 1),
            "range_m": abs(nearest.range_m - truth.range_m) if nearest else math.inf,
            "angle_deg": abs(nearest.angle_deg - truth.angle_deg) if nearest else math.inf,
            "sigma_deg": nearest.sigma_deg if nearest else 0,
        }

    def inject(self, fault: str) -> None:
        """Cause a fault, and wait until the front end has noticed it and the echo is back."""
        count = self.frontend.stats()[FAULTS[fault]]
        (self.radio.source if fault == "overflow" else self.radio.sink).inject(fault)
        wait_for(lambda: self.frontend.stats()[FAULTS[fault]] > count)
        if fault == "late":
            wait_for(lambda: self.radio.sink.stats()["late_bursts"] >= 2)
        sent = self.frontend.stats()["sent"]
        wait_for(lambda: self.station.radar.stats()["frames"] > sent)

    def beam_error_db(self) -> float:
        """The share of the radiated payload's power that goes toward the target, over the design's.

        Far-field probes in orthogonal directions hear the frame through the scene's front end.
        """
        waveform, n = self.waveform, self.waveform.n_tx
        sines = math.sin(math.radians(TARGET.angle_deg)) + 2 * np.arange(n) / n
        gain = np.exp(-1j * np.pi * np.outer(sines, np.arange(n)))[..., None]
        probes = PathSet(gain * 1e-5, np.zeros(1), np.zeros(1))
        paths = PathFile(carrier_hz=waveform.carrier_hz, echo=None, users=(probes,))
        world = {name: self._world[name] for name in ("front_end", "seed")}
        scene = dfrc.scene(
            waveform.replace(n_rx=n), paths=paths, snr_db=None, any_signal=True, **world
        )
        ratios = []
        for _ in range(4):
            self.next_reports(1)
            sent, designed = self._sent.samples, self.station.designer.latest["beam_gain"]
            padded = np.pad(sent, ((0, 0), (0, 2 * scene.waveform.frame_len - sent.shape[1])))
            first, last = waveform.payload.start + 1, waveform.payload.stop
            heard = scene.simulate(padded)[0][
                0, :, first * waveform.symbol_len : last * waveform.symbol_len
            ]
            powers = np.mean(np.abs(heard) ** 2, axis=1)
            ratios.append(powers[0] / powers.sum() / designed)
        return 10 * math.log10(np.mean(ratios))


def drifting(rig: Rig, tx_deg: Any, rx_deg: Any, n_reports: int) -> dict[str, float]:
    """The first target's errors while the chains drift so far, and for 8 reports after."""
    rig.next_reports(4)
    radar, frame_s = rig.station.radar, rig.waveform.frame_s
    report_s = radar.cpi_frames * frame_s
    rig.radio.sink.drift(tx_deg, n_reports * report_s)
    rig.radio.source.drift(rx_deg, n_reports * report_s)
    began_s = rig.frontend.stats()["sent"] * frame_s  # a busy host's reports lag the device
    while radar.latest.time_s < began_s + (n_reports + 8) * report_s:
        rig.next_reports(1)
    reports = [each for each in radar.history if each.time_s > began_s]
    errors = [rig.errors(each, each.tracks) for each in reports]
    return {
        "within_two_sigma": np.mean([e["angle_deg"] < 2 * e["sigma_deg"] for e in errors]),
        "ghosts": sum(each["ghosts"] for each in errors),
        "worst_angle_deg": max(each["angle_deg"] for each in errors),
        "last_angle_deg": errors[-1]["angle_deg"],
        "last_sigma_deg": errors[-1]["sigma_deg"],
    }
