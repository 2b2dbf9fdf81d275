"""How much a file may ask of memory. Each limit is checked before the memory is taken."""

import math
import os
import stat
from collections.abc import Iterable
from pathlib import Path

MAX_FILE_BYTES = 1 << 30
MAX_ENTRIES = 1 << 26  # 1 GiB as complex128


def checked_file(path: str | os.PathLike[str], max_bytes: int = MAX_FILE_BYTES) -> Path:
    """Return ``path`` if it is an ordinary file, neither empty nor past ``max_bytes``."""
    file = Path(path)
    try:
        status = file.stat()
    except FileNotFoundError:
        raise FileNotFoundError(f"{file}: there is no such file") from None
    if not stat.S_ISREG(status.st_mode):
        raise OSError(f"{file}: this is a folder, a pipe or a device; give an ordinary file")
    if not status.st_size:
        raise ValueError(f"{file}: the file is empty")
    if status.st_size > max_bytes:
        raise ValueError(
            f"{file}: the file has {status.st_size:,} bytes, past the size limit of "
            f"{max_bytes >> 20} MiB; use a part of it"
        )
    return file


def check_entries(shape: Iterable[int]) -> None:
    """Refuse an array of this shape if it is past the limit."""
    entries = math.prod(map(int, shape))
    if entries > MAX_ENTRIES:
        raise ValueError(
            f"it holds {entries:,} entries, past the size limit of {MAX_ENTRIES:,}; "
            "use a part of it"
        )
