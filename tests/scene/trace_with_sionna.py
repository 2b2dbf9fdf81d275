"""Writes path files of the example's street into a folder, each beside Sionna's own response.

test_sionna.py runs this in a Python that has Sionna RT, which needs no GNU Radio.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2] / "examples"))
from trace_street import SHIPPED, RCSSolver, build, from_sionna, mi, populate, rt, save_paths

folder = Path(sys.argv[1])
grid = np.load(folder / "grid.npz")
scene = build(SHIPPED)
populate(scene, SHIPPED)
echo = RCSSolver()(scene, samples_per_sp=5000, buffer_size_per_sp=5000, refraction=False, seed=0)
scene.remove("radar")
for index, place in enumerate([(20, 3, 1.5), (30, -4, 1.5)]):
    scene.add(rt.Receiver(f"user{index}", mi.Point3f(*place), velocity=mi.Vector3f(15, 0, 0)))

for name, synthetic in (("shared", True), ("separate", False)):
    users = rt.PathSolver()(scene, max_depth=1, samples_per_src=5000, synthetic_array=synthetic)
    traced = from_sionna(carrier_hz=scene.frequency, echo=echo, users=users)
    save_paths(folder / f"{name}.npz", traced)
    responses = {
        part: paths.cfr(
            mi.Float(grid["frequencies_hz"]),
            sampling_frequency=float(grid["symbol_rate"]),
            num_time_steps=int(grid["n_symbols"]),
            normalize_delays=False,
            out_type="numpy",
        )
        for part, paths in (("echo", echo), ("users", users))
    }
    np.savez(folder / f"{name}_response.npz", **responses)
