"""A file over the link: it arrives whole, or the receiver says what is missing."""

import os
import shutil
from pathlib import Path
from typing import Any

from ... import checks
from ...formats import chunks
from ...formats.chunks import CHUNK_BYTES
from ...formats.digest import sha256
from .credit_source import CreditSource
from .message_block import MessageBlock


def _regular_file(path: str | os.PathLike[str]) -> Path:
    file = Path(path)
    if file.exists() and not file.is_file():
        raise ValueError(f"path must name a regular file, got {str(path)!r}")
    return file


class file_sender(CreditSource):
    """Sends a file to ``user`` under ``credit``, and again if that user's receiver restarts."""

    def __init__(self, path: str | os.PathLike[str], *, user: int = 0) -> None:
        self.path = _regular_file(path)
        self._digest = sha256(self.path)
        self.size = self.path.stat().st_size
        self._offset: int | None = 0
        super().__init__("file_sender", user)

    @property
    def finished(self) -> bool:
        """Whether the last chunk has been handed on."""
        return self._offset is None and self._ready is None

    def start_over(self) -> None:
        self._offset = 0

    def next_pdu(self) -> dict[str, Any] | None:
        if (offset := self._offset) is None:
            return None
        end = min(offset + CHUNK_BYTES, self.size)
        with self.path.open("rb", buffering=0) as file:
            # If the file shrank the transfer still ends, and the digest tells the receiver.
            data = os.pread(file.fileno(), end - offset, offset).ljust(end - offset, b"\0")
        last = end == self.size
        self._offset = None if last else end
        chunk = chunks.Chunk(self._digest, self.size, offset, data)
        return {"data": chunks.pack(chunk), "more": not last, "last": last}


class file_receiver(MessageBlock):
    """Collects a :class:`file_sender`'s chunks from ``pdu`` in ``<path>.part``.

    That file becomes ``path`` once it is whole and its SHA-256 is right. A chunk of another file
    starts the collection afresh.

    Args:
        user: take only this user's PDUs, as among those of a base station's ``pdu_up``.

    Attributes:
        complete: whether ``path`` now holds the file that was sent.
        size: of that file in bytes; None until a chunk arrives.
    """

    def __init__(self, path: str | os.PathLike[str], *, user: int | None = None) -> None:
        self._user = None if user is None else checks.integer("user", user, 0, 15)
        self.path = _regular_file(path).resolve()
        self.path.parent.mkdir(parents=True, exist_ok=True)
        if not os.access(self.path.parent, os.W_OK):
            raise PermissionError(f"cannot write in {self.path.parent}")
        self._partial = self.path.with_name(self.path.name + ".part")
        self.complete = False
        self.size: int | None = None
        self._digest = b""
        self._gaps: list[tuple[int, int]] = []
        super().__init__("file_receiver", {"pdu": self._store}, ())
        self.counts.update(chunks=0, duplicates=0, wrong_digests=0)

    def missing(self) -> list[tuple[int, int | None]]:
        """The [start, end) byte ranges yet to arrive; ``[(0, None)]`` if nothing has."""
        return [(0, None)] if self.size is None else list(self._gaps)

    def stats(self) -> dict[str, Any]:
        state = {"complete": self.complete, "size": self.size, "missing": self.missing()}
        return super().stats() | state

    def _store(self, pdu: dict[str, Any]) -> None:
        if self._user is None or pdu.get("user", 0) == self._user:
            self.take(chunks.unpack(pdu["data"].tobytes()))

    def take(self, chunk: chunks.Chunk) -> None:
        """Store a chunk that did not come by ``pdu``, while the block is not running."""
        if (chunk.digest, chunk.size) != (self._digest, self.size):
            self._begin(chunk)
        start, end = chunk.offset, chunk.offset + len(chunk.data)
        gaps = [
            gap
            for low, high in self._gaps
            for gap in ((low, min(high, start)), (max(low, end), high))
            if gap[0] < gap[1]
        ]
        if self.complete or (gaps and gaps == self._gaps):
            self.counts["duplicates"] += 1
            return
        with self._partial.open("r+b") as file:
            file.seek(start)
            file.write(chunk.data)
            if not gaps:
                file.flush()
                os.fsync(file.fileno())
        self._gaps = gaps
        self.counts["chunks"] += 1
        if not gaps:
            self._finish()

    def _begin(self, chunk: chunks.Chunk) -> None:
        if chunk.size > (free := shutil.disk_usage(self.path.parent).free):
            raise OSError(f"the file has {chunk.size} bytes, and {free} are free for {self.path}")
        self._partial.unlink(missing_ok=True)
        self._partial.touch(exist_ok=False)
        self._digest, self.size, self.complete = chunk.digest, chunk.size, False
        self._gaps = [(0, chunk.size)] if chunk.size else []

    def _finish(self) -> None:
        if sha256(self._partial) != self._digest:
            self.counts["wrong_digests"] += 1
            self._digest, self._gaps = b"", [(0, self.size or 0)]
            raise ValueError("the file's digest is wrong; did it change while it was being sent?")
        self._partial.replace(self.path)
        self.complete = True
