"""The default radar beside the textbook's, in worlds of different origin.

SCENES holds ``streets`` from examples/trace_street.py, and a folder for each city from
benchmarks/trace_cities.py. Both radars get the same echo. A row whose scenes are absent is skipped.
"""

import argparse
import dataclasses
import functools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, dfrc
from gnuradio.dfrc.channel import Car, Drone, Tree, Walker
from gnuradio.dfrc.formats import load_cube
from gnuradio.dfrc.formats.paths import load_paths
from gnuradio.dfrc.radar import Cube, Radar
from gnuradio.dfrc.radar.limits import limits
from gnuradio.dfrc.radar.report import Report

# A target is found if exactly one moving track is this near in range, speed and angle. A track is
# false unless it is a target's nearest within twice that.
GATE, MEASURED_GATE = np.array([4.0, 0.5, 3.0]), np.array([2.0, 0.7, 7.0])
# Targets count if they move at least this fast toward or from the radar, with this direct echo.
SLOWEST_MPS, WEAKEST_DB = 0.3, -10.0
JUDGED_FROM_S, TRACED_S, BODY_S = 0.25, 0.42, 1.25
DETECTORS, CITIES = ("default", "textbook"), ("munich", "etoile", "florence")
CITY_ROWS = {
    "bench": ("default", "bench"),
    "rough": ("default", "chain_phase_deg=10,chain_gain_db=1"),
    "b210": ("b210", "ideal"),
}
BODIES: dict[str, Callable[[float, float], Any]] = {
    "walker": lambda range_m, angle: Walker(range_m, 1.4, angle, heading_deg=angle / 2),
    "car": lambda range_m, angle: Car(range_m + 25, -14, angle, acceleration_mps2=-6),
    "drone": lambda range_m, angle: Drone(range_m, 5, angle, heading_deg=angle),
    "tree": lambda range_m, angle: Tree(range_m, 0, angle),
}
# By a plain FFT, and model-labelled. The first file's angles agree with its photograph.
MEASURED = {
    "street_77ghz": [(3.6, 1.1, 23), (3.2, 1.3, -32), (19.1, -6.4, -11)],
    "doppler_example_1": [(2.93, 0.58, 7), (3.0, -0.46, -16)],
}

Counts = Counter[Any]
Scores = dict[str, Counts]


def judge(report: Report, targets: Sequence[Any], gate: np.ndarray, fold_mps: float) -> Counts:
    """Count one report. Speeds count modulo ``fold_mps``."""
    moving = [track for track in report.tracks if track.moving]
    tracks = [*moving, *report.images]
    places = np.reshape([(t.range_m, t.speed_mps, t.angle_deg) for t in tracks], (-1, 3))
    counts, owned = Counts(reports=1), set()
    for target in targets:
        error = places - (target.range_m, target.speed_mps, target.angle_deg)
        error[:, 1] -= fold_mps * np.round(error[:, 1] / fold_mps)
        apart = np.abs(error / gate).max(axis=1)
        own = apart[: len(moving)]
        if abs(target.speed_mps) >= SLOWEST_MPS and target.power_db > WEAKEST_DB:
            counts.update(targets=1, found=int(np.sum(own < 1) == 1), seen=int(np.any(apart < 1)))
            counts.update([("id", moving[own.argmin()].id)] if np.sum(own < 1) == 1 else [])
        if own.min(initial=2) < 2 and abs(target.speed_mps) > 0:
            owned.add(best := own.argmin())
            is_covered = abs(error[best, 2]) < 2 * moving[best].sigma_deg
            counts.update(angles=1, covered=int(is_covered))
            counts["squares"] += error[best, 2] ** 2
    counts.update(false=int(len(owned) < len(moving)), others=len(moving) - len(owned))
    return counts


@functools.cache
def transmission(w: dfrc.Waveform) -> np.ndarray:
    """Return an interval of what the base station sends to a user, with a beam toward 20°."""
    loop = dfrc.SimulatedLoop(w, base_station={"theta_deg": 20}, n_frames=64)
    sinks = [blocks.vector_sink_c() for _ in range(w.n_tx)]
    for port, sink in enumerate(sinks):
        loop.connect((loop.base_station, port), sink)
    loop.run()
    return np.array([sink.data()[32 * w.frame_len : 64 * w.frame_len] for sink in sinks], "c8")


def simulate(w: dfrc.Waveform, duration_s: float, **settings: Any) -> Scores:
    """Run both radars on a scene. The textbook has no payload to unfold a speed with."""
    scene, sent = dfrc.scene(w, **settings), transmission(w)
    count = round(duration_s / w.frame_s / 32)
    _, echo = scene.simulate(np.tile(sent, count))
    ours, plain = Radar(w), Radar(detector="textbook")
    scores = {name: Counts() for name in DETECTORS}
    for piece in np.split(echo[:, : count * sent.shape[1]], count, axis=1):
        report = ours.process(sent, piece)
        theirs = plain.process_cube(ours.cube) if ours.cube else report
        if report.time_s > JUDGED_FROM_S:
            targets = scene.true_targets(report.time_s / w.frame_s)
            scores["default"].update(judge(report, targets, GATE, 1e9))
            scores["textbook"].update(judge(theirs, targets, GATE, limits(w).speed_fold_mps))
    return scores


def traced(files: Sequence[Path], preset: str, front_end: str) -> Iterator[Scores]:
    for seed, file in enumerate(files):
        paths = dataclasses.replace(load_paths(file), users=())
        w = dfrc.Waveform.preset(preset)
        yield simulate(w, TRACED_S, paths=paths, front_end=front_end, seed=seed)


def bodies(kind: str, count: int) -> Iterator[Scores]:
    """Behind the bench's front end. A target is found only by its commonest track."""
    for seed in range(count):
        body = BODIES[kind](*np.random.default_rng(seed).uniform((15, -40), (50, 40)))
        scores = simulate(dfrc.Waveform(), BODY_S, targets=[body], front_end="bench", seed=seed)
        for counts in scores.values():
            counts["found"] = max((n for key, n in counts.items() if key[0] == "id"), default=0)
        yield scores


def open_radar(path: Path) -> Cube:
    """A frame of PreSenseRadar/OpenRadar's notebook on Doppler, with the chirp that it states."""
    raw = np.load(path)
    beat = raw.real.astype(np.int16) - 1j * raw.imag.astype(np.int16)
    H = beat.reshape(128, 2, 4, 128).transpose(0, 3, 2, 1)
    frequency_hz = 77.42e9 + 24e6 * np.arange(128)
    return Cube(H, 184e-6 * np.arange(128), frequency_hz, 78.94e9, tx_spacing=2, tx_offset_s=92e-6)


def measured(path: Path) -> Iterator[Scores]:
    """The whole cube, and each half of it in time and in frequency."""
    cube = open_radar(path) if path.suffix == ".npy" else load_cube(path)
    targets = [dfrc.Target(*place) for place in MEASURED[path.stem]]
    half, tones = len(cube) // 2, np.array_split(np.arange(len(cube.frequency_hz)), 2)
    bands = [cube.replace(H=cube.H[:, k], frequency_hz=cube.frequency_hz[k]) for k in tones]
    for part in (cube, cube[:half], cube[half:], *bands):
        reports = {name: Radar(detector=name).process_cube(part) for name in DETECTORS}
        yield {name: judge(each, targets, MEASURED_GATE, 1e9) for name, each in reports.items()}


def share(scenes: Sequence[Counts], part: str, whole: str) -> str:
    """Return a ratio of counts, and its 90% interval from resampling the scenes."""
    table = np.array([(counts[part], counts[whole]) for counts in scenes])
    if not table[:, 1].any():
        return ""
    drawn = table[np.random.default_rng(0).integers(len(table), size=(2000, len(table)))].sum(
        axis=1
    )
    low, high = np.percentile(100 * drawn[:, 0] / np.maximum(drawn[:, 1], 1), [5, 95])
    return f"{table[:, 0].sum() / table[:, 1].sum():.1%} ({low:.0f} to {high:.0f})"


def show(name: str, scores: Sequence[Scores]) -> None:
    for detector in DETECTORS if scores else ():
        scenes = [each[detector] for each in scores]
        angles = sum(counts["angles"] for counts in scenes)
        rms = f"{np.sqrt(sum(c['squares'] for c in scenes) / angles):.2f}°" if angles else ""
        ratios = (
            ("found", "targets"),
            ("seen", "targets"),
            ("false", "reports"),
            ("covered", "angles"),
        )
        cells = name, len(scenes), detector, *(share(scenes, *each) for each in ratios), rms
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    rows = ("streets", *CITY_ROWS, *BODIES, "measured")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", type=Path, metavar="SCENES")
    parser.add_argument("--measured", type=Path, nargs="*", default=[], help="cube files")
    parser.add_argument("--rows", nargs="+", choices=rows, default=rows)
    parser.add_argument("--draws", type=int, default=8, help="of each body")
    args = parser.parse_args()
    print("| World | Scenes | Radar | Found | With images | False | Within 2σ | RMS angle |")
    for row in args.rows:
        if row == "streets":
            show(row, list(traced(sorted(args.scenes.glob("streets/*.npz")), "default", "ideal")))
        elif row in CITY_ROWS:
            preset, front_end = CITY_ROWS[row]
            pattern = "b210/*.npz" if preset == "b210" else "*.npz"
            files = {city: sorted((args.scenes / city).glob(pattern)) for city in CITIES}
            scores = {city: list(traced(files[city], preset, front_end)) for city in CITIES}
            show(f"cities, {row}", [each for city in CITIES for each in scores[city]])
            show(f"{CITIES[-1]} alone, {row}", scores[CITIES[-1]])
        elif row in BODIES:
            show(row, list(bodies(row, args.draws)))
        else:
            for path in args.measured:
                show(path.stem, list(measured(path)))


if __name__ == "__main__":
    main()
