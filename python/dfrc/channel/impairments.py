"""What real radios do to the signal."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from .. import checks


@dataclass(frozen=True, kw_only=True)
class Impairments:
    """Faults of the radios. The defaults are perfect ones.

    Attributes:
        cfo_hz, sfo_ppm: how far the base station's carrier and sample clock are above the user's.
        linewidth_hz: phase noise between their oscillators: a random walk with this 3 dB width.
        dc_dbc: the user's DC offset, relative to the signal received over a unit-variance ``H``.
        iq_gain_db, iq_phase_deg: the user's IQ imbalance.
        delay_samples: how late the user's stream is; it need not be whole.
        loop_delay_samples: how late the echo is, beyond its time of flight; whole.
        chain_gain_db, chain_phase_deg: standard deviation of the error of every transmit, user
            and radar chain, drawn from the scene's seed.
        dac_limit: I and Q of each transmit antenna are clipped here; a real DAC's is 1.
        saturation: amplitude at which each soft amplifier saturates (Rapp, smoothness 2).
    """

    cfo_hz: float = 0.0
    sfo_ppm: float = 0.0
    linewidth_hz: float = 0.0
    dc_dbc: float | None = None
    iq_gain_db: float = 0.0
    iq_phase_deg: float = 0.0
    delay_samples: float = 0.0
    loop_delay_samples: int = 0
    chain_gain_db: float = 0.0
    chain_phase_deg: float = 0.0
    dac_limit: float | None = None
    saturation: float | None = None

    def __post_init__(self) -> None:
        checks.number("cfo_hz", self.cfo_hz)
        checks.number("sfo_ppm", self.sfo_ppm, -1000, 1000)
        checks.number("linewidth_hz", self.linewidth_hz, 0, 1e6)
        if self.dc_dbc is not None:
            checks.number("dc_dbc", self.dc_dbc, -200, 60)
        checks.number("iq_gain_db", self.iq_gain_db, -10, 10)
        checks.number("iq_phase_deg", self.iq_phase_deg, -45, 45)
        checks.number("delay_samples", self.delay_samples, 0, 1e6)
        checks.integer("loop_delay_samples", self.loop_delay_samples, 0, 1e5)
        checks.number("chain_gain_db", self.chain_gain_db, 0, 20)
        checks.number("chain_phase_deg", self.chain_phase_deg, 0, 360)
        for name in ("dac_limit", "saturation"):
            if getattr(self, name) is not None:
                checks.number(name, getattr(self, name), 1e-6, 1e6)

    def draw_chains(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The complex gain of each of ``count`` chains."""
        gain_db = rng.normal(0, self.chain_gain_db, count)
        phase = np.radians(rng.normal(0, self.chain_phase_deg, count))
        return 10 ** (gain_db / 20) * np.exp(1j * phase)

    @property
    def image(self) -> complex:
        """The IQ imbalance as ``y + image · conj(y)``."""
        q_over_i = cmath.rect(10 ** (self.iq_gain_db / 20), math.radians(self.iq_phase_deg))
        return (1 - q_over_i) / (1 + q_over_i.conjugate())
