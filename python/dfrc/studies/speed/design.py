"""``design.solve``, metrics included, beside one SVD of the same channel and beside cvxpy."""

import itertools
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np

from ... import design
from .measure import Row, medians, timed

Shape = tuple[int, ...]  # subcarriers, rx, tx

_USUAL: Shape = (1024, 4, 16)
_LARGE: Shape = (3276, 4, 64)
_LIVE: Shape = (52, 2, 4)
_DRIFT = 0.05  # of a slowly moving channel from one design to the next, in amplitude
_LINEAR = 15  # at ten times the size linear growth is 10, plus what the caches add; a square is 100


def _channel(shape: Shape, seed: int = 0) -> np.ndarray:
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def _size(shape: Shape) -> str:
    return f"{shape[0]} subcarriers {shape[2]}×{shape[1]}"


def _cold(H: np.ndarray, scheme: str) -> Callable[[], design.Design]:
    return partial(design.solve, H, scheme, theta_deg=20.0)


def _warm(H: np.ndarray) -> Callable[[], None]:
    """Return a call that follows a channel to and fro, starting from its last design."""
    channels = itertools.cycle([H + _DRIFT * _channel(H.shape, seed=1), H])
    last = _cold(H, "optimal")()

    def follow() -> None:
        nonlocal last
        last = design.solve(next(channels), "optimal", theta_deg=20.0, warm_start=last)

    return follow


def _beside_svd(shape: Shape, quick: bool) -> Iterator[Row]:
    H = _channel(shape)
    svd = timed(partial(np.linalg.svd, H, full_matrices=False))
    calls: list[tuple[str, Callable[[], object], float]] = [
        ("AR-max", _cold(H, "ar-max"), 0.5),
        ("ISI-min", _cold(H, "isi-min"), 0.5),
        ("Optimal, cold", _cold(H, "optimal"), 5),
        ("Optimal, warm", _warm(H), 2),
    ]
    for name, call, target in calls:
        ours, theirs, peak_mb = medians(timed(call), svd, quick)
        yield Row(
            f"{name}, {_size(shape)}",
            1e3 * ours,
            "ms",
            ours / theirs,
            target=None if shape == _LIVE else target,
            at_most=True,
            baseline="one SVD",
            baseline_value=1e3 * theirs,
            peak_mb=peak_mb,
        )


def _beside_cvxpy(quick: bool) -> Row:
    shape = (16, 10, 20)
    solve = partial(design.solve, scheme="isi-min", power=16.0, noise_var=0.16, normalize=False)
    H = _channel(shape)
    solve(H[:1], solver="reference")  # loads cvxpy outside the timing
    ours, theirs, peak_mb = medians(
        timed(partial(solve, H)), timed(partial(solve, H, solver="reference")), quick
    )
    return Row(
        f"ISI-min, {_size(shape)}",
        1e3 * ours,
        "ms",
        theirs / ours,
        target=700,
        baseline="OP7 in cvxpy",
        baseline_value=1e3 * theirs,
        peak_mb=peak_mb,
    )


def _allocated_mb(call: Callable[[], object]) -> float:
    """Return the most memory that the call holds at once, its input aside."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def _scaling(quick: bool) -> Iterator[Row]:
    """AR-max, ISI-min and a cold optimal one after the other, at ten times the usual size."""

    def all_schemes(H: np.ndarray) -> None:
        for scheme in ("ar-max", "isi-min", "optimal"):
            _cold(H, scheme)()

    count, n_rx, n_tx = _USUAL
    usual = partial(all_schemes, _channel(_USUAL))
    for shape in [(10 * count, n_rx, n_tx), (count, n_rx, 10 * n_tx)]:
        larger = partial(all_schemes, _channel(shape))
        ours, theirs, peak_mb = medians(timed(larger), timed(usual), quick)
        figures = [
            ("time", "ms", 1e3 * ours, 1e3 * theirs),
            ("memory", "MB", _allocated_mb(larger), _allocated_mb(usual)),
        ]
        for what, unit, value, baseline_value in figures:
            yield Row(
                f"Design {what}, {_size(shape)}",
                value,
                unit,
                value / baseline_value,
                target=_LINEAR,
                at_most=True,
                baseline=_size(_USUAL),
                baseline_value=baseline_value,
                peak_mb=peak_mb,
            )


def rows(quick: bool) -> Iterator[Row]:
    """Yield the design's rows of the table."""
    for shape in (_USUAL, _LARGE, _LIVE):
        yield from _beside_svd(shape, quick)
    if find_spec("cvxpy"):
        yield _beside_cvxpy(quick)
    yield from _scaling(quick)
