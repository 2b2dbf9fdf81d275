"""Point targets, and the radar equation for how strong their echoes are."""

import cmath
import dataclasses
import math
from dataclasses import KW_ONLY, dataclass

import numpy as np
from scipy.constants import Boltzmann

from .. import checks
from ..phy.waveform import SPEED_OF_LIGHT_MPS, Waveform

NOISE_TEMPERATURE_K = 290.0


@dataclass(frozen=True)
class Target:
    """A point that reflects.

    Attributes:
        range_m, speed_mps, angle_deg: where it starts. Positive speed recedes.
        angle_rate_dps: degrees a second by which it crosses.
        turn_s: if given, it turns round after this long and goes back and forth.
        power_db: its echo, relative to the scene's ``echo_snr_db`` or to the radar equation.
        rcs_m2: radar cross-section, which counts only under a :class:`RadarBudget`.
    """

    range_m: float
    speed_mps: float = 0.0
    angle_deg: float = 0.0
    _: KW_ONLY
    angle_rate_dps: float = 0.0
    turn_s: float | None = None
    power_db: float = 0.0
    rcs_m2: float = 1.0

    def __post_init__(self) -> None:
        checks.number("range_m", self.range_m, 0, 1e9)
        checks.number("speed_mps", self.speed_mps, -1e5, 1e5)
        checks.number("angle_deg", self.angle_deg, -90, 90)
        checks.number("angle_rate_dps", self.angle_rate_dps, -1e6, 1e6)
        if self.turn_s is not None:
            checks.number("turn_s", self.turn_s, 1e-6, 1e9)
        checks.number("power_db", self.power_db, -200, 200)
        checks.positive("rcs_m2", self.rcs_m2)

    def at(self, time_s: float) -> "Target":
        """The target as it is ``time_s`` later. One that reaches the radar flies past it."""
        if self.turn_s is not None:
            time_s = math.remainder(time_s, 2 * self.turn_s)
        direction = -1 if self.turn_s is not None and time_s < 0 else 1
        range_m = self.range_m + self.speed_mps * direction * time_s
        angle = math.radians(self.angle_deg + self.angle_rate_dps * direction * time_s)
        return dataclasses.replace(
            self,
            range_m=abs(range_m),
            speed_mps=math.copysign(1, range_m) * direction * self.speed_mps,
            angle_deg=math.degrees(math.asin(math.sin(angle))),
            angle_rate_dps=math.copysign(1, math.cos(angle)) * direction * self.angle_rate_dps,
        )

    def motion(self, time_s: float) -> tuple[complex, complex]:
        """Its place and velocity ``time_s`` later, as ``x + j y``. The arrays face +x."""
        now = self.at(time_s)
        outward = cmath.rect(1, math.radians(now.angle_deg))
        across_mps = now.range_m * math.radians(now.angle_rate_dps)
        return now.range_m * outward, complex(now.speed_mps, across_mps) * outward


@dataclass(frozen=True, kw_only=True)
class RadarBudget:
    """The radar equation's terms. The carrier and the bandwidth are the waveform's.

    Attributes:
        tx_power_dbm: of all transmit antennas together.
        tx_gain_dbi, rx_gain_dbi: of one element; the arrays' gain comes on top. A path file
            holds its own antennas' gains, so these do not count for its paths.
        noise_figure_db, loss_db: of the receiver, and anything else that is lost.
    """

    tx_power_dbm: float = 20.0
    tx_gain_dbi: float = 6.0
    rx_gain_dbi: float = 6.0
    noise_figure_db: float = 7.0
    loss_db: float = 0.0

    def __post_init__(self) -> None:
        for name, value in dataclasses.asdict(self).items():
            checks.number(name, value, 0 if name in ("noise_figure_db", "loss_db") else -100, 100)

    def lossless_snr_db(self, waveform: Waveform) -> float:
        """``P / (k T B F L)``, the SNR over a path of gain 1. B is the used subcarriers' band."""
        bandwidth_hz = waveform.n_subcarriers * waveform.subcarrier_spacing_hz
        noise_dbm = 30 + 10 * math.log10(Boltzmann * NOISE_TEMPERATURE_K * bandwidth_hz)
        return self.tx_power_dbm - noise_dbm - self.noise_figure_db - self.loss_db

    def echo_snr_db(self, waveform: Waveform, target: Target) -> float:
        """``P G_t G_r λ² σ / ((4π)³ R⁴ k T B F L)``, the radar equation."""
        range_m = checks.positive("range_m, under the radar equation,", target.range_m)
        gain_db = self.tx_gain_dbi + self.rx_gain_dbi + target.power_db
        path = waveform.wavelength_m**2 * target.rcs_m2 / ((4 * math.pi) ** 3 * range_m**4)
        return self.lossless_snr_db(waveform) + gain_db + 10 * math.log10(path)


def samples_per_metre(waveform: Waveform) -> float:
    """Round-trip delay for each metre of range."""
    return 2 * waveform.sample_rate / SPEED_OF_LIGHT_MPS


def clutter(
    waveform: Waveform, total_db: float, rng: np.random.Generator, count: int = 8
) -> tuple[Target, ...]:
    """Still scatterers within the prefix's range, whose random powers sum to ``total_db``."""
    ranges_m = rng.uniform(0.05, 0.95, count) * waveform.cp_len / samples_per_metre(waveform)
    angles_deg = rng.uniform(-70, 70, count)
    powers_db = total_db + 10 * np.log10(rng.dirichlet(np.ones(count)))
    return tuple(
        Target(range_m, 0, angle_deg, power_db=power_db)
        for range_m, angle_deg, power_db in zip(ranges_m, angles_deg, powers_db, strict=True)
    )
