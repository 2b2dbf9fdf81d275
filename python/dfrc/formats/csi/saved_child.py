"""The process behind ``saved.Writer``. It reads snapshots until its standard input closes.

It also rewrites the file as they come, so that little is lost if the whole machine stops.
"""

import json
import os
import select
import signal
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays.container import container_of, open_arrays
from ..arrays.writing import save_arrays
from .saved import snapshot_type

_SHORTEST_PAUSE_S = 1.0
_PAUSE_PER_WRITE = 20  # a long file is rewritten less often, to leave the disk and the CPU free


def _earlier(path: Path, dtype: np.dtype) -> bytearray:
    """The snapshots that were saved before the flowgraph paused."""
    if not path.exists():
        return bytearray()
    with open_arrays(path, container_of(path) or "MATLAB") as variables:
        snapshots = np.empty(variables["channel"].shape[0], dtype)
        for name in dtype.names or ():
            snapshots[name] = variables[name].load().reshape(snapshots[name].shape)
    return bytearray(snapshots.tobytes())


def _save(path: Path, received: bytearray, dtype: np.dtype, constants: dict[str, Any]) -> None:
    snapshots = np.frombuffer(received, dtype, len(received) // dtype.itemsize)
    save_arrays(path, {name: snapshots[name] for name in dtype.names or ()} | constants)


def _serve(path: Path, shape: list[int], constants: dict[str, Any]) -> None:
    dtype = snapshot_type(tuple(shape))
    received = _earlier(path, dtype)
    n_saved, due, is_open = len(received) // dtype.itemsize, 0.0, True
    while is_open:
        if select.select([0], [], [], _SHORTEST_PAUSE_S)[0]:
            piece = os.read(0, 1 << 20)
            received += piece
            is_open = bool(piece)
        count, started = len(received) // dtype.itemsize, time.monotonic()
        if count > n_saved and (started >= due or not is_open):
            _save(path, received, dtype, constants)
            took_s = time.monotonic() - started if n_saved else 0  # the first imports SciPy
            n_saved, due = count, started + max(_SHORTEST_PAUSE_S, _PAUSE_PER_WRITE * took_s)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # it ends with the run, once the file is whole
    try:
        _serve(Path(sys.argv[1]), **json.loads(sys.argv[2]))
    except (OSError, ValueError) as error:
        print(error)
        sys.exit(1)
