"""The USRP path on the virtual device: calibration, goodput, faults, drift, pauses, and gr-uhd."""

import argparse
import itertools
import logging
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import dfrc, gr
from gnuradio.dfrc.calibration import measure
from gnuradio.dfrc.radios.usrp import PROFILES
from usrp_rig import DESIGN, FAULTS, TARGET, Rig, drifting, wait_for

CARRIERS_HZ = 5.8e9, 5.785e9, 2.412e9
# One reflector, told by its range, cannot stand out of the bench's clutter, nor measure coupling.
OPEN_SPACE = "leakage,droop,chains,phase-noise,amplifier,iq-image,dc"
REFLECTOR_DB, REFLECTOR_DEG = 10, -10  # 30 dB under the bench's leakage
SETTLING_FRAMES, GOODPUT_FRAMES = 250, 500


def worst(errors: list[dict[str, float]], prefix: str = "") -> dict[str, float]:
    return {prefix + name: max(each[name] for each in errors) for name in errors[0]}


def goodput(user: Any) -> float:
    """Bits a frame, of a user whose link has settled."""

    def counts_at(frames: int) -> dict[str, Any]:
        wait_for(lambda: user.stats()["frames_heard"] >= frames)
        return user.stats()

    first = counts_at(SETTLING_FRAMES)
    last = counts_at(first["frames_heard"] + GOODPUT_FRAMES)
    bits = 8 * (last["bytes_delivered"] - first["bytes_delivered"])
    return bits / (last["frames_heard"] - first["frames_heard"])


def goodput_without_device(waveform: Any, scene: dict[str, Any]) -> float:
    """The better of two loops: with feedback after two frames, and as soon as it is there."""
    results = []
    for lockstep in (True, False):
        station = DESIGN | {"lockstep": lockstep}
        loop = dfrc.SimulatedLoop(waveform, base_station=station, scene=scene | {"targets": []})
        loop.start()
        try:
            results.append(goodput(loop.users[0]))
        finally:
            loop.stop()
            loop.wait()
    return max(results)


def link_and_radar(rig: Rig) -> tuple[dict[str, float], float]:
    """The errors of a calibrated run, before and after each fault, and its goodput."""
    if rig.frontend.calibration is None:
        raise ValueError(rig.frontend.failure)
    bits = goodput(rig.user)
    found = worst([rig.errors(each, each.tracks) for each in rig.station.radar.history[3:]])
    found["beam_db"] = abs(rig.beam_error_db())
    first, back = len(rig.station.radar.history), []
    for fault in FAULTS:
        rig.inject(fault)
        back += rig.next_reports(3)[1:]
    found["fault_range_m"] = max(rig.errors(each, each.tracks)["range_m"] for each in back)
    during = rig.station.radar.history[first:]
    found["fault_ghosts"] = max(rig.errors(each, each.tracks)["ghosts"] for each in during)
    return found, bits


def restarts(
    waveform: Any, profile: str, scene: dict[str, Any], path: Path, count: int
) -> dict[str, float]:
    """The errors of the first tracks after starts with new chains, the reflector gone."""
    errors = []
    for seed in range(1000, 1000 + count):
        with Rig(waveform, profile, seed, scene | {"targets": [TARGET]}, calibration=path) as rig:
            if rig.frontend.state == "verified":
                wait_for(lambda: rig.station.radar.history)
                report = rig.station.radar.history[0]
                errors.append(rig.errors(report, report.tracks))
    return {"served": len(errors)} | worst(errors, "restart_") if errors else {"served": 0}


def by_range(waveform: Any, profile: str, seed: int, path: Path, count: int) -> dict[str, float]:
    """--reflector alone, two range cells away."""
    range_m = 299_792_458 / (waveform.n_subcarriers * waveform.subcarrier_spacing_hz)
    place = range_m, REFLECTOR_DEG
    targets = [TARGET, dfrc.Target(range_m, 0, REFLECTOR_DEG, power_db=REFLECTOR_DB)]
    scene = {"targets": targets, "front_end": OPEN_SPACE, "seed": seed}
    with Rig(waveform, profile, seed, scene, user=True, reflector=place) as rig:
        found, bits = link_and_radar(rig)
        rig.frontend.calibration.save(path)
    found["goodput"] = bits / goodput_without_device(waveform, scene)
    with Rig(waveform, profile, seed, scene | {"targets": [TARGET]}, reflector=place) as rig:
        found["refused"] = rig.frontend.state == "uncalibrated"
    return found | restarts(waveform, profile, scene, path, count)


def in_a_room(waveform: Any, profile: str, seed: int, path: Path, count: int) -> dict[str, float]:
    """The whole bench: --background, and a reflector at 3 m and several angles. Then a restart."""
    scene = {"targets": [], "front_end": "bench", "seed": seed}
    angles_deg = (0, -45, 45) if waveform.n_tx == 2 else (0, -50, -22, 22, 50)
    reflectors = [measure.Reflector(3, angle_deg) for angle_deg in angles_deg]
    with Rig(waveform, profile, seed, scene) as rig:
        echoes = []
        for there in ([], *([each] for each in reflectors), []):
            rig.scene.set_targets([dfrc.Target(r, 0, a, power_db=REFLECTOR_DB) for r, a in there])
            echoes.append(rig.frontend.still_echo())
    empty = echoes[0], echoes[-1]
    pairs = zip(reflectors, echoes[1:-1], strict=True)
    sightings = [measure.sight(waveform, reflector, echo, empty) for reflector, echo in pairs]
    measure.from_reflector(waveform, sightings, rig.frontend.device).save(path)
    scene["targets"] = [TARGET]
    with Rig(waveform, profile, seed + 500, scene, user=True, calibration=path) as rig:
        found, bits = link_and_radar(rig)
    return found | {"goodput": bits / goodput_without_device(waveform, scene)}


def warming_up(waveform: Any, profile: str, seed: int, *_: Any) -> dict[str, float]:
    """Each array's end chains drift by 10° in opposite senses, which turns the angle most."""
    range_m = 299_792_458 / (waveform.n_subcarriers * waveform.subcarrier_spacing_hz)
    targets = [TARGET, dfrc.Target(range_m, 0, REFLECTOR_DEG, power_db=REFLECTOR_DB)]
    scene = {"targets": targets, "front_end": OPEN_SPACE, "seed": seed}
    drift_deg = np.linspace(-10, 10, waveform.n_tx) * (-1) ** seed
    with Rig(waveform, profile, seed, scene, reflector=(range_m, REFLECTOR_DEG)) as rig:
        return drifting(rig, drift_deg, drift_deg, n_reports=40)


def through_real_blocks(folder: Path, cases: Iterable[tuple[str, str]]) -> None:
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    import uhd_bridge

    uhd_bridge.build(folder)
    for case in cases:
        print(*case, uhd_bridge.run(folder, *case, 5.785e9, 600), flush=True)


def main() -> None:
    parts = {"range": by_range, "room": in_a_room, "drift": warming_up}
    bridged = {
        "gr-uhd": [("commands", "b210"), ("commands", "n310"), ("flowgraphs", "b210")],
        "gr-soapy": [("soapy_user", "b210")],
        "paced": list(itertools.product(("pauses", "csi_age"), PROFILES)),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=[*parts, *bridged], action="append")
    parser.add_argument("--profile", choices=PROFILES, action="append")
    parser.add_argument("--freq", type=float, action="append")
    parser.add_argument("--restarts", type=int, default=20)
    parser.add_argument("--seed", type=int, default=100, help="of the first case; each has its own")
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    gr.logging().set_default_level(gr.log_levels.err)
    cases = [(each, hz) for each in args.profile or PROFILES for hz in args.freq or CARRIERS_HZ]
    with tempfile.TemporaryDirectory() as folder:
        for part in args.part or [*parts, *bridged]:
            if part in bridged:
                wanted = [each for each in bridged[part] if each[1] in (args.profile or PROFILES)]
                through_real_blocks(Path(folder), wanted)
                continue
            for seed, (profile, carrier_hz) in enumerate(cases, args.seed):
                waveform = dfrc.usrp_waveform(profile, carrier_hz=carrier_hz)
                path = Path(folder, "calibration.json")
                try:
                    found = parts[part](waveform, profile, seed, path, args.restarts)
                    line = "  ".join(f"{name} {value:.3g}" for name, value in found.items())
                except ValueError as refusal:
                    line = f"REFUSED: {refusal}"
                print(f"{part} {profile} {carrier_hz / 1e9:g} GHz: {line}", flush=True)


if __name__ == "__main__":
    main()
