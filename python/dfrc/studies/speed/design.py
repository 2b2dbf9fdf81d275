"""``design.solve``, metrics included, beside one SVD of the same channel and beside cvxpy."""

import itertools
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from ... import design
from .measure import Options, Row, medians, require, timed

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


def _gram_modes(H: np.ndarray) -> None:
    """The quickest few lines of NumPy that find the channel's modes; they are not yet a design."""
    np.linalg.eigh(H @ H.conj().swapaxes(1, 2))


def _beside_numpy(shape: Shape, quick: bool) -> Iterator[Row]:
    H = _channel(shape)
    baselines: dict[str, Callable[[], object]] = {
        "one SVD": partial(np.linalg.svd, H, full_matrices=False),
        "Gram and eigh": partial(_gram_modes, H),
    }
    live = shape == _LIVE
    cases: list[tuple[str, Callable[[], object], str, float | None]] = [
        ("AR-max", _cold(H, "ar-max"), "one SVD", None if live else 0.2),
        ("AR-max", _cold(H, "ar-max"), "Gram and eigh", None if live else 1),
        ("ISI-min", _cold(H, "isi-min"), "one SVD", None if live else 0.5),
        ("Optimal, cold", _cold(H, "optimal"), "one SVD", None if live else 5),
        ("Optimal, warm", _warm(H), "one SVD", 5 if live else 2),
    ]
    for name, call, baseline, target in cases:
        ours, theirs, peak_mb = medians(timed(call), timed(baselines[baseline]), quick)
        yield Row(
            f"{name}, {_size(shape)}",
            1e3 * ours,
            "ms",
            ours / theirs,
            target,
            at_most=True,
            baseline=baseline,
            baseline_value=1e3 * theirs,
            peak_mb=peak_mb,
        )


def _op7_in_cvxpy(H: np.ndarray, anchors: np.ndarray, rho: float) -> Callable[[], np.ndarray]:
    """Return a call that solves OP7 on each subcarrier, with a problem that is built only once."""
    import cvxpy

    cp: Any = cvxpy
    # Complex parameters would make cvxpy build the problem anew, so the parts are stacked.
    channels = np.block([[H.real, -H.imag], [H.imag, H.real]])
    stacked = np.concatenate([anchors.real, anchors.imag], axis=1)
    channel, anchor = cp.Parameter(channels.shape[1:]), cp.Parameter(stacked.shape[1:])
    radius, W = cp.Parameter(nonneg=True), cp.Variable(anchor.shape)
    cost = rho * cp.sum_squares(channel @ W - np.eye(channel.shape[0], W.shape[1]))
    cost += (1 - rho) * cp.sum_squares(W - anchor)
    problem = cp.Problem(cp.Minimize(cost), [cp.norm(W, "fro") <= radius])

    def solve_one(k: int) -> np.ndarray:
        channel.value, anchor.value = channels[k], stacked[k]
        radius.value = np.linalg.norm(stacked[k])
        problem.solve(solver=cp.CLARABEL, enforce_dpp=True)
        real, imaginary = np.split(W.value, 2)
        return real + 1j * imaginary

    return lambda: np.array([solve_one(k) for k in range(len(H))])


def _beside_cvxpy(quick: bool) -> Row:
    shape, rho = (16, 10, 20), 0.5
    H = _channel(shape)
    solve = partial(design.solve, H, rho=rho, power=16.0, noise_var=0.16, normalize=False)
    in_cvxpy = _op7_in_cvxpy(H, solve("strict").precoder, rho)
    same = np.allclose(in_cvxpy(), solve("isi-min").precoder, atol=1e-3)
    require(same, "cvxpy found another precoder")
    ours, theirs, peak_mb = medians(timed(partial(solve, "isi-min")), timed(in_cvxpy), quick)
    return Row(
        f"ISI-min, {_size(shape)}",
        1e3 * ours,
        "ms",
        theirs / ours,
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


def rows(options: Options) -> Iterator[Row]:
    """Yield the design's rows of the table."""
    quick = options.quick
    for shape in (_USUAL, _LARGE, _LIVE):
        yield from _beside_numpy(shape, quick)
    if find_spec("cvxpy"):
        yield _beside_cvxpy(quick)
    yield from _scaling(quick)
