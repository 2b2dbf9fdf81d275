"""Writes named arrays as a .npz or .mat file."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..atomic import atomic_path


def check_suffix(path: str | os.PathLike[str], what: str) -> str:
    """Return the suffix of ``path`` if :func:`save_arrays` takes it. ``what`` names the content."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".npz", ".mat"):
        raise ValueError(f"{what}'s file name must end in .npz or .mat, got {str(path)!r}")
    return suffix


def save_arrays(path: str | os.PathLike[str], arrays: dict[str, Any]) -> None:
    """Write the file whole or not at all, in the format that its suffix names."""
    suffix = check_suffix(path, "an array")
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        if suffix == ".npz":
            np.savez(file, **arrays)
        else:
            from scipy.io import savemat  # slow to import, and seldom needed

            savemat(file, arrays)
