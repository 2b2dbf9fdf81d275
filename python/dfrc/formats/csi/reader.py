"""Reads any CSI file, which is known by its content whatever its name."""

import importlib.util
import os
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

from .. import text
from ..arrays.container import container_of, open_arrays
from ..limits import MAX_TEXT_BYTES, check_size, reading
from . import stored, table
from .axes import parse_axes
from .trace import Csi

_HEAD_BYTES = 1 << 17
_FORMATS = ".npy, .npz, MATLAB .mat, CSV, or an Intel 5300, Atheros or PicoScenes log"
_ADVICE = {
    b"\x80": "this looks like a pickle, and those are never opened; save it with numpy.save",
    b"\x1f\x8b": "this is a gzip archive; unpack it first",
    b"\xd0\xcf\x11\xe0": "this is an Excel workbook; save the sheet as CSV",
    b"# Created by Octave": "this is Octave's text format; write it with save -v7",
    b"MATLAB": "this MATLAB file is damaged or cut off",
    b"version https://git-lfs": "this is a Git LFS pointer; fetch the file with git lfs pull",
}


def read_csi(
    path: str | os.PathLike[str],
    *,
    axes: str | Sequence[str] | None = None,
    variable: str | None = None,
    fft_len: int | None = None,
) -> Csi:
    """Read a channel from .npy, .npz, .mat, CSV, or an Intel 5300, Atheros or PicoScenes log.

    Null tones are left out. The result's ``description`` says what was read and assumed.

    Args:
        axes: the order of a bare array's axes, from snapshot, subcarrier (bin in an FFT's order,
            tap for an impulse response), rx and tx, such as
            ``"rx,tx,tap"``. Sizes split an axis: ``"subcarrier,rx=2,tx=4"``.
        variable: which array of a .npz or .mat file; ``"name.field"`` for one in a struct.
        fft_len: subcarriers to make of an impulse response; at least 64 by default.
    """
    sizes = None if axes is None else parse_axes(axes)
    with reading(path) as file:
        container = container_of(file)
        if variable is not None and container in (None, ".npy"):
            raise ValueError(f"variable is for .npz and .mat files, got {variable!r}")
        if container is None:
            return _log_or_table(file, sizes, fft_len)
        with open_arrays(file, container) as variables:
            return stored.read(
                variables, [container], variable=variable, axes=sizes, fft_len=fft_len
            )


def _cards() -> tuple[ModuleType, ...]:
    """The readers of logs. Only they need csiread, which Debian does not package."""
    if not importlib.util.find_spec("csiread"):
        raise ValueError("if this is a Wi-Fi log, reading it needs csiread: pip install csiread")
    from . import atheros, intel, picoscenes

    return picoscenes, atheros, intel


def _log_or_table(file: Path, axes: dict[str, int | None] | None, fft_len: int | None) -> Csi:
    with file.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if not text.is_text(head):
        for card in _cards():
            if card.recognise(head):
                if axes is not None:
                    raise ValueError("a log names its own axes; leave out --axes")
                return card.read(file.read_bytes())
    for start, advice in _ADVICE.items():
        if head.startswith(start):
            raise ValueError(advice)
    if not text.is_text(head):
        raise ValueError(f"the format is not known; it can be {_FORMATS}")
    check_size(file, MAX_TEXT_BYTES)
    return table.read(text.decode(file.read_bytes()), axes, fft_len)
