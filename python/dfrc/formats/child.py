"""Runs a module of this package as a process of its own."""

import os
import subprocess
import sys
from typing import Any

# As python -m, but no file in the working folder can pass for a library. (-P needs Python 3.11.)
_RUN_MODULE = (
    "import sys; sys.path = [folder for folder in sys.path if folder]; import runpy; "
    "runpy.run_module(sys.argv.pop(1), run_name='__main__', alter_sys=True)"
)


def start(module: str, *arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
    """Start ``module`` with pipes on its standard input and output. ``options`` go to Popen."""
    return subprocess.Popen(
        [sys.executable, "-c", _RUN_MODULE, module, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        **options,
    )
