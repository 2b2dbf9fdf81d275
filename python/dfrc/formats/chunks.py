"""A file as PDUs. Each chunk names its file and its place, so any one can be the first heard."""

import struct
from typing import NamedTuple

MAGIC = b"DFRK"
VERSION = 1
_HEADER = struct.Struct("<4sB32sQQ")


class Chunk(NamedTuple):
    """``data`` at ``offset`` of a file of ``size`` bytes whose SHA-256 is ``digest``."""

    digest: bytes
    size: int
    offset: int
    data: bytes


def pack(chunk: Chunk) -> bytes:
    return _HEADER.pack(MAGIC, VERSION, chunk.digest, chunk.size, chunk.offset) + chunk.data


def unpack(pdu: bytes) -> Chunk:
    """Undo :func:`pack`, or raise ValueError."""
    if len(pdu) < _HEADER.size or not pdu.startswith(MAGIC):
        raise ValueError("not a chunk of a file")
    _, version, digest, size, offset = _HEADER.unpack_from(pdu)
    if version != VERSION:
        raise ValueError(f"the chunk has version {version}; this release reads {VERSION}")
    data = pdu[_HEADER.size :]
    if offset + len(data) > size:
        raise ValueError(f"the chunk ends at byte {offset + len(data)} of a file of {size}")
    return Chunk(digest, size, offset, data)
