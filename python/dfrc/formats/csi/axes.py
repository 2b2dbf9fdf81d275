"""Lays the names of ``--axes`` on an array's axes. Where they fit in two ways, it asks."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import checks
from ..arrays.variable import join_parts

USUAL = ("snapshot", "subcarrier", "rx", "tx")
ALONG_FREQUENCY = ("subcarrier", "bin", "tap")  # bins are subcarriers in an FFT's order
CHANNEL_AXES = ("snapshot", *ALONG_FREQUENCY, "rx", "tx")
MANY_SUBCARRIERS = 24
OUTER_AXES = ("batch", "user", "station", "other")  # a channel is one entry of each
_SYNONYMS = dict.fromkeys(("symbol", "time", "packet", "chirp"), "snapshot")
_SYNONYMS |= dict.fromkeys(("frequency", "tone"), "subcarrier")
_NAMES = (*CHANNEL_AXES, "part", *OUTER_AXES, *_SYNONYMS)
_MOST_AXES = 16

Shape = tuple[int, ...]


class Axis(NamedTuple):
    """One word of ``--axes``: ``name``, then perhaps ``=size``, then perhaps ``:entry``."""

    name: str
    size: int | None = None
    entry: int | None = None

    def __str__(self) -> str:
        size = "" if self.size is None else f"={self.size}"
        return self.name + size + ("" if self.entry is None else f":{self.entry}")


def _whole(what: str, text: str, low: int) -> int | None:
    return checks.integer(what, int(text) if text.isdecimal() else text, low) if text else None


def parse_axes(axes: str | Sequence[str]) -> tuple[Axis, ...]:
    """Each axis in order, from text such as ``"user:1,subcarrier,rx=2,tx=4"``."""
    text = axes if isinstance(axes, str) else ",".join(map(str, axes))
    parsed = []
    for word in re.findall(r"[^\s,;]+", text.lower()):
        word, _, entry = word.partition(":")
        name, _, size = word.partition("=")
        name = checks.choice("each of axes", name.removesuffix("s"), _NAMES)
        parsed.append(
            Axis(
                _SYNONYMS.get(name, name),
                _whole(f"the size of {name} in axes", size, 1),
                _whole(f"the entry of {name} in axes", entry, 0),
            )
        )
    roles = [
        "subcarrier" if axis.name in ALONG_FREQUENCY else axis.name
        for axis in parsed
        if axis.name not in OUTER_AXES
    ]
    if len(set(roles)) < len(roles):
        raise ValueError(
            f"axes must name each axis once, with one of subcarrier, bin, tap, got {text!r}"
        )
    return tuple(parsed)


def _edges(shape: Sequence[int]) -> set[int]:
    return {math.prod(shape[:end]) for end in range(len(shape) + 1)}


def _sized(shape: Shape, axes: Sequence[Axis], given: str) -> Shape:
    """The shape that the given sizes make by splitting axes or merging neighbours."""
    sizes = [axis.size or (2 if axis.name == "part" else 0) for axis in axes]
    if len(sizes) == len(shape) and all(
        size in (0, n) for size, n in zip(sizes, shape, strict=True)
    ):
        return shape
    rest = math.prod(shape) // math.prod(size or 1 for size in sizes)
    new = tuple(size or rest for size in sizes)
    if sizes.count(0) > 1 or math.prod(new) != math.prod(shape):
        raise ValueError(
            f"axes {given} do not fit the array's shape {shape}; give every size but one"
        )
    # Between two edges that both shapes have, one of them must be a single axis.
    old_edges, new_edges = _edges(shape), _edges(new)
    for low, high in itertools.pairwise(sorted(old_edges & new_edges)):
        if all(any(low < edge < high for edge in edges) for edges in (old_edges, new_edges)):
            raise ValueError(
                f"axes {given} would shuffle the array's shape {shape} into {new}; "
                "name its axes in their own order"
            )
    return new


def _readings(shape: Shape, count: int) -> set[Shape]:
    """Every way to leave ``count`` axes by dropping only axes of one entry."""
    subsets = itertools.combinations(shape, count) if len(shape) <= _MOST_AXES else ()
    return {sizes for sizes in subsets if math.prod(sizes) == math.prod(shape)}


def _unsized(shape: Shape, axes: Sequence[Axis], given: str, matlab: bool) -> Shape:
    """The size of each named axis, if the array has more or fewer axes than there are names."""
    padded = shape + (1,) * len(axes)  # MATLAB drops the last axes if they have one entry
    if len(shape) < len(axes):
        readings = {padded[: len(axes)]}
    else:
        readings = _readings(padded if matlab else shape, len(axes))
    if not readings:
        raise ValueError(
            f"axes {given} are too few for the array's shape {shape}; name every axis, and pick "
            "one entry of a batch or user axis as in batch:0"
        )
    names = [axis.name for axis in axes]
    if "part" in names:
        readings = {sizes for sizes in readings if sizes[names.index("part")] == 2} or readings
    for place in (place for place, name in enumerate(names) if name in ALONG_FREQUENCY):
        # One subcarrier beside a long axis is a slip if it is the only reading, or that axis is rx.
        is_dropped = matlab and len(shape) <= place
        if max(shape, default=0) >= MANY_SUBCARRIERS and not is_dropped:
            narrow = {sizes for sizes in readings if sizes[place] == 1}
            if narrow != readings:
                narrow = {sizes for sizes in narrow if names[int(np.argmax(sizes))] == "rx"}
            readings -= narrow
    if len(readings) != 1:
        raise ValueError(
            f"it is unclear how axes {given} lie on the array's shape {shape}; give --axes one "
            f"name for each of its {len(shape)} axes, with 'other' for one that means nothing"
        )
    return readings.pop()


def _entry(axis: Axis, size: int) -> int | slice:
    if axis.entry is not None:
        return checks.integer(f"the entry of {axis.name} in axes", axis.entry, 0, size - 1)
    if axis.name not in OUTER_AXES:
        return slice(None)
    if size > 1:
        raise ValueError(
            f"the {axis.name} axis has {size} entries; pick one in --axes, from {axis.name}:0 to "
            f"{axis.name}:{size - 1}"
        )
    return 0


def in_usual_order(array: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """A view of the array as [snapshot, subcarrier, rx, tx]."""
    present = ["subcarrier" if name in ALONG_FREQUENCY else name for name in names]
    absent = [name for name in USUAL if name not in present]
    order = [(present + absent).index(name) for name in USUAL]
    return array.reshape(array.shape + (1,) * len(absent)).transpose(order)


def name_axes(
    array: np.ndarray, axes: Sequence[Axis], notes: list[str], *, matlab: bool = False
) -> tuple[np.ndarray, tuple[str, ...]]:
    """The chosen entries of the array with their parts joined, and the names of the axes left.

    Args:
        matlab: whether MATLAB wrote it, and so may have dropped its last axes.
    """
    given = ",".join(map(str, axes))
    notes.append(f"axes {given}")
    if any(axis.size for axis in axes):
        array = array.reshape(_sized(array.shape, axes, given))
    elif array.ndim != len(axes):
        if absent := [axis.name for axis in axes[array.ndim :]]:
            notes.append(f"the array has no axis for {','.join(absent)}")
        array = array.reshape(_unsized(array.shape, axes, given, matlab))
    entries = tuple(map(_entry, axes, array.shape))
    names = [axis.name for axis, entry in zip(axes, entries, strict=True) if entry == slice(None)]
    array = np.asarray(array[entries])
    if "part" in names:
        parts = np.moveaxis(array, names.index("part"), 0)
        if len(parts) != 2 or np.iscomplexobj(parts):
            found = "complex numbers" if np.iscomplexobj(parts) else f"{len(parts)} entries"
            raise ValueError(f"part must be an axis of 2 real numbers, but it has {found}")
        array = join_parts(parts[0, ...], parts[1, ...])
        names.remove("part")
    return array, tuple(names)
