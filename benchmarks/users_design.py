"""The design for several users: its rate beside the baselines, a general solver, and its speed."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio.dfrc import design
from scipy.optimize import minimize

CASE = {"theta_deg": 20, "min_beam_gain": 0.6}  # at the default noise_var, which is 20 dB
SMALL = (  # the shape of H, and the settings
    ((2, 1, 1, 2), {"theta_deg": 10, "min_beam_gain": 0.7}),
    ((2, 2, 1, 3), {"theta_deg": 10, "max_crb_loss_db": 1.0, "user_weights": [1, 2]}),
    ((3, 2, 1, 3), {"theta_deg": -30, "min_beam_gain": 0.5, "max_crb_loss_db": 2.0}),
    ((2, 1, 2, 4), {"theta_deg": [-30, 20], "min_beam_gain": 0.4, "noise_var": 0.1}),
    ((2, 2, 2, 4), {"theta_deg": 0, "min_beam_gain": 0.8}),
)


def rayleigh(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return rng.normal(size=(*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def rates_of(H: np.ndarray, precoder: np.ndarray, noise_var: float) -> np.ndarray:
    """Each user's rate, from its definition."""
    heard = H[:, None] @ precoder  # [listener, sender, subcarrier, rx, stream]
    received = heard @ heard.conj().swapaxes(-1, -2) / noise_var
    total = np.eye(H.shape[2]) + received.sum(axis=1)
    unwanted = total - np.einsum("uu...->u...", received)
    return (np.linalg.slogdet(total)[1] - np.linalg.slogdet(unwanted)[1]).mean(axis=1) / np.log(2)


def margins_of(precoder: np.ndarray, settings: dict[str, Any]) -> np.ndarray:
    """What is left of the beam gain and of the CRB in dB; negative where a limit is broken."""
    joined, angles = np.concatenate(precoder, axis=2), np.atleast_1d(settings["theta_deg"])
    margins = [design.beam_pattern(joined, angles) - settings.get("min_beam_gain", 0)]
    if "max_crb_loss_db" in settings:
        n_tx = joined.shape[1]
        beam = np.full((1, n_tx, 1), n_tx**-0.5)
        least = design.crb(beam, 0.0) / np.cos(np.radians(angles)) ** 2
        margins.append(
            settings["max_crb_loss_db"] - 10 * np.log10(design.crb(joined, angles) / least)
        )
    return np.concatenate(margins)


def general_solver(H: np.ndarray, settings: dict[str, Any], n_starts: int) -> float:
    """The best weighted rate that SciPy's SLSQP finds from random starts."""
    shape = (*H.shape[:2], H.shape[3], H.shape[2])
    worth = np.broadcast_to(settings.get("user_weights", 1), len(H))

    def unpack(parts: np.ndarray) -> np.ndarray:
        return (parts * np.sqrt(shape[1]) / np.linalg.norm(parts)).view(complex).reshape(shape)

    rng, best = np.random.default_rng(0), 0.0
    for _ in range(n_starts):
        found = minimize(
            lambda x: -worth @ rates_of(H, unpack(x), settings.get("noise_var", 0.01)),
            rng.normal(size=2 * np.prod(shape)),
            method="SLSQP",
            constraints={"type": "ineq", "fun": lambda x: margins_of(unpack(x), settings)},
            options={"ftol": 1e-5, "maxiter": 200},
        )
        if margins_of(unpack(found.x), settings).min() > -1e-4:
            best = max(best, -found.fun)
    return best


def cpu_s(work: Callable[..., Any], *arguments: Any, **keywords: Any) -> float:
    times = []
    for _ in range(15):
        start = time.process_time()
        work(*arguments, **keywords)
        times.append(time.process_time() - start)
    return float(np.median(times))


def print_rates(rng: np.random.Generator) -> None:
    rows = []
    for H in rayleigh(rng, 12, 4, 52, 2, 8):
        found = [design.solve_users(H, scheme, **CASE) for scheme in design.USERS_SCHEMES]
        turns = np.mean([design.solve(each, "optimal", **CASE).rate for each in H])
        rows.append([*(each.rate for each in found), turns, found[0].rate_bound])
    print("Sum rate of 4 users with 2 antennas, 8 transmit antennas, 12 i.i.d. channels")
    for name, rate in zip((*design.USERS_SCHEMES, "turns", "bound"), np.mean(rows, 0), strict=True):
        print(f"  {name:<8} {rate:6.2f}")


def print_speed(rng: np.random.Generator) -> None:
    print("A warm design, after the channel moved by -20 dB")
    for count in (52, 208, 832):
        H = rayleigh(rng, 4, count, 2, 8)
        earlier = design.solve_users(H, **CASE, n_starts=1)
        H = H + 0.1 * rayleigh(rng, *H.shape)
        warm_s = cpu_s(design.solve_users, H, **CASE, warm_start=earlier)
        svd_s = cpu_s(np.linalg.svd, np.concatenate(H, axis=1))
        print(f"  {count:4d} subcarriers {1e3 * warm_s:6.2f} ms, {warm_s / svd_s:4.1f} SVDs")


def print_small(rng: np.random.Generator) -> None:
    print("Over the best of 12 starts of SLSQP, least of 4 channels; the least margin of a limit")
    for shape, settings in SMALL:
        shares, margins = [], []
        for H in rayleigh(rng, 4, *shape):
            found = design.solve_users(H, **settings)
            shares.append(found.weighted_rate / general_solver(H, settings, 12))
            margins.append(margins_of(found.precoder, settings).min())
        print(f"  {shape} {min(shares):.4f} {min(margins):+.1e}")


if __name__ == "__main__":
    for part in (print_rates, print_speed, print_small):
        part(np.random.default_rng(100))
