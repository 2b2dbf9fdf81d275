"""Python values to and from PMT messages."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pmt

from ...bindings import support

_VECTOR_TYPES = (
    (pmt.is_u8vector, np.uint8),
    (pmt.is_c32vector, np.complex64),
    (pmt.is_f64vector, np.float64),
    (pmt.is_f32vector, np.float32),
    (pmt.is_s64vector, np.int64),
    (pmt.is_c64vector, np.complex128),
)


def encode(value: Any) -> Any:
    """Make a PMT. Arrays are flattened in C order, bytes become a u8vector, lists a vector."""
    if isinstance(value, Mapping):
        fields = pmt.make_dict()
        for key, item in value.items():
            fields = pmt.dict_add(fields, pmt.intern(key), encode(item))
        return fields
    if isinstance(value, bytes | bytearray | memoryview):
        return support.to_pmt(np.frombuffer(value, np.uint8))
    if isinstance(value, np.ndarray):
        return support.to_pmt(np.ascontiguousarray(value))
    if isinstance(value, list | tuple):
        items = pmt.make_vector(len(value), pmt.PMT_NIL)
        for index, item in enumerate(value):
            pmt.vector_set(items, index, encode(item))
        return items
    return pmt.to_pmt(value.item() if isinstance(value, np.generic) else value)


def decode(message: Any) -> Any:
    """Undo :func:`encode`. Arrays come back flat and read-only; a pair becomes a tuple."""
    if pmt.is_integer(message):
        return pmt.to_long(message)
    if pmt.is_real(message):
        return pmt.to_double(message)
    if pmt.is_uniform_vector(message):
        for matches, dtype in _VECTOR_TYPES:
            if matches(message):
                return np.frombuffer(support.to_bytes(message), dtype)
    if pmt.is_null(message):
        return None
    if pmt.is_dict(message) and pmt.is_pair(pmt.car(message)):
        fields = {}
        while pmt.is_pair(message):
            item, message = pmt.car(message), pmt.cdr(message)
            fields[pmt.symbol_to_string(pmt.car(item))] = decode(pmt.cdr(item))
        return fields
    if pmt.is_pair(message):
        return decode(pmt.car(message)), decode(pmt.cdr(message))
    if pmt.is_vector(message):
        return [decode(pmt.vector_ref(message, i)) for i in range(pmt.length(message))]
    return pmt.to_python(message)


def make_pdu(data: bytes | np.ndarray, **meta: Any) -> Any:
    """Make a PDU: a pair of metadata and a vector."""
    return pmt.cons(encode(meta), encode(data))


def fields_of(message: Any) -> dict[str, Any]:
    """Read a dict, a (name . value) pair, or a PDU, whose vector appears under ``data``."""
    value = decode(message)
    match value:
        case dict():
            return value
        case (str() as name, item):
            return {name: item}
        case (dict() | None as meta, np.ndarray() as data):
            return {**(meta or {}), "data": data}
    raise ValueError(f"expected a dict, a (name . value) pair or a PDU, got {type(value).__name__}")


def is_tick(fields: Mapping[str, Any]) -> bool:
    """Whether a message only advances the lockstep clock."""
    return fields.keys() == {"time"}
