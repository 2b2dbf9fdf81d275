"""Parameter checks. Each error names the parameter, the value it got and what would work."""

import difflib
import math
import numbers
from collections.abc import Collection
from typing import Any


def _span(low: float, high: float) -> str:
    if math.isinf(high):
        return "" if math.isinf(low) else f" of at least {low:.10g}"
    return f" of at most {high:.10g}" if math.isinf(low) else f" from {low:.10g} to {high:.10g}"


def _is_finite(value: Any) -> bool:
    if type(value) is float:  # the usual case, and the abstract types are slow to test
        return math.isfinite(value)
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return ``value`` as a finite float within [low, high]."""
    if not _is_finite(value) or not low <= value <= high:
        raise ValueError(f"{name} must be a finite number{_span(low, high)}, got {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    """Return ``value`` as a finite float above zero."""
    if not _is_finite(value) or value <= 0:
        raise ValueError(f"{name} must be a finite number above 0, got {value!r}")
    return float(value)


def integer(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> int:
    """Return ``value`` as an int within [low, high]."""
    if type(value) is int and low <= value <= high:
        return value
    if not _is_finite(value) or value != int(value) or not low <= value <= high:
        raise ValueError(f"{name} must be a whole number{_span(low, high)}, got {value!r}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    """Return ``value`` as a bool. Text is refused, since "false" would count as true."""
    if value not in (False, True):
        raise ValueError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Return ``value`` if it is one of ``options``; the error suggests the nearest."""
    if isinstance(value, str) and value in options:
        return value
    nearest = difflib.get_close_matches(str(value), options, n=1)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    raise ValueError(f"{name} must be one of {', '.join(options)}, got {value!r}{hint}")
