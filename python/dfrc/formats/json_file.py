"""Reading a JSON file whose every fault becomes one ValueError that names it."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .limits import reading

_MAX_BYTES = 1 << 26


@contextmanager
def json_fields(path: str | os.PathLike[str], kind: str) -> Iterator[Any]:
    """Yield the file's value. ``kind`` says what it should have been, such as "calibration"."""
    with reading(path, _MAX_BYTES) as file:
        try:
            yield json.loads(file.read_bytes())
        except (KeyError, TypeError, ValueError, ArithmeticError, RecursionError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise ValueError(f"this is no {kind} that this release reads: {cause}") from None
