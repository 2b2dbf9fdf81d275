"""MATLAB's level 5 files, which ``save -v6`` and ``save -v7`` write.

``scipy.io.loadmat`` is not used: one wrong type code in a file crashes the interpreter, and it
inflates compressed data without a limit.
"""

import itertools
import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..limits import MAX_FILE_BYTES
from .variable import CELLS, STRUCTS, Variable, as_text, join_parts

HEADER_BYTES = 128
BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # the header's last four bytes

_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_DTYPES |= {12: "i8", 13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_COMPRESSED = 15
_CELL, _STRUCT, _CHAR, _SPARSE, _NUMERIC = 1, 2, 4, 5, range(6, 16)
_OPAQUE = 17
_COMPLEX_FLAG = 0x800

_Element = tuple[int, memoryview]


def _elements(data: memoryview, order: str) -> Iterator[_Element]:
    """Type and content of each data element."""
    offset = 0
    while offset < len(data):
        code, size = struct.unpack_from(f"{order}II", data, offset)
        start = offset + 8
        if code >> 16:  # up to four bytes share the tag
            code, size, start = code & 0xFFFF, code >> 16, offset + 4
        if start + size > len(data):
            raise ValueError("the file is cut off")
        if not code:
            raise ValueError("the file is damaged: it has a run of zeros in place of a variable")
        yield code, data[start : start + size]
        padding = 0 if code == _COMPRESSED else (offset - start - size) % 8
        offset = start + size + padding


def _numbers(element: _Element, order: str) -> np.ndarray:
    return np.frombuffer(element[1], order + _DTYPES[element[0]])


def _inflated_size(element: _Element, order: str) -> int:
    code, content = element
    if code != _COMPRESSED:
        return len(content)
    return struct.unpack(f"{order}II", zlib.decompressobj().decompress(content[:4096], 8))[1]


def _inflate(element: _Element, order: str) -> memoryview:
    code, content = element
    if code != _COMPRESSED:
        return content
    stream = zlib.decompressobj()
    inflated = stream.decompress(content, _inflated_size(element, order) + 16)
    if not stream.eof:  # only the end of the stream checks its checksum
        raise ValueError("the file is damaged: a variable is not of the size it declares")
    return next(_elements(memoryview(inflated), order))[1]


def _entry(content: memoryview, order: str, name: str, index: int) -> dict[str, Variable]:
    """What a cell array or an array of structs holds at ``index``, with names after ``name``."""
    parts = _elements(content, order)
    flags, _shape, _name = itertools.islice(parts, 3)
    suffixes = [""]
    if _numbers(flags, order)[0] & 0xFF == _STRUCT:
        width = int(_numbers(next(parts), order)[0])
        fields = np.frombuffer(next(parts)[1], f"S{max(width, 1)}")
        suffixes = [f".{field.decode()}" for field in fields]
    values = itertools.islice(parts, index * len(suffixes), None)
    found: dict[str, Variable] = {}
    for suffix, (_, value) in zip(suffixes, values, strict=False):
        found |= _matrix(value, order, name + suffix)
    return found


def _matrix(content: memoryview, order: str, field: str | None = None) -> dict[str, Variable]:
    """One variable, or the fields of a struct as ``name.field``."""
    if not content:
        return {}
    parts = _elements(content, order)
    flags = int(_numbers(next(parts), order)[0])
    array_class = flags & 0xFF
    if array_class == _OPAQUE:
        return {}
    shape = tuple(_numbers(next(parts), order).tolist())
    if not all(type(size) is int and size >= 0 for size in shape):
        raise ValueError(f"the file is damaged: a variable has the shape {shape[:8]}")
    own_name = bytes(next(parts)[1]).decode("latin-1")
    if field is None and not own_name:  # MATLAB's own bookkeeping
        return {}
    name = own_name if field is None else field
    if array_class == _STRUCT and math.prod(shape) == 1:
        return _entry(content, order, name, 0)
    if array_class in (_CELL, _STRUCT):
        kind = CELLS if array_class == _CELL else STRUCTS
        return {name: Variable(shape, kind, entry=partial(_entry, content, order, ""))}
    if array_class == _CHAR:
        codes = _numbers(next(parts), order)
        return {name: Variable(codes.shape, "text", lambda: as_text(codes))}
    if array_class not in _NUMERIC:
        return {name: Variable(shape, "a sparse matrix" if array_class == _SPARSE else "an object")}

    def next_part() -> np.ndarray:
        return _numbers(next(parts), order).reshape(shape, order="F")

    real = next_part()
    if not flags & _COMPLEX_FLAG:
        return {name: Variable(shape, "real", lambda: real)}
    imag = next_part()
    return {name: Variable(shape, "complex", lambda: join_parts(real, imag))}


def variables(data: bytes) -> dict[str, Variable]:
    order = BYTE_ORDERS[data[HEADER_BYTES - 4 : HEADER_BYTES]]
    body = memoryview(data)[HEADER_BYTES:]
    size = sum(_inflated_size(element, order) for element in _elements(body, order))
    if size > MAX_FILE_BYTES:
        raise ValueError(
            f"it inflates to {size:,} bytes, past the size limit of {MAX_FILE_BYTES >> 20} MiB; "
            "save the channel alone"
        )
    found: dict[str, Variable] = {}
    for element in _elements(body, order):
        found |= _matrix(_inflate(element, order), order)
    return found
