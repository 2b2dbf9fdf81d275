"""The process behind ``hdf5``. It lists a file's variables, and then sends those asked for.

Each message is a line of JSON; an array follows its line as a .npy file. A request is a variable's
number, and the index of the entry to list or null for its values.
"""

import io
import json
import resource
import sys
from contextlib import suppress
from functools import partial

import h5py
import numpy as np

from ..limits import check_entries
from .variable import CELLS, STRUCTS, Variable, as_numbers, as_text, kind_of

_CPU_LIMIT_S = 120  # several times what the largest file within the size limit takes


def _holds_references(item: h5py.HLObject) -> bool:
    return isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype) is h5py.Reference


def _entry(columns: dict[str, h5py.Dataset], index: int) -> dict[str, Variable]:
    """One entry of a MATLAB cell array, or of an array of structs with a column for each field."""
    found: dict[str, Variable] = {}
    for suffix, column in columns.items():
        found |= _variables(
            column.file[column[np.unravel_index(index, column.shape)]], suffix, True
        )
    return found


def _dataset(dataset: h5py.Dataset, matlab: bool) -> Variable:
    # MATLAB and Octave store every array with its axes reversed.
    is_reversed = matlab or "MATLAB_class" in dataset.attrs
    is_reversed = is_reversed or "OCTAVE_NEW_FORMAT" in dataset.parent.attrs
    shape = (dataset.shape or ())[:: -1 if is_reversed else 1]
    if dataset.external or dataset.is_virtual:
        return Variable(shape, "a link to another file")
    if is_reversed and _holds_references(dataset):
        return Variable(shape, CELLS, entry=partial(_entry, {"": dataset}))
    kind = kind_of(dataset.dtype)
    if kind is None:
        return Variable(shape, f"{dataset.dtype} values")
    if "MATLAB_empty" in dataset.attrs:
        return Variable((0, 0), "nothing")
    is_text = "MATLAB_int_decode" in dataset.attrs and dataset.dtype == np.uint16

    def fetch() -> np.ndarray:
        check_entries(dataset.chunks or ())
        array = as_numbers(np.asarray(dataset[()]))
        array = array.T if is_reversed else array
        return as_text(array) if is_text else array

    return Variable(shape, "text" if is_text else kind, fetch)


def _variables(item: h5py.HLObject, name: str, matlab: bool) -> dict[str, Variable]:
    """A dataset under ``name``, or all that a group holds under ``name.member``."""
    if not isinstance(item, h5py.Group):
        return {name: _dataset(item, matlab)} if isinstance(item, h5py.Dataset) else {}
    members = {
        f".{key}": item[key]
        for key in item
        # No link out of the file is followed. MATLAB keeps what cells hold under #refs#.
        if isinstance(item.get(key, getlink=True), h5py.HardLink) and not key.startswith("#")
    }
    are_columns = (
        _holds_references(member) and "MATLAB_class" not in member.attrs
        for member in members.values()
    )
    if matlab and members and all(are_columns):
        shape = next(iter(members.values())).shape[::-1]
        return {name: Variable(shape, STRUCTS, entry=partial(_entry, members))}
    found: dict[str, Variable] = {}
    for suffix, member in members.items():
        found |= _variables(member, name + suffix, matlab)
    return found


def _send(content: bytes = b"", **message: object) -> None:
    sys.stdout.buffer.write(json.dumps(message).encode() + b"\n")
    sys.stdout.buffer.write(content)
    sys.stdout.buffer.flush()


def _serve(file: h5py.File, matlab: bool) -> None:
    known: list[Variable] = []

    def announce(found: dict[str, Variable]) -> None:
        _send(
            variables=[
                (name, number, each.shape, each.kind, bool(each.fetch), bool(each.entry))
                for number, (name, each) in enumerate(found.items(), len(known))
            ]
        )
        known.extend(found.values())

    announce({name[1:]: each for name, each in _variables(file, "", matlab).items()})
    for number, index in map(json.loads, sys.stdin):
        if index is not None and (entry := known[number].entry):
            announce(entry(index))
        else:
            content = io.BytesIO()
            np.save(content, known[number].load(), allow_pickle=False)
            _send(content.getvalue(), bytes=content.tell())


if __name__ == "__main__":
    with suppress(ValueError):  # the limit is already lower
        resource.setrlimit(resource.RLIMIT_CPU, (_CPU_LIMIT_S, _CPU_LIMIT_S))
    try:
        _serve(h5py.File(sys.argv[1], "r"), json.loads(sys.argv[2]))
    except Exception as error:
        _send(error=" ".join(str(error).split()))
