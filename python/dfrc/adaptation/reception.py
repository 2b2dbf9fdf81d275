"""The SINR that a user will see through a precoder, as draws over the error of its CSI."""

import numpy as np

from ..design import kernels, uncertainty
from ..design.multiuser.kernels import lmmse_sinr
from ..design.plain import adjoint
from ..phy import streams
from .kernels import to_eigenmodes
from .prediction import Prediction
from .rank import live_rows

_NEGLIGIBLE_ERROR = 0.05  # over the noise; it moves the SINR by less than the outer loop's step


def _likely(channel: np.ndarray, error_var: float, precoder: np.ndarray) -> np.ndarray:
    effective = kernels.matmul(channel, precoder)
    if error_var < _NEGLIGIBLE_ERROR:
        return effective
    return uncertainty.likely_effective(effective, precoder, error_var)


def joint_sinr(csi: Prediction, precoder: np.ndarray) -> np.ndarray:
    """After LMMSE, [draw, subcarrier, stream]."""
    effective = _likely(live_rows(csi), csi.error_var, precoder)
    return lmmse_sinr(effective).reshape(-1, *precoder.shape[::2])


def one_tap_sinr(csi: Prediction, precoder: np.ndarray) -> np.ndarray:
    """Of stream i on antenna i alone, [draw, subcarrier, stream]."""
    effective = _likely(csi.channel, csi.error_var, precoder)
    return streams.one_tap_sinr(effective, 1.0).reshape(-1, *precoder.shape[::2])


def orthogonalised(
    csi: Prediction, own: np.ndarray, others: np.ndarray | None = None
) -> np.ndarray:
    """Turn a user's streams so that on average they reach it orthogonal, strongest first.

    That changes neither beam nor rate, and a linear receiver then loses the least. ``others`` is
    the precoder of the users who share the cells.
    """
    heard = kernels.matmul(csi.channel, own)
    if others is not None:
        unwanted = kernels.gram(kernels.matmul(csi.channel, others))
        levels, vectors = kernels.eigh(unwanted)
        heard = kernels.matmul(vectors / np.sqrt(1 + levels)[:, None] @ adjoint(vectors), heard)
    return to_eigenmodes(heard, own, (csi.channel.shape[1] * csi.error_var) ** 0.5)
