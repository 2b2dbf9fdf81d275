"""The design block: CSI in, precoders and bit loading out."""

import functools
import heapq
import itertools
import threading
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ... import checks
from ...adaptation.aiming import aimed, are_alike, blind_precoder
from ...adaptation.planner import Planner
from ...adaptation.scheduler import Scheduler
from ...adaptation.user import Report
from ...design.options import DesignSettings, takes_design_settings
from ...design.settings import PerTarget, Scheme
from ...phy.waveform import Waveform
from ..support.blas import one_blas_thread
from ..support.message_block import Handler, MessageBlock
from ..support.messages import is_tick
from .fixed_design import fixed_design
from .lockstep import checked_time

_HISTORY = 4096
_BACKLOG = 12  # reports that get no design of their own still serve the prediction
_TRACKS = -1  # the source of an update; a user's CSI has that user's index
_SETTINGS = -2

Update = Callable[[], None]


@takes_design_settings
class designer(MessageBlock):
    """Designs precoders and bit loading from the newest CSI, in a worker thread.

    Messages in: ``csi``, ``control``, ``tracks``; out: ``design`` and ``fallback``, both for the
    framer's ``design``. A ``fallback`` is the beam to send while no CSI is fresh. After a bad
    message or a design that fails, the last good design stays. Outside lockstep, NumPy's BLAS is
    held to one thread while the block runs.

    Args:
        mcs: "adaptive", or a fixed modulation and code rate such as "qpsk-1/2".
        code: "ldpc" or "convolutional". None is LDPC where the frame's version has it.
        design: a design file, design or precoder to send in place of a scheme's.
        track: once ``tracks`` arrive, aim at them instead of ``theta_deg``. Outside lockstep, the
            beam stays until they have moved by a two-hundredth of its width.
        lockstep: design for every message, in order of its ``time``. For simulation.
        csi_age: outside lockstep, the frames from a sounding to the first use of its design, or a
            function that gives them, or None while unknown. Prediction looks that far.

    Attributes:
        latest: the last design message, or None.
        history: the most recent ones, without their precoders.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        mcs: str = "adaptive",
        code: str | None = None,
        design: Any = None,
        track: bool = False,
        lockstep: bool = False,
        csi_age: int | Callable[[], float | None] = 0,
        **settings: Any,
    ) -> None:
        self._users = set(range(waveform.n_users))
        self._settings = DesignSettings().replace(**settings).checked(waveform)
        self._waveform = waveform
        if not callable(csi_age):
            csi_age = functools.partial(float, checks.integer("csi_age", csi_age, 0))
        fixed = fixed_design(waveform, design)
        planner = Scheduler if waveform.access == "sdma" else Planner
        self._planner = planner(waveform, mcs, code, fixed, csi_age)
        self._has_fallback = fixed is None and waveform.frame_version > 1
        self._aim = self._settings  # the user's settings, turned toward the radar's tracks
        self._aimed_from: DesignSettings | None = None
        self._track, self._lockstep = bool(track), bool(lockstep)
        self._tracks: np.ndarray | None = None  # [(angle, deviation), track]
        self._newest_tracks: np.ndarray | None = None  # they may still wait for the worker
        self.latest: dict[str, Any] | None = None
        self.history: deque[dict[str, Any]] = deque(maxlen=_HISTORY)

        self._wake = threading.Condition()
        self._waiting: dict[int, deque[Update]] = {}  # live: by source, for the worker
        self._worker: threading.Thread | None = None
        self._one_blas_thread = one_blas_thread()
        self._timeline: list[tuple[int, int, int, Update]] = []  # lockstep: all of them wait
        self._arrivals = itertools.count()
        self._clocks = dict.fromkeys(("csi", "tracks") if track else ("csi",), 0)

        inputs: dict[str, Handler] = {
            "csi": functools.partial(self._receive, "csi", self._read_csi),
            "tracks": functools.partial(self._receive, "tracks", self._read_tracks),
            "control": self._on_control,
        }
        super().__init__("designer", inputs, ("design", "fallback"))
        self.counts.update(csi_updates=0, csi_skipped=0, designs=0, failed_designs=0)

    def configure(self, **changes: Any) -> None:
        """Change several settings at once, or raise a ValueError and change none."""
        with self._wake:
            mcs = self._planner.checked_mcs(changes.pop("mcs", self._planner.mcs))
            self._settings = self._settings.replace(**changes).checked(self._waveform)
            self._planner.mcs = mcs
        if not self._lockstep:  # there, the next report brings the change in
            self._submit(_SETTINGS, lambda: None)

    def set_scheme(self, scheme: Scheme) -> None:
        self.configure(scheme=scheme)

    def set_rho(self, rho: float) -> None:
        self.configure(rho=rho)

    def set_theta_deg(self, theta_deg: PerTarget) -> None:
        self.configure(theta_deg=theta_deg)

    def fallback(self) -> dict[str, Any] | None:
        """The message that ``fallback`` would put out now, if the waveform can use one."""
        if not self._has_fallback:
            return None
        return {"fallback": True, "precoder": blind_precoder(self._aim, self._waveform)}

    def stats(self) -> dict[str, Any]:
        """The counters, and under ``users`` what was last planned for each; None before that."""
        return super().stats() | {"users": self._planner.readings()}

    def _aim_anew(self, stamp: dict[str, int]) -> None:
        self._aimed_from = settings = self._settings
        tracks = self._tracks
        self._aim = settings if tracks is None else aimed(settings, self._waveform, *tracks)
        if fallback := self.fallback():
            self.publish("fallback", fallback | stamp)

    def _on_control(self, fields: dict[str, Any]) -> None:
        self._settings.replace_remotely(**{k: v for k, v in fields.items() if k != "mcs"})
        self.configure(**fields)

    def _read_csi(self, fields: dict[str, Any]) -> tuple[int, Update]:
        user = checks.integer("user", fields.get("user", 0), 0, len(self._users) - 1)
        report = Report.of(self._waveform, fields)
        self.counts["csi_updates"] += 1
        return user, functools.partial(self._planner.update, user, report)

    def _read_tracks(self, fields: dict[str, Any]) -> tuple[int, Update] | None:
        theta_deg = np.asarray(fields["theta_deg"], float).ravel()
        sigma_deg = np.broadcast_to(np.asarray(fields.get("sigma_deg", 0), float), theta_deg.shape)
        tracks, last = np.array([theta_deg, sigma_deg]), self._newest_tracks
        if not np.isfinite(tracks).all():
            raise ValueError("theta_deg and sigma_deg must be finite")
        if not self._lockstep and last is not None and are_alike(self._waveform, tracks, last):
            return None  # or a track's jitter would cost a still user a design each time
        self._newest_tracks = tracks
        return _TRACKS, functools.partial(setattr, self, "_tracks", tracks)

    def _receive(
        self,
        port: str,
        read: Callable[[dict[str, Any]], tuple[int, Update] | None],
        fields: dict[str, Any],
    ) -> None:
        if port not in self._clocks:  # tracks, while not tracking
            return
        if not self._lockstep or "time" not in fields:
            if not is_tick(fields) and (news := read(fields)):
                self._submit(*news)
            return
        time = checked_time(fields, self._clocks[port], not is_tick(fields))
        try:
            if not is_tick(fields) and (news := read(fields)):
                source, update = news
                heapq.heappush(self._timeline, (time, source, next(self._arrivals), update))
        finally:  # a bad message still moves the clock
            self._advance(port, time)

    def _advance(self, port: str, time: int) -> None:
        before = min(self._clocks.values())
        self._clocks[port] = max(self._clocks[port], time)
        now = min(self._clocks.values())
        while self._timeline and (due := self._timeline[0][0]) < now:
            updates: dict[int, list[Update]] = {}
            while self._timeline and self._timeline[0][0] == due:
                _, source, _, update = heapq.heappop(self._timeline)
                updates.setdefault(source, []).append(update)
            self._design(updates, {"time": due})
        if now > before:
            self.publish("design", {"time": now})

    def _submit(self, source: int, update: Update) -> None:
        if self._lockstep:
            self._design({source: [update]}, {})
            return
        with self._wake:
            self.counts["csi_skipped"] += source in self._users and source in self._waiting
            self._waiting.setdefault(source, deque(maxlen=_BACKLOG)).append(update)
            self._wake.notify()

    def _design(self, updates: Mapping[int, Iterable[Update]], stamp: dict[str, int]) -> None:
        try:
            for update in itertools.chain(*updates.values()):
                update()
            users = set(updates) if updates.keys() <= self._users else self._users
            if self._settings is not self._aimed_from or _TRACKS in updates:
                self._aim_anew(stamp)
            plans = self._planner.plan(users, self._aim, stamp.get("time"))
        except Exception as error:  # a user's own scheme can raise anything
            self.reject("design", error, counter="failed_designs")
            return
        for plan in plans:
            self.latest = plan | stamp
            self.history.append({k: v for k, v in self.latest.items() if k != "precoder"})
            self.counts["designs"] += 1
            self.publish("design", self.latest)

    def _work(self) -> None:
        with self._one_blas_thread:
            while True:
                with self._wake:
                    self._wake.wait_for(lambda: self._waiting or self._worker is None)
                    if self._worker is None:
                        return
                    updates, self._waiting = self._waiting, {}
                self._design(updates, {})

    def start(self) -> bool:
        super().start()
        if not self._lockstep:
            self._worker = threading.Thread(target=self._work, name="designer", daemon=True)
            self._worker.start()
        return True

    def stop(self) -> bool:
        super().stop()
        with self._wake:
            worker, self._worker = self._worker, None
            self._wake.notify()
        if worker:
            worker.join()
        return True
