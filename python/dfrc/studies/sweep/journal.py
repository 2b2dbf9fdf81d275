"""A sweep's trials, saved as they finish, so that one that was killed can go on.

JSON Lines: a header that says which study this is, and then a line for each finished task.
"""

import fcntl
import json
import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ... import checks

FORMAT = "dfrc-sweep"
FORMAT_VERSION = 2
_ADVICE = "choose another --out, or delete that file to start again"

Metrics = dict[str, float]


class Journal:
    """``trials[point][trial]`` holds the metrics of each trial that has finished.

    ``version`` is the file's. Version 1 has the same layout, and its trials sent version 1 frames.
    """

    def __init__(self, file: IO[bytes], identity: dict[str, Any]) -> None:
        self._file = file
        self.trials: dict[int, dict[int, Metrics]] = defaultdict(dict)
        self.version = FORMAT_VERSION
        file.seek(0)
        header = file.readline()
        if not header:
            self._write({"format": FORMAT, "version": FORMAT_VERSION, "study": identity})
            return
        self.version = _checked_version(header, identity)
        whole = len(header)
        for number, line in enumerate(file, 2):
            try:
                if line.strip():
                    self._remember(json.loads(line))
            except (ValueError, LookupError, TypeError, AttributeError):
                if not line.endswith(b"\n"):  # the kill came in the middle of a write
                    break
                raise ValueError(f"line {number} is damaged; delete that line") from None
            whole += len(line)
        file.truncate(whole)
        file.seek(whole - 1)
        if file.read(1) != b"\n":  # an editor left the last line open
            file.write(b"\n")

    def add(self, point: int, trials: dict[int, Metrics]) -> None:
        """Save some trials of one point."""
        stored = {
            trial: {name: x if math.isfinite(x) else str(x) for name, x in metrics.items()}
            for trial, metrics in trials.items()  # JSON has no infinity
        }
        record = {"point": point, "trials": stored}
        self._write(record)
        self._remember(record)

    def _remember(self, record: dict[str, Any]) -> None:
        for trial, metrics in record["trials"].items():
            values = {name: float(value) for name, value in metrics.items()}
            self.trials[checks.integer("point", record["point"], 0)][int(trial)] = values

    def _write(self, record: dict[str, Any]) -> None:
        self._file.write(json.dumps(record).encode() + b"\n")
        self._file.flush()


def _checked_version(line: bytes, identity: dict[str, Any]) -> int:
    try:
        header = json.loads(line)
        is_ours = header["format"] == FORMAT and line.endswith(b"\n")
        is_newer = header["version"] > FORMAT_VERSION
        saved = {} if is_newer else dict(header["study"])
    except (ValueError, LookupError, TypeError):
        is_ours = False
    if not is_ours:
        raise ValueError(f"these are not the trials of a sweep; {_ADVICE}")
    if is_newer:
        raise ValueError(
            f"it has version {header['version']}, and this release reads up to {FORMAT_VERSION}; "
            f"upgrade gr-dfrc, {_ADVICE}"
        )
    if differing := [key for key in identity | saved if saved.get(key) != identity.get(key)]:
        raise ValueError(
            f"these are the trials of another study, which differs in {', '.join(differing)}; "
            f"{_ADVICE}"
        )
    return int(header["version"])


@contextmanager
def open_journal(path: Path, identity: dict[str, Any]) -> Iterator[Journal]:
    """The journal at ``path``, new or to be continued, for this process alone."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OSError(
                f"another sweep is writing {path}; wait, or choose another --out"
            ) from None
        try:
            journal = Journal(file, identity)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        try:
            yield journal
        finally:
            if not journal.trials:  # nothing to protect, so a corrected study may start here
                path.unlink(missing_ok=True)
