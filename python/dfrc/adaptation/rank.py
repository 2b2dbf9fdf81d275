"""The streams that an ill-conditioned channel can carry, such as one in line of sight or a cable.

A report's error gives every channel full rank. The higher the SNR, the further such a mode rises
over the noise, yet a stream that is sent on it never arrives. So a weak mode counts only as far as
it exceeds what the error alone would show.
"""

import numpy as np

from ..design import kernels
from ..design.plain import adjoint
from .prediction import Prediction

_WEAK = 0.02  # of the strongest mode's power; scattering that is rich keeps all modes above it
_USELESS = 0.5  # of the noise
_LEAST_REAL = 0.5  # of a mode that is kept


def without_false_modes(
    csi: Prediction, reported: np.ndarray, error_var: float, noise_var: float
) -> Prediction:
    """Return ``csi`` with its weak modes shrunk or removed, by what the last report shows of them.

    ``error_var`` is that of an entry of ``reported``. A well-conditioned channel stays as it is.
    """
    n_subcarriers, n_rx, n_tx = reported.shape
    gains = kernels.modes(reported)[0].sum(axis=0) / n_subcarriers
    if gains[-1] - error_var * n_rx * n_tx >= _WEAK * gains[0]:  # the usual case, found quickly
        return csi
    stronger = np.arange(len(gains))
    # The edge of the Marchenko-Pastur law, for the error that the stronger modes leave.
    false = error_var * (np.sqrt(n_rx - stronger) + np.sqrt(n_tx - stronger)) ** 2
    is_weak = gains - error_var * (n_rx - stronger) * (n_tx - stronger) < _WEAK * gains[0]
    is_weak[0] = False
    if not is_weak.any():
        return csi
    real = np.maximum(gains - false - _USELESS * noise_var, 0) / (gains + 1e-300)
    weights = np.minimum.accumulate(np.where(is_weak, real, 1))
    weights[weights < _LEAST_REAL] = 0
    return Prediction(_scaled(csi.channel, weights), csi.error_var, int(np.count_nonzero(weights)))


def strong_part(channel: np.ndarray) -> np.ndarray:
    """Return the channel without its weak modes, real or not."""
    gains = kernels.modes(channel)[0].mean(axis=0)
    return _scaled(channel, gains >= _WEAK * gains[0])


def _scaled(channel: np.ndarray, weights: np.ndarray) -> np.ndarray:
    _, left = kernels.modes(channel)
    return kernels.matmul(left * weights, kernels.matmul(adjoint(left), channel))


def live_rows(csi: Prediction) -> np.ndarray:
    """The channel to one combination of the antennas for each mode, [subcarrier, mode, tx]."""
    if csi.rank is None:
        return csi.channel
    _, left = kernels.modes(csi.channel)
    return kernels.matmul(adjoint(left[:, :, : csi.rank]), csi.channel)
