"""A channel among the variables of a NumPy or MATLAB file."""

import math

import numpy as np

from ... import checks
from ..arrays.variable import Variable
from .axes import arrange, name_axes
from .trace import Csi

_LISTED = 12


def _choose(variables: dict[str, Variable]) -> str:
    """The only variable that could be the channel."""
    arrays = {
        name: item for name, item in variables.items() if item.numeric and math.prod(item.shape) > 1
    }
    likely = [
        name for name, item in arrays.items() if item.kind == "complex" or len(item.shape) > 2
    ]
    if "channel" in arrays and "precoder" in arrays:  # a saved design
        return "channel"
    for candidates in (likely, list(arrays), list(variables)):
        if len(candidates) == 1:
            return candidates[0]
    if not variables:
        raise ValueError("the file holds no arrays")
    listed = [f"{name!r} {variables[name].shape}" for name in likely or variables][:_LISTED]
    raise ValueError(f"choose the channel with --variable, from {', '.join(listed)}")


def _indices(stored: Variable | None, count: int) -> np.ndarray | None:
    if stored is None or stored.kind != "real" or math.prod(stored.shape) != count:
        return None
    indices = stored.load().ravel().astype(float)
    whole = np.all(np.abs(indices) < 1 << 31) and np.all(indices == np.round(indices))
    return indices.astype(int) if whole and len(np.unique(indices)) == count else None


def read(
    variables: dict[str, Variable],
    notes: list[str],
    *,
    variable: str | None,
    axes: dict[str, int | None] | None,
    fft_len: int | None,
) -> Csi:
    name = (
        _choose(variables) if variable is None else checks.choice("variable", variable, variables)
    )
    if name:
        notes.append(f"variable {name!r}")
    if variables[name].kind == "text":
        raise ValueError("it holds text in place of an array of numbers")
    array, names = name_axes(variables[name].load(), axes, notes)
    indices = None
    if "subcarrier" in names and "subcarriers" in variables:
        axis = names.index("subcarrier")
        indices = _indices(variables["subcarriers"], array.shape[axis])
        if indices is None:
            notes.append("ignored 'subcarriers', which is not one index for each")
        else:
            notes.append("indices from 'subcarriers'")
            array, indices = array.take(np.argsort(indices), axis), np.sort(indices)
    return arrange(array, names, notes, indices=indices, fft_len=fft_len)
