"""The process behind ``mat73``. It lists a file's variables, and then sends those asked for.

Each message is a line of JSON; an array follows its line as a .npy file.
"""

import io
import json
import resource
import sys
from contextlib import suppress

import h5py
import numpy as np

from ..limits import check_entries
from .variable import Variable, as_numbers, as_text, kind_of

_CPU_LIMIT_S = 120  # several times what the largest file within the size limit takes


def _variable(dataset: h5py.Dataset) -> Variable:
    shape = (dataset.shape or ())[::-1]  # MATLAB stores every array with its axes reversed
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


def _send(content: bytes = b"", **message: object) -> None:
    sys.stdout.buffer.write(json.dumps(message).encode() + b"\n")
    sys.stdout.buffer.write(content)
    sys.stdout.buffer.flush()


def _serve(file: h5py.File) -> None:
    found = {}

    def visit(path: str, item: object) -> None:
        if isinstance(item, h5py.Dataset) and not path.startswith("#"):
            found[path.replace("/", ".")] = _variable(item)

    file.visititems(visit)  # follows no link out of the file
    _send(variables=[(name, v.shape, v.kind, bool(v.fetch)) for name, v in found.items()])
    for request in sys.stdin:
        content = io.BytesIO()
        np.save(content, found[json.loads(request)].load(), allow_pickle=False)
        _send(content.getvalue(), bytes=content.tell())


if __name__ == "__main__":
    with suppress(ValueError):  # the limit is already lower
        resource.setrlimit(resource.RLIMIT_CPU, (_CPU_LIMIT_S, _CPU_LIMIT_S))
    try:
        _serve(h5py.File(sys.argv[1], "r"))
    except Exception as error:
        _send(error=" ".join(str(error).split()))
