"""Trace streets with Sionna RT, and write them as path files for ``dfrc demo --paths``.

    python trace_street.py street.npz                 the street that ships with gr-dfrc
    python trace_street.py FOLDER --seeds 0 1 2       a random street for each seed

Run it in an environment that has sionna-rt 2.2 or later. It needs no GNU Radio, and takes what
it uses of gr-dfrc from the source tree.
"""

import argparse
import math
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import drjit as dr
import mitsuba as mi
import numpy as np
from sionna import rt
from sionna.rt.rcs import RCSSolver, TR38901SensingTarget

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "python"))
from dfrc.formats.paths import PathFile, PathSet, save_paths
from dfrc.formats.paths_sionna import from_sionna

CARRIER_HZ = 5.8e9
BAND_HZ = np.linspace(-8e6, 8e6, 53)  # of the default waveform, as are the arrays
N_TX, N_RADAR_RX, N_RX = 4, 4, 2
DIFFUSE_RAYS = 1500  # each becomes a path or two of the clutter
WEAKEST_GAIN_DB = -160  # 45 dB under the noise, at 20 dBm
TARGET_TYPES = {"car": "vehicle-multi-sp", "person": "human", "drone": "uav-large-size"}

# With so few rays, compiling is most of the work. Small kernels are found again in Dr.Jit's cache,
# while a symbolic one is compiled anew for every scene.
dr.set_flag(dr.JitFlag.SymbolicCalls, False)
dr.set_flag(dr.JitFlag.SymbolicConditionals, False)
dr.set_log_level(dr.LogLevel.Error)  # it warns wherever Sionna insists on symbolic calls

Point = tuple[float, float, float]  # metres; the street runs along x, and z is up


@dataclass(frozen=True)
class Box:
    low: Point
    high: Point
    material: str = "concrete"


@dataclass(frozen=True)
class Mover:
    kind: str
    position: Point
    velocity: Point


@dataclass(frozen=True)
class Street:
    boxes: list[Box]
    station: Point
    facing_deg: float  # the arrays' broadside, from +x toward +y
    targets: list[Mover]
    user: Mover
    roughness: float = 0.3  # Sionna's scattering coefficient
    seed: int = 0


GROUND = Box((-30, -60, -1), (130, 60, 0))
SHIPPED = Street(
    boxes=[
        GROUND,
        Box((-10, 11, 0), (38, 25, 14), "brick"),
        Box((46, 11, 0), (100, 25, 20)),
        Box((-10, -25, 0), (60, -11, 17)),
        Box((60, -25, 0), (100, -13, 24), "glass"),
    ],
    station=(0, 2, 4),
    facing_deg=0,
    targets=[Mover("car", (58, 5, 0.8), (-10, 0, 0)), Mover("person", (24, -8, 0.9), (1.5, 0, 0))],
    user=Mover("user", (35, 8, 1.5), (1.4, 0, 0)),
)


def random_street(seed: int) -> Street:
    """A street 14 to 36 m wide with side streets and parked vans, and two or three targets."""
    rng = np.random.default_rng(seed)
    half_width = rng.uniform(7, 18)
    boxes = [GROUND]
    for side in (-1, 1):
        start = -15.0
        while start < 100:
            end, front = start + rng.uniform(15, 45), half_width + rng.uniform(0, 2)
            near, far = sorted((side * front, side * (front + 15)))
            material = str(rng.choice(["concrete", "brick", "glass"]))
            boxes.append(Box((start, near, 0), (end, far, rng.uniform(8, 30)), material))
            start = end + rng.choice([0.1, 0.1, 12])
        if rng.random() < 0.5:
            x, y = rng.uniform(10, 70), side * (half_width - 3)
            boxes.append(Box((x, y - 0.9, 0), (x + 5, y + 0.9, 2), "metal"))
    if rng.random() < 0.3:
        boxes.append(Box((rng.uniform(102, 112), -30, 0), (125, 30, 15), "brick"))

    street = Street(
        boxes=boxes,
        station=(0, rng.uniform(-0.7, 0.7) * half_width, rng.uniform(2.5, 7)),
        facing_deg=rng.uniform(-30, 30),
        targets=[],
        user=Mover("user", (rng.uniform(15, 60), half_width - 1, 1.5), (1.4, 0, 0)),
        roughness=rng.uniform(0.15, 0.45),
        seed=seed,
    )
    for kind in rng.choice(list(TARGET_TYPES), rng.integers(2, 4)):
        while not _fits(street, target := _random_target(str(kind), half_width, rng)):
            pass
        street.targets.append(target)
    return street


def _random_target(kind: str, half_width: float, rng: np.random.Generator) -> Mover:
    if kind == "car":
        position = (rng.uniform(15, 95), rng.uniform(-1, 1) * (half_width - 5), 0.8)
        speed, heading = rng.uniform(3, 20), rng.choice([0, math.pi]) + rng.normal(0, 0.05)
    elif kind == "person":
        position = (rng.uniform(8, 55), rng.uniform(-1, 1) * (half_width - 1), 0.9)
        speed, heading = rng.uniform(0.8, 2.5), rng.choice([0, math.pi]) + rng.normal(0, 0.5)
    else:
        position = (rng.uniform(12, 60), rng.uniform(-1, 1) * (half_width - 2), rng.uniform(4, 15))
        speed, heading = rng.uniform(2, 15), rng.uniform(0, 2 * math.pi)
    return Mover(kind, position, (speed * math.cos(heading), speed * math.sin(heading), 0))


def _fits(street: Street, target: Mover) -> bool:
    """Whether it is in front of the array, and inside nothing else."""
    place = np.array(target.position)
    return (
        abs(seen_from_station(street, target)[2]) < 55
        and all(math.dist(place, other.position) > 6 for other in street.targets)
        and not any(np.all((box.low < place) & (place < box.high)) for box in street.boxes)
    )


def seen_from_station(street: Street, target: Mover) -> tuple[float, float, float]:
    """Range, speed and angle. A linear array measures the angle of a cone about its own axis."""
    offset = np.subtract(target.position, street.station)
    range_m, facing = float(np.linalg.norm(offset)), math.radians(street.facing_deg)
    toward_element_0 = (math.sin(facing), -math.cos(facing), 0)
    sine = offset @ toward_element_0 / range_m
    return range_m, offset @ target.velocity / range_m, math.degrees(math.asin(sine))


def _array(n: int, pattern: str) -> rt.PlanarArray:
    return rt.PlanarArray(num_rows=1, num_cols=n, pattern=pattern, polarization="V")


def _solid(index: int, box: Box, roughness: float) -> rt.SceneObject:
    centre, half = np.add(box.low, box.high) / 2, np.subtract(box.high, box.low) / 2
    placed = mi.ScalarTransform4f().translate(centre.tolist()).scale(half.tolist())
    mesh = mi.load_dict({"type": "cube", "to_world": placed, "face_normals": True})
    material = rt.ITURadioMaterial(f"material-{index}", box.material, 0.2, roughness)
    return rt.SceneObject(mesh, f"box-{index}", radio_material=material)


def build(street: Street) -> rt.Scene:
    """The street's boxes in Sionna."""
    scene = rt.load_scene()
    scene.frequency = CARRIER_HZ
    scene.edit(add=[_solid(i, box, street.roughness) for i, box in enumerate(street.boxes)])
    return scene


def populate(scene: rt.Scene, street: Street) -> None:
    """Add the targets, the transmitter and the radar's receiver."""
    for index, target in enumerate(street.targets):
        heading = math.atan2(target.velocity[1], target.velocity[0])
        scene.add(
            TR38901SensingTarget(
                f"target-{index}",
                TARGET_TYPES[target.kind],
                position=_point(target.position),
                orientation=_point((heading, 0, 0)),
                velocity=mi.Vector3f(_point(target.velocity)),
            )
        )
    scene.tx_array, scene.rx_array = _array(N_TX, "tr38901"), _array(N_RADAR_RX, "tr38901")
    pose = _point(street.station), _point((math.radians(street.facing_deg), 0, 0))
    scene.add(rt.Transmitter("station", *pose))
    scene.add(rt.Receiver("radar", *pose))


def _point(values: Point) -> mi.Point3f:
    return mi.Point3f(*map(float, values))


def _direct_gains_db(paths: rt.Paths, n_targets: int) -> np.ndarray:
    """The power over the band of each target's paths that touch nothing else."""
    gain, delay_s = paths.cir(normalize_delays=False, out_type="numpy")
    touched, objects = np.array(paths.interactions)[:, 0, 0], np.array(paths.objects)[0, 0, 0]
    direct = np.all(touched[1:] == rt.InteractionType.NONE, axis=0) & (delay_s[0, 0] >= 0)
    turns = np.exp(-2j * np.pi * np.outer(delay_s[0, 0], BAND_HZ))
    responses = [
        gain[0, :, 0, ..., 0] * (direct & (objects == i)) @ turns for i in range(n_targets)
    ]
    return 10 * np.log10(np.mean(np.abs(responses) ** 2, axis=(1, 2, 3)) + 1e-30)


def _audible(paths: PathSet) -> PathSet:
    kept = np.mean(np.abs(paths.gain) ** 2, axis=(0, 1)) > 10 ** (WEAKEST_GAIN_DB / 10)
    return PathSet(*(array[..., kept] for array in paths))


def trace(scene: rt.Scene, street: Street) -> PathFile:
    """The echo, from the scene's buildings and from the street's targets, and the user's link."""
    populate(scene, street)
    solver, target_solver = rt.PathSolver(deterministic=True), RCSSolver(deterministic=True)
    solver.loop_mode = target_solver.loop_mode = "evaluated"
    shared = {"max_depth": 3, "refraction": False, "seed": street.seed}
    rays = {"samples_per_src": DIFFUSE_RAYS, "max_num_paths_per_src": 10_000}
    still = solver(scene, los=False, diffuse_reflection=True, **rays, **shared)
    moving = target_solver(scene, samples_per_sp=20_000, buffer_size_per_sp=20_000, **shared)

    scene.remove("radar")
    scene.rx_array = _array(N_RX, "dipole")
    velocity = mi.Vector3f(_point(street.user.velocity))
    scene.add(rt.Receiver("user", _point(street.user.position), velocity=velocity))
    traced = from_sionna(
        echo=still.concat(moving),
        users=solver(scene, diffuse_reflection=True, **rays, **shared),
        truth=[seen_from_station(street, target) for target in street.targets],
        truth_gain_db=_direct_gains_db(moving, len(street.targets)),
        truth_kind=[target.kind for target in street.targets],
    )
    return replace(traced, echo=_audible(traced.echo), users=[_audible(traced.users[0])])


def save(path: Path, paths: PathFile) -> None:
    """Write a path file, and list its targets."""
    save_paths(path, paths)
    print(f"{path}: {len(paths.echo.delay_s)} echo paths")
    for kind, place, gain_db in zip(
        paths.truth_kind, paths.truth, paths.truth_gain_db, strict=True
    ):
        print("  {:6} {:5.1f} m {:+5.1f} m/s {:+5.1f}°".format(kind, *place), end="")
        print(f", direct echo's gain {gain_db:.1f} dB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("out", type=Path, help="a .npz file, or with --seeds a folder")
    parser.add_argument("--seeds", type=int, nargs="+", help="trace a random street for each")
    args = parser.parse_args()
    streets = {args.out / f"street{seed:02}.npz": random_street(seed) for seed in args.seeds or ()}
    for path, street in (streets or {args.out: SHIPPED}).items():
        save(path, trace(build(street), street))


if __name__ == "__main__":
    main()
