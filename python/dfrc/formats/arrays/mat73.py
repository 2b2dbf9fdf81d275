"""MATLAB's ``save -v7.3``: HDF5, with the axes of every array reversed."""

import h5py
import numpy as np

from ..limits import check_entries
from .variable import Variable, as_numbers, as_text, kind_of


def _variable(dataset: h5py.Dataset) -> Variable:
    shape = (dataset.shape or ())[::-1]
    kind = kind_of(dataset.dtype)
    if kind is None:
        return Variable(shape, "a cell array or an object")
    if dataset.external or dataset.is_virtual:
        return Variable(shape, "a link to another file")
    if "MATLAB_empty" in dataset.attrs:
        return Variable((0, 0), "nothing")
    is_text = "MATLAB_int_decode" in dataset.attrs and dataset.dtype == np.uint16

    def fetch() -> np.ndarray:
        check_entries(dataset.chunks or ())
        array = as_numbers(np.asarray(dataset[()])).T
        return as_text(array) if is_text else array

    return Variable(shape, "text" if is_text else kind, fetch)


def variables(file: h5py.File) -> dict[str, Variable]:
    found = {}

    def visit(path: str, item: object) -> None:
        if isinstance(item, h5py.Dataset) and not path.startswith("#"):
            found[path.replace("/", ".")] = _variable(item)

    file.visititems(visit)  # follows no link out of the file
    return found
