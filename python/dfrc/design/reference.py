"""The paper's own route: full matrices, cvxpy for the convex problems, and SQP for OP9.

It is hundreds of times slower than the closed forms, and is there to check them.
"""

import warnings
from typing import Any

import numpy as np

from . import ar_max, isi_min, plain, strict
from .geometry import radar_beams
from .limits import Dual, Limits
from .optimal import Relaxed
from .plain import adjoint, is_heard
from .result import Solution
from .settings import Settings


def _cvxpy() -> Any:
    try:
        import cvxpy
    except ModuleNotFoundError:
        raise ValueError("solver='reference' needs cvxpy; install it, or use 'fast'") from None
    return cvxpy


def _solve(problem: Any) -> list[np.ndarray]:
    """Return the variables' values, as accurately as Clarabel can find them."""
    cp = _cvxpy()
    for tolerance in (1e-11, 1e-8, 1e-6):
        tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                problem.solve(solver=cp.CLARABEL, **tolerances)
            except cp.SolverError:
                continue
        if problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return [variable.value for variable in problem.variables()]
    raise ValueError("solver='reference' did not converge on this channel; use solver='fast'")


def _op4(H: np.ndarray, beams: np.ndarray, power: float) -> np.ndarray:
    """Return the subcarriers' powers that minimise ``Σ ‖p_k R_d − H⁺ H⁺ᴴ‖²``, multiplied out."""
    cp = _cvxpy()
    wanted = plain.gram(beams)
    inverse = np.linalg.pinv(H, np.sqrt(strict.RANK_CUT))
    overlaps = np.einsum("ij,kji->k", wanted, plain.gram(inverse)).real / power
    shares = cp.Variable(len(H), nonneg=True)
    # The sum is fixed, so shifting every overlap alike changes only the solver's conditioning.
    cost = np.linalg.norm(wanted) ** 2 * cp.sum_squares(shares)
    cost -= 2 * (overlaps - overlaps.max()) @ shares
    (found,) = _solve(cp.Problem(cp.Minimize(cost), [cp.sum(shares) == len(H)]))
    found = np.where(found > 1e-8, found, 0.0)
    return power * found / found.mean()


def _strict_precoder(H: np.ndarray, settings: Settings) -> np.ndarray:
    """Return ``W_d`` through OP4 and OP5."""
    beams = radar_beams(settings.geometry, H.shape)
    H = strict.own_antennas(H)
    powers = np.full(len(H), settings.power)
    if not settings.normalize and beams.mix is None:
        powers = _op4(H, beams.factor, settings.power)
    left, _, right = np.linalg.svd(adjoint(H @ beams.signal()), full_matrices=False)
    return np.sqrt(powers)[:, None, None] * beams.signal() @ left @ right


def solve_strict(H: np.ndarray, settings: Settings) -> Solution:
    """Return the radar-strict design."""
    precoder = _strict_precoder(H, settings)
    return Solution(precoder, strict.objective(strict.own_antennas(H) @ precoder))


def _op7(H: np.ndarray, anchor: np.ndarray, beta: float, rho: float) -> np.ndarray:
    """Return one subcarrier's ``W``. The variable is ``W / ‖W_d‖``, so the ball has radius 1."""
    cp = _cvxpy()
    radius = np.linalg.norm(anchor)
    if radius == 0 or beta == 0:
        return anchor
    W = cp.Variable(anchor.shape, complex=True)
    cost = rho * cp.sum_squares(H @ W - beta / radius * np.eye(len(H)))
    cost += (1 - rho) * cp.sum_squares(W - anchor / radius)
    (found,) = _solve(cp.Problem(cp.Minimize(cost), [cp.norm(W, "fro") <= 1]))
    # At ρ = 1 whatever the user cannot hear is free; the minimiser of least power has none of it.
    return radius * (found if rho < 1 else np.linalg.pinv(H, 1e-9) @ H @ found)


def solve_isi_min(H: np.ndarray, settings: Settings) -> Solution:
    """Return the ISI-min design, with one OP7 for each subcarrier."""
    anchor, rho = _strict_precoder(H, settings), settings.rho
    if rho < isi_min.MIN_RHO:
        return Solution(anchor, 0.0)
    beams = radar_beams(settings.geometry, H.shape)
    H, beta = strict.own_antennas(H), np.ones(len(H))
    if settings.normalize:
        aim = isi_min.normalized_aim(isi_min.decompose(H, beams, settings)[1], rho)
        root = np.sqrt(np.where(aim.scale > 0, aim.scale, 1.0))
        H, beta = H / root[:, None, None], aim.beta / root
    W = np.array([_op7(*each, rho) for each in zip(H, anchor, beta, strict=True)])
    isi = np.linalg.norm(H @ W - beta[:, None, None] * np.eye(H.shape[1])) ** 2
    return Solution(W, float(rho * isi + (1 - rho) * np.linalg.norm(W - anchor) ** 2) / len(H))


def _op9(base: np.ndarray, added: np.ndarray, free: bool) -> tuple[np.ndarray, list[float]]:
    """Algorithm I: maximise the mean of ``log2 det(base + N ω_k added)`` from an even ``ω``.

    SLSQP is SQP with a BFGS Hessian. Returns ``N ω``, and the rate at every iteration.
    """
    from scipy.optimize import minimize

    count = len(base)

    def cost(shares: np.ndarray) -> tuple[float, np.ndarray]:
        total = base + shares[:, None, None] * added
        slopes = np.einsum("kii->k", np.linalg.solve(total, added)).real
        return -np.linalg.slogdet(total)[1].sum(), -slopes

    visited = [np.ones(count)]
    unit = np.abs(cost(visited[0])[1]).mean()  # makes the first Hessian, I, about the right size
    if free and unit > 0:
        found = minimize(
            lambda shares: tuple(part / unit for part in cost(shares)),
            visited[0],
            jac=True,
            method="SLSQP",
            bounds=[(0, None)] * count,
            constraints={"type": "eq", "fun": lambda x: x.sum() - count, "jac": np.ones_like},
            callback=lambda shares: visited.append(shares.copy()),
            options={"ftol": 1e-11, "maxiter": 1000},
        )
        visited[-1] = np.maximum(found.x, 0.0)
    return visited[-1], [float(-cost(shares)[0] / (count * np.log(2))) for shares in visited]


def solve_ar_max(H: np.ndarray, settings: Settings) -> Solution:
    """Return the AR-max design by Algorithm II."""
    beams = radar_beams(settings.geometry, H.shape)
    _, values, right = np.linalg.svd(H, full_matrices=False)
    rho = settings.rho if values.any() else 0.0
    powers = ar_max.user_powers(values**2 / settings.noise_var, rho * settings.power)
    user = adjoint(right) @ (powers[:, :, None] * right)
    radar = (1 - rho) * settings.power * plain.gram(beams.signal())

    heard_user, heard_radar = (H @ R @ adjoint(H) / settings.noise_var for R in (user, radar))
    free = beams.mix is None and is_heard(H @ beams.factor, values**2)
    shares, history = _op9(np.eye(H.shape[1]) + heard_user, heard_radar, free)

    powers, vectors = plain.eigh(user + shares[:, None, None] * radar)
    n_streams = values.shape[1]
    powers = np.maximum(powers[:, None, :n_streams], 0.0)
    if settings.normalize:
        powers *= settings.power * len(H) / powers.sum()
    precoder = np.ascontiguousarray(vectors[:, :, :n_streams] * np.sqrt(powers))
    plain.align_phases(precoder)
    return Solution(precoder, history[-1], history[-1], history=tuple(history))


def relax(H: np.ndarray, snr: float, dual: Dual, limits: Limits, state: object) -> Relaxed:
    """Solve the optimal design's convex problem over one covariance for each subcarrier."""
    cp = _cvxpy()
    count, n_rx, n_tx = H.shape
    covariances = [cp.Variable((n_tx, n_tx), hermitian=True) for _ in H]
    R = sum(covariances) / count
    constraints = [cp.real(cp.trace(R)) <= 1, *(each >> 0 for each in covariances)]
    probes, alpha, kappa = limits.looks
    for angle, beams in enumerate(probes.reshape(2, -1, n_tx).swapaxes(0, 1)):
        moments = beams @ R @ adjoint(beams)
        uu, vv = cp.real(moments[0, 0]), cp.real(moments[1, 1])
        constraints.append(uu >= limits.least_gains()[angle])
        if limits.information is not None:
            cross = cp.quad_over_lin(
                cp.hstack([cp.real(moments[0, 1]), cp.imag(moments[0, 1])]), uu
            )
            constraints.append(alpha * uu + kappa * (vv - cross) >= limits.information[angle])

    # Dividing the determinant's argument by `size` keeps it near 1 at any SNR.
    size = 1 + snr * np.mean(np.abs(H) ** 2)
    scaled = H * np.sqrt(snr / size)
    pairs = zip(scaled, covariances, strict=True)
    nats = sum(cp.log_det(np.eye(n_rx) / size + h @ Q @ adjoint(h)) for h, Q in pairs) / count
    problem = cp.Problem(cp.Maximize(nats), constraints)
    _solve(problem)

    # Turn each square root so that its first columns hold all that the user hears.
    powers, vectors = plain.eigh(np.array([each.value for each in covariances], complex))
    roots = vectors * np.sqrt(np.maximum(powers, 0.0))[:, None, :]
    roots = roots @ adjoint(np.linalg.svd(H @ roots)[2])
    precoder = np.ascontiguousarray(roots[:, :, : min(n_rx, n_tx)])
    plain.align_phases(precoder)
    extra = plain.gram(adjoint(dual.basis) @ roots[:, :, min(n_rx, n_tx) :]).mean(axis=0)
    return Relaxed(precoder, extra, float((problem.value + n_rx * np.log(size)) / np.log(2)))
