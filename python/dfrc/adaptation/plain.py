"""The design loop's kernels in plain NumPy: the reference for ``lib/kernels/adaptation``."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import j0

from ..design.plain import adjoint, eigh

_OVERSAMPLING = 4


def timing_and_phase(old: np.ndarray, new: np.ndarray, subcarriers: np.ndarray) -> np.ndarray:
    """Return the delay and common phase that best turn ``old`` into ``new``, as [subcarrier]."""
    overlap = np.einsum("krt,krt->k", old.conj(), new)
    spectrum = np.zeros(_OVERSAMPLING << int(np.ptp(subcarriers)).bit_length(), complex)
    spectrum[subcarriers] = overlap
    slope = 2 * np.pi * np.argmax(np.abs(np.fft.fft(spectrum))) / len(spectrum)
    powers = subcarriers ** np.arange(3)[:, None]
    for _ in range(2):  # Newton's method on the squared magnitude of the sum
        total, first, second = powers @ (overlap * np.exp(-1j * slope * subcarriers))
        curvature = (second * total.conjugate()).real - abs(first) ** 2
        if curvature > 0:
            slope += (first * total.conjugate()).imag / curvature
    ramp = np.exp(1j * slope * subcarriers)
    return ramp * np.exp(1j * np.angle(np.vdot(ramp, overlap)))


def append_turned(earlier: np.ndarray, later: np.ndarray, subcarriers: np.ndarray) -> np.ndarray:
    """Return the channels ``earlier``, [report, subcarrier, rx, tx], and then ``later``.

    The earlier ones are all turned by the ``timing_and_phase`` from the last of them to ``later``.
    """
    turn = timing_and_phase(earlier[-1], later, subcarriers)
    return np.concatenate([earlier * turn[:, None, None], later[None]])


class Family(NamedTuple):
    """The covariances that some reports may have: each model's, plus each ratio of white noise."""

    vectors: np.ndarray  # of each model's correlation, [report, eigenvector, model]
    inverse: np.ndarray  # of its eigenvalues with each ratio added, [model, eigenvector, ratio]
    determinant: np.ndarray  # the geometric mean of those eigenvalues, [model, ratio]
    models: np.ndarray  # [model, argument of ``correlation``]
    ratios: np.ndarray
    penalty_above: float  # on the logarithm of the white part over the stated error
    penalty_below: float


def correlation(lags: np.ndarray, steady: Any, shift: Any, decay: Any) -> np.ndarray:
    """Return Clarke's correlation for a Doppler shift in radians, with a steady share and decay."""
    return (steady + (1 - steady) * j0(shift * lags)) * np.exp(-decay * np.abs(lags))


def predict(
    channels: np.ndarray, lags: np.ndarray, error_var: float, family: Family
) -> tuple[np.ndarray, float]:
    """Return the Wiener prediction of the likeliest covariance, and its error's variance.

    ``channels`` is [report, subcarrier, rx, tx], from ``lags`` before the time to predict.
    """
    reports = channels.reshape(len(lags), -1)
    moments = (reports @ adjoint(reports)).real / reports.shape[1]
    energies = np.einsum("ivm,ij,jvm->mv", family.vectors, moments, family.vectors)
    energies = np.maximum(energies, 1e-15 * moments[0, 0])
    powers = np.mean(energies[:, :, None] * family.inverse, axis=1)
    white = powers * family.ratios
    excess = np.log(white / (error_var + family.ratios[0] * moments[0, 0]))
    misfit = np.log(powers * family.determinant)
    misfit += np.maximum(family.penalty_above * excess, -family.penalty_below * excess)
    best = model, ratio = np.unravel_index(np.argmin(misfit), misfit.shape)

    wanted, basis = correlation(lags, *family.models[model]), family.vectors[:, :, model]
    weights = basis @ (family.inverse[model, :, ratio] * (wanted @ basis))
    variance = powers[best] * max(1 - weights @ wanted, 0) + max(white[best] - error_var, 0)
    return np.tensordot(weights, channels, 1), float(variance)


def to_eigenmodes(heard: np.ndarray, precoder: np.ndarray, scatter: float) -> np.ndarray:
    """Return ``F V``, for the unitary ``V`` that makes the streams orthogonal, strongest first.

    They are received as ``heard``, which is ``H F``, and as ``scatter F`` by unknown paths. Each
    stream's phase follows its neighbour's, so the user can smooth its estimate over frequency; the
    first ``V`` has a real diagonal.
    """
    effective = np.concatenate([heard, scatter * precoder], axis=1)
    _, turn = eigh(adjoint(effective) @ effective)
    turned = effective @ turn
    steps = np.concatenate([[turn[0].diagonal()], (turned[:-1].conj() * turned[1:]).sum(axis=1)])
    return precoder @ turn * np.exp(-1j * np.cumsum(np.angle(steps), axis=0))[:, None]


def mean_losses(sinr: np.ndarray, table: np.ndarray, first_db: float, step_db: float) -> np.ndarray:
    """Return the mean over draws of the nearest row of ``table``, [subcarrier, stream, column].

    ``sinr`` is [draw, subcarrier, stream], and the table's rows are for an even grid of decibels.
    """
    place = (10 * np.log10(sinr + 1e-30) - first_db) / step_db
    return table[np.clip(place + 0.5, 0, len(table) - 1).astype(int)].mean(axis=0)


def load_bits(
    losses: np.ndarray,
    group_sizes: np.ndarray,
    modulations: np.ndarray,
    limits: np.ndarray,
    rates: np.ndarray,
    most_loss: float,
    backoff: float,
) -> tuple[np.ndarray, int, float, float]:
    """Return the bits [group, stream], the code rate, a symbol's coded bits and their mean loss.

    Args:
        losses: [subcarrier, stream, modulation], for cells of ``modulations`` bits, from 0 up.
        limits: the most mean loss at which each of ``rates`` works, ascending. One more rate, of
            zero, is for any higher loss.
        most_loss: of a bit that is still worth loading.
        backoff: the share of the information that the rate is not to count on.
    """
    extra_loss = np.diff(np.add.reduceat(losses, np.cumsum(group_sizes) - group_sizes), axis=2)
    extra_bits = group_sizes[:, None, None] * np.diff(modulations) + 0 * extra_loss
    # The cheapest steps first, but in each cell's own order.
    price = np.maximum.accumulate(extra_loss / extra_bits, axis=2)
    order = np.argsort(price, axis=None, kind="stable")[: np.count_nonzero(price < most_loss)]
    coded_bits = np.cumsum(extra_bits.ravel()[order])
    mean_loss = np.cumsum(extra_loss.ravel()[order]) / coded_bits
    allowed = rates[np.searchsorted(limits, 1 - (1 - backoff) * (1 - mean_loss))]
    if not allowed.any():
        return np.zeros(price.shape[:2], np.uint8), 0, 0.0, 0.0
    last = int(np.argmax(coded_bits * allowed))
    steps = np.bincount(order[: last + 1] // price.shape[2], minlength=price[..., 0].size)
    bits = modulations[steps.reshape(price.shape[:2])]
    return bits, int(allowed[last]), float(coded_bits[last]), float(mean_loss[last])
