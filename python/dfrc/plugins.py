"""The user's own function or class, named as ``module:name`` or ``file.py:name``."""

import importlib
import runpy
from collections.abc import Callable, Collection
from functools import lru_cache
from pathlib import Path
from typing import Any


@lru_cache(maxsize=16)
def _run_file(path: Path, modified_ns: int) -> dict[str, Any]:
    """Return the file's globals. The time is in the cache key, so an edited file runs again."""
    return runpy.run_path(str(path))


def _names_in(source: str) -> dict[str, Any]:
    if source.endswith(".py"):
        path = Path(source).expanduser().absolute()
        return _run_file(path, path.stat().st_mtime_ns)
    return vars(importlib.import_module(source))


def load(role: str, named: Any, built_in: Collection[str] = ()) -> Callable[..., Any]:
    """Return what ``named`` stands for, or itself if it is callable. Errors name the ``role``."""
    if callable(named):
        return named  # type: ignore[no-any-return]
    forms = "".join(f"{name}, " for name in built_in) + "'module:function' or 'file.py:function'"
    if not isinstance(named, str) or ":" not in named:
        raise ValueError(f"{role} must be {forms}, got {named!r}")
    source, _, name = named.rpartition(":")
    try:
        function = _names_in(source).get(name)
    except Exception as error:
        raise ValueError(
            f"{role} {named!r} must be {forms}, "
            f"and loading {source!r} failed: {type(error).__name__}: {error}"
        ) from error
    if not callable(function):
        raise ValueError(f"{role} {named!r}: {source} has no function {name!r}")
    return function  # type: ignore[no-any-return]
