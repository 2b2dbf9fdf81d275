"""Runs independent tasks here, on this machine's cores, or on a Dask cluster."""

import itertools
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager
from typing import TypeVar

from threadpoolctl import threadpool_limits

from .. import checks

Task = TypeVar("Task")
Result = TypeVar("Result")

_CONNECT_TIMEOUT_S = 10
_CLUSTER_TASKS_AHEAD = 1024


def _alone(function: Callable[[Task], Result], task: Task) -> Result:
    # Threads in BLAS would fight the other workers, and round sums differently by their number.
    with threadpool_limits(1):
        return function(task)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _processes(workers: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        yield pool
    except BrokenExecutor:
        raise OSError("a worker died, perhaps for lack of memory; try fewer --workers") from None
    except BaseException:
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()
        raise
    finally:
        pool.shutdown()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install 'gr-dfrc[cluster]'") from None
    with Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False) as client:
        yield client.get_executor(pure=False)


def _finished(
    function: Callable[[Task], Result], tasks: Iterator[Task], workers: int, scheduler: str | None
) -> Generator[tuple[Task, Result], None, None]:
    ahead = 2 * workers if scheduler is None else _CLUSTER_TASKS_AHEAD
    with _processes(workers) if scheduler is None else _cluster(scheduler) as pool:
        running: dict[Future[Result], Task] = {}
        while True:
            for task in itertools.islice(tasks, ahead - len(running)):
                running[pool.submit(_alone, function, task)] = task
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[tuple[Task, Result], None, None]:
    """Each task with its result, in the order they finish. Closing this stops the workers.

    Args:
        workers: processes on this machine; by default one for each core.
        scheduler: the address of a Dask scheduler, to use in their place.
    """
    if workers is None:
        workers = len(os.sched_getaffinity(0))
    if checks.integer("workers", workers, 1, 1024) == 1 and scheduler is None:
        return ((task, _alone(function, task)) for task in tasks)
    return _finished(function, iter(tasks), workers, scheduler)
