"""A file as PDUs. Each chunk names its file and its place, so any one can be the first heard."""

import re
import struct
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

MAGIC = b"DFRK"
VERSION = 1
CHUNK_BYTES = 16000
_HEADER = struct.Struct("<4sB32sQQ")
_LENGTH_BYTES = 4  # before each PDU in the link's byte stream
_OVERHEAD = _LENGTH_BYTES + _HEADER.size
_PITCH = _OVERHEAD + CHUNK_BYTES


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


def salvage(segments: Iterable[tuple[int, bytes]]) -> Iterator[Chunk]:
    """Yield all that pieces of the link's byte stream hold of a file, gaps or not.

    Each of ``segments`` is an offset in the stream and the bytes there. A file's chunks follow one
    another, so any one header says where they all are. A chunk with a hole comes out in parts.
    """
    runs = _joined(segments)
    # By a vote, as the file's own bytes can look like a header.
    for (origin, digest, size), _ in Counter(_files_named(runs)).most_common(1):
        for first, run in runs:
            low, high = first - origin, first - origin + len(run)
            for index in range(max(low // _PITCH, 0), high // _PITCH + 1):
                offset, data_at = index * CHUNK_BYTES, index * _PITCH + _OVERHEAD
                start = max(data_at, low)
                end = min(data_at + min(CHUNK_BYTES, size - offset), high)
                if start < end:
                    data = bytes(run[start - low : end - low])
                    yield Chunk(digest, size, offset + start - data_at, data)


def _joined(segments: Iterable[tuple[int, bytes]]) -> list[tuple[int, bytearray]]:
    runs: list[tuple[int, bytearray]] = []
    for offset, data in sorted(segments):
        if not runs or offset > runs[-1][0] + len(runs[-1][1]):
            runs.append((offset, bytearray()))
        first, run = runs[-1]
        run += data[first + len(run) - offset :]
    return runs


def _files_named(runs: list[tuple[int, bytearray]]) -> Iterator[tuple[int, bytes, int]]:
    """For each header: where in the stream its file begins, and that file's digest and size."""
    for first, run in runs:
        for match in re.finditer(MAGIC + bytes([VERSION]), run):
            if match.start() + _HEADER.size <= len(run):
                _, _, digest, size, offset = _HEADER.unpack_from(run, match.start())
                pdu_at = first + match.start() - _LENGTH_BYTES
                yield pdu_at - offset // CHUNK_BYTES * _PITCH, digest, size
