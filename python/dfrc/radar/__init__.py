"""Radar mathematics: arrays in, arrays out.

Names load on first use, since the designs need only the array and its bound.
"""

from importlib import import_module
from typing import Any

_MODULE_OF = {"Radar": "processor", "angle_crb": "crb", "steering": "array"}

__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)
