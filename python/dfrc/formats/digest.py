"""A file's fingerprint."""

import hashlib
from pathlib import Path


def sha256(path: Path) -> bytes:
    """The SHA-256 of a file of any size."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while piece := file.read(1 << 20):
            digest.update(piece)
    return digest.digest()
