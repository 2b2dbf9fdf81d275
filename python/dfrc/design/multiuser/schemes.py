"""The entry point: from the users' channels and the settings to a ``UsersDesign``."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from .. import ar_max, isi_min, optimal, plugin
from .. import limits as radar_limits
from ..arrays import as_channels
from ..limits import Limits
from ..result import radar_metrics
from ..schemes import with_defaults
from ..settings import PerTarget, Scheme, Settings, is_own_scheme, numbers_for_each
from . import baselines, kernels, search
from .floors import Floors
from .result import UsersDesign
from .wmmse import Ascent, Problem

USERS_SCHEMES = ("wmmse", "rzf", "bd", "isi-min")
_CLOSED_FORMS = {"rzf": baselines.regularised_zero_forcing, "bd": baselines.block_diagonalisation}
_RADAR_KEYWORDS = ("theta_deg", "rho", "min_beam_gain", "max_crb_loss_db", "weights", "sector_deg")
_ARRAY_KEYWORDS = ("spacing", "n_radar_rx", "radar_spacing")
_SHORTFALL = 1e-7
_BISECTIONS = 14

PerUser = PerTarget


def solve_users(
    H: ArrayLike,
    scheme: Scheme = "wmmse",
    *,
    theta_deg: PerTarget = 0.0,
    noise_var: PerUser = 0.01,
    power: float = 1.0,
    min_beam_gain: PerTarget | None = None,
    max_crb_loss_db: PerTarget | None = None,
    user_weights: PerUser | None = None,
    rho: float = 1.0,
    n_streams: int | None = None,
    csi_error: PerUser = 0.0,
    weights: PerTarget | None = None,
    sector_deg: PerTarget = 0.0,
    spacing: float = 0.5,
    n_radar_rx: int | None = None,
    radar_spacing: float | None = None,
    n_starts: int | None = None,
    warm_start: UsersDesign | None = None,
) -> UsersDesign:
    """Design precoders for ``y_u[k] = H_u[k] Σ_v F_v[k] s_v[k] + z_u[k]``, within the limits.

    Args:
        H: the users' channels, [user, subcarrier, rx, tx].
        scheme: ``"wmmse"`` maximises the weighted sum rate. The baselines are regularised zero
            forcing ``"rzf"``, block diagonalisation ``"bd"``, and ``"isi-min"`` on the stacked
            channel. Your own function is named and called as for ``solve``, and returns [user,
            subcarrier, tx, stream]; it also gets the limits and ``user_weights`` if it has
            arguments of those names. A precoder that misses a limit gets the radar's beam added.
        theta_deg, power, weights, sector_deg, spacing, n_radar_rx, radar_spacing: as for ``solve``.
        noise_var: per receive antenna and subcarrier; one value or one a user.
        min_beam_gain: a floor on the beam gain; one value or one a target.
        max_crb_loss_db: a ceiling on the exact CRB, likewise.
        user_weights: what a bit to each user is worth; 1 by default.
        rho: with neither limit, both are those that AR-max reaches at ``rho`` when the users take
            turns. The default of 1 sets no limit.
        n_streams: for each user; ``min(n_rx, n_tx)`` by default.
        csi_error: the variance of the error in an entry of ``H``; one value or one a user. It is
            counted as noise of ``csi_error · power``, in the design and in the rates.
        n_starts: points from which ``"wmmse"`` searches: by default 12, or 48 up to 8
            subcarriers. With 1 it is quickest, and the precoders vary least over the band.
        warm_start: a design for similar channels, from which alone ``"wmmse"`` then searches.

    Raises:
        ValueError: naming the parameter at fault, or the limits or streams that would work.
    """
    given = dict(locals())
    channels = as_channels(H)
    n_users, n_subcarriers, n_rx, n_tx = channels.shape
    shared = {name: given[name] for name in (*_RADAR_KEYWORDS, *_ARRAY_KEYWORDS, "power")}
    settings = with_defaults(n_tx, shared | {"scheme": "optimal"})
    n_streams = _checked_streams(n_streams, channels.shape)
    if n_starts is None:  # with few subcarriers, one poor local optimum weighs more
        n_starts = 12 if n_subcarriers > 8 else 48
    n_starts = checks.integer("n_starts", n_starts, 1)
    if not isinstance(warm_start, UsersDesign | None):
        raise ValueError(
            f"warm_start must be a UsersDesign or None, got {type(warm_start).__name__}"
        )

    def per_user(name: str, value: Any, low: float) -> np.ndarray:
        return np.array(numbers_for_each(name, value, n_users, low, 1e100, "users in H"))

    worth = per_user("user_weights", 1.0 if user_weights is None else user_weights, 0)
    if not worth.any():
        raise ValueError(f"user_weights must hold a value above 0, got {user_weights!r}")
    noise = per_user("noise_var", noise_var, 1e-100) / settings.power
    noise += per_user("csi_error", csi_error, 0)
    whitened = channels * noise[:, None, None, None] ** -0.5
    stacked = whitened.swapaxes(0, 1).reshape(n_subcarriers, -1, n_tx)
    unit = replace(settings, power=1.0, noise_var=1.0)
    limits = _limits(whitened, unit)
    problem = Problem(stacked, worth / worth.max(), Floors(n_tx, limits))

    if is_own_scheme(scheme):
        name, function = plugin.load(scheme)
        keywords = {key: getattr(settings, key) for key in ("theta_deg", "rho", "power")}
        offered = {key: given[key] for key in ("min_beam_gain", "max_crb_loss_db", "user_weights")}
        own = plugin.call(name, function, channels, keywords | {"noise_var": noise_var}, offered)
        found = _as_given(problem, np.concatenate(own, axis=2) / settings.power**0.5, limits)
    elif (name := checks.choice("scheme", scheme, USERS_SCHEMES)) in _CLOSED_FORMS:
        found = search.within_limits(problem, _CLOSED_FORMS[name](stacked, n_users, n_streams))
    elif name == "isi-min":
        found = search.within_limits(problem, _stacked_isi_min(problem, n_streams, unit, limits))
    elif n_users == 1 and n_streams == min(n_rx, n_tx):  # convex, and solved exactly
        found = _as_given(problem, optimal.solve(stacked, unit).precoder, None)
    else:
        found = _wmmse(problem, n_streams, n_starts, warm_start)
    if found is None:
        raise ValueError(
            f"scheme {name!r} found no precoder within min_beam_gain and max_crb_loss_db on "
            f"{n_subcarriers} subcarrier(s) with {n_users * n_streams} streams; loosen them"
        )

    joined = found.precoder * settings.power**0.5
    precoder = np.stack(np.split(joined, n_users, axis=2))
    rates = found.rates.mean(axis=0) / math.log(2)
    precoder.flags.writeable = rates.flags.writeable = False
    return UsersDesign(
        precoder=precoder,
        scheme=name,
        theta_deg=settings.theta_deg,
        rates=rates,
        rate=float(rates.sum()),
        weighted_rate=float(rates @ worth),
        **radar_metrics(joined, settings),
        history=tuple(each * worth.max() / math.log(2) for each in found.history),
        _price=found.price,
        _bound=partial(_rate_bound, whitened, worth, unit, limits),
    )


def _checked_streams(n_streams: int | None, shape: tuple[int, ...]) -> int:
    n_users, _, n_rx, n_tx = shape
    most = min(n_rx, n_tx)
    wanted = most if n_streams is None else checks.integer("n_streams", n_streams, 1, most)
    if n_users * wanted > n_tx:
        fewer = f"n_streams={n_tx // n_users}, or " if n_users <= n_tx else ""
        raise ValueError(
            f"{n_users} users with n_streams={wanted} are {n_users * wanted} streams, more than "
            f"the {n_tx} transmit antennas; {fewer}at most {n_tx // wanted} users, would work"
        )
    return wanted


def _limits(whitened: np.ndarray, settings: Settings) -> Limits | None:
    stated = radar_limits.stated(settings)
    if stated is not None or settings.rho == 1:
        return stated
    turns = [ar_max.solve(H, settings).precoder for H in whitened]
    return radar_limits.reached_by(np.concatenate(turns), settings)


def _as_given(problem: Problem, F: np.ndarray, limits: Limits | None) -> Ascent | None:
    """Leave a precoder as it is, unless it misses a limit."""
    if limits is not None and limits.shortfall(F) > _SHORTFALL:
        return search.within_limits(problem, F)
    return Ascent(F, kernels.user_rates(problem.H, F, len(problem.weights)), None, ())


def _stacked_isi_min(
    problem: Problem, n_streams: int, settings: Settings, limits: Limits | None
) -> np.ndarray:
    """Return ISI-min at the highest ``ρ`` that meets the limits, or else at 0."""
    rows = baselines.strongest_rows(problem.H, len(problem.weights), n_streams)

    def at(rho: float) -> np.ndarray:
        return isi_min.solve(rows, replace(settings, rho=rho)).precoder

    if limits is None or limits.shortfall(at(1.0)) <= 0:
        return at(1.0)
    rho = 0.0
    for step in 0.5 ** np.arange(1, _BISECTIONS + 1):
        rho += step * (limits.shortfall(at(rho + step)) <= 0)
    return at(rho)


def _wmmse(
    problem: Problem, n_streams: int, n_starts: int, earlier: UsersDesign | None
) -> Ascent | None:
    count, _, n_tx = problem.H.shape
    found = None
    if earlier and earlier.precoder.shape == (len(problem.weights), count, n_tx, n_streams):
        found = search.from_earlier(problem, np.concatenate(earlier.precoder, 2), earlier._price)
    return found or search.from_scratch(problem, n_streams, n_starts)


def _rate_bound(
    whitened: np.ndarray, worth: np.ndarray, settings: Settings, limits: Limits | None
) -> float:
    """No set of users beats one receiver with all their antennas (Sato's bound)."""
    if limits is not None:
        settings = radar_limits.restated(limits, settings)
    order = np.argsort(-worth)
    steps = -np.diff(worth[order], append=0.0)
    pooled = (np.concatenate(whitened[order[: last + 1]], axis=1) for last in range(len(order)))
    return sum(
        step * (optimal.solve(H, settings).rate_bound or 0.0)
        for step, H in zip(steps.tolist(), pooled, strict=True)
        if step
    )
