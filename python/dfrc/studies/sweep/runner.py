"""Runs the trials of a study that its journal does not hold yet."""

import logging
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..progress import progress_bar
from ..workers import run_tasks
from .engines import engine_of
from .journal import Journal, Metrics, open_journal
from .point import Point
from .study import Study

JOURNAL_NAME = "trials.jsonl"

_log = logging.getLogger(__name__)


class _Task(NamedTuple):
    place: int
    point: Point
    description: str
    seed: int
    trials: list[int]


def _run(task: _Task) -> dict[int, Metrics]:
    # A trial's seed has nothing of the point in it: schemes are compared on the same channels.
    engine = engine_of(task.point)
    try:
        return {
            trial: engine.trial(task.point, np.random.default_rng([task.seed, trial]))
            for trial in task.trials
        }
    except ValueError as error:
        raise ValueError(f"with {task.description or 'these settings'}: {error}") from None


def _tasks(study: Study, journal: Journal) -> Iterator[_Task]:
    """Every point's first trials come first, so that a point that fails does so early."""
    sizes = [engine_of(point).TRIALS_PER_TASK for point in study.points]
    began_with = {"frame_version": 1} if journal.version == 1 else {}
    points = [Point(began_with | point.settings, point.folder) for point in study.points]
    for first in range(study.trials):
        for place, (point, size) in enumerate(zip(points, sizes, strict=True)):
            if first % size == 0:
                done = journal.trials.get(place, {})
                batch = range(first, min(first + size, study.trials))
                if trials := [trial for trial in batch if trial not in done]:
                    yield _Task(place, point, study.describe(point), study.seed, trials)


def run_study(
    study: Study, folder: Path, *, workers: int | None = None, scheduler: str | None = None
) -> tuple[list[list[Metrics]], int]:
    """The metrics of each [point][trial], and how many of them an earlier run had saved."""
    with open_journal(folder / JOURNAL_NAME, study.identity()) as journal:
        total = len(study.points) * study.trials
        tasks = list(_tasks(study, journal))
        resumed = total - sum(len(task.trials) for task in tasks)
        if resumed:
            _log.info("%d of %d trials are already in %s", resumed, total, folder)
        finished = run_tasks(_run, tasks, workers=workers, scheduler=scheduler)
        with closing(finished), progress_bar(total, "trial", done=resumed) as progress:
            for task, trials in finished:
                journal.add(task.place, trials)
                progress.update(len(trials))
        places, numbers = range(len(study.points)), range(study.trials)
        return [[journal.trials[place][trial] for trial in numbers] for place in places], resumed
