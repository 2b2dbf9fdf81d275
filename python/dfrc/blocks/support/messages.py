"""Python values to and from PMT messages."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pmt

from ...bindings import support


def encode(value: Any) -> Any:
    """Make a PMT. Arrays are flattened in C order, bytes become a u8vector, lists a vector."""
    return support.to_pmt(value, _encode_unusual)


def _encode_unusual(value: Any) -> Any:
    if isinstance(value, bytes | bytearray | memoryview):
        return encode(np.frombuffer(value, np.uint8))
    if isinstance(value, Mapping):
        return encode(dict(value))
    if isinstance(value, list | tuple):
        items = pmt.make_vector(len(value), pmt.PMT_NIL)
        for index, item in enumerate(value):
            pmt.vector_set(items, index, encode(item))
        return items
    return pmt.to_pmt(value.item() if isinstance(value, np.generic) else value)


def decode(message: Any) -> Any:
    """Undo :func:`encode`. Arrays come back flat and read-only; a pair becomes a tuple."""
    return support.from_pmt(message, _decode_unusual)


def _decode_unusual(message: Any) -> Any:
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
