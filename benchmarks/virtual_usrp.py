"""Angle, range and beam on the virtual USRP: uncalibrated, calibrated, and after each fault."""

import argparse
import math
import time
from collections.abc import Callable
from typing import Any

from gnuradio import dfrc, gr
from gnuradio.dfrc.blocks.support.streams import connect_ports
from gnuradio.dfrc.radios.ports import free_port

REFLECTOR = 30.0, -10.0
TARGET = dfrc.Target(100, 0, 25, power_db=-6)
FAULTS = {"overflow": "overflows", "underflow": "underflows", "late": "late_bursts"}


def wait_for(condition: Callable[[], Any]) -> None:
    deadline = time.monotonic() + 100
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the link stands still")
        time.sleep(0.01)


def fullest(radar: Any) -> Any:
    """The better of the last two reports: one may fall in a pause between bursts."""
    return max(reversed(radar.history[-2:]), key=lambda report: report.symbols_used)


class Bench(gr.top_block):
    """A base station and a user on virtual USRPs, and the air between them."""

    def __init__(self, profile: str, seed: int, **calibration: Any) -> None:
        super().__init__()
        waveform, port = dfrc.usrp_waveform(profile), free_port()
        n = waveform.n_tx
        self.station = dfrc.base_station(
            waveform, theta_deg=TARGET.angle_deg, rho=0.3, radar={"max_targets": 3}
        )
        self.frontend = dfrc.usrp_frontend(waveform, **calibration)
        self.sink = dfrc.virtual_usrp_sink(waveform, port=port, seed=seed)
        self.source = dfrc.virtual_usrp_source(waveform, port=port, seed=seed)
        connect_ports(self, self.station, self.frontend, n)
        connect_ports(self, self.frontend, self.sink, n)
        connect_ports(self, self.source, self.frontend, n, first_in=n)
        connect_ports(self, self.frontend, self.station, n, first_out=n)
        self.msg_connect(self.sink, "async_msgs", self.frontend, "async_msgs")

        self.air = dfrc.zmq_air(waveform, port=port)
        self.scene = dfrc.scene(waveform, targets=[(REFLECTOR[0], 0, REFLECTOR[1]), TARGET])
        self.witness = dfrc.radar_monitor(waveform, max_targets=1)  # for the beam in the air
        for block in (self.scene, self.witness):
            connect_ports(self, self.air, block, n)
        connect_ports(self, self.scene, self.air, waveform.n_rx + n)
        connect_ports(self, self.scene, self.witness, n, first_out=waveform.n_rx, first_in=n)

        self.user_radio = dfrc.virtual_usrp_source(waveform, user=0, port=port, seed=seed)
        self.user, self.traffic = dfrc.user(waveform), dfrc.traffic_source()
        connect_ports(self, self.user_radio, self.user, waveform.n_rx)
        self.msg_connect(self.user, "feedback", self.station, "feedback")
        self.msg_connect(self.station, "credit", self.traffic, "credit")
        self.msg_connect(self.traffic, "pdu", self.station, "pdu")

    def __enter__(self) -> "Bench":
        self.start()
        wait_for(lambda: self.frontend.state != "measuring")
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()
        self.wait()

    def errors(self) -> dict[str, float]:
        """Of the target's estimate and of the beam, once all that was under way has passed."""
        reports = self.station.radar.stats()["reports"]
        wait_for(lambda: self.station.radar.stats()["reports"] > reports + 6)
        delivered = self.user.stats()["bytes_delivered"]
        wait_for(lambda: self.user.stats()["bytes_delivered"] > delivered)
        found = sorted(fullest(self.station.radar).detections[:2], key=lambda each: each.range_m)
        gain = float(fullest(self.witness).beam_gain(TARGET.angle_deg))
        return {
            "angle_deg": found[-1].angle_deg - TARGET.angle_deg if found else math.nan,
            "range_m": found[-1].range_m - TARGET.range_m if found else math.nan,
            "beam_db": 10 * math.log10(gain / self.station.designer.latest["beam_gain"]),
        }

    def inject(self, fault: str) -> None:
        count = self.frontend.stats()[FAULTS[fault]]
        (self.source if fault == "overflow" else self.sink).inject(fault)
        wait_for(lambda: self.frontend.stats()[FAULTS[fault]] > count)


def trial(profile: str, seed: int) -> dict[str, dict[str, float]]:
    with Bench(profile, seed) as bench:
        errors = {"uncalibrated": bench.errors()}
    with Bench(profile, seed, reflector=REFLECTOR) as bench:
        errors["calibrated"] = bench.errors()
        for fault in FAULTS:
            bench.inject(fault)
            errors[f"after {fault}"] = bench.errors()
    return errors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--profile", default="2xx310")
    parser.add_argument("--trials", type=int, default=5)
    args = parser.parse_args()
    trials = [trial(args.profile, seed) for seed in range(args.trials)]
    print(f"smallest and largest error in {args.trials} trials")
    for stage, names in trials[0].items():
        sizes = {name: sorted(abs(each[stage][name]) for each in trials) for name in names}
        print(f"{stage:16}", *(f"{n} {s[0]:.3f} to {s[-1]:.3f} " for n, s in sizes.items()))


if __name__ == "__main__":
    main()
