"""From each user's latest CSI to what the framer needs: a precoder and its bit loading."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import checks, design
from ..phy import streams
from ..phy.waveform import Waveform
from . import loading


@dataclass
class _User:
    whitened: np.ndarray | None = None  # H over the noise's standard deviation
    frame: int | None = None
    outer_loop: loading.OuterLoop = field(default_factory=loading.OuterLoop)
    last: design.Design | None = None


class Planner:
    """Keeps the users' CSI and plans their frames.

    Under TDMA each user has a design of its own. Under OFDMA there is one design, for a channel
    pieced together from the users' bands. Either way every frame meets the radar's constraint.

    Args:
        mcs: "adaptive", or a fixed setting from ``loading.MCS``.
        fixed: a precoder that is sent as it is, and whether it is meant for one-tap receivers.
    """

    def __init__(
        self,
        waveform: Waveform,
        mcs: str = "adaptive",
        fixed: tuple[np.ndarray, bool] | None = None,
    ) -> None:
        self._waveform = waveform
        self.mcs = checks.choice("mcs", mcs, loading.MCS)
        self._fixed = fixed
        self._users = [_User() for _ in range(waveform.n_users)]
        self._owners = waveform.group_users[waveform.groups]
        loading.cost_table()  # now, or the first design would be late

    def update(self, user: int, whitened: np.ndarray, report: dict[str, Any]) -> None:
        """Take a user's channel over its noise, and the rest of its report."""
        state = self._users[user]
        state.whitened, state.frame = whitened, report.get("frame")
        if "blocks_ok" in report:
            state.outer_loop.update(
                report["receiver_id"], report["blocks_ok"], report["blocks_bad"]
            )

    def plan(self, users: set[int], settings: dict[str, Any]) -> list[dict[str, Any]]:
        """New plans for ``users`` and all who share their frames, by ``solve``'s settings."""
        known = {u: s.whitened for u, s in enumerate(self._users) if s.whitened is not None}
        if self._waveform.access == "tdma":
            whole = np.ones(len(self._owners), bool)
            frames = [{user: whole} for user in sorted(users & known.keys())]
        else:
            frames = [{user: self._owners == user for user in known}] if known else []
        return [plan for bands in frames for plan in self._plan_frame(bands, known, settings)]

    def _plan_frame(
        self, bands: dict[int, np.ndarray], known: dict[int, np.ndarray], settings: dict[str, Any]
    ) -> list[dict[str, Any]]:
        used = np.any(list(bands.values()), axis=0)
        channel = np.concatenate([known[user][band] for user, band in bands.items()])
        result = self._solve(channel, used, self._users[min(bands)], settings)
        weights, effective = result.precoder, result.effective_channel
        if result.one_tap:
            used_sinr = streams.one_tap_sinr(effective, 1.0)
        elif self._fixed or self.mcs != "adaptive":  # an experiment gets the very precoder it set
            used_sinr = streams.joint_sinr(effective, 1.0)
        else:
            turn, used_sinr = streams.eigenmodes(effective)
            weights = weights @ turn

        precoder = np.zeros((len(used), *weights.shape[1:]), np.complex64)
        sinr = np.zeros((len(used), weights.shape[2]))
        precoder[used], sinr[used] = weights, used_sinr
        shared = {
            "precoder": precoder,
            "one_tap": result.one_tap,
            "scheme": result.scheme,
            "rho": result.rho,
            "theta_deg": np.atleast_1d(result.theta_deg),
            "rate": result.rate,
            "beam_gain": result.beam_gain,
            "crb_loss_db": result.crb_loss_db,
        }
        return [shared | self._load(user, sinr * band[:, None]) for user, band in bands.items()]

    def _solve(
        self, channel: np.ndarray, used: np.ndarray, state: _User, settings: dict[str, Any]
    ) -> design.Design:
        if self._fixed:
            precoder, one_tap = self._fixed
            return design.evaluate(
                channel, precoder[used], one_tap=one_tap, noise_var=1, **settings
            )
        state.last = design.solve(channel, noise_var=1.0, warm_start=state.last, **settings)
        return state.last

    def _load(self, user: int, sinr: np.ndarray) -> dict[str, Any]:
        state = self._users[user]
        margin_db = state.outer_loop.margin_db
        if self.mcs == "adaptive":
            bits, code_rate = loading.adaptive(self._waveform, sinr * 10 ** (-margin_db / 10))
        else:
            bits, code_rate = loading.fixed(self._waveform, sinr, self.mcs)
        plan = {"user": user, "loading": bits, "code_rate": code_rate, "margin_db": margin_db}
        return plan if state.frame is None else plan | {"frame": state.frame}
