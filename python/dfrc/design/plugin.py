"""The user's own design function, given as a callable or named by a string."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import plugins
from .arrays import as_precoder

_POWER_TOLERANCE = 1e-5  # lets a precoder computed in single precision through


def load(scheme: str | Callable[..., Any]) -> tuple[str, Callable[..., Any]]:
    """Return the name and the function of a callable, ``module:name`` or ``file.py:name``."""
    if callable(scheme):
        return getattr(scheme, "__name__", type(scheme).__name__), scheme
    return scheme, plugins.load("scheme", scheme)


def call(
    name: str,
    function: Callable[..., Any],
    H: np.ndarray,
    keywords: dict[str, Any],
    offered: dict[str, Any],
) -> np.ndarray:
    """Return the function's precoder, checked, with zeros for the streams that it left out.

    It gets all of ``keywords``, and those of ``offered`` that it has arguments for.
    """
    try:
        named = set(inspect.signature(function).parameters)
    except ValueError:  # a compiled function may have no signature
        named = set()
    keywords = keywords | {key: value for key, value in offered.items() if key in named}
    try:
        result = function(H.copy(), **keywords)
    except Exception as error:
        raise ValueError(f"scheme {name!r} raised {type(error).__name__}: {error}") from error
    try:
        precoder = as_precoder(result, H)
    except ValueError as error:
        raise ValueError(f"scheme {name!r} returned a bad result: {error}") from None
    n_streams = min(H.shape[-2:])
    if precoder.shape[-1] > n_streams:
        raise ValueError(
            f"scheme {name!r} must return at most {n_streams} streams, got shape {precoder.shape}"
        )
    used = np.vdot(precoder, precoder).real / H.shape[-3]
    if used > keywords["power"] * (1 + _POWER_TOLERANCE):
        raise ValueError(
            f"scheme {name!r} must keep the mean of ‖precoder[k]‖² within "
            f"power={keywords['power']:.6g}, got {used:.6g}"
        )
    return np.pad(precoder, [(0, 0)] * (H.ndim - 1) + [(0, n_streams - precoder.shape[-1])])
