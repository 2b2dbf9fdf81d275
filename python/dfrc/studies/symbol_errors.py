"""Symbol error rates of uncoded QPSK.

The symbols are drawn and the noise is integrated in closed form, so a few symbols resolve rates
that counting errors could not.
"""

import numpy as np
from scipy.special import ndtr

from ..design import Design

_SYMBOLS = 32


def qpsk(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Random symbols of unit power."""
    return rng.choice([-np.sqrt(0.5), np.sqrt(0.5)], (*shape, 2)).view(complex)[..., 0]


def error_probability(
    sent: np.ndarray, heard: np.ndarray, noise_var: np.ndarray | float
) -> np.ndarray:
    """The chance that noise added to each of ``heard`` takes it out of the quadrant of ``sent``."""
    sigma = np.maximum(np.sqrt(noise_var / 2), 1e-150)  # with nothing heard, a guess
    real = ndtr(-np.sign(sent.real) * heard.real / sigma)
    imag = ndtr(-np.sign(sent.imag) * heard.imag / sigma)
    return real + imag - real * imag


def stream_error_rates(
    design: Design, rng: np.random.Generator, *, unit_taps: bool = False
) -> np.ndarray:
    """The rate of each [subcarrier, stream] behind the design's receiver: one tap or LMMSE.

    Args:
        unit_taps: a one-tap receiver decides on what it hears, as in the paper, with no estimate
            of each tap's phase.
    """
    effective = design.effective_channel
    count, n_rx, n_streams = effective.shape
    adjoint = effective.conj().swapaxes(1, 2)
    if not design.one_tap:
        loaded = adjoint @ effective + design.noise_var * np.eye(n_streams)
        combiner = np.linalg.solve(loaded, adjoint)
    else:
        combiner = np.eye(n_streams, n_rx) * (1 if unit_taps else adjoint)
    noise_var = design.noise_var * np.sum(np.abs(combiner) ** 2, axis=-1, keepdims=True)
    sent = qpsk(rng, count, n_streams, _SYMBOLS)
    return error_probability(sent, combiner @ effective @ sent, noise_var).mean(axis=-1)
