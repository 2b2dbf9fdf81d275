"""A precoder with what it achieves."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from . import kernels, metrics, uncertainty
from .geometry import looks
from .settings import Settings


class Solution(NamedTuple):
    """What a solver returns; see ``Design``."""

    precoder: np.ndarray
    objective: float | None = None
    ideal_rate: float | None = None
    rate_bound: float | None = None
    history: tuple[float, ...] = ()
    state: Any = None
    effective: np.ndarray | None = None  # the channel it was given times the precoder, if at hand


@dataclass(frozen=True, eq=False)
class Design:
    """An immutable precoder and its metrics on the channel it was made for.

    Attributes:
        precoder: [subcarrier, tx, stream], stream powers included.
        effective_channel: ``H @ precoder``, [subcarrier, rx, stream].
        rate: bit/s/Hz per subcarrier: ``one_tap_rate`` if ``one_tap``, else ``joint_rate``.
            With a ``csi_error``, its mean over 32 draws of the error.
        beam_gain: ``uᴴ R u / power``, 1 for the radar-only design; the lowest of ``beam_gains``.
        crb_loss_db: the exact CRB over the radar-only design's; the highest of ``crb_losses_db``.
        one_tap: whether antenna i is meant to decode stream i alone, as with ISI-min.
        objective: the value of the scheme's own problem: OP3, OP6, OP9, or the rate.
        ideal_rate: AR-max's rate before its covariances are cut to the number of streams.
        duality_gap: for ``optimal``, how far ``rate`` can at most be from the best possible.
        history: the ideal rate at each SQP iteration of the reference AR-max, or the dual's
            bound on the rate at each iteration of the fast ``optimal``; otherwise empty.
    """

    precoder: np.ndarray = field(repr=False)
    effective_channel: np.ndarray = field(repr=False)
    scheme: str
    rho: float
    theta_deg: float | tuple[float, ...]
    rate: float
    beam_gain: float
    crb_loss_db: float
    beam_gains: tuple[float, ...] = field(repr=False)
    crb_losses_db: tuple[float, ...] = field(repr=False)
    noise_var: float = field(repr=False)
    power: float = field(repr=False)
    one_tap: bool = field(repr=False)
    objective: float | None = field(repr=False)
    ideal_rate: float | None = field(repr=False)
    duality_gap: float | None = field(repr=False)
    history: tuple[float, ...] = field(repr=False)
    _state: Any = field(repr=False)  # where a warm start resumes


def radar_metrics(precoder: np.ndarray, settings: Settings) -> dict[str, Any]:
    """Return the fields of a design that say what the radar gets."""
    geometry = settings.geometry
    gains, information = looks(geometry, geometry.angles_deg).measure(precoder, settings.power)
    beam_gains = tuple(gains.tolist())
    losses_db = tuple(10 * math.log10(1 / x) if x > 0 else math.inf for x in information.tolist())
    return {
        "beam_gain": min(beam_gains),
        "crb_loss_db": max(losses_db),
        "beam_gains": beam_gains,
        "crb_losses_db": losses_db,
    }


def measure(H: np.ndarray, solution: Solution, settings: Settings, one_tap: bool) -> Design:
    """Return the design of a solution, whose precoder it takes over."""
    precoder = solution.precoder
    effective = solution.effective
    if effective is None or settings.csi_error:  # with an error, the solver had another channel
        effective = kernels.matmul(H, precoder)
    likely = effective
    precoder.flags.writeable = effective.flags.writeable = False
    if settings.csi_error:
        likely = uncertainty.likely_effective(effective, precoder, settings.csi_error)
        solution = solution._replace(rate_bound=None)  # it holds for the equivalent channel only
    if one_tap:
        gain = None if settings.normalize else 1.0
        rate = metrics.one_tap_rate_of(likely, settings.noise_var, gain)
    else:
        rate = metrics.joint_rate_of(likely, settings.noise_var)
    return Design(
        precoder=precoder,
        effective_channel=effective,
        scheme=settings.scheme,
        rho=settings.rho,
        theta_deg=settings.theta_deg,
        rate=rate,
        **radar_metrics(precoder, settings),
        noise_var=settings.noise_var,
        power=settings.power,
        one_tap=one_tap,
        objective=rate if solution.rate_bound is not None else solution.objective,
        ideal_rate=solution.ideal_rate,
        duality_gap=None if solution.rate_bound is None else max(solution.rate_bound - rate, 0.0),
        history=solution.history,
        _state=solution.state,
    )
