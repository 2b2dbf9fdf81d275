"""The file of ``--save-csi``: the channels that one user measured, as .mat or .npz.

Neither format can be appended to, and a killed run cannot finish a file. So the run pipes each
snapshot to a small process, ``saved_child``, which writes the file when the pipe closes, for
whatever reason.
"""

import json
import math
import os
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .. import child
from ..arrays.writing import check_suffix

FORMAT = "gr-dfrc csi"
VERSION = 1
AXES = "snapshot,subcarrier,rx,tx"
ENTRIES_PER_FILE = 1 << 25  # 256 MiB, and within what the reader takes


def snapshot_type(shape: tuple[int, ...]) -> np.dtype:
    """One snapshot in the pipe. Each field becomes a variable of the file."""
    scalars = [(name, "f8") for name in ("times_s", "unix_times_s", "frames", "noise_var")]
    return np.dtype([("channel", "c8", shape), *scalars])


def user_path(path: str | os.PathLike[str], index: int) -> Path:
    """The file of user ``index`` in a run with several: ``csi.mat``, ``csi-user1.mat``, ..."""
    return _tagged(Path(path), f"user{index}") if index else Path(path)


def _tagged(path: Path, tag: str) -> Path:
    return path.with_stem(f"{path.stem}-{tag}")


def _require_new(path: Path) -> None:
    if os.path.lexists(path):
        raise FileExistsError(f"{path} exists already; save the CSI under a new name")


class Writer:
    """Adds snapshots to ``path``, and when that is full to ``<stem>-part2``, and so on.

    Args:
        shape: of a snapshot, [subcarrier, rx, tx].
        constants: further variables for the file.
    """

    def __init__(
        self, path: str | os.PathLike[str], shape: tuple[int, ...], constants: dict[str, Any]
    ) -> None:
        check_suffix(path, "the saved CSI")
        self.path = Path(path).absolute()
        _require_new(self.path)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=self.path.parent).close()  # fail before the run, not in it
        self.n_snapshots = 0
        self._per_file = max(ENTRIES_PER_FILE // math.prod(shape), 1)
        self._snapshot = np.zeros((), snapshot_type(shape))
        constants = {"format": FORMAT, "format_version": VERSION, "axes": AXES} | constants
        self._settings = json.dumps({"shape": shape, "constants": constants})
        self._child: subprocess.Popen[bytes] | None = None

    def append(self, **fields: Any) -> None:
        """Add a snapshot with the fields of :func:`snapshot_type`."""
        for name, value in fields.items():
            self._snapshot[name] = value
        part, place = divmod(self.n_snapshots, self._per_file)
        path = _tagged(self.path, f"part{part + 1}") if part else self.path
        if place == 0:
            self.close()
            _require_new(path)
        if self._child is None:
            # In a session of its own, it outlives a signal to the run's whole process group.
            self._child = child.start(
                f"{__name__}_child", os.fspath(path), self._settings, start_new_session=True
            )
        assert self._child.stdin
        try:
            self._child.stdin.write(self._snapshot.tobytes())
            self._child.stdin.flush()
        except BrokenPipeError:
            self.close()  # raises the child's own error
            raise
        self.n_snapshots += 1

    def close(self) -> None:
        """Wait until the file holds every snapshot. More may be appended afterwards."""
        process, self._child = self._child, None
        if process is None:
            return
        assert process.stdin and process.stdout
        with suppress(BrokenPipeError):
            process.stdin.close()
        with process.stdout:
            cause = process.stdout.read().decode(errors="replace").strip()
        if process.wait():
            raise OSError(cause or f"the process that writes {self.path} was killed")
