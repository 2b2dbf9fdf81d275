"""How every figure of ``dfrc bench`` is taken: CPU time, beside a baseline, as a median."""

import contextlib
import gc
import multiprocessing
import re
import resource
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

MEMORY_LIMIT_MB = 300  # for one flowgraph process of the default preset
REAL_TIME_FACTOR = 1.5

_Result = TypeVar("_Result")

Timed = Callable[[], float]  # does the work, and returns the CPU seconds that one unit of it took


@dataclass(frozen=True)
class Options:
    """``quick``: one short run of each. ``street``: the path file of the radar's second row."""

    quick: bool
    street: Path | None


@dataclass(frozen=True)
class Row:
    """One line of the table.

    Attributes:
        value, baseline_value: in ``unit``.
        ratio: of the two, as ``target`` is stated; the value itself if there is no baseline.
        at_most: whether ``target`` is a ceiling rather than a floor.
        peak_mb: the process's largest resident memory during the measurement.
    """

    work: str
    value: float
    unit: str
    ratio: float
    target: float | None = None
    at_most: bool = False
    baseline: str | None = None
    baseline_value: float | None = None
    peak_mb: float | None = None

    @property
    def met(self) -> bool | None:
        if self.target is None:
            return None
        return self.ratio <= self.target if self.at_most else self.ratio >= self.target


def require(holds: bool, what: str) -> None:
    """A speed counts only if the work was done."""
    if not holds:
        raise RuntimeError(f"the benchmark is void: {what}")


def in_own_process(function: Callable[..., _Result], *arguments: Any) -> _Result:
    """Call ``function`` in a new process, so that the memory it takes counts for nothing else."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def reset_peak_memory() -> None:
    gc.collect()
    with contextlib.suppress(OSError):  # Linux only; elsewhere the peak is the whole run's
        Path("/proc/self/clear_refs").write_text("5")


def peak_memory_mb() -> float:
    with contextlib.suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text()):
            return int(found[1]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def timed(call: Callable[[], object], least_s: float = 0.05) -> Timed:
    """Time ``call``, repeated until it has taken ``least_s`` of CPU."""

    def run() -> float:
        start, calls = time.process_time(), 0
        while not calls or time.process_time() - start < least_s:
            call()
            calls += 1
        return (time.process_time() - start) / calls

    return run


def medians(work: Timed, baseline: Timed, quick: bool) -> tuple[float, float, float]:
    """Median seconds of each, run in turn so that both meet the same machine, and the peak MB."""
    ours, theirs, peak_mb = [], [], 0.0
    for _ in range(1 if quick else 5):
        theirs.append(baseline())
        reset_peak_memory()
        ours.append(work())
        peak_mb = max(peak_mb, peak_memory_mb())
    return statistics.median(ours), statistics.median(theirs), peak_mb


def throughput(
    work: str, ours: Timed, baseline: str, theirs: Timed, target: float | None, quick: bool
) -> Row:
    """Return the row of two runs that give the CPU seconds for one sample of each antenna."""
    ours_s, theirs_s, peak_mb = medians(ours, theirs, quick)
    return Row(
        work,
        1e-6 / ours_s,
        "MS/CPU-s",
        theirs_s / ours_s,
        target,
        baseline=baseline,
        baseline_value=1e-6 / theirs_s,
        peak_mb=peak_mb,
    )
