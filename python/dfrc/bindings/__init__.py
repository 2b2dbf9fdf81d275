"""The compiled parts: one extension module for each C++ file in this folder.

They share one library, so that pybind11 is compiled once. Each still loads on its own, and only
those with blocks import GNU Radio.
"""

import sys
import threading
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

MODULES = (
    "adaptation",
    "bench",
    "design",
    "link",
    "network",
    "papr",
    "phy",
    "radar",
    "radar_blocks",
    "radios",
    "scene",
    "support",
)
LIBRARY = Path(__file__).with_name("_modules" + EXTENSION_SUFFIXES[0])
_loading = threading.RLock()


def __getattr__(name: str) -> Any:
    spec = spec_from_file_location(f"{__name__}.{name}", LIBRARY)
    if name not in MODULES or spec is None or spec.loader is None:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with _loading:
        if name not in globals():
            module = module_from_spec(spec)
            spec.loader.exec_module(module)
            globals()[name] = sys.modules[spec.name] = module
    return globals()[name]
