"""Checks on the channels and precoders that callers hand in."""

import numpy as np
from numpy.typing import ArrayLike

_MAX_ENERGY = 1e100  # the solvers take fourth powers of the entries


def _stack(name: str, value: ArrayLike, axes: str) -> np.ndarray:
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be an array {axes}, got a ragged sequence") from None
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{name} must be an array of numbers {axes}, got dtype {array.dtype}")
    if array.ndim != axes.count(",") + 1 or array.size == 0:
        raise ValueError(f"{name} must be a non-empty array {axes}, got shape {array.shape}")
    array = np.ascontiguousarray(array, dtype=complex)
    energy = np.vdot(array, array).real
    if 1 / _MAX_ENERGY < energy < _MAX_ENERGY or not array.any():
        return array
    bad = np.argwhere(~np.isfinite(array))
    if len(bad):
        raise ValueError(f"{name} must be finite, got {array[tuple(bad[0])]} at {bad[0].tolist()}")
    raise ValueError(
        f"{name} must have a norm from 1e-50 to 1e50, got entries up to {np.abs(array).max():.3g}"
    )


def as_channel(H: ArrayLike) -> np.ndarray:
    """Return ``H`` as a finite, contiguous complex128 array [subcarrier, rx, tx]."""
    return _stack("H", H, "[subcarrier, rx, tx]")


def as_channels(H: ArrayLike) -> np.ndarray:
    """Return several users' channels likewise, as [user, subcarrier, rx, tx]."""
    return _stack("H", H, "[user, subcarrier, rx, tx]")


def as_precoder(precoder: ArrayLike, H: np.ndarray | None = None) -> np.ndarray:
    """Return ``precoder`` likewise as [subcarrier, tx, stream], fitting ``H`` if that is given.

    For several users' ``H``, the precoder has their axis too.
    """
    users = "user, " if H is not None and H.ndim == 4 else ""
    array = _stack("precoder", precoder, f"[{users}subcarrier, tx, stream]")
    if H is not None and array.shape[:-1] != (fitting := (*H.shape[:-2], H.shape[-1])):
        raise ValueError(
            f"precoder must have shape [{', '.join(map(str, fitting))}, streams] to fit H, "
            f"got {array.shape}"
        )
    return array


def squared(a: np.ndarray) -> np.ndarray:
    """Return ``|a|²``."""
    return (a * a.conj()).real


def row_energy(a: np.ndarray) -> np.ndarray:
    """Return ``|a|²`` summed over the last axis."""
    parts = np.ascontiguousarray(a).view(float)
    return np.einsum("...i,...i->...", parts, parts)


def reciprocal(a: np.ndarray, at_zero: float = 0.0) -> np.ndarray:
    """Return ``1 / a``, with ``at_zero`` where ``a`` is not above zero."""
    return np.divide(1.0, a, out=np.full(a.shape, at_zero), where=a > 0)
