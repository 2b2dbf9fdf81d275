"""NumPy's .npy and .npz. Arrays of Python objects are pickles, and are never opened."""

import io
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy

from .variable import Variable, as_numbers, kind_of

_HEADER_BYTES = 1 << 14
_TEXT_BYTES = 1 << 16


def _variable(open_stream: Callable[[], IO[bytes]], size: int) -> Variable:
    with open_stream() as stream:
        head = io.BytesIO(stream.read(_HEADER_BYTES))  # the header's own length is not trusted
    old = npy.read_magic(head) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(head)
    needed = math.prod(shape) * dtype.itemsize
    kind = "text" if dtype.kind == "U" and needed <= _TEXT_BYTES else kind_of(dtype)
    if kind is None:
        other = "pickled Python objects (never opened)" if dtype.hasobject else f"{dtype} values"
        return Variable(shape, other)

    def fetch() -> np.ndarray:
        if head.tell() + needed > size:
            raise ValueError(f"the file is cut off: shape {shape} needs {needed:,} bytes")
        with open_stream() as stream:
            return as_numbers(npy.read_array(stream, allow_pickle=False))

    return Variable(shape, kind, fetch)


def single(file: Path) -> dict[str, Variable]:
    """The one array of a .npy file, which has no name."""
    return {"": _variable(lambda: file.open("rb"), file.stat().st_size)}


def members(archive: ZipFile) -> dict[str, Variable]:
    """The arrays of a .npz file."""
    if "xl/workbook.xml" in archive.namelist():
        raise ValueError("this is an Excel workbook; save the sheet as CSV")
    return {
        info.filename.removesuffix(".npy"): _variable(partial(archive.open, info), info.file_size)
        for info in archive.infolist()
        if info.filename.endswith(".npy") and not info.filename.startswith("__MACOSX/")
    }
