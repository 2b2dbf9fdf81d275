"""What each scheme pays in rate for its CRB, with the optimum that the paper does not reach."""

from collections.abc import Iterator

import numpy as np

from ... import design
from ...channel import Fading
from . import schemes
from .schemes import AR_MAX, JCAS, POWER, TARGET_DEG, TRADITIONAL

WAVEFORM = schemes.WAVEFORM.replace(n_tx=8, n_rx=2, n_radar_rx=8)
SNR_DB = 10
RHOS = (0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1)
CEILINGS_DB = (0.05, 0.2, 0.5, 1, 1.5, 2, 3, 4, 5, 6)

OPTIMAL_CRB = "Optimal, CRB ceiling only"
OPTIMAL_BOTH = "Optimal, within AR-max's limits"
PRINTED = "AR-max as printed"


def trial(rng: np.random.Generator) -> Iterator[tuple[tuple[str, str], np.ndarray]]:
    """The CRB loss and the rate along each curve, as [2, point]."""
    H = Fading("iid").draw(WAVEFORM, rng)

    def solve(scheme: str, rho: float = 0.5, ceiling_db: float | None = None) -> design.Design:
        noise_var = schemes.noise_var(SNR_DB)
        return design.solve(
            H, scheme, TARGET_DEG, rho, noise_var, POWER, max_crb_loss_db=ceiling_db
        )

    curves: dict[str, list[design.Design] | list[schemes.Outcome]] = {
        OPTIMAL_CRB: [solve("optimal", ceiling_db=ceiling_db) for ceiling_db in CEILINGS_DB],
        OPTIMAL_BOTH: [solve("optimal", rho) for rho in RHOS],
        AR_MAX: [solve("ar-max", rho) for rho in RHOS],
        PRINTED: [schemes.run(AR_MAX, H, rho, SNR_DB, rng) for rho in RHOS],
        schemes.ISI_MIN: [solve("isi-min", rho) for rho in RHOS],
        schemes.STRICT: [solve("strict")],
        JCAS: [schemes.run(JCAS, H, rho, SNR_DB, rng) for rho in RHOS],
        TRADITIONAL: [schemes.run(TRADITIONAL, H, rho, SNR_DB, rng) for rho in RHOS],
    }
    for label, points in curves.items():
        yield ("frontier", label), np.transpose([(each.crb_loss_db, each.rate) for each in points])
