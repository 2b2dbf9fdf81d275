"""The entry points: from a channel and settings to a ``Design``."""

from dataclasses import replace
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from . import ar_max, isi_min, limits, optimal, plugin, reference, strict, uncertainty
from .arrays import as_channel, as_precoder
from .result import Design, Solution, measure
from .settings import PerTarget, Scheme, Settings, parse

_PAPER_SCHEMES = {
    "fast": {"strict": strict.solve, "isi-min": isi_min.solve, "ar-max": ar_max.solve},
    "reference": {
        "strict": reference.solve_strict,
        "isi-min": reference.solve_isi_min,
        "ar-max": reference.solve_ar_max,
    },
}
_RELAXATIONS = {"fast": optimal.through_dual, "reference": reference.relax}


def _run(H: np.ndarray, settings: Settings, warm_start: Design | None) -> Solution:
    if settings.function is not None:
        names = ("theta_deg", "rho", "noise_var", "power")
        keywords = {name: getattr(settings, name) for name in names}
        offered = {"csi_error": settings.csi_error}
        return Solution(plugin.call(settings.scheme, settings.function, H, keywords, offered))
    if settings.csi_error:
        H = uncertainty.equivalent_channel(H, settings.csi_error)
    if settings.scheme == "optimal":
        state = warm_start and warm_start._state
        return optimal.solve(H, settings, state, _RELAXATIONS[settings.solver])
    return _PAPER_SCHEMES[settings.solver][settings.scheme](H, settings)


def solve(
    H: ArrayLike,
    scheme: Scheme = "ar-max",
    theta_deg: PerTarget = 0.0,
    rho: float = 0.5,
    noise_var: float = 0.01,
    power: float = 1.0,
    *,
    normalize: bool = True,
    solver: str = "fast",
    spacing: float = 0.5,
    max_crb_loss_db: PerTarget | None = None,
    min_beam_gain: PerTarget | None = None,
    weights: PerTarget | None = None,
    sector_deg: PerTarget = 0.0,
    n_radar_rx: int | None = None,
    radar_spacing: float | None = None,
    csi_error: float = 0.0,
    warm_start: Design | None = None,
) -> Design:
    """Design a precoder with ``min(n_rx, n_tx)`` streams for ``y[k] = H[k] F[k] s[k] + z[k]``.

    Args:
        H: the user's channel, [subcarrier, rx, tx].
        scheme: one of ``SCHEMES``, or your own function: a callable, ``"module:function"`` or
            ``"file.py:function"``. It is called with ``H`` and the keywords ``theta_deg``,
            ``rho``, ``noise_var`` and ``power``, and ``csi_error`` if it has that argument, and
            returns a precoder.
        theta_deg: the target's angle from broadside, or a sequence of them.
        rho: the trade-off, from 0 (radar only) to 1 (user only).
        noise_var: the noise variance per receive antenna and subcarrier.
        power: the budget for the mean over subcarriers of ``‖F[k]‖²``.
        normalize: use the whole budget whatever the scale of ``H``. False keeps the paper's
            equations as printed.
        solver: ``"fast"``, or ``"reference"`` for the paper's route through cvxpy and SQP.
        spacing: of the transmit array, in wavelengths.
        max_crb_loss_db: for ``"optimal"``, a ceiling on the exact CRB; one value or one a target.
        min_beam_gain: for ``"optimal"``, a floor on the beam gain; one value or one a target.
            With neither limit, both are those that AR-max reaches at ``rho``.
        weights: each target's share of the radar's power in the paper's schemes.
        sector_deg: the full width of a sector to cover around each angle.
        n_radar_rx: the size of the radar's receive array, if not that of the transmit array.
        radar_spacing: its spacing, likewise.
        csi_error: the variance of the error in each entry of ``H``, which is then the expected
            channel. The design hedges against the error, and ``rate`` is the mean over it.
        warm_start: an earlier design, from which ``"optimal"`` converges sooner.

    Raises:
        ValueError: naming the parameter at fault, or the limits that could be met instead.
    """
    arguments = dict(locals())
    channel = as_channel(H)
    settings = parse(channel.shape[2], arguments)
    if not isinstance(warm_start, Design | None):
        raise ValueError(f"warm_start must be a Design or None, got {type(warm_start).__name__}")
    return solve_checked(channel, settings, warm_start)


def solve_checked(H: np.ndarray, settings: Settings, warm_start: Design | None) -> Design:
    """Return what ``solve`` does, for a channel and settings that have been checked."""
    return measure(H, _run(H, settings, warm_start), settings, settings.scheme == "isi-min")


_DEFAULTS = {
    name: each.default for name, each in signature(solve).parameters.items() if name != "H"
}


def with_defaults(n_tx: int, keywords: dict[str, Any]) -> Settings:
    """Return the checked settings for some of ``solve``'s keywords."""
    for name in keywords:
        checks.choice("a design setting", name, _DEFAULTS)
    return parse(n_tx, _DEFAULTS | keywords)


def check_settings(n_tx: int, **keywords: Any) -> None:
    """Raise the ValueError that ``solve`` would for these keywords, without needing a channel.

    A scheme of your own is loaded, which runs its module, but not called.
    """
    settings = with_defaults(n_tx, keywords)
    if settings.scheme == "optimal":
        limits.stated(settings)


def evaluate(
    H: ArrayLike,
    precoder: ArrayLike,
    *,
    name: str = "fixed",
    one_tap: bool = False,
    **keywords: Any,
) -> Design:
    """Return a given precoder as a ``Design`` called ``name``, with its metrics on ``H``.

    The keywords are those of ``solve``, such as ``theta_deg``, ``noise_var`` and ``power``.
    """
    channel = as_channel(H)
    settings = replace(with_defaults(channel.shape[2], keywords), scheme=name)
    return measure(channel, Solution(as_precoder(precoder, channel).copy()), settings, one_tap)
