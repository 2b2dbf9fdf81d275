"""Says which bodies are probably another's image in a wall.

A small network weighs the clues of each pair of bodies. ``benchmarks/radar_weights.py`` trains it.
"""

import functools
import json
from pathlib import Path

import numpy as np

from .clues import Pairs, pairs_of
from .directions import Echoes
from .spectrum import Spectrum

WEIGHTS_FILE = Path(__file__).with_name("image_weights.json")

Layers = list[tuple[np.ndarray, np.ndarray]]


@functools.cache
def stored_layers() -> Layers:
    layers = json.loads(WEIGHTS_FILE.read_text())["layers"]
    return [(np.array(weights), np.array(bias)) for weights, bias in layers]


def log_odds(pairs: Pairs, layers: Layers, n_bodies: int) -> np.ndarray:
    """A body's odds of being an image are the sum of its pairs'. With no source, it is none."""
    values = pairs.clues
    for weights, bias in layers[:-1]:
        values = np.maximum(values @ weights + bias, 0)
    odds = np.exp(np.clip(values @ layers[-1][0] + layers[-1][1], -30, 30))[:, 0]
    return np.log(np.bincount(pairs.image, odds, n_bodies) + 1e-13)


def mark_images(spectrum: Spectrum, bodies: Echoes, still: np.ndarray) -> np.ndarray:
    """Return each body's log-odds of being an image."""
    return log_odds(pairs_of(spectrum, bodies, still), stored_layers(), len(bodies.power))
