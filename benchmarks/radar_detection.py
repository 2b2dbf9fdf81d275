"""False alarms, false tracks and weak targets, through the simulated loop."""

import argparse
from typing import Any

from gnuradio import dfrc
from gnuradio.dfrc.radar.limits import default_cpi_frames
from gnuradio.dfrc.radar.report import Report

WAVEFORM = dfrc.Waveform()
THREE = (
    dfrc.Target(40, 5, 20),
    dfrc.Target(40, 5, -25, power_db=-20),
    dfrc.Target(100, -8, 45, power_db=-10),
)


def run(count: int, radar: dict[str, Any], **scene: Any) -> tuple[Any, list[Report]]:
    loop = dfrc.SimulatedLoop(
        WAVEFORM,
        base_station={"theta_deg": 20, "radar": {"history": count + 1, **radar}},
        scene=scene,
        n_frames=count * default_cpi_frames(WAVEFORM),
    )
    loop.run()
    return loop, loop.base_station.radar.history[:count]


def tracks_ever(reports: list[Report]) -> int:
    return len({track.id for report in reports for track in report.tracks})


def holds_all(loop: Any, report: Report) -> bool:
    """Whether each target has a detection within 1 m, 1 m/s and 1°."""
    names = "range_m", "speed_mps", "angle_deg"
    return all(
        any(
            all(abs(getattr(d, n) - getattr(truth, n)) < 1 for n in names)
            for d in report.detections
        )
        for truth in loop.scene.true_targets(report.first_frame + report.n_frames / 2)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reports", type=int, default=300)
    count = parser.parse_args().reports

    for rate, reports_needed in ((0.3, count), (0.03, 5 * count)):
        _, reports = run(reports_needed, {"false_alarm_rate": rate}, leakage_db=40)
        alarms = sum(len(report.detections) for report in reports)
        print(
            f"no target, false_alarm_rate {rate}: {alarms} in {len(reports)} reports, "
            f"{alarms / len(reports) / rate:.2f} times the rate set; {tracks_ever(reports)} tracks"
        )
    for snr_db in (20, 40, 60):
        _, reports = run(count, {}, targets=[(20, 25, 20)], echo_snr_db=snr_db)
        print(f"one target at {snr_db} dB: {tracks_ever(reports)} track(s) in {count} reports")
    loop, reports = run(count, {}, targets=THREE, echo_snr_db=10, leakage_db=40)
    print(
        f"three targets under leakage: all in {sum(holds_all(loop, each) for each in reports)} "
        f"of {count} reports; {tracks_ever(reports)} tracks"
    )


if __name__ == "__main__":
    main()
