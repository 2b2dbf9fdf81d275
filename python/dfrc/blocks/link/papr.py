"""PAPR control by clipping and filtering."""

import math
from typing import Any

import numpy as np

from ... import checks
from ...antennas.array import steering
from ...bindings import papr as native
from ...phy.frame import native_layout
from ...phy.waveform import Waveform


def _checked(papr_db: float) -> float:
    return checks.number("papr_db", papr_db, 3, 30)


class papr_reducer(native.papr_reducer):
    """Lowers each antenna's peaks to ``papr_db`` above its mean power, at a cost in EVM.

    It goes between the precoder and the modulator: one input and one output per antenna, of
    vectors of ``fft_len`` bins. Only used subcarriers change, and tags are passed on.
    """

    def __init__(self, waveform: Waveform, papr_db: float = 6.0) -> None:
        super().__init__(native_layout(waveform), _checked(papr_db))
        self.waveform = waveform

    def set_papr_db(self, papr_db: float) -> None:
        self._set_papr_db(_checked(papr_db))

    def stats(self) -> dict[str, Any]:
        """Symbols sent and clipped, counted per antenna, and the EVM over all of them."""
        totals = self._totals()
        error = totals.error_energy
        return {
            "symbols": totals.symbols,
            "clipped": totals.clipped,
            "evm_db": 10 * math.log10(error / totals.energy) if error else -math.inf,
        }

    def beam_loss_db(self, theta_deg: float) -> float:
        """How much less payload power has gone toward an angle than would have without it."""
        n_tx, totals = self.waveform.n_tx, self._totals()
        a = steering(n_tx, checks.number("theta_deg", theta_deg, -90, 90), self.waveform.spacing)
        before, after = (
            np.vdot(a, np.reshape(covariance, (n_tx, n_tx)) @ a).real
            for covariance in (totals.covariance_in, totals.covariance_out)
        )
        return 10 * math.log10(before / after) if min(before, after) > 0 else 0.0
