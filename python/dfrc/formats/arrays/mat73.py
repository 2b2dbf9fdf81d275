"""MATLAB's ``save -v7.3``, which is HDF5.

A damaged file can corrupt the HDF5 library's memory, so a child process reads it.
"""

import io
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from .variable import Variable


@contextmanager
def open_variables(file: Path) -> Iterator[dict[str, Variable]]:
    command = [sys.executable, "-P", "-m", f"{__package__}.mat73_child", os.fspath(file)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=environment
    ) as child:
        assert child.stdin and child.stdout
        requests, replies = child.stdin, child.stdout

        def reply() -> dict:
            answer = json.loads(replies.readline() or '{"error": "HDF5 stopped on it"}')
            if "error" in answer:
                raise ValueError(f"cannot read it, as it is damaged or cut off: {answer['error']}")
            return answer

        def fetch(name: str) -> np.ndarray:
            requests.write(json.dumps(name).encode() + b"\n")
            requests.flush()
            return np.load(io.BytesIO(replies.read(reply()["bytes"])), allow_pickle=False)

        try:
            yield {
                name: Variable(tuple(shape), kind, partial(fetch, name) if loads else None)
                for name, shape, kind, loads in reply()["variables"]
            }
        finally:
            child.kill()
