"""A design scheme of your own. Name it as "examples/own_scheme.py:one_stream" wherever a scheme
goes: in ``design.solve``, the design block, a sweep or ``--scheme``.
"""

import numpy as np
from gnuradio.dfrc.radar import steering


def one_stream(
    H: np.ndarray, *, theta_deg: float, rho: float, noise_var: float, power: float
) -> np.ndarray:
    """Send one stream, on a beam that ``rho`` turns from the target toward the user.

    ``H`` is [subcarrier, rx, tx] and the result [subcarrier, tx, stream].
    """
    target = steering(H.shape[2], np.ravel(theta_deg)[0]) / np.sqrt(H.shape[2])
    user = np.linalg.svd(H, full_matrices=False)[2][:, 0].conj()
    user *= np.exp(1j * np.angle(user.conj() @ target))[:, None]  # so that the two add up
    beam = (1 - rho) * target + rho * user
    return (np.sqrt(power) * beam / np.linalg.norm(beam, axis=1, keepdims=True))[:, :, None]
