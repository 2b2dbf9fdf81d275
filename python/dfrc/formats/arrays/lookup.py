"""Finds a variable as MATLAB or HDF5 would name it: ``run.H``, ``H{2}``, ``s(1,3).H``, ``/a/H``."""

import math
import re

import numpy as np

from ... import checks
from .variable import CELLS, Variable

_SUBSCRIPT = re.compile(r"[{(]([\d, ]+)[})]")


def first_entry(name: str, variable: Variable) -> str:
    """What the first entry of a cell array or an array of structs is called."""
    return name + ("{1}" if variable.kind == CELLS else "(1)")


def _index(name: str, shape: tuple[int, ...], subscript: str) -> int:
    """An entry's place down the columns, from one number or one for each axis, counted from 1."""
    numbers = [int(number) for number in re.findall(r"\d+", subscript)]
    sizes = (math.prod(shape),) if len(numbers) == 1 else shape
    if len(numbers) != len(sizes) or not all(0 < n <= sizes[i] for i, n in enumerate(numbers)):
        raise ValueError(
            f"{name!r} has shape {shape} and is counted from 1, so it has no entry {subscript}"
        )
    return int(np.ravel_multi_index([number - 1 for number in numbers], sizes, order="F"))


def find(variables: dict[str, Variable], wanted: str) -> dict[str, Variable]:
    """The variable called ``wanted``, or all in the struct or the group of that name."""
    if not isinstance(wanted, str):
        raise ValueError(f"variable must be a name, got {wanted!r}")
    if wanted not in variables:
        wanted = wanted.strip("/").replace("/", ".")
    for subscript in _SUBSCRIPT.finditer(wanted):
        name = wanted[: subscript.start()]
        if wanted not in variables and name in variables and (entry := variables[name].entry):
            members = entry(_index(name, variables[name].shape, subscript[1]))
            variables = {name + subscript[0] + suffix: each for suffix, each in members.items()}
    if not variables:
        raise ValueError(f"there is no array in {wanted!r}")
    inside = {name: each for name, each in variables.items() if name.startswith(f"{wanted}.")}
    if inside and wanted not in variables:
        return inside
    return {checks.choice("variable", wanted, variables): variables[wanted]}
