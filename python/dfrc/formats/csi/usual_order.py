"""Without ``--axes``, an array is taken in the usual order, unless it speaks against that.

Along frequency a channel changes, and does so in small steps. If another axis looks more like that
than the supposed one does, the reader asks. It never picks another order by itself.
"""

from typing import NamedTuple

import numpy as np

from .axes import MANY_SUBCARRIERS, USUAL

_FEW_ANTENNAS, _MOST_ANTENNAS = 8, 256
_FEWEST_SUBCARRIERS = 12
_SYMBOLS_IN_A_SLOT = 14
_FLAT, _ROUGH, _SMOOTH = 0.02, 0.5, 0.9
_LINES = 256


class _Look(NamedTuple):
    """What an array does along one axis.

    Attributes:
        variance: as a share of the power.
        likeness: correlation of neighbours, near 1 if it changes in small steps.
        coherence: the same, but blind to a steady turn of phase, as from a delay.
    """

    size: int
    variance: float
    likeness: float
    coherence: float


def _look(array: np.ndarray, axis: int) -> _Look:
    moved = np.moveaxis(array, axis, -1)
    rng = np.random.default_rng(0)
    lines = moved[tuple(rng.integers(size, size=_LINES) for size in moved.shape[:-1])]
    lines = np.where(np.isfinite(lines), lines, 0).astype(complex)
    lines = lines[:, lines.any(axis=0)]  # null tones would pass for change
    if lines.shape[1] < 2:
        return _Look(array.shape[axis], 0, 0, 1)
    lines /= np.abs(lines).max()
    power = np.mean(np.abs(lines) ** 2)
    neighbours = np.mean(lines[:, 1:] * lines[:, :-1].conj(), axis=1) / power
    variance = lines.var(axis=1).mean() / power
    return _Look(array.shape[axis], variance, neighbours.real.mean(), np.abs(neighbours).mean())


def _objection(supposed: _Look, other: _Look, is_antenna: bool) -> str | None:
    """Why ``other`` may be the frequency axis."""
    is_longer, is_many = other.size > supposed.size, other.size >= MANY_SUBCARRIERS
    if is_antenna and (other.size > _MOST_ANTENNAS or (is_many and supposed.size <= _FEW_ANTENNAS)):
        return f"it would have {other.size} antennas and {supposed.size} subcarriers"
    if other.variance < _FLAT or other.size < _FEWEST_SUBCARRIERS:
        return None
    is_flat = supposed.size > 1 and supposed.variance < _FLAT * other.variance
    if is_flat and (is_longer or not is_antenna):
        return f"it is flat along the {supposed.size} supposed subcarriers"
    # Snapshots may well change in small steps, but neighbouring antennas seldom do.
    is_short = is_longer and supposed.size <= _SYMBOLS_IN_A_SLOT
    if other.likeness > _SMOOTH and (is_antenna or is_short or supposed.coherence < _ROUGH):
        return f"its axis of {other.size} changes as a channel does along frequency"
    return None


def _unclear(array: np.ndarray, hint: str, why: str = "") -> ValueError:
    return ValueError(
        f"the order of the axes of shape {array.shape} is unclear{why and ', as '}{why}; "
        f"name them with --axes, such as {hint}"
    )


def _with_frequency_at(place: int, count: int) -> list[str]:
    names = ["snapshot", "rx", "tx"][4 - count :]
    return [*names[:place], "subcarrier", *names[place:]]


def _refuse_parts(array: np.ndarray) -> None:
    """Signed real numbers with an outer axis of two are most likely real and imaginary parts."""
    if (
        np.iscomplexobj(array)
        or 2 not in (array.shape[0], array.shape[-1])
        or not (array < 0).any()
    ):
        return
    is_last = array.shape[-1] == 2
    rest = array.shape[:-1] if is_last else array.shape[1:]
    names = ",".join(_with_frequency_at(int(np.argmax(rest)), len(rest)))
    why = "its axis of 2 may hold real and imaginary parts"
    raise _unclear(array, f"{names},part" if is_last else f"part,{names}", why)


def assume_axes(array: np.ndarray, notes: list[str]) -> tuple[str, ...]:
    """The usual names for the array's axes."""
    if 3 <= array.ndim <= 5 and array.size:
        _refuse_parts(array)
    if array.ndim < 3:
        raise _unclear(array, "subcarrier,tx or, with sizes to split an axis, subcarrier,rx=2,tx=4")
    if array.ndim > 4:
        if array.ndim == 7:
            hint = "batch:0,user:0,rx,station:0,tx,snapshot,subcarrier (Sionna's order)"
        else:
            hint = ",".join(["batch:0", *["other:0"] * (array.ndim - 5), *USUAL])
        raise _unclear(array, hint, "a channel has 1 to 4 axes")
    names = USUAL[-array.ndim :]
    looks = [_look(array, axis) for axis in range(array.ndim)] if array.size else []
    supposed = names.index("subcarrier")
    for axis in sorted(range(len(looks)), key=lambda axis: -array.shape[axis]):
        if axis != supposed and (why := _objection(looks[supposed], looks[axis], axis > supposed)):
            raise _unclear(array, ",".join(_with_frequency_at(axis, array.ndim)), why)
    notes.append(f"assumed axes {','.join(names)}; --axes says otherwise")
    return names
