"""A path file, fitted to a waveform and a link budget."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..formats.paths import PathFile, PathSet, load_paths, user_name
from ..phy.waveform import SPEED_OF_LIGHT_MPS, Waveform
from ..radar.limits import exceeded
from .targets import RadarBudget, Target

Paths = str | os.PathLike[str] | PathFile

TURN_LIMITS_S = (0.1, 3.0)
MAX_DELAY_SYMBOLS = 16
# A moving path stands for a target if its SNR is over this, and it is this near to the strongest.
NOTABLE_SNR_DB, NOTABLE_SPAN_DB = -25.0, 20.0


def path_response(paths: PathSet, frequencies_hz: np.ndarray) -> np.ndarray:
    """``H`` [frequency, rx, tx] at time 0."""
    turns = np.outer(frequencies_hz, paths.delay_s)
    return np.tensordot(np.exp(-2j * np.pi * turns), paths.gain, (1, 2))


@dataclass(frozen=True, eq=False)
class TracedLink:
    """The paths to one user, with the interface of ``Taps``."""

    paths: PathSet
    turn_s: float
    latency: int

    def response(self, waveform: Waveform, sample: float = 0) -> np.ndarray:
        """``H`` [subcarrier, rx, tx] at a time, seen by a receiver that waits out the latency."""
        gain, delay_s, doppler_hz = self.paths
        turns = doppler_hz * abs(math.remainder(sample / waveform.sample_rate, 2 * self.turn_s))
        delay_s = delay_s - turns / waveform.carrier_hz - self.latency / waveform.sample_rate
        moved = PathSet(gain * np.exp(2j * np.pi * turns), delay_s, doppler_hz)
        return path_response(moved, waveform.subcarriers * waveform.subcarrier_spacing_hz)

    def delay_profile(self, waveform: Waveform) -> np.ndarray:
        """The power at each whole delay."""
        delays = np.round(self.paths.delay_s * waveform.sample_rate).astype(int)
        return np.bincount(delays, _powers(self.paths), 1).astype(float)

    def strongest(self, waveform: Waveform) -> tuple[float, float]:
        """The strongest path's delay in samples, and its mean power."""
        pairs = zip(_powers(self.paths), self.paths.delay_s, strict=True)
        power, delay_s = max(pairs, default=(0.0, 0.0))
        return delay_s * waveform.sample_rate, power


class TracedScene:
    """A path file in the scene's units.

    Args:
        echo_snr_db: the SNR of an echo of amplitude 1, which the echo's paths are scaled to.

    Attributes:
        echo: the echo's paths, if the file has any.
        links: one for each of the waveform's users, or none. Their mean power is 1.
        snr_db: the SNR of that mean.
        targets: the file's truth.
        turn_s: when all motion is reversed, which is before an echo's path has halved its length.
        warnings: what in the file will not come out as its author expects, a line each.
    """

    def __init__(
        self, paths: Paths, waveform: Waveform, budget: RadarBudget, echo_snr_db: float
    ) -> None:
        if not isinstance(paths, str | os.PathLike | PathFile):
            raise ValueError(f"paths must be a path file's name or a PathFile, got {paths!r}")
        file = paths if isinstance(paths, PathFile) else load_paths(paths)
        _check(file, waveform)
        self.turn_s = _turn_s(file)
        lossless_db = budget.lossless_snr_db(waveform)
        echo_db = lossless_db - echo_snr_db
        self.echo = None if file.echo is None else _scaled(file.echo, echo_db)

        powers_db = np.zeros(len(file.truth))
        if file.truth_gain_db is not None:
            powers_db = np.clip(file.truth_gain_db + echo_db, -200, 200)
        self.targets = tuple(
            Target(*place, power_db=power_db, turn_s=self.turn_s)
            for place, power_db in zip(file.truth.tolist(), powers_db.tolist(), strict=True)
        )

        users = file.users[: waveform.n_users]
        mean_db = 10 * math.log10(sum(_powers(user).sum() / len(users) for user in users) + 1e-25)
        self.snr_db = lossless_db + mean_db
        self.links = [
            TracedLink(_scaled(user, -mean_db), self.turn_s, _latency(user, waveform))
            for user in users
        ]
        self.warnings = [*_user_warnings(file, waveform), *_echo_warnings(file, waveform, budget)]


def _user_warnings(file: PathFile, waveform: Waveform) -> Iterator[str]:
    if len(file.users) > waveform.n_users:
        yield (
            f"only the first {waveform.n_users} of the path file's {len(file.users)} users "
            "will be served (raise n_users or --users)"
        )
    for index, user in enumerate(file.users[: waveform.n_users]):
        if not user.gain.any():
            yield (
                f"{user_name(index)} has no paths in the path file, so it will receive nothing "
                "(does it stand inside a building?)"
            )


def _echo_warnings(file: PathFile, waveform: Waveform, budget: RadarBudget) -> Iterator[str]:
    """For each of the radar's limits, the strongest notable path that is past it."""
    if file.echo is None:
        return
    gain, delay_s, doppler_hz = file.echo
    if not gain.any():
        yield "the path file's echo has no paths"
    snrs_db = 10 * np.log10(_powers(file.echo) * (doppler_hz != 0) + 1e-60)
    snrs_db += budget.lossless_snr_db(waveform)
    least_db = max(NOTABLE_SNR_DB, snrs_db.max(initial=-math.inf) - NOTABLE_SPAN_DB)

    def kind(limit: str) -> str:
        return limit.partition(" of ")[0]

    told = {kind(limit) for place in file.truth.tolist() for limit in exceeded(waveform, *place)}
    for path in sorted(np.flatnonzero(snrs_db > least_db), key=lambda path: -snrs_db[path]):
        range_m = delay_s[path] * SPEED_OF_LIGHT_MPS / 2
        speed_mps = -doppler_hz[path] * waveform.wavelength_m / 2
        for limit in exceeded(waveform, range_m, speed_mps, 0):
            if kind(limit) not in told:
                told.add(kind(limit))
                yield f"the path file's echo from {range_m:.0f} m at {speed_mps:.3g} m/s is {limit}"


def _powers(paths: PathSet) -> np.ndarray:
    return np.mean(np.abs(paths.gain) ** 2, axis=(0, 1))


def _scaled(paths: PathSet, gain_db: float) -> PathSet:
    return paths._replace(gain=paths.gain * 10 ** (gain_db / 20))


def _latency(paths: PathSet, waveform: Waveform) -> int:
    """A little before the first path, whose pulse begins early."""
    first = min(paths.delay_s, default=0) * waveform.sample_rate
    return max(int(first) - waveform.cp_len // 4, 0)


def _turn_s(file: PathFile) -> float:
    shortest, longest = TURN_LIMITS_S
    if file.echo is None:
        return longest
    nearing = file.echo.doppler_hz > 0
    lives_s = file.echo.delay_s[nearing] * file.carrier_hz / file.echo.doppler_hz[nearing]
    return float(np.clip(lives_s.min(initial=math.inf) / 2, shortest, longest))


def _check(file: PathFile, waveform: Waveform) -> None:
    w = waveform
    if not math.isclose(file.carrier_hz, w.carrier_hz, rel_tol=1e-3):
        raise ValueError(
            f"the path file's carrier_hz is {file.carrier_hz:g}, but the waveform's is "
            f"{w.carrier_hz:g}; make them agree"
        )
    for name, spacing in file.spacings.items():
        if not math.isclose(spacing, getattr(w, name), rel_tol=1e-3):
            raise ValueError(
                f"the path file's {name} is {spacing:g} wavelengths, but the waveform's is "
                f"{getattr(w, name):g}; make them agree"
            )
    if 0 < len(file.users) < w.n_users:
        raise ValueError(
            f"the waveform has n_users={w.n_users}, but the path file has no "
            f"{user_name(len(file.users))}_gain"
        )
    longest_s = MAX_DELAY_SYMBOLS * w.symbol_len / w.sample_rate
    for name, (gain, delay_s, doppler_hz) in file.links.items():
        rx = "n_radar_rx" if name == "echo" else "n_rx"
        if gain.shape[:2] != (getattr(w, rx), w.n_tx):
            raise ValueError(
                f"{name}_gain is [rx, tx, path] = {gain.shape}, but the waveform has "
                f"{rx}={getattr(w, rx)} and n_tx={w.n_tx}; make them agree"
            )
        if delay_s.max(initial=0) > longest_s:
            raise ValueError(
                f"{name}_delay_s must be in seconds and at most {longest_s:g}, which is "
                f"{MAX_DELAY_SYMBOLS} symbols, got {delay_s.max():g}"
            )
        fastest_hz = np.abs(doppler_hz).max(initial=0)
        if fastest_hz > w.subcarrier_spacing_hz / 10:
            raise ValueError(
                f"{name}_doppler_hz must be within ±{w.subcarrier_spacing_hz / 10:g}, a tenth of "
                f"the subcarrier spacing, got {fastest_hz:g}"
            )
