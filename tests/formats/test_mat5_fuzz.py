"""Level 5 files with wrong tags, sizes and shapes. DFRC_FUZZ_RUNS makes it a long run."""

import io
import math
import os
import struct
import tracemalloc
import zlib

import numpy as np
import pytest
import scipy.io
from gnuradio.dfrc.formats.arrays.container import open_arrays
from gnuradio.dfrc.formats.arrays.mat5 import HEADER_BYTES

RUNS = int(os.getenv("DFRC_FUZZ_RUNS", "400"))
WORDS = [*range(20), 0x806, 0x10001, 0x40005, 0xFFFF, 2**24, 2**31 - 1, 2**31, 2**32 - 1]
H = np.arange(6).reshape(3, 2) + 1j
SEEDS = {
    "matrix": H,
    "text": "words",
    "struct": {"H": H, "inner": {"n": np.int16(3)}},
    "cells": np.array([H, "a", {"x": 1.0}], object),
    "structs": np.array([(H,), (H.real,)], [("H", object)]),
}


def damaged(sound, rng):
    """Some words replaced; then perhaps cut short, and perhaps compressed with a right checksum."""
    words = np.frombuffer(sound[HEADER_BYTES:], "<u4").copy()
    for place in rng.integers(len(words), size=rng.integers(1, 4)):
        words[place] = rng.choice(WORDS)
    body = words.tobytes()[: rng.integers(words.nbytes) if rng.random() < 0.1 else None]
    if rng.random() < 0.3:
        body = zlib.compress(body)
        body = struct.pack("<II", 15, len(body)) + body
    return sound[:HEADER_BYTES] + body


def load_all(variables):
    for variable in variables.values():
        assert min(variable.shape, default=0) >= 0
        if variable.entry:
            for index in range(min(math.prod(variable.shape), 3)):
                load_all(variable.entry(index))
        elif variable.fetch:
            assert variable.load().shape == variable.shape or variable.kind == "text"


@pytest.mark.timeout(120 + RUNS / 100)
@pytest.mark.parametrize("seed", SEEDS)
def test_damage_gives_arrays_of_the_declared_shape_or_an_error(seed, rng, tmp_path):
    scipy.io.savemat(sound := io.BytesIO(), {"v": SEEDS[seed]})
    path, n_refused = tmp_path / "file.mat", 0
    tracemalloc.start()
    for _ in range(RUNS):
        path.write_bytes(damaged(sound.getvalue(), rng))
        try:
            with open_arrays(path, "MATLAB") as variables:
                load_all(variables)
        except ValueError as error:  # any other error in the block is raised as this one
            assert "AssertionError" not in str(error) and "MemoryError" not in str(error)
            n_refused += 1
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.2 * RUNS < n_refused < 0.98 * RUNS and peak < 1 << 22
