"""Path files: the propagation paths of a scene, as a ray tracer gives them, in a .npz file."""

import itertools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .arrays.container import container_of, open_arrays
from .arrays.variable import Variable
from .atomic import atomic_path
from .limits import reading

FORMAT_VERSION = 2
# Each field's names in a file. The second is a cube file's, which people will write here too.
_SPACING_NAMES = {
    "spacing": ("spacing", "tx_spacing"),
    "radar_spacing": ("radar_spacing", "rx_spacing"),
}


class PathSet(NamedTuple):
    """The paths from the transmit array to one receiver.

    They make the channel ``H(f, t) = Σ gain · exp(−j 2π f delay) · exp(+j 2π doppler t)``, with
    ``f`` counted from the carrier.

    Attributes:
        gain: [rx, tx, path], with the path loss, the antennas' gains and the carrier's phase.
        delay_s, doppler_hz: [path].
    """

    gain: np.ndarray
    delay_s: np.ndarray
    doppler_hz: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class PathFile:
    """A traced scene. It needs an echo, a user, or both.

    Attributes:
        carrier_hz: the frequency at which it was traced.
        spacing, radar_spacing: of the transmit and echo arrays in wavelengths, if known.
        echo: the paths back to the radar's array.
        users: the paths to each user.
        truth: [target, 3], each target's range in m, speed in m/s and angle in degrees at time
            0. Like the next two, it is for reports only.
        truth_gain_db: the power gain of each target's direct echo, as a mean over antenna pairs.
        truth_kind: what each target is, such as "car".
    """

    carrier_hz: float
    spacing: float | None = None
    radar_spacing: float | None = None
    echo: PathSet | None = field(default=None, repr=False)
    users: Sequence[PathSet] = field(default=(), repr=False)
    truth: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    truth_gain_db: np.ndarray | None = None
    truth_kind: Sequence[str] | None = None

    def __post_init__(self) -> None:
        truth = _truth(self.truth)
        checked: dict[str, Any] = {
            "carrier_hz": checks.number("carrier_hz", self.carrier_hz, 1e6),
            "echo": None if self.echo is None else _path_set("echo", *self.echo),
            "users": tuple(_path_set(user_name(i), *user) for i, user in enumerate(self.users)),
            "truth": truth,
        }
        for name, spacing in self.spacings.items():
            checked[name] = checks.number(f"{name}, in wavelengths,", spacing, 0.1)
        if self.truth_gain_db is not None:
            checked["truth_gain_db"] = _vector("truth_gain_db", self.truth_gain_db, len(truth))
        if self.truth_kind is not None:
            checked["truth_kind"] = kinds = tuple(map(str, np.ravel(self.truth_kind)))
            if len(kinds) != len(truth):
                raise ValueError(f"truth_kind must hold {len(truth)} names, got {len(kinds)}")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

        if not self.links:
            raise ValueError("a path file needs echo_gain or user_gain, and has neither")
        (first, reference), *others = self.links.items()
        for name, paths in others:
            if paths.gain.shape[1] != self.n_tx:
                raise ValueError(
                    f"{name}_gain has {paths.gain.shape[1]} transmit antennas, but {first}_gain "
                    f"has {reference.gain.shape[1]}; both are [rx, tx, path]"
                )

    @property
    def links(self) -> dict[str, PathSet]:
        """Every set of paths, by the prefix of its arrays in the file."""
        users = {user_name(index): user for index, user in enumerate(self.users)}
        return users if self.echo is None else {"echo": self.echo} | users

    @property
    def n_tx(self) -> int:
        return next(iter(self.links.values())).gain.shape[1]

    @property
    def spacings(self) -> dict[str, float]:
        """Those that are known, by their names here and in a ``Waveform``."""
        return {
            name: value for name in _SPACING_NAMES if (value := getattr(self, name)) is not None
        }

    @property
    def waveform_fields(self) -> dict[str, Any]:
        """The carrier and the arrays that a ``Waveform`` needs for these paths."""
        fields = {"carrier_hz": self.carrier_hz, "n_tx": self.n_tx, **self.spacings}
        if self.users:
            fields["n_rx"] = len(self.users[0].gain)
        if self.echo:
            fields["n_radar_rx"] = len(self.echo.gain)
        return fields


def user_name(index: int) -> str:
    """The prefix of a user's arrays: ``user``, ``user1``, ``user2``..."""
    return f"user{index or ''}"


def _numbers(name: str, value: ArrayLike, dtype: type) -> np.ndarray:
    array = np.asarray(value)
    if array.dtype.kind not in ("iufc" if dtype is complex else "iuf"):
        raise ValueError(f"{name} must hold {'' if dtype is complex else 'real '}numbers")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return array.astype(dtype)


def _vector(name: str, value: ArrayLike, count: int, reason: str = "each target") -> np.ndarray:
    array = _numbers(name, value, float)
    if array.size != count or array.squeeze().ndim > 1:
        raise ValueError(f"{name} must hold {count} values, one for {reason}, got {array.shape}")
    return array.ravel()


def _path_set(name: str, gain: ArrayLike, delay_s: ArrayLike, doppler_hz: ArrayLike) -> PathSet:
    gains = _numbers(f"{name}_gain", gain, complex)
    if gains.ndim != 3 or 0 in gains.shape[:2]:
        raise ValueError(f"{name}_gain must be [rx, tx, path], got shape {gains.shape}")
    if np.abs(gains).max(initial=0) > 30:
        raise ValueError(
            f"{name}_gain must be amplitudes that include the path loss, not decibels; "
            f"got {np.abs(gains).max():g}"
        )
    each = gains.shape[2], f"each path of {name}_gain {gains.shape}"
    delays = _vector(f"{name}_delay_s", delay_s, *each)
    if delays.min(initial=0) < 0:
        raise ValueError(f"{name}_delay_s must be at least 0, got {delays.min():g}")
    return PathSet(gains, delays, _vector(f"{name}_doppler_hz", doppler_hz, *each))


def _truth(value: ArrayLike) -> np.ndarray:
    truth = _numbers("truth", value, float)
    if truth.size and (truth.ndim > 2 or truth.shape[-1:] != (3,)):
        raise ValueError(f"truth must be [target, 3]: range, speed, angle; got {truth.shape}")
    for range_m, speed_mps, angle_deg in truth.reshape(-1, 3).tolist():
        checks.number("each range in truth", range_m, 0, 1e9)
        checks.number("each speed in truth", speed_mps, -1e5, 1e5)
        checks.number("each angle in truth", angle_deg, -90, 90)
    return truth.reshape(-1, 3)


def save_paths(path: str | os.PathLike[str], paths: PathFile) -> None:
    """Write ``paths`` to a .npz file."""
    if Path(path).suffix.lower() != ".npz":
        raise ValueError(f"a path file's name must end in .npz, got {str(path)!r}")
    contents: dict[str, Any] = {"format_version": FORMAT_VERSION}
    for name in ("carrier_hz", *_SPACING_NAMES, "truth", "truth_gain_db", "truth_kind"):
        if getattr(paths, name) is not None:
            contents[name] = getattr(paths, name)
    for name, link in paths.links.items():
        stored = link._replace(gain=link.gain.astype(np.complex64))
        contents |= {f"{name}_{part}": array for part, array in stored._asdict().items()}
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, **contents)


def _load(variables: Mapping[str, Variable], name: str) -> np.ndarray:
    if name not in variables:
        raise ValueError(f"{name} is missing; the file has {', '.join(variables) or 'no arrays'}")
    try:
        return variables[name].load()
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _scalar(variables: Mapping[str, Variable], name: str) -> float:
    value = _numbers(name, _load(variables, name), float)
    if value.size != 1:
        raise ValueError(f"{name} must be one number, got shape {value.shape}")
    return value.item()


def _link(variables: Mapping[str, Variable], name: str) -> PathSet | None:
    names = [f"{name}_{part}" for part in PathSet._fields]
    if not any(each in variables for each in names):
        return None
    return PathSet(*(_load(variables, each) for each in names))


def _path_file(variables: Mapping[str, Variable]) -> PathFile:
    if "format_version" in variables:
        version = checks.integer("format_version", _scalar(variables, "format_version"), 1)
        if version > FORMAT_VERSION:
            raise ValueError(
                f"format_version is {version}, and this release reads path files up to "
                f"{FORMAT_VERSION}; upgrade gr-dfrc"
            )
    users: list[PathSet] = []
    for index in itertools.count():
        if (user := _link(variables, user_name(index))) is None:
            break
        users.append(user)
    read = tuple(f"{user_name(index)}_" for index in range(len(users)))
    for name in variables:
        if name.startswith("user") and name.endswith("_gain") and not name.startswith(read):
            raise ValueError(f"{name} is out of turn: users are named user, user1, user2 and so on")
    fields: dict[str, Any] = {"carrier_hz": _scalar(variables, "carrier_hz")}
    for name, stored in _SPACING_NAMES.items():
        if given := {_scalar(variables, each) for each in stored if each in variables}:
            if len(given) > 1:
                raise ValueError(f"{' and '.join(stored)} mean the same, but differ")
            fields[name] = given.pop()
    optional = ("truth", "truth_gain_db", "truth_kind")
    fields |= {name: _load(variables, name) for name in optional if name in variables}
    return PathFile(echo=_link(variables, "echo"), users=users, **fields)


def load_paths(path: str | os.PathLike[str]) -> PathFile:
    """Read a path file. An error names the file and the array at fault."""
    with reading(path) as file:
        if container_of(file) != ".npz":
            raise ValueError("this is not a path file, which is a .npz file of NumPy's")
        with open_arrays(file, ".npz") as variables:
            return _path_file(variables)
