"""Tells the kinds of array file apart by their first bytes."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from zipfile import ZipFile

from . import hdf5, mat5, npy
from .variable import Variable

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MATLAB_BLOCK = 512


def container_of(file: Path) -> str | None:
    """What to call the file, or None if it is not an array file."""
    with file.open("rb") as stream:
        head = stream.read(_MATLAB_BLOCK + len(_HDF5))
    if head.startswith(b"\x93NUMPY"):
        return ".npy"
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return ".npz"
    if head[_MATLAB_BLOCK:] == _HDF5 or head.startswith(_HDF5):
        return "MATLAB v7.3" if head.startswith(b"MATLAB") else "HDF5"
    return "MATLAB" if head[mat5.HEADER_BYTES - 4 : mat5.HEADER_BYTES] in mat5.BYTE_ORDERS else None


@contextmanager
def _damage_named(container: str) -> Iterator[None]:
    # zipfile, zlib and NumPy's header parser raise a dozen types between them.
    try:
        yield
    except ValueError:
        raise
    except Exception as error:
        raise ValueError(f"this {container} file is damaged or cut off ({error!r})") from None


@contextmanager
def open_arrays(file: Path, container: str) -> Iterator[dict[str, Variable]]:
    """The file's variables by name. They can be loaded until the block ends."""
    with _damage_named(container), ExitStack() as stack:
        if container == ".npy":
            yield npy.single(file)
        elif container == ".npz":
            yield npy.members(stack.enter_context(ZipFile(file)))
        elif container == "MATLAB":
            yield mat5.variables(file.read_bytes())
        else:
            yield stack.enter_context(hdf5.open_variables(file, matlab=container != "HDF5"))
