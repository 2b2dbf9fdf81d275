"""Trains the network that marks images (radar/images.py), and writes its weights.

Give it traced scenes that no figure is reported on. It adds random scenes of mirror walls. The
labels are the scenes' truth.
"""

import argparse
import hashlib
import itertools
import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio.dfrc.formats.atomic import atomic_path
from gnuradio.dfrc.formats.paths import load_paths
from gnuradio.dfrc.radar import Cube, Detector, images
from gnuradio.dfrc.radar.clean import still_echo
from gnuradio.dfrc.radar.clues import Pairs, pairs_of
from mirror_scenes import mirror_scene
from radar_examples import Scenes, example
from scipy.special import expit

# A body is an object if it is the nearest to a target, within these in m, m/s and degrees.
GATE = np.array([8.0, 1.0, 6.0])
SLOWEST_MPS = 0.2
EXAMPLES = 5000, 4000  # of mirror walls, and of traced scenes
HIDDEN, EPOCHS, BATCH_BODIES, RATE, DECAY = (32, 16), 20, 128, 0.01, 0.08


class Table(NamedTuple):
    """The pairs of many examples, and for each body 1 if it is an image, −1 for an object, or 0."""

    pairs: Pairs
    label: np.ndarray


def table_of(cube: Cube, truth: np.ndarray) -> Table:
    spectrum, bodies = Detector(false_alarm_rate=1e-4).bodies(cube)
    centre = bodies.centre
    places = np.column_stack([centre.range_m, centre.speed_mps, np.degrees(np.arcsin(centre.sine))])
    apart = places[:, None] - truth
    apart[..., 1] -= cube.speed_fold_mps * np.round(apart[..., 1] / cube.speed_fold_mps)
    apart = np.abs(apart / GATE).max(axis=2)
    # Of the bodies near a target, a faint one is not the target, even if it is the nearest.
    cost = np.where(apart < 1, apart - np.log10(centre.power)[:, None] / 2, np.inf)
    is_object = np.any((apart < 1) & (cost == cost.min(axis=0, initial=np.inf)), axis=1)
    pairs = pairs_of(spectrum, centre, still_echo(cube))
    has_source = np.bincount(pairs.image, minlength=len(places)) > 0
    is_judged = has_source & (np.abs(centre.speed_mps) > SLOWEST_MPS)
    return Table(pairs, np.where(is_object, -1, 1) * is_judged)


def gather(draw: Scenes, count: int, seed: int) -> Table:
    rng = np.random.default_rng(seed)
    return join(table_of(*example(draw, rng)) for _ in range(count))


def join(tables: Iterable[Table]) -> Table:
    pairs, labels, first = [], [], 0
    for (source, image, clues), label in tables:
        pairs.append((source + first, image + first, clues.astype(np.float32)))
        labels.append(label)
        first += len(label)
    return Table(Pairs(*map(np.concatenate, zip(*pairs, strict=True))), np.concatenate(labels))


def train(pairs: Pairs, label: np.ndarray) -> images.Layers:
    """Minimise, by Adam, the logistic loss of each body's odds, which are the sum of its pairs'."""
    rng = np.random.default_rng(0)
    mean, scale = pairs.clues.mean(axis=0), pairs.clues.std(axis=0) + 1e-6
    inputs = ((pairs.clues - mean) / scale).astype(np.float32)
    sizes = [inputs.shape[1], *HIDDEN, 1]
    values = []
    for n_in, n_out in itertools.pairwise(sizes):
        values += [rng.normal(0, n_in**-0.5, (n_in, n_out)).astype("f4"), np.zeros(n_out, "f4")]
    slope_mean, slope_power = ([np.zeros_like(each) for each in values] for _ in range(2))
    n_batches = max(1, np.count_nonzero(label) // BATCH_BODIES)
    judged, step = np.flatnonzero(label[pairs.image]), 0
    for _ in range(EPOCHS):
        batch_of = rng.integers(n_batches, size=len(label))[pairs.image[judged]]
        cuts = np.cumsum(np.bincount(batch_of, minlength=n_batches))[:-1]
        for rows in np.split(judged[np.argsort(batch_of, kind="stable")], cuts):
            bodies, body = np.unique(pairs.image[rows], return_inverse=True)
            step += 1
            rate = RATE * (1 - step / (EPOCHS * n_batches))
            slopes = _slopes(values, inputs[rows], body, label[bodies])
            for value, slope, first, second in zip(
                values, slopes, slope_mean, slope_power, strict=True
            ):
                first += 0.1 * (slope - first)
                second += max(0.01, 1 / step) * (slope**2 - second)
                value -= rate * (first / (np.sqrt(second) + 1e-8) + DECAY * value)
    values[0] = values[0] / scale[:, None]
    values[1] = values[1] - mean @ values[0]
    rounded = [np.round(each.astype(float), 4) for each in values]
    return list(zip(rounded[::2], rounded[1::2], strict=True))


def _slopes(
    values: list[np.ndarray], inputs: np.ndarray, body: np.ndarray, sign: np.ndarray
) -> list[np.ndarray]:
    """Return the loss's gradient for each array of weights and biases."""
    layers = [inputs]
    for weights, bias in zip(values[:-2:2], values[1:-2:2], strict=True):
        layers.append(np.maximum(layers[-1] @ weights + bias, 0))
    odds = np.exp(np.clip(layers[-1] @ values[-2] + values[-1], -30, 30)[:, 0].astype(float))
    total = np.bincount(body, odds)
    pull = ((-sign * expit(-sign * np.log(total)) / total)[body] * odds).astype("f4")[:, None]
    slopes: list[np.ndarray] = []
    for layer, weights in zip(layers[::-1], values[-2::-2], strict=True):
        slopes[:0] = layer.T @ pull, pull.sum(axis=0)
        pull = pull @ weights.T * (layer > 0)
    return slopes


def probe() -> list[float]:
    """Return the mean clues of some fixed examples. If these change, the weights are stale."""
    return [round(float(each), 3) for each in gather(mirror_scene, 20, 0).pairs.clues.mean(axis=0)]


def recipe() -> str:
    """Return a digest of the scripts that make the weights, without their white space."""
    names = "mirror_scenes.py", "radar_examples.py", "radar_weights.py"
    words = "".join(Path(__file__).with_name(name).read_text() for name in names).split()
    return hashlib.sha256("".join(words).encode()).hexdigest()[:16]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", type=Path, nargs="+", help="path files of 4 × 4 antennas")
    paths = sorted(parser.parse_args().scenes, key=lambda path: path.name)
    traced = [load_paths(path) for path in paths]
    draws = mirror_scene, lambda rng: traced[rng.integers(len(traced))]
    table = join(gather(draw, count, 1) for draw, count in zip(draws, EXAMPLES, strict=True))
    stored = {
        "scenes": " ".join(path.stem for path in paths),
        "recipe": recipe(),
        "probe": probe(),
        "layers": [[each.tolist() for each in layer] for layer in train(*table)],
    }
    with atomic_path(images.WEIGHTS_FILE) as scratch:
        scratch.write_text(json.dumps(stored, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
