"""Reads any CSI file."""

import os
from collections.abc import Sequence

import numpy as np

from ..limits import checked_file
from . import atheros, intel
from .axes import arrange, assume_axes, parse_axes
from .trace import Csi


def read_csi(
    path: str | os.PathLike[str],
    *,
    axes: str | Sequence[str] | None = None,
    variable: str | None = None,
    fft_len: int | None = None,
) -> Csi:
    """Read a channel from a .npy file, or from an Atheros or Intel 5300 log."""
    file = checked_file(path)
    if file.suffix.lower() == ".npy":
        array = np.load(file, allow_pickle=False)
        names = assume_axes(array.shape) if axes is None else parse_axes(axes)
        notes = [f"assumed axes {','.join(names)}"] if axes is None else []
        return arrange(array, names, notes, fft_len=fft_len)
    log = file.read_bytes()
    for card in (atheros, intel):
        if card.recognise(log):
            return card.read(log)
    raise ValueError(f"{file}: this is not a CSI file")
