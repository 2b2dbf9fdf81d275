"""What the base station knows of one user, from its reports."""

import math
from collections import defaultdict, deque
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..phy.waveform import Waveform
from . import kernels
from .loading import Loader, Loading
from .outer_loop import LOOPS, Counts, OuterLoop
from .prediction import Prediction, Predictor
from .rank import without_false_modes

WRAP = 2**32  # of the reports' counters
_REMEMBERED_LOADINGS = 256
_UNSTATED_DOPPLER_HZ = 25.0  # a first report cannot tell, so its user is taken to be walking
_STILL_CHANGE = 0.1  # of an entry, in power over the noise: the most that counts as no change
_USUAL_MARGIN_DB = 1.0  # that a receiver loses against an ideal one
_STILL_REPORTS = 4  # after so many without change, only one in so many is predicted from
_ERROR_OVER_NOISE = 0.3  # of a smoothed sounding, for a report that does not say


class Report(NamedTuple):
    """A ``csi`` message, checked. Only ``channel`` and ``noise_var`` are always there."""

    channel: np.ndarray
    noise_var: float
    error_var: float
    doppler_hz: float
    frame: int | None
    receiver_id: int | None
    totals: Counts | None
    delivered: int | None  # bytes, unless more are known to be on their way

    @classmethod
    def of(cls, waveform: Waveform, fields: dict[str, Any]) -> "Report":
        """Read a message, or raise a ValueError or KeyError that names the field at fault."""
        shape = waveform.n_subcarriers, waveform.n_rx, waveform.n_tx
        channel = np.array(fields["data"] if "data" in fields else fields["channel"], complex)
        if channel.size != math.prod(shape):
            raise ValueError(
                f"channel must hold {shape} [subcarrier, rx, tx], got {channel.size} values"
            )
        is_usual = 0 < np.vdot(channel, channel).real < math.inf  # the quicker test
        if not (is_usual or (np.isfinite(channel).all() and channel.any())):
            raise ValueError("channel must be finite and not all zero")
        noise_var = checks.positive("noise_var", fields["noise_var"])

        def level(name: str, default: float) -> float:
            return checks.number(name, fields.get(name, default), 0)

        def counter(name: str) -> int:
            return checks.integer(name, fields[name], 0, WRAP - 1)

        counted = "blocks_ok" in fields
        has_gaps = any(np.size(fields[name]) for name in ("held", "kept") if name in fields)
        is_whole = "delivered" in fields and not has_gaps
        names = Counts._fields[: 4 if "attempted_bits" in fields else 2]
        return cls(
            channel.reshape(shape),
            noise_var,
            level("channel_error_var", _ERROR_OVER_NOISE * noise_var) + level("rounding_var", 0),
            level("doppler_hz", 0),
            counter("frame") if "frame" in fields else None,
            counter("receiver_id") if counted else None,
            Counts(*map(counter, names)) if counted else None,
            checks.integer("delivered", fields["delivered"], 0) if is_whole else None,
        )


class _Sent(NamedTuple):
    start: int  # the first frame with this loading
    loading: Loading
    loop: OuterLoop
    margin_db: float


class User:
    """A receiver's channel and outer loops, from its first report on."""

    def __init__(self, waveform: Waveform, loader: Loader, report: Report) -> None:
        self._frame_s, self._loader = waveform.frame_s, loader
        self._subcarriers = waveform.subcarriers
        self._predictor = Predictor(self._subcarriers)
        self._csi: Prediction | None = None
        self._csi_noise_var = 0.0
        self._n_still = 0  # times in a row that ``_csi`` has been kept
        self._sent: deque[_Sent] = deque(maxlen=_REMEMBERED_LOADINGS)
        self._loading: Loading | None = None
        self._noise_var = report.noise_var
        # One for frames that are the user's own, and one for shared frames.
        self.loops: dict[bool, OuterLoop] = defaultdict(LOOPS[loader.code.name])
        self.is_idle = False  # its last blocks arrived, and were empty
        self.report = report
        self.update(report)

    @property
    def interval(self) -> float:
        """Frames between two reports."""
        return self._predictor.interval

    @property
    def shared_noise_var(self) -> float:
        """Over the reported noise: what the margin in shared frames shows of others' streams."""
        return float(10 ** (max(self.loops[True].margin_db - _USUAL_MARGIN_DB, 0) / 10))

    def reading(self) -> dict[str, Any] | None:
        """What a status line shows: the reported SINR of an entry of H, and the last loading."""
        report, loading = self.report, self._loading
        if loading is None:
            return None
        return {
            "sinr_db": 10 * math.log10(np.mean(np.abs(report.channel) ** 2) / report.noise_var),
            "streams": int(loading.bits.any(axis=0).sum()),
            "modulation_bits": int(loading.bits.max()),
            "code_rate": float(loading.code_rate),
        }

    def update(self, report: Report) -> None:
        earlier, self.report = self.report, report
        is_steady = report.frame is not None and 0.5 < report.noise_var / self._noise_var < 2
        self._noise_var += (0.25 if is_steady else 1) * (report.noise_var - self._noise_var)
        if report.frame is not None:
            doppler = (report.doppler_hz or _UNSTATED_DOPPLER_HZ) * self._frame_s
            self._predictor.update(report.channel, report.frame, report.error_var, doppler)
        if earlier.totals and report.totals:  # running totals, so reports may be lost or skipped
            steps = (
                (new - old) % WRAP for new, old in zip(report.totals, earlier.totals, strict=True)
            )
            counts, sent = Counts(*steps), self._sent_between(earlier.frame, report.frame)
            if counts.blocks_ok + counts.blocks_bad:
                is_unchanged = (
                    report.delivered is not None and report.delivered == earlier.delivered
                )
                self.is_idle = is_unchanged and not counts.blocks_bad
                if sent:
                    sent.loop.update(counts, sent.loading, sent.margin_db)

    def _sent_between(self, first: int | None, last: int | None) -> _Sent | None:
        """The loading in the middle of these frames, unless they began before the first design."""
        if first is None or last is None:
            return self._sent[-1] if self._sent else None
        if not self._sent or self._sent[0].start > first + 1:
            return None
        return next((s for s in reversed(self._sent) if s.start <= (first + 1 + last) / 2), None)

    def csi(self, age: float) -> Prediction:
        """The channel at unit noise, for a design first used ``age`` frames after the report.

        While it stands still this is the same object. Its design then need not be made again, and
        a receiver whose precoder stays can average over many frames.
        """
        if self.report.frame is None:
            return self._cleaned(Prediction(self.report.channel, 0.0)).over(self._noise_var)
        self._n_still += 1
        if self._csi and self._is_surely_still():
            return self._csi
        fresh = self._predictor.predict(self.report.frame + age + self.interval / 2)
        fresh = self._cleaned(fresh)
        if self._csi is None or self._has_moved(self._csi, fresh):
            self._csi, self._csi_noise_var = fresh.over(self._noise_var), self._noise_var
            self._n_still = 0
        return self._csi

    def _is_surely_still(self) -> bool:
        if self._n_still < _STILL_REPORTS or self._n_still % _STILL_REPORTS == 0:
            return False
        most = _STILL_CHANGE * self._noise_var + 3 * self.report.error_var  # two errors, and spread
        return self._has_same_noise() and self._predictor.last_step() < most

    def _has_same_noise(self) -> bool:
        return 0.9 < self._noise_var / self._csi_noise_var < 1.1

    def _cleaned(self, csi: Prediction) -> Prediction:
        return without_false_modes(csi, self.report.channel, self.report.error_var, self._noise_var)

    def _has_moved(self, held: Prediction, fresh: Prediction) -> bool:
        error_var = fresh.error_var / self._csi_noise_var
        is_as_good = held.error_var < 2 * error_var < 2 * _STILL_CHANGE
        if not (is_as_good and self._has_same_noise()):
            return True
        channel = fresh.over(self._csi_noise_var).channel
        change = np.subtract(*kernels.append_turned(held.channel[None], channel, self._subcarriers))
        return np.vdot(change, change).real > _STILL_CHANGE * change.size

    def load(self, sinr: np.ndarray, shared: bool) -> Loading:
        """Load for draws of the SINR, with what the outer loop has learnt."""
        loop = self.loops[shared]
        return self._loader.adaptive(sinr, loop.backoff, loop.margin_db)

    def note_sent(self, loading: Loading, shared: bool, age: float | None) -> None:
        """Remember a loading, to hold later reports against it if its age is known."""
        self._loading = loading
        if age is None:
            return
        loop = self.loops[shared]
        start = round((self.report.frame or 0) + age)
        self._sent.append(_Sent(start, loading, loop, loop.margin_db))
