"""From the users' reports to what the framer needs: precoders and their bit loading."""

import dataclasses
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import checks, design
from ..design.arrays import as_channel
from ..design.schemes import solve_checked, with_defaults
from ..design.settings import Settings
from ..design.uncertainty import equivalent_channel
from ..phy.waveform import Waveform
from . import rank, reception
from .loading import Loader, Loading
from .prediction import Prediction
from .user import WRAP, Report, User

Message = dict[str, Any]
Fixed = tuple[np.ndarray, bool]

_USUAL_AGE = 28  # frames, of a live base station that has not measured its own yet
_ONE_TAP_SHARE = 0.8  # of its rate with exact CSI, below which one tap gives way to LMMSE
# The control block lies on all of a user's streams. One far weaker than the rest makes it longer.
_LEAST_STREAM_GAIN = 1.08


class Frame(NamedTuple):
    """A precoder [subcarrier, tx, layer], the loading of each user on it, and its design."""

    precoder: np.ndarray
    loadings: dict[int, Loading]
    one_tap: bool
    made: Any  # a Design or a UsersDesign


class Planner:
    """Keeps the users' CSI and plans their frames.

    Under TDMA each user has a design of its own. Under OFDMA there is one design, for a channel
    pieced together from the users' bands. Either way every frame meets the radar's constraint.

    Args:
        mcs: "adaptive", or a fixed modulation and code rate.
        code: one of ``loading.CODES``; None for the best that the frame has.
        fixed: a precoder that is sent as it is, and whether it is meant for one-tap receivers.
        csi_age: gives the frames from a sounding to the first use of its design, or None.
    """

    def __init__(
        self,
        waveform: Waveform,
        mcs: str = "adaptive",
        code: str | None = None,
        fixed: Fixed | None = None,
        csi_age: Callable[[], float | None] = float,
    ) -> None:
        self._waveform, self._fixed, self._csi_age = waveform, fixed, csi_age
        self._loader = Loader(waveform, code)
        self.mcs = self.checked_mcs(mcs)
        self._users: dict[int, User] = {}
        self._earlier: dict[tuple[int, ...], Any] = {}  # warm starts, by the frame's users
        self._kept: dict[int, Any] = {}  # what _alone made last, and from what
        self._parsed: tuple[design.DesignSettings, Settings] | None = None
        self._time: int | None = None
        self._live_age: float | None = None

    def checked_mcs(self, mcs: str) -> str:
        return checks.choice("mcs", mcs, self._loader.mcs_names)

    def update(self, user: int, report: Report) -> None:
        """Take a report. A receiver that has restarted begins afresh."""
        if user in self._users and self._users[user].report.receiver_id == report.receiver_id:
            self._users[user].update(report)
        else:
            self._users[user] = User(self._waveform, self._loader, report)

    def plan(
        self, users: set[int], settings: design.DesignSettings, time: int | None = None
    ) -> list[Message]:
        """New designs for ``users`` and all who share their frames.

        ``time`` is the frame in which they take effect, where that is known.
        """
        self._time, self._live_age = time, self._csi_age()
        return self._messages(users & self._users.keys(), settings) if self._users else []

    def readings(self) -> list[dict[str, Any] | None]:
        """Each user's :meth:`User.reading`. Any thread may ask."""
        users = map(self._users.get, range(self._waveform.n_users))
        return [user.reading() if user else None for user in users]

    def _messages(self, users: set[int], settings: design.DesignSettings) -> list[Message]:
        if self._waveform.access == "tdma":
            frames = [self._alone(user, self._csi(user), settings) for user in sorted(users)]
        else:
            frames = [self._in_bands(settings)]
        messages = []
        for frame in frames:
            for user, loading in frame.loadings.items():
                self._note_sent(user, loading, False)
                messages.append(
                    self._described(frame, [user], settings)
                    | {
                        "user": user,
                        "precoder": frame.precoder.astype(np.complex64),
                        "loading": loading.bits,
                        "code_rate": str(loading.code_rate),
                        "margin_db": self._users[user].loops[False].margin_db,
                    }
                )
        return messages

    def _described(
        self, frame: Frame, users: list[int], settings: design.DesignSettings
    ) -> Message:
        """The fields that every design message has."""
        fields = {
            "one_tap": frame.one_tap,
            "code": self._loader.code.name,
            "scheme": frame.made.scheme,
            "rho": float(settings.rho),
            "theta_deg": np.array(frame.made.theta_deg, ndmin=1),
            "rate": frame.made.rate,
            "beam_gain": frame.made.beam_gain,
            "crb_loss_db": frame.made.crb_loss_db,
        }
        sounded = [f for user in users if (f := self._users[user].report.frame) is not None]
        return fields | {"frame": min(sounded)} if sounded else fields

    def _age(self, user: int) -> float | None:
        frame = self._users[user].report.frame
        if self._time is None or frame is None:
            return self._live_age
        age = (self._time - frame) % WRAP
        return age if age < WRAP // 2 else 0

    def _csi(self, user: int) -> Prediction:
        age = self._age(user)
        return self._users[user].csi(_USUAL_AGE if age is None else age)

    def _note_sent(self, user: int, loading: Loading, shared: bool) -> None:
        age = self._age(user) if self.mcs == "adaptive" else None  # else there is nothing to learn
        self._users[user].note_sent(loading, shared, age)

    def _alone(self, user: int, csi: Prediction, settings: design.DesignSettings) -> Frame:
        """A frame that is all one user's."""
        inputs = csi, settings, self.mcs
        if user not in self._kept or any(map(operator.is_not, inputs, self._kept[user][0])):
            made = self._solve((user,), self._to_design_for(csi, settings), slice(None), settings)
            self._kept[user] = inputs, made, self._received(csi, made.precoder, made.one_tap)
        _, made, (precoder, sinr, one_tap) = self._kept[user]
        return Frame(precoder, {user: self._load(user, csi, sinr, False)}, one_tap, made)

    def _in_bands(self, settings: design.DesignSettings) -> Frame:
        waveform = self._waveform
        owners = waveform.group_users[waveform.groups]
        users = sorted(self._users)
        known = [self._csi(user) for user in users]
        bands = [
            csi._replace(channel=csi.channel[owners == user])
            for user, csi in zip(users, known, strict=True)
        ]
        # The users' errors differ, so each band goes in as a known channel that stands for it.
        pieced = [
            equivalent_channel(H, error_var) if error_var else H
            for H, error_var, _ in (self._to_design_for(band, settings) for band in bands)
        ]
        used = np.isin(owners, users)
        made = self._solve(tuple(users), Prediction(np.concatenate(pieced), 0.0), used, settings)

        precoder = np.zeros((len(used), waveform.n_tx, waveform.n_streams), complex)
        precoder[used] = made.precoder
        one_tap = made.one_tap and all(
            self._one_tap_serves(band, precoder[owners == user])
            for user, band in zip(users, bands, strict=True)
        )
        loadings = {}
        for user, band in zip(users, bands, strict=True):
            mine = owners == user
            precoder[mine], draws, _ = self._received(band, precoder[mine], one_tap)
            sinr = np.zeros((len(draws), len(mine), waveform.n_streams))
            sinr[:, mine] = draws
            loadings[user] = self._load(user, band, sinr, False)
        return Frame(precoder, loadings, one_tap, made)

    def _to_design_for(self, csi: Prediction, settings: design.DesignSettings) -> Prediction:
        """ISI-min inverts the channel, and would spend the power on a weak mode."""
        if csi.rank is None or settings.scheme != "isi-min" or self._fixed:
            return csi
        return Prediction(rank.strong_part(csi.channel), 0.0)

    def _solve(
        self, users: tuple[int, ...], csi: Prediction, used: Any, settings: design.DesignSettings
    ) -> design.Design:
        if self._fixed:
            precoder, one_tap = self._fixed
            keywords = settings.keywords(self._waveform)
            keywords.update(noise_var=1, csi_error=csi.error_var)
            return design.evaluate(csi.channel, precoder[used], one_tap=one_tap, **keywords)
        error_var = checks.number("csi_error", csi.error_var, 0, 1e50)
        checked = dataclasses.replace(self._checked(settings), csi_error=error_var)
        made = solve_checked(as_channel(csi.channel), checked, self._earlier.get(users))
        self._earlier[users] = made
        return made

    def _checked(self, settings: design.DesignSettings) -> Settings:
        """At unit noise. A user's own scheme is looked up every time, as its file may be edited."""
        if not self._parsed or self._parsed[0] is not settings or self._parsed[1].function:
            keywords = settings.keywords(self._waveform) | {"noise_var": 1}
            self._parsed = settings, with_defaults(self._waveform.n_tx, keywords)
        return self._parsed[1]

    def _is_experiment(self, csi: Prediction) -> bool:
        """Whether the user wants the very precoder and receiver that were set.

        On an ill-conditioned channel a scheme's streams would only jam each other.
        """
        return bool(self._fixed) or (self.mcs != "adaptive" and csi.rank is None)

    def _one_tap_serves(self, csi: Prediction, precoder: np.ndarray) -> bool:
        """One tap leaves the streams to the precoder to keep apart, which takes good CSI."""
        if self._is_experiment(csi):
            return True
        if csi.rank is not None:
            return False
        likely, exact = (
            np.log1p(reception.one_tap_sinr(each, precoder)).mean()
            for each in (csi, csi._replace(error_var=0.0))
        )
        return bool(likely >= _ONE_TAP_SHARE * exact and csi.error_var < np.var(csi.channel))

    def _received(
        self, csi: Prediction, precoder: np.ndarray, one_tap: bool
    ) -> tuple[np.ndarray, np.ndarray, bool]:
        """The precoder to send, draws of its SINR, and whether the receiver is to use one tap."""
        if one_tap and self._one_tap_serves(csi, precoder):
            return precoder, reception.one_tap_sinr(csi, precoder), True
        if not self._is_experiment(csi):
            precoder = reception.orthogonalised(csi, precoder)
        return precoder, reception.joint_sinr(csi, precoder), False

    def _load(self, user: int, csi: Prediction, sinr: np.ndarray, shared: bool) -> Loading:
        if self.mcs != "adaptive":
            carriers = self._loader.carriers(sinr, self.mcs)
            if not self._is_experiment(csi):
                sinr = sinr * np.r_[True, carriers[1:]]
            return self._loader.fixed(sinr, self.mcs, carriers)
        loading = self._users[user].load(sinr, shared)
        if csi.rank is None or len(loaded := np.flatnonzero(loading.bits.any(axis=0))) < 2:
            return loading
        fewer = self._users[user].load(sinr * (np.arange(sinr.shape[2]) < loaded[-1]), shared)
        return loading if loading.data_bits > _LEAST_STREAM_GAIN * fewer.data_bits else fewer
