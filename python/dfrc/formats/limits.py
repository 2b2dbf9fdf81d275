"""How much a file may ask of memory. Each limit is checked before the memory is taken."""

import math
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

MAX_FILE_BYTES = 1 << 30
MAX_TEXT_BYTES = 1 << 28
MAX_ENTRIES = 1 << 26  # 1 GiB as complex128


@contextmanager
def reading(path: str | os.PathLike[str], max_bytes: int = MAX_FILE_BYTES) -> Iterator[Path]:
    """Yield ``path`` if it is an ordinary file within the limit, and name it in any ValueError."""
    file = Path(path)
    try:
        status = file.stat()
    except FileNotFoundError:
        raise FileNotFoundError(f"{file}: there is no such file") from None
    if not stat.S_ISREG(status.st_mode):
        raise OSError(f"{file}: this is a folder, a pipe or a device; give an ordinary file")
    try:
        check_size(file, max_bytes)
        yield file
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None


def check_size(file: Path, max_bytes: int) -> None:
    """Refuse a file that is empty or larger than ``max_bytes``."""
    size = file.stat().st_size
    if not size:
        raise ValueError("the file is empty")
    if size > max_bytes:
        raise ValueError(
            f"the file has {size:,} bytes, past the size limit of {max_bytes >> 20} MiB; "
            "use a part of it"
        )


def check_entries(shape: Iterable[int]) -> None:
    """Refuse an array of this shape if it is past the limit."""
    entries = math.prod(map(int, shape))
    if entries > MAX_ENTRIES:
        raise ValueError(
            f"it holds {entries:,} entries, past the size limit of {MAX_ENTRIES:,}; "
            "use a part of it"
        )
