"""Runs the trials and keeps what they measured."""

from contextlib import closing

import numpy as np

from ... import checks
from ..progress import progress_bar
from ..workers import run_tasks
from . import trial

# By quantity and then by curve: [trial, ...].
Samples = dict[str, dict[str, np.ndarray]]


def simulate(trials: int, seed: int, *, workers: int | None = None) -> Samples:
    """The same samples for the same ``trials`` and ``seed``, whatever the number of workers."""
    checks.integer("seed", seed, 0)
    seeds = [(seed, index) for index in range(checks.integer("trials", trials, 2, 10_000))]
    finished = run_tasks(trial.run, seeds, workers=workers)
    results = {}
    with closing(finished), progress_bar(trials, "channel") as progress:
        for each, values in finished:
            results[each] = values
            progress.update()
    samples: Samples = {}
    for quantity, curve in results[seeds[0]]:
        stacked = np.stack([results[each][quantity, curve] for each in seeds])
        samples.setdefault(quantity, {})[curve] = stacked
    return samples
