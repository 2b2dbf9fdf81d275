"""The paper's first baseline: a single-carrier waveform designed for a flat channel.

After F. Liu et al., "Toward Dual-functional Radar-Communication Systems: Optimal Waveform
Design", IEEE Transactions on Signal Processing, 2018.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..symbol_errors import error_probability, qpsk

BLOCK_LEN = 64
_MAX_RHO = 1 - 1e-9  # at 1, nothing would say where the power that the user does not need goes


class Outcome(NamedTuple):
    """What a block achieves; ``precoder`` [1, tx, sample] has the block's covariance."""

    precoder: np.ndarray
    rate: float
    ser: float


def waveform(
    H: np.ndarray, symbols: np.ndarray, beam: np.ndarray, rho: float, power: float
) -> np.ndarray:
    """Minimise ``ρ ‖H X − S‖² + (1 − ρ) ‖X − X₀‖²`` over blocks X [tx, sample] of mean ``power``.

    ``X₀`` is the block nearest to the symbols among those with covariance ``power · beam beamᴴ``.
    """
    energy = power * symbols.shape[1]
    pulse = (H @ beam).conj() @ symbols
    radar = np.sqrt(energy) * np.outer(beam, pulse / np.linalg.norm(pulse))
    rho = min(rho, _MAX_RHO)
    values, vectors = np.linalg.eigh(rho * H.conj().T @ H)
    poles = np.where(values - values[0] > 1e-12 * values[-1], values - values[0], 0)
    pull = vectors.conj().T @ (rho * H.conj().T @ symbols + (1 - rho) * radar)
    weights = np.sum(np.abs(pull) ** 2, axis=1)

    # X = (ρ HᴴH + λ)⁻¹ pull, whose energy falls as λ rises from the lowest pole.
    def excess(log_shift: float) -> float:
        return float(np.log(np.sum(weights / (poles + np.exp(log_shift)) ** 2) / energy))

    shift = np.exp(brentq(excess, -100, 100))
    return vectors @ (pull / (poles + shift)[:, None])


def send(
    H: np.ndarray,
    beam: np.ndarray,
    rho: float,
    noise_var: float,
    power: float,
    rng: np.random.Generator,
) -> Outcome:
    """Design a block for the strongest tap of ``H``, and send it through all the taps.

    Args:
        H: [subcarrier, rx, tx] on every bin of a DFT, with DC in the middle.
        beam: the radar's steering vector, of unit norm.
    """
    taps = np.fft.ifft(np.fft.ifftshift(H, axes=0), axis=0)
    main = int(np.argmax(np.linalg.norm(taps, axis=(1, 2))))
    symbols = qpsk(rng, H.shape[1], BLOCK_LEN)
    block = waveform(taps[main], symbols, beam, rho, power)
    heard = np.zeros_like(symbols)
    for delay, echo in enumerate(taps @ block):
        heard += np.roll(echo, delay - main, axis=1)
    interference = np.mean(np.abs(heard - symbols) ** 2, axis=1)
    return Outcome(
        precoder=block[None] / np.sqrt(BLOCK_LEN),
        rate=float(np.sum(np.log2(1 + 1 / (interference + noise_var)))),
        ser=float(error_probability(symbols, heard, noise_var).mean()),
    )
