"""Without ``--axes``, an array is taken in the usual order, unless it speaks against that.

Along frequency a channel changes, and does so in small steps. If another axis looks more like that
than the supposed one does, the reader asks. It never picks another order by itself, and suggests
one only if a common program writes it and the numbers bear it out.
"""

from typing import NamedTuple

import numpy as np

from ..arrays.variable import join_parts
from .axes import MANY_SUBCARRIERS, OUTER_AXES, USUAL

_FEW_ANTENNAS, _MOST_ANTENNAS = 8, 256
_FEWEST_SUBCARRIERS = 12
_SYMBOLS_IN_A_SLOT = 14
_FLAT, _ROUGH, _SMOOTH = 0.02, 0.5, 0.9
_LINES = 256
_LAYOUTS = {
    "subcarrier": "for one pair of antennas",
    "subcarrier,tx": "for one receive antenna",
    "tx,subcarrier": "for one receive antenna",
    "subcarrier,rx,tx": "if rx comes before tx",
    "rx,tx,subcarrier": "if rx comes before tx, as in QuaDRiGa",
    "snapshot,subcarrier,rx,tx": "if rx comes before tx",
    "subcarrier,snapshot,rx,tx": "if rx comes before tx, as in MATLAB's 5G Toolbox",
    "rx,tx,subcarrier,snapshot": "if rx comes before tx, as in QuaDRiGa",
    "rx,tx,snapshot,subcarrier": "if rx comes before tx, as in Sionna",
    "user,rx,station,tx,snapshot,subcarrier": "if it is Sionna RT's cfr of a downlink",
    "batch,user,rx,station,tx,snapshot,subcarrier": "if it is Sionna's channel of a downlink",
}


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
    lines = np.atleast_2d(moved[tuple(rng.integers(n, size=_LINES) for n in moved.shape[:-1])])
    lines = np.where(np.isfinite(lines), lines, 0).astype(complex)
    lines = lines[:, lines.any(axis=0)]  # null tones would pass for change
    if lines.shape[1] < 2:
        return _Look(array.shape[axis], 0, 0, 1)
    lines /= np.abs(lines).max()
    power = np.mean(np.abs(lines) ** 2)
    neighbours = np.mean(lines[:, 1:] * lines[:, :-1].conj(), axis=1) / power
    variance = lines.var(axis=1).mean() / power
    return _Look(array.shape[axis], variance, neighbours.real.mean(), np.abs(neighbours).mean())


def _looks(array: np.ndarray) -> list[_Look]:
    return [_look(array, axis) for axis in range(array.ndim)]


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


def _doubt(array: np.ndarray, names: tuple[str, ...]) -> str | None:
    """What speaks against these names for the array's axes."""
    if not array.size or "subcarrier" not in names:
        return None
    looks = dict(zip(names, _looks(array), strict=True))
    supposed = looks.pop("subcarrier")
    for name, other in sorted(looks.items(), key=lambda item: -item[1].size):
        if why := _objection(supposed, other, name != "snapshot"):
            return why
    return None


def _bears_out(names: list[str], looks: list[_Look]) -> bool:
    """Whether each axis behaves as its name says, and no two could have changed places."""
    axes = dict(zip(names, looks, strict=True))
    tones, time = axes["subcarrier"], axes.get("snapshot", _Look(1, 0, 0, 1))
    antennas = [axes[name] for name in ("rx", "tx") if name in axes and axes[name].size > 1]

    def may_be_tones(look: _Look) -> bool:
        is_long = look.size >= _FEWEST_SUBCARRIERS and look.size != _SYMBOLS_IN_A_SLOT
        return is_long and (look.coherence > _ROUGH or 4 * look.size > tones.size)

    is_response = may_be_tones(tones) and tones.coherence > _ROUGH and tones.variance > _FLAT
    if not is_response or time.coherence < _SMOOTH:
        return False
    if any(look.size > _MOST_ANTENNAS for look in antennas):
        return False
    if len(names) > len(USUAL):  # no other layout has so many axes
        return True
    return not may_be_tones(time) and not any(
        may_be_tones(look) or look.coherence > _SMOOTH for look in antennas
    )


def _suggestion(array: np.ndarray) -> tuple[str, str] | None:
    """The value for ``--axes`` and its condition, if just one known layout fits."""
    if not array.size:
        return None
    looks = _looks(array)
    layouts = (layout.split(",") for layout in _LAYOUTS)
    fits = [names for names in layouts if len(names) == array.ndim and _bears_out(names, looks)]
    if len(fits) != 1:
        return None
    words = (
        f"{name}:0" if name in OUTER_AXES and size > 1 else name
        for name, size in zip(fits[0], array.shape, strict=True)
    )
    return ",".join(words), _LAYOUTS[",".join(fits[0])]


def _unclear(array: np.ndarray, why: str, suggestion: tuple[str, str] | None) -> ValueError:
    advice = (
        f"such as {' '.join(suggestion)}"
        if suggestion
        else "in the file's order, from snapshot, subcarrier, bin, tap, rx, tx, part and other"
    )
    return ValueError(
        f"the order of the axes of shape {array.shape} is unclear{why and ', as '}{why}; "
        f"name them with --axes, {advice}"
    )


def _refuse_parts(array: np.ndarray) -> None:
    """Signed real numbers with an outer axis of two are most likely real and imaginary parts."""
    is_first, is_last = array.shape[0] == 2, array.shape[-1] == 2
    if np.iscomplexobj(array) or not (is_first or is_last) or not (array < 0).any():
        return
    suggestion = None
    if is_first != is_last:
        suggestion = _suggestion(join_parts(*np.moveaxis(array, -1 if is_last else 0, 0)))
    if suggestion:
        order, condition = suggestion
        suggestion = f"{order},part" if is_last else f"part,{order}", condition
    raise _unclear(array, "its axis of 2 may hold real and imaginary parts", suggestion)


def assume_axes(array: np.ndarray, notes: list[str]) -> tuple[str, ...]:
    """The usual names for the array's axes."""
    if array.ndim >= 3 and array.size:
        _refuse_parts(array)
    if not 3 <= array.ndim <= 4:
        why = "a channel has 1 to 4 axes" if array.ndim > 4 else ""
        raise _unclear(array, why, _suggestion(array))
    names = USUAL[-array.ndim :]
    if doubt := _doubt(array, names):
        raise _unclear(array, doubt, _suggestion(array))
    notes.append(f"assumed axes {','.join(names)}; --axes says otherwise")
    return names


def assume_cube_axes(array: np.ndarray, notes: list[str]) -> tuple[str, ...]:
    """The same for echoes. Those may be rough along frequency, but much in them stands still."""
    if array.ndim != 4:
        raise _unclear(array, "a cube is time,frequency,rx,tx", None)
    time, tones, *antennas = _looks(array)
    most = max(look.size for look in antennas)
    if most >= MANY_SUBCARRIERS and most > min(time.size, tones.size):
        raise _unclear(array, f"it would have {most} antennas", None)
    if 1 - tones.variance > 1.2 * (1 - time.variance) + _FLAT:  # the mean's share of the power
        raise _unclear(array, "more stands still along its second axis than along its first", None)
    notes.append("assumed axes time,frequency,rx,tx; --axes says otherwise")
    return USUAL


def note_doubt(array: np.ndarray, names: tuple[str, ...], notes: list[str]) -> None:
    """Names that were given are obeyed, but not in silence if the numbers speak against them."""
    if doubt := _doubt(array, names):
        notes.append(f"check --axes, as {doubt}")
