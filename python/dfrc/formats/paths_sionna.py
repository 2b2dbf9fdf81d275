"""From the paths that Sionna RT traces to a path file. Sionna itself is never imported."""

from typing import Any

import numpy as np

from .paths import PathFile, PathSet


def from_sionna(
    *, carrier_hz: float, echo: Any = None, users: Any = None, **truth: Any
) -> PathFile:
    """Return Sionna RT's paths as a :class:`PathFile`, ready for ``save_paths`` or the scene.

    Antennas keep Sionna's order. Its element 0 lies toward negative azimuth, so an angle of
    gr-dfrc is minus Sionna's azimuth.

    Args:
        carrier_hz: the frequency of Sionna's scene.
        echo: ``Paths`` from one transmitter to one receiver, the radar's array. Join those of
            ``PathSolver`` and ``RCSSolver`` with their ``concat``.
        users: ``Paths`` from the same transmitter; each receiver becomes a user.
        truth: ``truth``, ``truth_gain_db`` and ``truth_kind``, as ``PathFile`` takes them.
    """
    echoes = [] if echo is None else _receivers("echo", echo)
    if len(echoes) > 1:
        raise ValueError(f"echo must be traced to one receiver, got {len(echoes)}")
    return PathFile(
        carrier_hz=carrier_hz,
        echo=echoes[0] if echoes else None,
        users=[] if users is None else _receivers("users", users),
        **truth,
    )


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
