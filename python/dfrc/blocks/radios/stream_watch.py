"""Watches a device's streams: their level, and that they keep moving."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from ... import checks
from ...bindings import radios as native
from ...phy.waveform import Waveform
from ..support.message_block import MessageBlock
from ..support.poller import Poller
from .levels import GainControl, Reading, dbfs, kind_of_signal

STALL_S = 5.0
_READINGS_KEPT = 16
_LEAST_ON_AIR = 0.02
_LONGEST_POLL_S = 0.1  # any more, and it was this process that stood still
_GAIN_DELAY_S = 0.05  # what a device and its driver may still hold of the old gain's samples


def burst_timing(waveform: Waveform, n_rx: int, lead_s: float = 0.0) -> Any:
    """The C++ tagger and aligner for this waveform's frames."""
    length, rate = waveform.frame_len, waveform.sample_rate
    head_len = waveform.sounding.stop * waveform.symbol_len
    lead = math.ceil(lead_s * rate)
    return native.BurstTiming(length, length, waveform.n_tx, n_rx, rate, lead, head_len)


class StreamWatch(MessageBlock):
    """Takes an aligner's ``levels``, and logs one line with the cause if the streams stall.

    Args:
        name: the block's name in that line.
        transmits: whether frames must keep going out, too.
        stall_s: how long they may stand still; None for ever.

    Attributes:
        fault: that line, for as long as the stall lasts.
        has_failed: set at the first stall.
    """

    def __init__(
        self, name: str, waveform: Waveform, timing: Any, transmits: bool, stall_s: float | None
    ) -> None:
        self._stall_s = math.inf if stall_s is None else checks.positive("stall_s", stall_s)
        super().__init__(name, {"levels": self._read}, ())
        self._waveform, self._timing, self._transmits = waveform, timing, transmits
        self._readings: deque[Reading] = deque(maxlen=_READINGS_KEPT)
        self._control: GainControl | None = None
        self._gain_db = math.nan  # of the readings
        self._settled_at = 0  # the first sample that surely has the last gain asked for
        self._watchdog: Poller | None = None
        self.fault: str | None = None
        self.has_failed = threading.Event()

    def control_gain(self, control: GainControl, set_gain: Callable[[float], None]) -> None:
        """From now on, call ``set_gain`` with each gain that ``control`` asks for."""
        self._set_gain, self._gain_db, self._control = set_gain, control.gain_db, control

    def _read(self, fields: dict[str, Any]) -> None:
        if fields["sample"] < self._settled_at:
            return
        if self._control and self._control.gain_db != self._gain_db:
            self._gain_db = self._control.gain_db
            self._readings.clear()
        self._readings.append(reading := Reading(*(fields[name] for name in Reading._fields)))
        if self._control and self._control.update(reading):
            self._set_gain(self._control.gain_db)
            delay = round(_GAIN_DELAY_S * self._waveform.sample_rate)
            self._settled_at = self._timing.stats()["samples"] + delay

    def stats(self) -> dict[str, Any]:
        """Each antenna's recent level and share of clipped values, and the fault if any."""
        readings = self._readings.copy()
        power = np.mean([each.power for each in readings], axis=0) if readings else np.zeros(0)
        clipped = np.mean([each.clipped for each in readings], axis=0) if readings else np.zeros(0)
        found = {"level_dbfs": dbfs(power).tolist(), "clipped": clipped.tolist()}
        gain = {"rx_gain_db": self._gain_db} if self._control else {}
        return found | gain | {"fault": self.fault}

    def kind_of_signal(self) -> str:
        return kind_of_signal(self._waveform, self._readings.copy())

    def start(self) -> bool:
        self._last = self._at_progress = self._timing.stats()
        self._polled_s, self._stalled_s, self._deaf_s = time.monotonic(), 0.0, 0.0
        self._watchdog = Poller(self._poll)
        return super().start()

    def stop(self) -> bool:
        watchdog, self._watchdog = self._watchdog, None
        if watchdog:
            watchdog.stop()
        return super().stop()

    def _poll(self) -> bool:
        counts, now_s = self._timing.stats(), time.monotonic()
        step_s = min(now_s - self._polled_s, _LONGEST_POLL_S)
        self._deaf_s = self._deaf_s + step_s if counts["samples"] == self._last["samples"] else 0.0
        self._stalled_s += step_s
        self._last, self._polled_s = counts, now_s
        samples, frames = (counts[n] - self._at_progress[n] for n in ("samples", "frames_timed"))
        sends = frames * self._waveform.frame_len > _LEAST_ON_AIR * samples
        if sends if self._transmits else samples:
            self._at_progress, self._stalled_s, self.fault = counts, 0.0, None
        elif self._stalled_s > self._stall_s and not self.fault:
            cause = _cause(counts, is_deaf=self._deaf_s > self._stall_s / 2)
            self.fault = f"stalled for {self._stall_s:g} s: {cause}"
            self._log.error(self.fault)
            self.has_failed.set()
        return False


def _cause(counts: dict[str, int], is_deaf: bool) -> str:
    if is_deaf and counts["awaits_samples"]:
        return "no samples come from the receiver; check its cable and power, and start again"
    if is_deaf or (counts["knows_time"] and counts["awaits_frames"]):
        return (
            "the base station neither takes its echo nor sends frames, as when the radar's "
            "streams have slipped too far; a lower sample rate spares the host"
        )
    if not counts["knows_time"]:
        return "the source gives no rx_time tag, without which frames cannot be timed"
    return "the transmitter takes no frames, or the device's time has jumped; start again"
