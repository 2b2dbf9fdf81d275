"""Trace a base station and three targets at random places in Sionna RT's city models.

    python trace_cities.py FOLDER --seeds 0 1 2

Each seed gives FOLDER/CITY/CITYnn.npz for the default preset, and the same scene for the two
middle antennas of each array in FOLDER/CITY/b210/. Run it where ``examples/trace_street.py`` runs.
"""

import argparse
import math
import sys
from dataclasses import replace
from pathlib import Path

import mitsuba as mi
import numpy as np
from sionna import rt

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "examples"))
import trace_street
from trace_street import Mover, PathFile, PathSet, Street

CITIES = ("munich", "etoile", "florence")
SECTOR_DEG = 45
# The bounds of the distance over the ground, of the height and of the speed, as in the streets.
KINDS = {
    "car": ((15, 95), (0.8, 0.8), (3, 20)),
    "person": ((8, 55), (0.9, 0.9), (0.8, 2.5)),
    "drone": ((12, 60), (4, 15), (2, 15)),
    "user": ((15, 60), (1.5, 1.5), (1.4, 1.4)),
}
CLEARANCE_M = 3.0  # from any wall, so that a car fits
APART_M = 6.0
TRIES = 40  # to place one mover, before the base station is moved


def _distances_m(scene: rt.Scene, origin: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """How far each ray [ray, 3] gets."""
    origins = np.broadcast_to(origin, directions.shape)  # a constant would be compiled in anew
    rays = mi.Ray3f(mi.Point3f(origins.T.copy()), mi.Vector3f(directions.T.copy()))
    return np.array(scene.mi_scene.ray_intersect_preliminary(rays).t)


def _is_open(scene: rt.Scene, place: np.ndarray) -> bool:
    """Whether it has the ground below it, the sky above, and no wall beside it."""
    around = [(math.cos(a), math.sin(a), 0) for a in np.arange(16) * math.pi / 8]
    down, up, *sides = _distances_m(scene, place, np.array([(0, 0, -1), (0, 0, 1), *around]))
    return abs(down - place[2]) < 0.3 and math.isinf(up) and min(sides) > CLEARANCE_M


def _in_sight(scene: rt.Scene, station: np.ndarray, place: np.ndarray) -> bool:
    distance_m = math.dist(station, place)
    return _distances_m(scene, station, (place - station)[None] / distance_m)[0] > distance_m


def _mover(scene: rt.Scene, site: Street, kind: str, rng: np.random.Generator) -> Mover | None:
    """One in the open and in the base station's sight, with any heading, if there is room."""
    station = np.array(site.station)
    for _ in range(TRIES):
        distance_m, height_m, speed_mps = (rng.uniform(*bounds) for bounds in KINDS[kind])
        bearing = math.radians(site.facing_deg + rng.uniform(-SECTOR_DEG, SECTOR_DEG))
        x, y = station[:2] + distance_m * np.array([math.cos(bearing), math.sin(bearing)])
        place, heading = np.array([x, y, height_m]), rng.uniform(0, 2 * math.pi)
        if (
            all(math.dist(place, other.position) > APART_M for other in site.targets)
            and _is_open(scene, place)
            and _in_sight(scene, station, place)
        ):
            velocity = (speed_mps * math.cos(heading), speed_mps * math.sin(heading), 0)
            return Mover(kind, (x, y, height_m), velocity)
    return None


def random_site(scene: rt.Scene, rng: np.random.Generator, seed: int) -> Street:
    """A base station 2 to 5 m high in the middle half of the model, three targets and a user."""
    box = scene.mi_scene.bbox()
    centre, size = np.array(box.center())[:2], np.array(box.extents())[:2]
    kinds = [*map(str, rng.choice(list(trace_street.TARGET_TYPES), 3)), "user"]
    while True:
        station = np.r_[centre + size * rng.uniform(-0.25, 0.25, 2), rng.uniform(2, 5)]
        if not _is_open(scene, station):
            continue
        nobody = Mover("user", (0, 0, 0), (0, 0, 0))
        site = Street([], tuple(station), rng.uniform(-180, 180), [], nobody, seed=seed)
        for kind in kinds:
            if (mover := _mover(scene, site, kind, rng)) is None:
                break
            if kind == "user":
                return replace(site, user=mover)
            site.targets.append(mover)


def trace_city(city: str, seed: int) -> PathFile:
    rng = np.random.default_rng([CITIES.index(city), seed])
    scene = rt.load_scene(getattr(rt.scene, city))
    scene.frequency = trace_street.CARRIER_HZ
    roughness = rng.uniform(0.15, 0.45)
    for material in scene.radio_materials.values():
        material.scattering_coefficient = roughness
    return trace_street.trace(scene, random_site(scene, rng, seed))


def middle_antennas(paths: PathFile) -> PathFile:
    """The scene for two antennas each way. Their centre, and so the truth, stay where they are."""

    def cut(link: PathSet, receivers: slice) -> PathSet:
        return link._replace(gain=link.gain[receivers, 1:3])

    users = [cut(user, slice(None)) for user in paths.users]
    return replace(paths, echo=cut(paths.echo, slice(1, 3)), users=users)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("out", type=Path, help="a folder")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(16))
    parser.add_argument("--cities", nargs="+", choices=CITIES, default=CITIES)
    args = parser.parse_args()
    for seed in args.seeds:
        for city in args.cities:
            paths, name = trace_city(city, seed), f"{city}{seed:02}.npz"
            trace_street.save(args.out / city / name, paths)
            trace_street.save_paths(args.out / city / "b210" / name, middle_antennas(paths))


if __name__ == "__main__":
    main()
