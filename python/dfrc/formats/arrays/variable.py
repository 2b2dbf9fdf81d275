"""An array that is still in its file."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..limits import check_entries

CELLS, STRUCTS = "a cell array", "an array of structs"
_PART_NAMES = {("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q")}


class Variable(NamedTuple):
    """What a file says of one of its arrays.

    Attributes:
        shape: as the program that wrote it shows it.
        kind: "complex", "real", "text", or what it is if it cannot be loaded.
        fetch: reads the values, whatever their size; :meth:`load` checks that first.
        entry: of a cell array or an array of structs, gives the variables in one entry, counted
            from 0 down the columns. Their names are what follows the index: "" or ".field".
    """

    shape: tuple[int, ...]
    kind: str
    fetch: Callable[[], np.ndarray] | None = None
    entry: Callable[[int], dict[str, "Variable"]] | None = None

    @property
    def numeric(self) -> bool:
        return self.kind in ("complex", "real")

    def load(self) -> np.ndarray:
        if self.fetch is None:
            raise ValueError(f"it holds {self.kind} in place of an array of numbers")
        check_entries(self.shape)
        return self.fetch()


def kind_of(dtype: np.dtype) -> str | None:
    """The kind of a type of number, counting the pair of fields that HDF5 stores as complex."""
    if tuple(name.lower() for name in dtype.names or ()) in _PART_NAMES:
        return "complex" if dtype[0].kind in "iuf" and dtype[1].kind in "iuf" else None
    return "complex" if dtype.kind == "c" else "real" if dtype.kind in "biuf" else None


def join_parts(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    joined = real.astype(complex)
    joined.imag = imag
    return joined


def as_numbers(array: np.ndarray) -> np.ndarray:
    return join_parts(*(array[name] for name in array.dtype.names)) if array.dtype.names else array


def as_text(codes: np.ndarray) -> np.ndarray:
    """MATLAB's characters as one string."""
    return np.array(codes.astype("<u2").tobytes().decode("utf-16-le", "replace"))
