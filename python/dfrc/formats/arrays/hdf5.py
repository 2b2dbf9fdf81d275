"""HDF5 files, among them those of MATLAB's ``save -v7.3``.

A damaged file can corrupt the HDF5 library's memory, so a child process reads it.
"""

import io
import json
import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from .. import child
from .variable import Variable


@contextmanager
def open_variables(file: Path, *, matlab: bool) -> Iterator[dict[str, Variable]]:
    """The file's datasets, with a dot after each group's name. ``matlab`` reverses their axes."""
    arguments = os.fspath(file), json.dumps(matlab)
    with child.start(f"{__name__}_child", *arguments, stderr=subprocess.DEVNULL) as process:
        assert process.stdin and process.stdout
        requests, replies = process.stdin, process.stdout

        def ask(number: int | None = None, index: int | None = None) -> dict:
            if number is not None:
                requests.write(json.dumps([number, index]).encode() + b"\n")
                requests.flush()
            answer = json.loads(replies.readline() or '{"error": "HDF5 stopped on it"}')
            if "error" in answer:
                raise ValueError(f"cannot read it, as it is damaged or cut off: {answer['error']}")
            return answer

        def fetch(number: int) -> np.ndarray:
            return np.load(io.BytesIO(replies.read(ask(number)["bytes"])), allow_pickle=False)

        def variables(*request: int) -> dict[str, Variable]:
            return {
                name: Variable(
                    tuple(shape),
                    kind,
                    partial(fetch, number) if loads else None,
                    partial(variables, number) if has_entries else None,
                )
                for name, number, shape, kind, loads, has_entries in ask(*request)["variables"]
            }

        try:
            yield variables()
        finally:
            process.kill()
