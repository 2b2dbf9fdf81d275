"""CURVE key pairs for a base station and its clients, as ZeroMQ certificate files."""

import os
import tempfile
from pathlib import Path

import zmq
import zmq.auth

from .limits import reading

Folder = str | os.PathLike[str]


def create(folder: Folder) -> None:
    """Make ``folder`` with a ``server`` and a ``client`` key pair that only its owner can read."""
    final = Path(folder).resolve()
    if final.exists() and any(final.iterdir()):
        raise FileExistsError(f"{folder} is not empty; keys go in a new folder")
    final.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=final.parent) as scratch:
        made = Path(scratch, "keys")
        made.mkdir(mode=0o700)
        for name in ("server", "client"):
            _, secret = zmq.auth.create_certificates(made, name)
            os.chmod(secret, 0o600)
        made.replace(final)


def public_key(folder: Folder, name: str) -> bytes:
    """The public key in ``<name>.key``, as Z85 text."""
    return _load(Path(folder, f"{name}.key"), secret=False)


def secret_key(folder: Folder, name: str) -> bytes:
    """The secret key in ``<name>.key_secret``, as Z85 text."""
    return _load(Path(folder, f"{name}.key_secret"), secret=True)


def _load(path: Path, *, secret: bool) -> bytes:
    with reading(path, 1 << 20):
        try:
            key = zmq.auth.load_certificate(path)[secret] or b""
            zmq.curve_public(key)  # fails unless these are 40 characters of Z85
        except (ValueError, IndexError, zmq.ZMQError):
            raise ValueError("this holds no CURVE key; `dfrc keys` makes them") from None
    return key
