"""Who shares a frame under SDMA.

Users are split into sets, and a set of n users gets n of every ``n_users`` frames. The split with
the highest sum of the logarithms of the users' rates is proportionally fair. Within a set, WMMSE
weighs each user by the inverse of its recent rate, and so decides who shares each subcarrier.
"""

import math
from typing import Any

import numpy as np

from .. import design
from ..design import kernels
from ..design.arrays import row_energy
from ..design.settings import is_own_scheme
from . import reception
from .planner import Frame, Message, Planner
from .prediction import Prediction
from .user import WRAP

_STALE_SHARE = 0.1  # turns carry more if the CSI's error exceeds the noise and this share of H
_ABSENT_FRAMES, _ABSENT_REPORTS = 64, 6  # a user has left after a silence longer than both
_HYSTERESIS = 0.02  # of each user's rate, against a change between sharing and turns
_WARM_STARTS = 48
_RATE_SMOOTHING = 0.12
_LEAST_RATE = 0.02  # bounds the weight of a user who is out of reach
_LEAST_STREAM_SINR = 8.0  # under zero forcing; below it, fewer streams a user carry more


def _overlap(a: np.ndarray, b: np.ndarray) -> float:
    """1 if two channels use one direction, and about ``1 / n_tx`` if they are independent."""
    crossed = row_energy(kernels.matmul(a, b.conj().swapaxes(1, 2))).sum()
    return float(crossed / (row_energy(a).sum(axis=1) @ row_energy(b).sum(axis=1) + 1e-100))


def _mean_power(channel: np.ndarray) -> float:
    return np.vdot(channel, channel).real / channel.size


def _power_for(csi: Prediction, n_streams: int) -> float:
    """Of an entry of the channel; if that is ill-conditioned, the last mode's share."""
    if csi.rank is None:
        return _mean_power(csi.channel)
    _, n_rx, n_tx = csi.channel.shape
    return float(kernels.modes(csi.channel)[0][:, n_streams - 1].mean() / (n_rx * n_tx))


def _streams_each(known: dict[int, Prediction], before: int) -> int:
    """Streams for each user of a set. A spare receive antenna suppresses the others' streams."""
    _, n_rx, n_tx = next(iter(known.values())).channel.shape
    rank = max(csi.rank or n_rx for csi in known.values())
    for count in range(min(rank, n_tx // len(known)), 1, -1):
        total = count * len(known)
        snr = np.median([_power_for(csi, count) / (1 + csi.error_var) for csi in known.values()])
        sinr = snr * (n_tx - total + 1) / total
        if len(known) == 1 or sinr * (1.5 if count == before else 1) >= _LEAST_STREAM_SINR:
            return count
    return 1


def _candidate_sets(known: dict[int, Prediction]) -> list[tuple[int, ...]]:
    """Sets of users whose CSI is fresh and who stand in different directions, first fit."""
    sets: list[list[int]] = []
    for user, (channel, error_var, _) in known.items():
        n_tx = channel.shape[2]
        if error_var > max(_STALE_SHARE * (error_var + _mean_power(channel)), 1):
            continue
        for users in sets:
            apart = (_overlap(channel, known[u].channel) < (1 + 1 / n_tx) / 2 for u in users)
            if len(users) < n_tx and all(apart):
                users.append(user)
                break
        else:
            sets.append([user])
    return [tuple(users) for users in sets if len(users) > 1]


class Scheduler(Planner):
    """Plans all the slots of an SDMA waveform, whichever user has reported."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        if self._fixed:
            raise ValueError('design is for one user at a time; use access "tdma" with it')
        self._shared: set[tuple[int, ...]] = set()
        self._recent_rates: dict[int, float] = {}

    def _present(self) -> list[int]:
        frames = {user: state.report.frame for user, state in sorted(self._users.items())}
        stated = [frame for frame in frames.values() if frame is not None]

        def silence(frame: int) -> int:
            return max((each - frame + WRAP // 2) % WRAP - WRAP // 2 for each in stated)

        return [
            user
            for user, frame in frames.items()
            if frame is None
            or silence(frame) <= max(_ABSENT_FRAMES, _ABSENT_REPORTS * self._users[user].interval)
        ]

    def _wanting(self) -> list[int]:
        """Those to serve. An idle user's new data comes in the framer's invitation."""
        present = self._present()
        return [user for user in present if not self._users[user].is_idle] or present

    def _messages(self, users: set[int], settings: design.DesignSettings) -> list[Message]:
        known = {user: self._csi(user) for user in self._wanting()}
        frames: dict[tuple[int, ...], Frame] = {}
        for user, csi in known.items():
            frames[user,] = self._turn(user, csi, settings)
            self._recent_rates.setdefault(user, self._rates(frames[user,])[0] / 2 + _LEAST_RATE)
        # The strict design has one stream, and a sector's limits are too many to be quick.
        can_share = settings.scheme != "strict" and not np.any(settings.sector_deg)
        for members in _candidate_sets(known) if can_share else []:
            together = self._together({user: known[user] for user in members}, settings)
            turns = [frames[user,] for user in members]
            if self._pays(together, turns, members in self._shared):
                frames = {k: v for k, v in frames.items() if k[0] not in members}
                frames[members] = together
        self._shared = {members for members in frames if len(members) > 1}
        while len(self._earlier) > _WARM_STARTS:
            del self._earlier[next(iter(self._earlier))]

        for members, frame in frames.items():
            for user, loading in frame.loadings.items():
                self._note_sent(user, loading, len(members) > 1)
        common = math.gcd(*map(len, frames))
        slots = [
            message
            for members, frame in sorted(frames.items())
            for message in [self._slot(frame, settings)] * (len(members) // common)
        ]
        return [each | {"slot": slot, "n_slots": len(slots)} for slot, each in enumerate(slots)]

    def _rates(self, frame: Frame) -> np.ndarray:
        """Each user's bits on a subcarrier."""
        if self.mcs != "adaptive":  # a fixed loading says nothing of what arrives
            return np.atleast_1d(getattr(frame.made, "rates", frame.made.rate))
        return np.array([each.data_bits for each in frame.loadings.values()]) / len(frame.precoder)

    def _pays(self, together: Frame, turns: list[Frame], was_shared: bool) -> bool:
        if self.mcs != "adaptive":  # where it decides, a higher SINR is worth nothing
            carried = [
                (together.loadings[user].data_bits, loading.data_bits / len(turns))
                for turn in turns
                for user, loading in turn.loadings.items()
            ]
            if any(alone and not shared for shared, alone in carried):
                return False
            if sum(shared - alone for shared, alone in carried) > 0:
                return True
        alone = np.concatenate([self._rates(turn) for turn in turns]) / len(turns)
        gains = np.log((self._rates(together) + _LEAST_RATE) / (alone + _LEAST_RATE))
        return bool(gains.mean() > (-_HYSTERESIS if was_shared else _HYSTERESIS))

    def _turn(self, user: int, csi: Prediction, settings: design.DesignSettings) -> Frame:
        if is_own_scheme(settings.scheme):  # it is written for the channels of several users
            return self._together({user: csi}, settings)
        if settings.scheme not in design.SCHEMES:
            settings = settings.replace(scheme="optimal")
        return self._alone(user, csi, settings)

    def _together(self, known: dict[int, Prediction], settings: design.DesignSettings) -> Frame:
        members, waveform = tuple(known), self._waveform
        keywords = settings.keywords(waveform)
        if settings.scheme in ("ar-max", "optimal"):
            keywords["scheme"] = "wmmse"
        earlier = self._earlier.pop(members, None)  # so the last used stay
        recent = np.array([self._recent_rates.get(user, 1.0) for user in members])
        made = self._earlier[members] = design.solve_users(
            [csi.channel for csi in known.values()],
            **keywords,
            noise_var=[self._users[user].shared_noise_var for user in members],
            csi_error=[csi.error_var for csi in known.values()],
            user_weights=1 / recent,
            n_streams=_streams_each(known, earlier.precoder.shape[3] if earlier else 0),
            n_starts=1,
            warm_start=earlier,
        )

        parts = list(made.precoder)
        for place, csi in enumerate(known.values()):
            if len(parts) > 1 and not self._is_experiment(csi):
                others = np.concatenate(parts[:place] + parts[place + 1 :], axis=2)
                parts[place] = reception.orthogonalised(csi, parts[place], others)
        precoder = np.concatenate(parts, axis=2)
        loadings = {}
        for place, (user, csi) in enumerate(known.items()):
            sinr = np.split(reception.joint_sinr(csi, precoder), len(parts), axis=2)[place]
            loadings[user] = self._load(user, csi, sinr, len(parts) > 1)
        frame = Frame(precoder, loadings, False, made)
        if len(members) > 1:
            change = np.clip(self._rates(frame) / recent, 0.1, 10) ** _RATE_SMOOTHING
            recent = np.maximum(recent * change, _LEAST_RATE)
            self._recent_rates |= zip(members, recent.tolist(), strict=True)
        return frame

    def _slot(self, frame: Frame, settings: design.DesignSettings) -> Message:
        waveform, users = self._waveform, list(frame.loadings)
        streams = np.zeros(waveform.n_users, np.uint8)
        code_rates = np.full(waveform.n_users, 0.5, np.float32)
        is_used: list[bool] = []
        for user, loading in frame.loadings.items():
            # Idle last streams go to the radar, so that the control block is not sent on them.
            streams[user] = np.flatnonzero(loading.bits.any(axis=0)).max(initial=0) + 1
            is_used += [stream < streams[user] for stream in range(loading.bits.shape[1])]
            code_rates[user] = loading.code_rate + 1e-4  # the framer rounds down
        order = np.argsort(np.logical_not(is_used), kind="stable")
        bits = np.concatenate([each.bits for each in frame.loadings.values()], axis=1)[:, order]
        precoder = frame.precoder[:, :, order].astype(np.complex64)
        spare = (0, waveform.n_layers - bits.shape[1])
        return self._described(frame, users, settings) | {
            "streams": streams,
            "precoder": np.pad(precoder, [(0, 0), (0, 0), spare]),
            "loading": np.pad(bits, [(0, 0), spare]),
            "code_rate": code_rates,
        }
