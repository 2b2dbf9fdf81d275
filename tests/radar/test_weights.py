"""The stored weights that mark images are those that benchmarks/radar_weights.py makes."""

import json

import numpy as np
import pytest
import radar_weights
from gnuradio.dfrc.radar import images
from mirror_scenes import mirror_scene

STORED = json.loads(images.WEIGHTS_FILE.read_text())


def errors(table, layers):
    """The share of objects that are marked, and that of images that are not."""
    is_marked = images.log_odds(table.pairs, layers, len(table.label)) > 0
    return is_marked[table.label < 0].mean(), 1 - is_marked[table.label > 0].mean()


def test_neither_the_training_nor_the_clues_have_changed_since():
    assert STORED["recipe"] == radar_weights.recipe(), "run benchmarks/radar_weights.py again"
    assert STORED["probe"] == pytest.approx(radar_weights.probe(), abs=0.01)


def test_training_repeats_and_learns_and_the_stored_weights_do_better():
    some, others = (radar_weights.gather(mirror_scene, 50, seed) for seed in (7, 8))
    first, again = (radar_weights.train(*some) for _ in range(2))
    np.testing.assert_array_equal(first[0][0], again[0][0])
    stored = errors(others, images.stored_layers())
    assert sum(stored) < sum(errors(others, first)) < 0.6
    assert stored[0] < 0.25
    assert stored[1] < 0.08
