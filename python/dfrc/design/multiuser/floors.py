"""The radar's limits as functions of the precoder, and the way back to them from outside.

Each limit reads ``tr(E R) ≥ 0`` for the mean covariance ``R`` at any power. A floor ``g`` on the
beam gain has ``E ∝ u uᴴ − g I``. A floor ``γ`` on the Fisher information (see ``Looks``) has
``E ∝ α u uᴴ + κ w wᴴ − γ I``, where ``w = v − u (uᴴRv) / (uᴴRu)`` moves with ``R``.
"""

import numpy as np

from .. import kernels
from ..limits import Limits

_TOLERANCE = 2e-8  # floors are lowered by this share, and may be missed by as much again
_MAX_STEPS = 100
_LONGEST_STEP = 0.7  # keeps I + step invertible


def multipliers(gram: np.ndarray, slack: np.ndarray) -> np.ndarray:
    """Return the ``x ≥ 0`` that minimises ``xᵀ gram x / 2 + slackᵀ x``."""
    gram = gram + np.diag(1e-11 * gram.diagonal() + 1e-100)  # limits may be parallel
    x = np.linalg.solve(gram, -slack)
    if x.min() >= 0:
        return x
    from scipy.optimize import nnls  # slow to import, and often not needed

    scale = np.abs(gram.diagonal()) ** -0.5
    values, vectors = np.linalg.eigh(gram * scale * scale[:, None])
    roots = np.sqrt(np.maximum(values, 1e-11))
    target = -(slack * scale) @ vectors / roots
    return scale * nnls((vectors * roots).T, target, maxiter=30 * len(x))[0]


def covariance(F: np.ndarray) -> np.ndarray:
    """Return the mean of ``F Fᴴ``."""
    columns = F.swapaxes(0, 1).reshape(F.shape[1], -1)
    return columns @ columns.conj().T / len(F)


def slacks(forms: np.ndarray, R: np.ndarray) -> np.ndarray:
    """Return ``tr(E R)`` for each Hermitian ``E`` of ``forms``."""
    return (forms.reshape(len(forms), R.size) @ R.conj().ravel()).real


def _outer(beams: np.ndarray) -> np.ndarray:
    return beams[:, :, None] * beams[:, None, :].conj()


class Floors:
    """The limits that ask for anything at all; ``limits`` may be None."""

    def __init__(self, n_tx: int, limits: Limits | None) -> None:
        self._identity = np.eye(n_tx)
        self._gain_forms = np.zeros((0, n_tx, n_tx), complex)
        self._has_crb = False
        if limits is None:
            return
        limits = limits.scaled(1 - _TOLERANCE)
        probes, sum_weight, difference_weight = limits.looks
        self._u, self._v = np.split(probes.conj(), 2)
        gains = limits.least_gains()[:, None, None]
        forms = (_outer(self._u) - gains * self._identity) / np.maximum(gains, 1e-2)
        self._gain_forms = forms[gains.ravel() > 0]
        if limits.information is not None:
            self._has_crb = True
            floors = limits.information[:, None, None]
            unit = np.maximum(floors, 1e-6)
            self._sum_forms = (sum_weight * _outer(self._u) - floors * self._identity) / unit
            self._difference_weights = difference_weight / unit

    def forms(self, R: np.ndarray) -> np.ndarray:
        """Return every limit's ``E`` at ``R``, [limit, tx, tx]."""
        if not self._has_crb:
            return self._gain_forms
        lit = self._u.conj() @ R
        on_target = (lit * self._u).sum(axis=1).real + 1e-12 * R.trace().real
        overlap = (lit * self._v).sum(axis=1) / on_target
        difference = _outer(self._v - overlap[:, None] * self._u)
        crb_forms = self._sum_forms + self._difference_weights * difference
        return np.concatenate([self._gain_forms, crb_forms])

    def meet(self, F: np.ndarray) -> np.ndarray | None:
        """Return ``T F`` at unit power and within the limits, or None if no such ``T`` is found.

        ``T`` is the same on all subcarriers, and made of the shortest Newton steps. For a floor on
        one beam it adds that beam, carrying the symbols that ``F`` already sends toward it.
        """
        R, T = covariance(F), self._identity
        for _ in range(_MAX_STEPS):
            power = R.trace().real
            if not power > 0:
                return None
            forms = self.forms(R)
            slack = slacks(forms, R)
            if slack.min(initial=0) >= -_TOLERANCE * power:
                return F * power**-0.5 if T is self._identity else kernels.matmul(T / power**0.5, F)
            flat = forms.reshape(len(forms), -1)
            gram = ((forms @ R).reshape(flat.shape) @ flat.conj().T).real
            step = multipliers(gram, slack / 2) @ flat
            length = np.vdot(step, step).real ** 0.5
            turn = self._identity + step.reshape(R.shape) / max(length / _LONGEST_STEP, 1)
            R, T = turn @ R @ turn, turn @ T
            if length > _LONGEST_STEP:  # many long steps would amplify the rounding in R
                F, T = kernels.matmul(T, F), self._identity
                R = covariance(F)
        return None
