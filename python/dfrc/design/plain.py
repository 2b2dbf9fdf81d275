"""The design's kernels in plain NumPy: the reference for ``lib/kernels/design``.

Matrices come in stacks, [subcarrier, row, column].
"""

from collections.abc import Callable

import numpy as np

from .arrays import reciprocal, row_energy

Terms = tuple[float, np.ndarray, np.ndarray]  # f(x), its gradient and its Hessian

_ABSENT_MODE, _UNHEARD = 1e-18, 1e-20  # of the strongest mode's power: less is rounding error
_MAX_NEWTON_STEPS = 50


def adjoint(a: np.ndarray) -> np.ndarray:
    """Return ``aᴴ``."""
    return a.conj().swapaxes(-1, -2)


def matmul(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return ``a b``; either may be one matrix for all subcarriers."""
    return a @ b


def combine(H: np.ndarray, x: np.ndarray, basis: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return ``Hᴴ x + basis y``, the form that every precoder takes."""
    return adjoint(H) @ x + basis @ y


def precode(
    H: np.ndarray, x: np.ndarray, basis: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the precoder ``F`` of ``combine`` after ``align_phases``, and ``H F``."""
    precoder = combine(H, x, basis, y)
    align_phases(precoder)
    return precoder, H @ precoder


def beam_powers(probes: np.ndarray, precoder: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return ``uᴴRu`` and ``vᴴRv − |uᴴRv|² / uᴴRu``, the second 0 where the first is.

    ``R`` is ``Σ F Fᴴ``, and the rows of ``probes`` are every ``uᴴ`` and then every ``vᴴ``.
    """
    u, v = (probes @ precoder).swapaxes(0, 1).reshape(2, len(probes) // 2, -1)
    on_sum = row_energy(u)
    shared = np.abs(np.sum(u.conj() * v, axis=1)) ** 2 * reciprocal(on_sum)
    return on_sum, np.maximum(row_energy(v) - shared, 0.0) * (on_sum > 0)


def add_errors(
    effective: np.ndarray, precoder: np.ndarray, errors: np.ndarray, scale: float
) -> np.ndarray:
    """Return ``effective + scale E F`` for each error ``E`` and then each ``−E``, as one stack."""
    moved = scale * np.concatenate([errors, -errors])[:, None] @ precoder
    return (effective + moved).reshape(-1, *effective.shape[1:])


def eigh(a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the eigenvalues of Hermitian ``a``, largest first, and its eigenvectors."""
    values, vectors = np.linalg.eigh(a)
    return values[:, ::-1], vectors[:, :, ::-1]


def modes(H: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the squared singular values, largest first, and the left singular vectors."""
    left, values, _ = np.linalg.svd(H, full_matrices=False)
    return values**2, left


def raise_modes(H: np.ndarray, added: float) -> np.ndarray:
    """Return ``H`` with ``added`` more power in each mode that it has."""
    gains, left = modes(H)
    return left * np.sqrt(1 + added * reciprocal(gains))[:, None] @ adjoint(left) @ H


def cut_to_streams(
    gains: np.ndarray,
    left: np.ndarray,
    user: np.ndarray,
    heard: np.ndarray,
    among_beams: np.ndarray,
    radar: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Keep the strongest directions of ``B Bᴴ``, one a stream, for ``B = [V √user, √radar A]``.

    ``gains`` and ``left`` are the channel's ``modes``, ``heard`` is ``leftᴴ H A``, and
    ``among_beams`` is ``Aᴴ A``. Returns ``x`` and ``y`` of the precoder ``Hᴴ x + A y``, and its
    power summed over the subcarriers. Only the small ``Bᴴ B`` is decomposed.
    """
    n = gains.shape[1]
    amplitude = np.sqrt(user * reciprocal(gains))[:, :, None]  # V √user = Hᴴ left amplitude
    root = np.sqrt(radar)[:, None, None]
    overlap = heard * amplitude * root
    blocks = [[user[:, :, None] * np.eye(n), overlap], [adjoint(overlap), root**2 * among_beams]]
    powers, vectors = eigh(np.block(blocks))
    vectors = vectors[:, :, :n] * (powers[:, :n] > 1e-14 * powers[:, :1])[:, None, :]
    return left @ (amplitude * vectors[:, :n]), root * vectors[:, n:], float(powers[:, :n].sum())


def is_heard(heard: np.ndarray, gains: np.ndarray) -> bool:
    """Return whether the beams reach the user at all, so that OP9 has something to choose."""
    return bool(row_energy(heard).max() > _UNHEARD * gains.max())


def _radar_powers(snr: np.ndarray, power: float) -> np.ndarray:
    """Solve OP9: maximise ``Σ log(1 + ω_k snr[k, j])`` with a mean ``ω`` of ``power``.

    The water level is a concave function of ``ω_k``, and each Newton step is a water-filling of
    its tangents.
    """
    powers = np.full(len(snr), power)
    for _ in range(_MAX_NEWTON_STEPS):
        slopes = snr / (1 + powers[:, None] * snr)
        level = reciprocal(slopes.sum(axis=1), np.inf)
        shares = slopes * reciprocal(slopes.sum(axis=1))[:, None]
        widths = reciprocal(np.sum(shares**2, axis=1), 1.0)
        previous = powers
        powers = water_fill(level - powers / widths, widths, power * len(snr))
        if np.abs(powers - previous).max() <= 1e-9 * power:
            break
    return powers


def ar_max_weights(
    H: np.ndarray,
    through: np.ndarray,
    beams: np.ndarray,
    noise_var: float,
    rho: float,
    power: float,
    is_free: bool,
    normalize: bool,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return ``x`` and ``y`` of the precoder ``Hᴴ x + A y``, and the ideal rate in nats.

    ``beams`` is ``A`` and ``through`` is ``H A``. Only if it ``is_free`` may the radar's power
    differ between subcarriers.
    """
    gains, left = modes(H)
    gains = gains * (gains > _ABSENT_MODE * gains[:, :1])
    rho = rho if gains.any() else 0.0  # with no user to reach, all goes to the radar
    user = np.zeros(gains.shape)
    if rho:
        floors = reciprocal(gains / noise_var, np.inf).ravel()
        user = water_fill(floors, np.ones(gains.size), rho * power * len(H)).reshape(gains.shape)

    # The beams' SNR on top of the user's own signal: (H A)ᴴ (σ² I + H R_1 Hᴴ)⁻¹ (H A).
    heard = adjoint(left) @ through
    received = user * gains
    snr, _ = modes(heard / np.sqrt(noise_var + received)[:, :, None])
    radar = np.full(len(H), (1 - rho) * power)
    if is_free and rho < 1 and is_heard(heard, gains):
        radar = _radar_powers(snr, (1 - rho) * power)
    ideal_nats = np.log1p(received / noise_var).sum() + np.log1p(radar * snr.T).sum()

    x, y, kept = cut_to_streams(gains, left, user, heard, adjoint(beams) @ beams, radar)
    restored = np.sqrt(power * len(H) / kept) if normalize else 1.0
    return restored * x, restored * y, float(ideal_nats / len(H))


def mean_log_det(a: np.ndarray, scale: float) -> float:
    """Return the mean of ``ln det(I + scale a aᴴ)``."""
    return float(np.log1p(scale * np.linalg.svd(a, compute_uv=False) ** 2).sum() / len(a))


def water_fill(floors: np.ndarray, widths: np.ndarray, total: float) -> np.ndarray:
    """Return ``widths · max(level − floors, 0)`` for the level at which it sums to ``total``.

    The arrays are flat. Floors may be infinite, but not all of them.
    """
    floors = floors - floors.min()
    wet = np.isfinite(floors)
    while True:
        level = (total + widths[wet] @ floors[wet]) / widths[wet].sum()
        if (floors[wet] <= level).all():
            return widths * np.maximum(level - floors, 0.0)
        wet &= floors <= level


def least_ridge(
    weights: np.ndarray, poles: np.ndarray, budgets: np.ndarray, start: float
) -> np.ndarray:
    """Return each row's least ``x ≥ start`` with ``Σ weights / (poles + x)² ≤ budgets``.

    This is Newton's method on the sum's inverse root, which is concave, so it never overshoots.
    A pole at ``−x`` must have no weight. No budget gives an infinite ``x``.
    """
    ridge = np.where(budgets > 0, start, np.inf)
    for _ in range(50):
        inverse = reciprocal(poles + ridge[:, None])
        terms = weights * inverse**2
        used = terms.sum(axis=1)
        excess = np.maximum(np.sqrt(used * reciprocal(budgets)) - 1, 0.0)
        if excess.max() < 1e-13:
            break
        ridge += excess * used * reciprocal(np.sum(terms * inverse, axis=1))
    return ridge


def align_phases(precoder: np.ndarray) -> None:
    """Turn each stream, in place, into phase with its last live subcarrier.

    The first live subcarrier of a stream gets a real, positive sum over the antennas.
    """
    for stream in np.moveaxis(precoder, 2, 0):
        previous = np.ones(stream.shape[1], complex)
        for column in stream:
            if column.any():
                overlap = np.vdot(column, previous)
                column *= overlap / abs(overlap) if overlap else 1.0
                previous = column


def gram(a: np.ndarray) -> np.ndarray:
    """Return ``a aᴴ``."""
    return a @ adjoint(a)


def _fill_modes(
    base: np.ndarray,
    heard: np.ndarray,
    scale: float,
    whitener: np.ndarray,
    lift: np.ndarray,
    stretches: np.ndarray,
    directions: np.ndarray,
) -> tuple[float, float, np.ndarray, np.ndarray]:
    """Return what water-filling earns at level 1, and its derivatives; all are subcarrier means.

    The channel's Gram matrix is ``G = scale · base + C diag(lift) Cᴴ`` with
    ``C = heard @ whitener``. A mode of gain ``σ > 1`` takes the power ``1 − 1/σ`` and earns
    ``f(σ) = ln σ − 1 + 1/σ``. The results are ``tr f(G)``, the power, ``Cᴴ f'(G) C``, and the
    Hessian of ``tr f`` along the changes ``stretches[i] · G + C directions[i] Cᴴ``.
    """
    C = heard @ whitener
    gains, vectors = eigh(scale * base + (C * lift) @ adjoint(C))
    C = adjoint(vectors) @ C
    wet = np.maximum(gains, 1.0)
    powers = 1 - 1 / wet
    slopes = powers / wet

    # Daleckii-Krein: the divided differences of f', written so that equal gains are no exception.
    x, y = 1 / wet[:, :, None], 1 / wet[:, None, :]
    apart = gains[:, :, None] - gains[:, None, :]
    wet_part = (gains[:, :, None] > 1) * 1.0 + np.zeros(apart.shape)
    np.divide(wet[:, :, None] - wet[:, None, :], apart, out=wet_part, where=apart != 0)
    differences = x * y * (x + y - 1) * wet_part

    changes = C[:, None] @ directions @ adjoint(C)[:, None]
    changes += stretches[:, None, None] * (gains[:, :, None] * np.eye(gains.shape[1]))[:, None]
    curvature = np.einsum("kaij,kbij->ab", changes.conj() * differences[:, None], changes).real
    moment = np.einsum("kia,ki,kib->ab", C.conj(), slopes, C)
    n = len(base)
    return (
        float(np.sum(np.log(wet) - powers)) / n,
        float(powers.sum()) / n,
        moment / n,
        curvature / n,
    )


def whiten(spectrum: tuple[np.ndarray, np.ndarray], price: float) -> tuple[np.ndarray, np.ndarray]:
    """Return ``W`` and ``lift`` with ``Wᴴ K W = I`` and ``K⁻¹ − I/price = W diag(lift) Wᴴ``.

    ``spectrum`` is ``eigh`` of a stack that holds ``K`` alone.
    """
    values = np.maximum(spectrum[0][0], 1e-17 * price)
    return spectrum[1][0] * values**-0.5, 1 - values / price


def dual_function(
    gram: np.ndarray,
    heard: np.ndarray,
    snr: float,
    prices: np.ndarray,
    changes: np.ndarray,
    mixing: np.ndarray,
    budget: np.ndarray,
) -> Callable[[np.ndarray], Terms]:
    """Return the optimal design's dual: the Lagrangian's maximum in nats, as a function of ``x``.

    ``gram`` is ``H Hᴴ``, and ``heard`` is ``H`` times the beams' orthonormal basis. In that basis
    power costs ``K = Σ x[i] prices[i]``, and outside it ``λ = x[0]``. Variable ``i`` moves ``K``
    by ``Σ mixing[d, i] changes[d]``; the first change is the identity, and is that of ``λ``.
    """

    def terms(x: np.ndarray) -> Terms:
        price = x[0]
        whitener, lift = whiten(eigh(np.tensordot(x, prices, 1)[None]), price)
        # Whitened, K changes by Δ on the beams and by `stretch` elsewhere, so H K⁻¹ Hᴴ changes by
        # −(stretch · G + C (Δ − stretch) Cᴴ) to first order; the second has their squares.
        whitened = adjoint(whitener) @ changes @ whitener
        stretches = np.eye(len(changes))[0] / price
        directions = whitened - stretches[:, None, None] * np.eye(len(lift))
        earned, power, moment, hessian = _fill_modes(
            gram, heard, snr / price, whitener * np.sqrt(snr), lift, stretches, directions
        )
        elsewhere = power - moment.trace().real
        flat = whitened.reshape(len(changes), -1).conj()
        gradient = -(flat @ moment.ravel()).real - stretches * elsewhere
        hessian += 2 * (flat @ (whitened @ moment).reshape(flat.shape).T).real
        hessian[0, 0] += 2 * elsewhere / price**2
        return earned + budget @ x, gradient @ mixing + budget, mixing.T @ hessian @ mixing

    return terms
