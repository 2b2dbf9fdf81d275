"""Designs in .npz and .mat files, which NumPy and MATLAB open without this module."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .arrays.container import container_of, open_arrays
from .arrays.variable import Variable
from .arrays.writing import check_suffix, save_arrays
from .limits import reading

if TYPE_CHECKING:
    from ..design import Design

FORMAT_VERSION = 1
_SCALARS = ("rho", "noise_var", "power", "rate", "beam_gain", "crb_loss_db")


@dataclass(frozen=True, eq=False, kw_only=True)
class SavedDesign:
    """A design as its file holds it. What the file leaves out is None.

    Attributes:
        precoder: [subcarrier, tx, stream], stream powers included.
        one_tap: whether antenna i is meant to decode stream i alone.
        channel: what it was designed for, [subcarrier, rx, tx].
        subcarriers: the signed index of each subcarrier, ascending.
        theta_deg: the angle of each target.

    The others are those of ``design.Design``.
    """

    precoder: np.ndarray = field(repr=False)
    one_tap: bool = False
    channel: np.ndarray | None = field(default=None, repr=False)
    subcarriers: np.ndarray | None = field(default=None, repr=False)
    scheme: str | None = None
    theta_deg: tuple[float, ...] | None = None
    rho: float | None = None
    noise_var: float | None = None
    power: float | None = None
    rate: float | None = None
    beam_gain: float | None = None
    crb_loss_db: float | None = None


def _matrices(name: str, value: ArrayLike) -> np.ndarray:
    array = np.array(value, complex)
    if array.ndim == 2:  # MATLAB drops a last axis of one entry
        array = array[..., None]
    if array.ndim != 3 or not array.size:
        raise ValueError(f"{name} must hold a matrix for each subcarrier, got shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    array.flags.writeable = False
    return array


def _checked_arrays(
    precoder: ArrayLike, channel: ArrayLike | None, subcarriers: ArrayLike | None
) -> dict[str, Any]:
    arrays = {"precoder": _matrices("precoder", precoder)}
    count, n_tx, _ = arrays["precoder"].shape
    if channel is not None:
        arrays["channel"] = _matrices("channel", channel)
        if arrays["channel"].shape[::2] != (count, n_tx):
            raise ValueError(
                f"channel must have shape ({count}, n_rx, {n_tx}) to match the precoder, "
                f"got {arrays['channel'].shape}"
            )
    if subcarriers is not None:
        given = np.ravel(subcarriers).tolist()
        indices = [checks.integer("each of subcarriers", k, -(2**31), 2**31) for k in given]
        if len(indices) != count or np.any(np.diff(indices) <= 0):
            raise ValueError(f"subcarriers must be {count} ascending indices, got {indices[:8]}...")
        arrays["subcarriers"] = np.array(indices)
    return arrays


def check_design_path(path: str | os.PathLike[str]) -> str:
    """Return the suffix of ``path`` if a design can be saved with it."""
    return check_suffix(path, "a design")


def save_design(
    path: str | os.PathLike[str],
    design: "Design | SavedDesign",
    channel: ArrayLike | None = None,
    *,
    subcarriers: ArrayLike | None = None,
) -> None:
    """Write ``design`` to a .npz or .mat file, with the channel and subcarriers it was made for."""
    check_design_path(path)
    if isinstance(design, SavedDesign):
        channel = design.channel if channel is None else channel
        subcarriers = design.subcarriers if subcarriers is None else subcarriers
    elif not hasattr(design, "precoder"):
        raise ValueError(f"design must come from design.solve, got {type(design).__name__}")
    facts = {name: getattr(design, name) for name in ("one_tap", "scheme", "theta_deg", *_SCALARS)}
    contents = {
        "format_version": FORMAT_VERSION,
        **_checked_arrays(design.precoder, channel, subcarriers),
        **{name: value for name, value in facts.items() if value is not None},
    }
    save_arrays(path, contents)


def _load(variables: dict[str, Variable], name: str, *kinds: str) -> np.ndarray | None:
    if name not in variables:
        return None
    if variables[name].kind not in kinds:
        raise ValueError(f"{name} must be {' or '.join(kinds)}, got {variables[name].kind}")
    return variables[name].load()


def _scalar(variables: dict[str, Variable], name: str, kind: str = "real") -> Any:
    value = _load(variables, name, kind)
    if value is not None and value.size != 1:
        raise ValueError(f"{name} must be one value, got shape {value.shape}")
    return None if value is None else value.item()


def load_design(path: str | os.PathLike[str]) -> SavedDesign:
    """Read a design from a .npz or .mat file. Of one made elsewhere, ``precoder`` is enough."""
    with reading(path) as file:
        container = container_of(file)
        if container in (None, ".npy"):
            raise ValueError("this is not a design: those are .npz or .mat files")
        with open_arrays(file, container) as variables:
            version = _scalar(variables, "format_version")
            if (
                version is not None
                and checks.integer("format_version", version, 1) > FORMAT_VERSION
            ):
                raise ValueError(
                    f"the design has format version {version:g}, and this release reads up to "
                    f"{FORMAT_VERSION}; upgrade gr-dfrc"
                )
            precoder = _load(variables, "precoder", "complex", "real")
            if precoder is None:
                raise ValueError("this is not a design: it has no variable 'precoder'")
            channel = _load(variables, "channel", "complex", "real")
            angles = _load(variables, "theta_deg", "real")
            return SavedDesign(
                **_checked_arrays(precoder, channel, _load(variables, "subcarriers", "real")),
                one_tap=bool(_scalar(variables, "one_tap")),
                scheme=_scalar(variables, "scheme", "text"),
                theta_deg=None if angles is None else tuple(angles.astype(float).ravel().tolist()),
                **{name: _scalar(variables, name) for name in _SCALARS},
            )
