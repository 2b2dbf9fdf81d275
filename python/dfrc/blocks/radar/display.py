"""The Qt sink that shows the radar and the design at work."""

import functools
import math
import threading
from collections import deque
from typing import Any

import numpy as np

from ... import checks
from ...phy.waveform import Waveform
from ...radar.maps import Maps
from ..support import messages
from ..support.message_block import Handler, MessageBlock
from .constellation import Constellation
from .view import Mark, Moment, View
from .waterfall import Waterfall

_GOODPUT_REPORTS = 4  # acknowledgements come in lumps, so it is the mean over several


def _mark(track: dict[str, Any]) -> Mark:
    """Only a track's number and position are required."""
    return Mark(
        id=int(checks.number("id", track["id"])),
        range_m=checks.number("range_m", track["range_m"]),
        speed_mps=checks.number("speed_mps", track["speed_mps"]),
        angle_deg=checks.number("angle_deg", track["angle_deg"]),
        sigma_deg=checks.number("sigma_deg", track.get("sigma_deg", 0), 0),
        sigma_range_m=checks.number("sigma_range_m", track.get("sigma_range_m", 0), 0),
        moving=bool(track.get("moving", True)),
        model_limited=bool(track.get("model_limited", False)),
    )


def _sharing(design: dict[str, Any]) -> str:
    """Say which users share the frames of an SDMA design."""
    streams = np.ravel(design.get("streams", []))
    users = ", ".join(map(str, np.flatnonzero(streams)))
    return f"users {users} on {streams.sum()} streams" if np.count_nonzero(streams) > 1 else ""


def _finite(name: str, values: Any, *shape: int) -> np.ndarray:
    array = np.asarray(values).reshape(shape)
    if array.size == 0 or not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite numbers")
    return array


class radar_display(MessageBlock):
    """Shows the tracks from above and on the maps, the beam, the rate and the angle's error.

    Message inputs: ``monitor`` and ``maps`` from the radar, ``design`` from the designer, for a
    constellation ``symbols`` from a user, and ``user_doppler`` from its ``bistatic_radar``. A
    message only replaces what is waiting to be drawn, so a slow screen skips pictures and holds
    nothing up.

    Args:
        waveform: that of the radar.
        history: reports on show in the plots over time.
        refresh_s: the time between pictures.
        parent: of the widget.
    """

    def __init__(
        self, waveform: Waveform, *, history: int = 400, refresh_s: float = 0.1, parent: Any = None
    ) -> None:
        self._refresh_s = checks.number("refresh_s", refresh_s, 0.01, 3600)
        self._moments: deque[Moment] = deque(maxlen=checks.integer("history", history, 2, 100_000))
        inputs: dict[str, Handler] = {
            "monitor": self._on_monitor,
            "maps": self._on_maps,
            "design": self._on_design,
            "symbols": self._on_symbols,
            "user_doppler": functools.partial(self._on_doppler, "user"),
        }
        super().__init__("radar_display", inputs, ())
        self.counts.update(reports=0, pictures=0)
        self._waveform, self._parent, self._panel = waveform, parent, None
        self._lock, self._changed = threading.Lock(), False
        self._maps: Maps | None = None
        self._tracks: tuple[Mark, ...] = ()
        self._sent: np.ndarray | None = None
        self._designed: np.ndarray | None = None
        self._scheme, self._sharing, self._rate = "", "", math.nan
        self._constellation = Constellation()
        self._waterfalls = {"base station": Waterfall(), "user": Waterfall()}
        self._framer: Any = None
        self._progress: deque[tuple[int, int]] = deque(maxlen=_GOODPUT_REPORTS + 1)

    def show_goodput(self, station: Any) -> None:
        """Draw what the users of this ``base_station`` acknowledge, beside the design's rate."""
        self._framer = station.framer

    def qwidget(self) -> Any:
        """Return the ``QWidget``. Call it from the thread of a ``QApplication``."""
        if self._panel is None:
            from .panel import make_panel

            self._panel = make_panel(self._waveform, self._take, self._refresh_s, self._parent)
        return self._panel

    def _take(self) -> View | None:
        """Return what to draw, or None if that is already on show."""
        with self._lock:
            if not self._changed:
                return None
            self._changed = False
            self.counts["pictures"] += 1
            moments = tuple(self._moments)
            design = self._designed, self._scheme, self._sharing
            cells = self._constellation.shown()
            shown = {name: x for name, each in self._waterfalls.items() if (x := each.shown())}
            return View(self._maps, self._tracks, self._sent, *design, moments, cells, shown)

    def _on_monitor(self, report: dict[str, Any]) -> None:
        n_tx, found = self._waveform.n_tx, report["tracks"]
        sent = _finite("covariance", report["covariance"], n_tx, n_tx)
        tracks = tuple(map(_mark, found))
        names = "sigma_deg", "crb_deg", "simplified_crb_deg", "scatter_deg"
        bounds = [float(found[0].get(name, math.nan)) if found else math.nan for name in names]
        moment = Moment(
            checks.number("time_s", report["time_s"]), self._rate, self._goodput(), *bounds
        )
        with self._lock:
            self._tracks, self._sent = tracks, sent if sent.any() else self._sent
            self._moments.append(moment)
            self.counts["reports"] += 1
            self._changed = True

    def _goodput(self) -> float:
        if self._framer is None:
            return math.nan
        counts = self._framer.stats()
        self._progress.append((counts["bytes_acknowledged"], counts["frames_sent"]))
        octets, frames = np.subtract(self._progress[-1], self._progress[0])
        return 8 * octets / (frames * self._waveform.frame_len) if frames else math.nan

    def _on_symbols(self, fields: dict[str, Any]) -> None:
        if fields["stream"] == 0:
            bits = checks.integer("bits", fields["bits"], 1, 16)
            with self._lock:
                self._constellation.add(fields["frame"], bits, np.asarray(fields["data"], complex))
                self._changed = True

    def _on_maps(self, fields: dict[str, Any]) -> None:
        axes = [_finite(name, fields[name], -1) for name in ("range_m", "speed_mps", "angle_deg")]
        images = [
            _finite(name, fields[name], len(axes[0]), len(axis))
            for name, axis in zip(("range_doppler_db", "range_angle_db"), axes[1:], strict=True)
        ]
        with self._lock:
            self._maps, self._changed = Maps(*axes, *images), True
        if "level_db" in fields:
            self._on_doppler("base station", fields)

    def _on_doppler(self, where: str, fields: dict[str, Any]) -> None:
        with self._lock:
            self._waterfalls[where].add(fields)
            self._changed = True

    def _on_design(self, design: dict[str, Any]) -> None:
        w = self._waveform
        if messages.is_tick(design) or design.get("user", 0) != 0:
            return
        precoder = _finite("precoder", design["precoder"], w.n_subcarriers, w.n_tx, -1)
        designed = np.einsum("kis,kjs->ij", precoder, precoder.conj())
        rate, scheme = float(design["rate"]), str(design.get("scheme", ""))[:40]
        sharing = _sharing(design)
        with self._lock:
            self._designed, self._rate, self._changed = designed, rate, True
            self._scheme, self._sharing = scheme, sharing
