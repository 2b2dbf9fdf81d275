"""Objects found and false tracks, with the whole loop running on ray-traced streets.

Trace the streets with ``examples/trace_street.py FOLDER --seeds ...``.
"""

import argparse
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from gnuradio import dfrc
from gnuradio.dfrc.formats.paths import load_paths
from gnuradio.dfrc.radar.limits import default_cpi_frames
from gnuradio.dfrc.radar.report import Track

WAVEFORM = dfrc.Waveform()
# A target is found if exactly one track is this near in range, speed and angle. A track belongs to
# a target if it is the nearest within twice that.
GATE = np.array([4.0, 0.5, 3.0])
# Targets count if they move at least this fast toward or from the radar, with this direct echo.
SLOWEST_MPS, WEAKEST_DB = 0.3, -10.0
FIRST_JUDGED = 2


def place(each: Track | dfrc.Target) -> np.ndarray:
    return np.array([each.range_m, each.speed_mps, each.angle_deg])


def run_street(path: Path, n_reports: int, front_end: str = "ideal") -> dfrc.SimulatedLoop:
    loop = dfrc.SimulatedLoop(
        WAVEFORM,
        base_station={"track": True},
        scene={"paths": path, "front_end": front_end},
        n_frames=n_reports * default_cpi_frames(WAVEFORM),
    )
    loop.run()
    return loop


def judge(path: Path, n_reports: int, front_end: str) -> tuple[Counter[str], list[np.ndarray]]:
    """Return the counts of a street, and each owned track's range, errors and ``sigma_deg``."""
    paths, loop = load_paths(path), run_street(path, n_reports, front_end)
    echo_ranges_m = paths.echo.delay_s * 299_792_458 / 2
    echo_speeds_mps = -paths.echo.doppler_hz * WAVEFORM.wavelength_m / 2
    counts, errors = Counter[str](), []
    for report in loop.base_station.radar.history[FIRST_JUDGED:n_reports]:
        moving = [track for track in report.tracks if track.moving]
        strays = list(moving)
        for target in loop.scene.true_targets(report.first_frame + report.n_frames / 2):
            apart = [np.abs((place(track) - place(target)) / GATE).max() for track in moving]
            counts_as_target = abs(target.speed_mps) >= SLOWEST_MPS and target.power_db > WEAKEST_DB
            counts["targets"] += counts_as_target
            counts["found"] += counts_as_target and sum(each < 1 for each in apart) == 1
            if min(apart, default=2) < 2:
                own = moving[int(np.argmin(apart))]
                strays = [track for track in strays if track is not own]
                errors.append([target.range_m, *(place(own) - place(target)), own.sigma_deg])
        on_a_path = [
            np.any(
                (np.abs(echo_ranges_m + echo_speeds_mps * report.time_s - t.range_m) < GATE[0])
                & (np.abs(echo_speeds_mps - t.speed_mps) < GATE[1])
                & (echo_speeds_mps != 0)
            )
            for t in strays
        ]
        counts.update(reports=1, false=bool(strays), unfounded=not all(on_a_path))
    return counts, errors


def summarise(counts: Counter[str], errors: Sequence[np.ndarray]) -> None:
    truth_m, range_m, speed_mps, angle_deg, sigma_deg = np.transpose(errors)
    position_m = np.hypot(range_m, truth_m * np.radians(angle_deg))
    share = {name: count / counts["reports"] for name, count in counts.items()}
    print(
        f"found: {counts['found'] / counts['targets']:.1%} of {counts['targets']} targets\n"
        f"a false moving track: {share['false']:.1%} of {counts['reports']} reports; "
        f"one that is on no traced path of a target: {share['unfounded']:.1%}\n"
        f"angle: RMS error {np.sqrt(np.mean(angle_deg**2)):.2f}°, "
        f"median sigma_deg {np.median(sigma_deg):.2f}°, "
        f"within two sigma_deg {np.mean(np.abs(angle_deg) < 2 * sigma_deg):.1%}\n"
        f"95% of errors are under {np.percentile(position_m, 95):.1f} m in position "
        f"and {np.percentile(np.abs(speed_mps), 95):.2f} m/s in speed"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("streets", type=Path, nargs="+", help="path files")
    parser.add_argument("--reports", type=int, default=12, help="for each street")
    parser.add_argument("--front-end", default="ideal")
    args = parser.parse_args()
    total, all_errors = Counter[str](), []
    for path in args.streets:
        counts, errors = judge(path, args.reports, args.front_end)
        print(
            f"{path.stem}: found {counts['found']} of {counts['targets']}, "
            f"false in {counts['false']} of {counts['reports']}"
        )
        total.update(counts)
        all_errors += errors
    summarise(total, all_errors)


if __name__ == "__main__":
    main()
