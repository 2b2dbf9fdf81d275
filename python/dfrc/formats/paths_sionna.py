"""From the paths that Sionna RT traces to a path file. Sionna itself is never imported."""

import math
from typing import Any

import numpy as np

from .. import checks
from .paths import PathFile, PathSet

_TOLERANCE = 1e-3  # wavelengths


def from_sionna(
    *, carrier_hz: Any = None, echo: Any = None, users: Any = None, **truth: Any
) -> PathFile:
    """Return Sionna RT's paths as a :class:`PathFile`, ready for ``save_paths`` or the scene.

    Both arrays of the base station must be one row of one polarisation, and face the same way.
    Their spacings go into the file. Antennas keep Sionna's order. Its element 0 lies toward
    negative azimuth, so an angle of gr-dfrc is minus Sionna's azimuth.

    Args:
        carrier_hz: if given, as a number or as ``scene.frequency``, it must be that of the paths.
        echo: ``Paths`` from one transmitter to one receiver, the radar's array. Join those of
            ``PathSolver`` and ``RCSSolver`` with their ``concat``.
        users: ``Paths`` from the same transmitter; each receiver becomes a user.
        truth: ``truth``, ``truth_gain_db`` and ``truth_kind``, as ``PathFile`` takes them.
    """
    echoes = [] if echo is None else _receivers("echo", echo)
    if len(echoes) > 1:
        raise ValueError(f"echo must be traced to one receiver, got {len(echoes)}")
    links = [] if users is None else _receivers("users", users)
    traced = {name: each for name, each in (("echo", echo), ("users", users)) if each is not None}
    if not traced:
        raise ValueError("give echo, users or both, as Sionna RT's Paths")
    first, *_ = spacings = [_spacing("tx_array", each.tx_array) for each in traced.values()]
    if len(set(spacings)) > 1:
        raise ValueError(f"echo and users must share one tx_array, but its spacings are {spacings}")
    return PathFile(
        carrier_hz=_carrier_hz(carrier_hz, traced),
        spacing=first,
        radar_spacing=None if echo is None else _spacing("the echo's rx_array", echo.rx_array),
        echo=echoes[0] if echoes else None,
        users=links,
        **truth,
    )


def _carrier_hz(given: Any, traced: dict[str, Any]) -> float:
    """The one frequency of all ``Paths``. They keep it privately, and in single precision."""
    stated = {"carrier_hz": given}
    stated |= {
        f"that of {name}": getattr(each, "_frequency", None) for name, each in traced.items()
    }
    known = {
        name: checks.positive(name, np.asarray(value).item() if np.size(value) == 1 else value)
        for name, value in stated.items()
        if value is not None
    }
    if not known:
        raise ValueError("carrier_hz is needed, since these Paths do not tell their frequency")
    (first, carrier_hz), *others = known.items()
    for name, other_hz in others:
        if not math.isclose(carrier_hz, other_hz, rel_tol=1e-6):
            raise ValueError(
                f"the carrier must be the scene's frequency, but {first} is {carrier_hz:g} and "
                f"{name} is {other_hz:g}; set scene.frequency before tracing"
            )
    return float(f"{carrier_hz:.7g}")


def _spacing(name: str, array: Any) -> float | None:
    """Of an even, horizontal line of one polarisation, in wavelengths. One antenna has none."""
    x, y, z = np.array(array.normalized_positions, float)
    steps, fault = np.diff(y), None
    if array.num_ant != len(y):
        fault = "is dual-polarised"
    elif np.ptp(z) > _TOLERANCE:
        fault = "has several rows" if np.ptp(y) > _TOLERANCE else "is upright"
    elif len(y) == 1:
        return None
    elif np.ptp(x) > _TOLERANCE or np.ptp(steps) > _TOLERANCE or steps[0] <= 0:
        fault = "does not step evenly toward +y"
    if fault:
        raise ValueError(
            f"{name} {fault}, but the base station needs a horizontal line of one polarisation, "
            'such as PlanarArray(num_rows=1, num_cols=4, polarization="V", ...)'
        )
    return round(float(steps.mean()), 5)


def _receivers(name: str, paths: Any) -> list[PathSet]:
    if not hasattr(paths, "cir"):
        raise ValueError(f"{name} must be Sionna RT's Paths, got {type(paths).__name__}")
    if paths.num_tx != 1:
        raise ValueError(f"{name} must be traced from one transmitter, got {paths.num_tx}")
    # Unlike Paths.a, this holds the carrier's phase. Both mark an unused entry by a delay of -1.
    gains, delays = paths.cir(normalize_delays=False, out_type="numpy")
    dopplers = np.array(paths.doppler)
    convert = _shared_paths if paths.synthetic_array else _separate_paths
    return [
        convert(gain[:, 0, :, :, 0], delay, doppler)
        for gain, delay, doppler in zip(gains, delays, dopplers, strict=True)
    ]


def _shared_paths(gain: np.ndarray, delay: np.ndarray, doppler: np.ndarray) -> PathSet:
    """All antenna pairs share each path: delay and Doppler are [1, path]."""
    used = delay[0] >= 0
    return PathSet(gain[..., used], delay[0, used], doppler[0, used])


def _separate_paths(gain: np.ndarray, delay: np.ndarray, doppler: np.ndarray) -> PathSet:
    """Each pair was traced alone, [rx, 1, tx, path], so its paths are zero for all others."""
    rx, tx, path = np.nonzero(delay[:, 0] >= 0)
    gains = np.zeros((*gain.shape[:2], len(path)), complex)
    gains[rx, tx, np.arange(len(path))] = gain[rx, tx, path]
    return PathSet(gains, delay[rx, 0, tx, path], doppler[rx, 0, tx, path])
