"""A channel among the variables of a NumPy, MATLAB or HDF5 file."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from ... import checks
from ..arrays.lookup import find, first_entry
from ..arrays.variable import Variable
from . import saved
from .axes import Axis, name_axes, parse_axes
from .tones import arrange
from .trace import Csi
from .usual_order import assume_axes, note_doubt

_LISTED = 12


def _choose(variables: dict[str, Variable]) -> str:
    """The only variable that could be the channel."""
    arrays = {
        name: item for name, item in variables.items() if item.numeric and math.prod(item.shape) > 1
    }
    likely = [
        name for name, item in arrays.items() if item.kind == "complex" or len(item.shape) > 2
    ]
    nested = [name for name, item in variables.items() if item.entry]
    for candidates in (likely, likely or nested + list(arrays), list(variables)):
        if len(candidates) == 1:
            return candidates[0]
    if not variables:
        raise ValueError("the file holds no arrays")
    listed = [f"{name!r} {variables[name].shape}" for name in likely or variables][:_LISTED]
    raise ValueError(f"choose the channel with --variable, from {', '.join(listed)}")


def _load(name: str, variable: Variable) -> np.ndarray:
    if variable.entry:
        raise ValueError(
            f"{name!r} is {variable.kind} of shape {variable.shape}; choose one entry, as in "
            f"--variable '{first_entry(name, variable)}'"
        )
    if variable.kind == "text":
        raise ValueError("it holds text in place of an array of numbers")
    return variable.load()


def _numbers(stored: Variable | None, count: int) -> np.ndarray | None:
    if stored is None or stored.kind != "real" or math.prod(stored.shape) != count:
        return None
    return stored.load().ravel().astype(float)


def _indices(stored: Variable, count: int) -> np.ndarray | None:
    indices = _numbers(stored, count)
    if indices is None:
        return None
    whole = np.all(np.abs(indices) < 1 << 31) and np.all(indices == np.round(indices))
    return indices.astype(int) if whole and len(np.unique(indices)) == count else None


def _scalar(variables: dict[str, Variable], name: str) -> float | None:
    value = _numbers(variables.get(name), 1)
    return None if value is None else value.item()


def is_saved_csi(variables: dict[str, Variable]) -> bool:
    mark = variables.get("format")
    if mark is None or mark.kind != "text" or str(mark.load()) != saved.FORMAT:
        return False
    version = checks.integer("format_version", _scalar(variables, "format_version"), 1)
    if version > saved.VERSION:
        raise ValueError(
            f"the saved CSI has format version {version}, and this release reads up to "
            f"{saved.VERSION}; upgrade gr-dfrc"
        )
    return "channel" in variables


def _with_saved_facts(csi: Csi, variables: dict[str, Variable]) -> Csi:
    csi = dataclasses.replace(
        csi,
        fft_len=checks.integer("fft_len", _scalar(variables, "fft_len"), 1),
        spacing_hz=checks.positive("spacing_hz", _scalar(variables, "spacing_hz")),
    )
    times_s = _numbers(variables.get("times_s"), len(csi.channel))
    if times_s is None or not (np.isfinite(times_s).all() and np.all(np.diff(times_s) >= 0)):
        note = "ignored 'times_s', which is not one time for each snapshot"
        return dataclasses.replace(csi, notes=(*csi.notes, note))
    step_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else 0
    return dataclasses.replace(csi, times_s=times_s - times_s[0], snapshot_s=step_s or None)


def pick(
    variables: dict[str, Variable], variable: str | None, notes: list[str]
) -> tuple[str, np.ndarray]:
    """The name and the values of the array that was asked for, or of the only likely one."""
    candidates = variables if variable is None else find(variables, variable)
    name = _choose(candidates)
    if name:
        notes.append(f"variable {name!r}")
    return name, _load(name, candidates[name])


def as_csi(
    array: np.ndarray,
    names: tuple[str, ...],
    notes: list[str],
    variables: dict[str, Variable],
    fft_len: int | None,
) -> Csi:
    """The trace in an array with named axes, on the file's ``subcarriers`` if it has them."""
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


def read(
    variables: dict[str, Variable],
    container: str,
    *,
    variable: str | None,
    axes: Sequence[Axis] | None,
    fft_len: int | None,
) -> Csi:
    notes = [container]
    is_saved = variable in (None, "channel") and is_saved_csi(variables)
    is_design = variable in (None, "channel") and {"channel", "precoder"} <= variables.keys()
    if is_saved or is_design:
        variable = "channel"
    if axes is None and is_saved:
        axes = parse_axes(saved.AXES)
    elif axes is None and is_design and len(variables["channel"].shape) == 3:
        axes = parse_axes("subcarrier,rx,tx")

    _, array = pick(variables, variable, notes)
    if axes is None:
        names = assume_axes(array, notes)
    else:
        array, names = name_axes(array, axes, notes, matlab=container.startswith("MATLAB"))
        if not (is_saved or is_design):
            note_doubt(array, names, notes)
    csi = as_csi(array, names, notes, variables, fft_len)
    return _with_saved_facts(csi, variables) if is_saved else csi
