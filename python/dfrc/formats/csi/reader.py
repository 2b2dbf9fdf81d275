"""Reads any CSI file, which is known by its content whatever its name."""

import os
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

from .. import text
from ..arrays.container import container_of, open_arrays
from ..limits import MAX_TEXT_BYTES, check_size, reading
from . import atheros, intel, nexmon, picoscenes, stored, table
from .axes import Axis, parse_axes
from .header import NoTable
from .trace import Csi

_HEAD_BYTES = 1 << 17
FORMATS = ".npy, .npz, MATLAB .mat, HDF5, CSV, or an Intel 5300, Atheros, PicoScenes or Nexmon log"
_ADVICE = {
    b"\x80": "this looks like a pickle, and those are never opened; save it with numpy.save",
    b"\x1f\x8b": "this is a gzip archive; unpack it first",
    b"\xd0\xcf\x11\xe0": "this is an Excel workbook; save the sheet as CSV",
    b"\n\r\r\n": "this is a pcapng capture; convert it with editcap -F pcap",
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
    """Read a channel from an array file, a table or a Wi-Fi log.

    The formats are .npy, .npz, .mat, HDF5, CSV, and the logs of the Intel 5300, Atheros, PicoScenes
    and Nexmon tools. Null tones are left out. The result's ``description`` says what was read and
    assumed. What is unclear raises a ValueError that names the argument to settle it.

    Args:
        path: the file, which is known by its content whatever its name.
        axes: the order of a bare array's axes, such as ``"rx,tx,tap"``. The names are snapshot,
            subcarrier (bin in an FFT's order, tap for an impulse response), rx, tx, and part for
            the real and imaginary parts. Of a batch, user, station or other axis one entry is
            read, as in ``"user:1,subcarrier,rx,tx"``. Sizes split an axis:
            ``"subcarrier,rx=2,tx=4"``.
        variable: which array of a .npz, .mat or HDF5 file: ``"H"``, ``"run.H"`` in a struct,
            ``"H{2}"`` in a cell array (counted from 1), or ``"run/H"`` in a group.
        fft_len: subcarriers to make of an impulse response; at least 64 by default.
    """
    named = None if axes is None else parse_axes(axes)
    with reading(path) as file:
        container = container_of(file)
        if variable is not None and container in (None, ".npy"):
            raise ValueError(f"variable is for .npz, .mat and HDF5 files, got {variable!r}")
        if container is None:
            return _log_or_table(file, named, fft_len)
        with open_arrays(file, container) as variables:
            return stored.read(variables, container, variable=variable, axes=named, fft_len=fft_len)


def _head(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(_HEAD_BYTES)


def card_of(file: Path) -> ModuleType | None:
    """The reader of the file, if it is a Wi-Fi log."""
    head = _head(file)
    if text.is_text(head) or container_of(file):
        return None
    cards = nexmon, picoscenes, atheros, intel
    return next((card for card in cards if card.recognise(head)), None)


def _log_or_table(file: Path, axes: Sequence[Axis] | None, fft_len: int | None) -> Csi:
    if card := card_of(file):
        if axes is not None:
            raise ValueError("a log names its own axes; leave out --axes")
        return card.read(file.read_bytes())
    head = _head(file)
    for start, advice in _ADVICE.items():
        if head.startswith(start):
            raise ValueError(advice)
    if not text.is_text(head):
        raise ValueError(f"the format is not known; it can be {FORMATS}")
    check_size(file, MAX_TEXT_BYTES)
    try:
        return table.read(text.decode(file.read_bytes()), axes, fft_len)
    except NoTable as error:
        raise ValueError(f"{error}; a channel file can be {FORMATS}") from None
