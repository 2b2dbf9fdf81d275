"""Cube files, and any other file of channels over time, as a ``radar.Cube``."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..radar.cube import Cube
from .arrays.container import container_of, open_arrays
from .arrays.variable import Variable
from .arrays.writing import check_suffix, save_arrays
from .csi import stored
from .csi.axes import USUAL, Axis, in_usual_order, name_axes, parse_axes
from .csi.reader import read_csi
from .csi.trace import Csi, counted
from .csi.usual_order import assume_cube_axes
from .cube_facts import STEPS, Facts, assemble, checked
from .limits import MAX_ENTRIES, reading

FORMAT = "gr-dfrc cube"
VERSION = 1
# The file's arrays besides H and truth, by their number of axes. Those of a Cube have its names.
_FACTS = {
    "carrier_hz": 0,
    "frequency_hz": 1,
    "frequency_step_hz": 0,
    "time_s": 1,
    "time_step_s": 0,
    "rx_spacing": 0,
    "tx_spacing": 0,
    "tx_offset_s": 0,
    "noise_var": 0,
    "lost": 1,
    "sounding": 3,
    "sounding_step_s": 0,
}


class CubeFile(NamedTuple):
    """A file's cube, its truth as :func:`save_cube` takes it or None, and what was assumed.

    A card's log ``is_log``: its antennas are not calibrated, and its carrier is a guess.
    """

    cube: Cube
    truth: np.ndarray | None
    notes: tuple[str, ...]
    is_log: bool = False

    @property
    def description(self) -> str:
        snapshots, tones, n_rx, n_tx = self.cube.H.shape
        size = f"{counted(snapshots, 'snapshot')} of {counted(tones, 'tone')}"
        return f"{size}, {n_rx} rx, {n_tx} tx ({'; '.join(self.notes)})"


def save_cube(path: str | os.PathLike[str], cube: Cube, truth: ArrayLike | None = None) -> None:
    """Write ``cube`` to a .npz or .mat file, whole or not at all.

    Args:
        truth: [instant, target, 4]: time_s on the cube's clock, range_m, speed_mps and angle_deg.
            NaN stands for a target that is not there.
    """
    check_suffix(path, "a cube")
    if cube.H.size > MAX_ENTRIES:
        most = MAX_ENTRIES // cube.H[0].size
        raise ValueError(f"a file holds {most:,} such snapshots, not {len(cube):,}; save parts")
    contents = {"format": FORMAT, "format_version": VERSION, "H": cube.H}
    contents |= {name: getattr(cube, name) for name in _FACTS if name not in STEPS}
    if truth is not None:
        contents["truth"] = truth = np.asarray(truth, float)
        if truth.shape[2:] != (4,):
            raise ValueError(f"truth must be [instant, target, 4], got the shape {truth.shape}")
    save_arrays(path, {name: value for name, value in contents.items() if value is not None})


def load_cube(
    path: str | os.PathLike[str],
    *,
    axes: str | Sequence[str] | None = None,
    variable: str | None = None,
    carrier_hz: float | None = None,
    frequency_step_hz: float | None = None,
    time_step_s: float | None = None,
    rx_spacing: float | None = None,
    tx_spacing: float | None = None,
    tx_offset_s: float | None = None,
) -> Cube:
    """Read a cube file, or any file that :func:`read_csi` reads.

    ``axes`` and ``variable`` are as for :func:`read_csi`. The other keywords give what the file
    lacks, and win over what it says. A ValueError names the file and the cause.
    """
    return read_cube(**locals()).cube


def read_cube(
    path: str | os.PathLike[str],
    *,
    axes: str | Sequence[str] | None = None,
    variable: str | None = None,
    **given: float | None,
) -> CubeFile:
    """As :func:`load_cube`, with the file's truth and what was assumed."""
    chosen = {name: checked(name, value) for name, value in given.items() if value is not None}
    named = None if axes is None else parse_axes(axes)
    with reading(path) as file:
        if container := container_of(file):
            notes = [container]
            with open_arrays(file, container) as variables:
                if "echo_gain" in variables or "user_gain" in variables:
                    raise ValueError("this is a path file; dfrc demo --paths runs the radar on it")
                channel, facts = _from_arrays(variables, container, variable, named, notes)
    if not container:
        channel, facts = read_csi(path, axes=axes, variable=variable), {}
        notes = list(channel.notes)
    truth = facts.pop("truth", None)
    with reading(path):
        cube = assemble(channel, facts, chosen, notes)
    return CubeFile(cube, truth, tuple(notes), isinstance(channel, Csi) and channel.is_log)


def _fact(name: str, variable: Variable) -> Any:
    if not variable.numeric:
        raise ValueError(f"{name} must be real numbers, but the file has {variable.kind}")
    array, n_axes = variable.load(), _FACTS.get(name, 0)
    if n_axes > 1:  # MATLAB drops last axes of one entry, and adds them to numbers and vectors
        return array.reshape(array.shape + (1,) * (n_axes - array.ndim))
    if np.iscomplexobj(array) and array.imag.any():
        raise ValueError(f"{name} must be real numbers, but the file has complex ones")
    array = array.real.astype(float)
    if array.squeeze().ndim > n_axes:
        wanted = "a vector" if n_axes else "one number"
        raise ValueError(f"{name} must be {wanted}, but has the shape {array.shape}")
    return array.ravel() if n_axes else checked(name, array.item(), name)


def _truth(variable: Variable | None, notes: list[str]) -> np.ndarray | None:
    if variable is None:
        return None
    if variable.kind == "real" and variable.shape[2:] == (4,):
        return variable.load().astype(float)
    notes.append("ignored 'truth', which is not [instant, target, 4]")
    return None


def _from_arrays(
    variables: dict[str, Variable],
    container: str,
    variable: str | None,
    axes: Sequence[Axis] | None,
    notes: list[str],
) -> tuple[np.ndarray | Csi, Facts]:
    """The channel, as it stands if the file is a cube file, and the arrays beside it."""
    is_matlab = container.startswith("MATLAB")
    if stored.is_saved_csi(variables):
        csi = stored.read(variables, container, variable=variable, axes=axes, fft_len=None)
        notes[:] = csi.notes
        return csi, {n: _fact(n, variables[n]) for n in variables.keys() & {"carrier_hz"}}
    if "format_version" in variables:
        version = _fact("format_version", variables["format_version"])
        if checks.integer("format_version", version) > VERSION:
            raise ValueError(
                f"format_version is {version:g}, and this release reads cube files up to "
                f"{VERSION}; upgrade gr-dfrc"
            )
    if variable is None and "H" in variables:
        variable = "H"
    name, array = stored.pick(variables, variable, notes)
    struct = name[: name.rfind(".") + 1]
    beside = {n.removeprefix(struct): v for n, v in variables.items() if n.startswith(struct)}
    facts = {name: _fact(name, beside[name]) for name in _FACTS if name in beside}
    facts["truth"] = _truth(beside.get("truth"), notes)
    has_steps = bool(facts.keys() & {*STEPS, *STEPS.values()})

    if not array.size:
        raise ValueError(f"the array is empty: its shape is {array.shape}")
    if axes is not None:
        array, names = name_axes(array, axes, notes, matlab=is_matlab)
    elif has_steps and name == f"{struct}H" and (array.ndim == 4 or (is_matlab and array.ndim < 4)):
        names = USUAL[: array.ndim]
    else:
        names = assume_cube_axes(array, notes)
    if not np.iscomplexobj(array):
        raise ValueError("the channel must be complex; in --axes, an axis of I and Q is part")
    has_indices = "subcarriers" in beside and "frequency_hz" not in facts
    if has_steps and "subcarrier" in names and not has_indices:
        return in_usual_order(array, names), facts
    fft_len = array.shape[names.index("tap")] if "tap" in names else None
    return stored.as_csi(array, names, notes, beside, fft_len), facts
