"""The PDUs that a user delivered, kept beside its samples as ``<stem>.pdus``.

A block that the live receiver only just decoded was never sent again, so a later receiver might
lose it. After ``MAGIC`` and a version byte, each PDU follows its length and CRC-32, little-endian.
"""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from .limits import reading
from .recording import Stem

MAGIC = b"DFRP"
VERSION = 1
_FIELDS = struct.Struct("<II")
_MOST_BYTES = 256 << 10  # of a PDU


def path_of(stem: Stem) -> Path:
    return Path(f"{stem}.pdus")


def create(stem: Stem) -> None:
    with path_of(stem).open("xb") as file:
        file.write(MAGIC + bytes([VERSION]))


def append(stem: Stem, pdu: bytes) -> None:
    with path_of(stem).open("ab") as file:
        file.write(_FIELDS.pack(len(pdu), zlib.crc32(pdu)) + pdu)


def read(stem: Stem) -> Iterator[bytes]:
    """Yield the PDUs in order. One that a kill has cut off is left out.

    Raises:
        ValueError: the file is of another kind or version, or damaged from here on.
    """
    with reading(path_of(stem), 1 << 62) as path, path.open("rb") as file:
        head = file.read(len(MAGIC) + 1)
        if head[:-1] != MAGIC:
            raise ValueError("it is no file of PDUs")
        if head[-1] != VERSION:
            raise ValueError(f"it has version {head[-1]}; this release reads {VERSION}")
        while len(fields := file.read(_FIELDS.size)) == _FIELDS.size:
            size, crc = _FIELDS.unpack(fields)
            start = file.tell()
            pdu = file.read(min(size, _MOST_BYTES))
            if len(pdu) < size <= _MOST_BYTES:
                return
            if not pdu or zlib.crc32(pdu) != crc:
                raise ValueError(f"the PDU at byte {start} is damaged")
            yield pdu
