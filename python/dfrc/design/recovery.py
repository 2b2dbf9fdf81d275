"""Rank recovery: an optimal covariance may hold more beams than there are streams.

The extra beams are those that the user cannot hear on any subcarrier, as when the channel is flat
or orthogonal to the target. Everything here is at unit power.
"""

from collections.abc import Iterator

import numpy as np

from . import kernels
from .limits import Dual, Limits, cheapest

_SHORTFALL = 1e-7  # the most by which a floor may be missed
_ATTEMPTS = 6


def at_unit_power(precoder: np.ndarray) -> np.ndarray:
    """Scale the precoder, in place, to use the whole budget."""
    energy = np.vdot(precoder, precoder).real
    if energy > 0:
        precoder *= np.sqrt(len(precoder) / energy)
    return precoder


def add_unheard(precoder: np.ndarray, basis: np.ndarray, extra: np.ndarray) -> np.ndarray:
    """Return the precoder with ``basis extra basisᴴ`` added to its mean covariance.

    The extra beams ride on the existing streams, with cyclic delays of a few samples chosen so
    that their cross terms with the rest cancel over the band. That needs about twice as many
    subcarriers times streams as ``basis`` has columns; with fewer the result is only near.
    """
    count, _, n_streams = precoder.shape
    powers, vectors = np.linalg.eigh(extra)
    keep = np.flatnonzero(powers > 1e-10)[-count * n_streams :]
    delay, stream = np.divmod(np.arange(min(len(powers) + len(keep), count * n_streams)), n_streams)
    ramps = np.exp(-2j * np.pi * np.outer(np.arange(count), delay) / count)
    patterns = ramps[:, :, None] * np.eye(n_streams)[stream]
    overlaps = np.einsum("kqs,kps->qp", basis.conj().T @ precoder, patterns.conj())
    unused = np.linalg.svd(overlaps)[2][len(delay) - len(keep) :]
    return precoder + (basis @ (vectors[:, keep] * np.sqrt(powers[keep])) @ unused) @ patterns


def _search(H: np.ndarray, snr: float, start: np.ndarray, limits: Limits) -> np.ndarray:
    """Return a local optimum over the precoder itself, a problem that is not convex."""
    from scipy.optimize import minimize

    def unpack(parts: np.ndarray) -> np.ndarray:
        return at_unit_power(parts.copy().view(complex).reshape(start.shape))

    def margins(parts: np.ndarray) -> np.ndarray:
        gains, information = limits.looks.measure(unpack(parts), 1.0)
        if limits.information is None:
            return gains - limits.gains
        return np.r_[gains - limits.gains, information - limits.information]

    found = minimize(
        lambda parts: -kernels.mean_log_det(H @ unpack(parts), snr),
        start.view(float).ravel(),
        method="SLSQP",
        constraints={"type": "ineq", "fun": margins},
        options={"ftol": 1e-11, "maxiter": 300},
    )
    return unpack(found.x)


def _candidates(
    H: np.ndarray, snr: float, precoder: np.ndarray, extra: np.ndarray, dual: Dual, limits: Limits
) -> Iterator[np.ndarray]:
    """Yield precoders, the better and cheaper ones first."""
    if extra.trace().real < 1e-6:
        yield at_unit_power(precoder)
    nearest = at_unit_power(add_unheard(precoder, dual.basis, extra))
    if len(precoder) * precoder.shape[2] >= 2 * len(extra):
        yield nearest
    else:
        rng = np.random.default_rng(0)
        for attempt in range(_ATTEMPTS):
            nudge = at_unit_power(rng.normal(size=(*precoder.shape, 2)).view(complex)[..., 0])
            found = _search(H, snr, nearest + 0.01 * 3**attempt * nudge, limits)
            yield from sorted([nearest, found], key=lambda F: -kernels.mean_log_det(H @ F, snr))

    # Rounding stopped the solver short of a limit: move toward the radar's own best covariance.
    safe = cheapest(dual, limits)[1]
    for share in np.logspace(-6, 0, 13):
        mixed = (1 - share) * extra + share * safe
        yield at_unit_power(add_unheard(np.sqrt(1 - share) * precoder, dual.basis, mixed))


def recover(
    H: np.ndarray, snr: float, precoder: np.ndarray, extra: np.ndarray, dual: Dual, limits: Limits
) -> np.ndarray | None:
    """Return a precoder that meets the limits, or None if none is found for so few streams."""
    candidates = _candidates(H, snr, precoder, extra, dual, limits)
    return next((each for each in candidates if limits.shortfall(each) <= _SHORTFALL), None)
