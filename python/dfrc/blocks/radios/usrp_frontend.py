"""What stands between the base station and gr-uhd's sink and source."""

import math
import os
import queue
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from ... import checks
from ...calibration import drift, measure, sounding, stored
from ...calibration.correction import correction
from ...formats.calibration import Calibration
from ...phy.waveform import SPEED_OF_LIGHT_MPS, Waveform
from ..support.hier_block import HierBlock
from ..support.message_block import MessageBlock
from ..support.streams import connect_ports
from .stream_watch import STALL_S, StreamWatch, burst_timing

LEAD_S = 0.02
UNCALIBRATED_DEG = 100.0  # the error of a phase that could be anything
_ATTEMPTS = 3  # a late start or a passer-by spoils a measurement
_UNCALIBRATED = "uncalibrated: the beam points nowhere, and angles and ranges are wrong"
_NO_ECHO = "no echo arrived in time"
_WATCHED_ONLY = ("frames_timed", "knows_time", "awaits_frames", "awaits_samples")


class _Sounder(MessageBlock):
    """Sends the sounding frame in place of the base station's, and measures in its own thread."""

    def __init__(self, waveform: Waveform, timing: Any) -> None:
        super().__init__("calibration", {"probe": self._collect}, ())
        self._waveform, self._timing = waveform, timing
        self._probes: list[dict[str, Any]] = []

    def sound(
        self, use: Callable[[sounding.StillEcho], None], give_up: Callable[[ValueError], None]
    ) -> None:
        """Pass a measurement to ``use``, and another if that raises a ValueError."""
        self._use, self._give_up, self._attempts_left = use, give_up, _ATTEMPTS
        self._frame = sounding.sounding_frame(self._waveform).ravel().tolist()
        self._listen()

    def _listen(self) -> None:
        self._probes = []
        self._timing.request_probes(sounding.FRAMES, self._frame)

    def _collect(self, fields: dict[str, Any]) -> None:
        self._probes.append(fields)
        if len(self._probes) < sounding.FRAMES:
            return
        probes, self._probes, length = self._probes, [], self._waveform.frame_len
        if fields["time"] - probes[0]["time"] >= len(probes) * length:
            self._listen()  # a stream has restarted, perhaps with another phase
            return
        heard = np.array(
            [each["data"].reshape(-1, length)[self._waveform.n_tx :] for each in probes]
        )
        try:
            if np.mean(np.abs(heard.view(np.float32)) > 0.99) > 1e-4:
                raise ValueError("the receivers are overdriven; lower --rx-gain or --tx-gain")
            self._use(sounding.still_echo(self._waveform, heard, fields["offset"]))
        except ValueError as error:
            self._attempts_left -= 1
            if self._attempts_left:
                self._listen()
            else:
                self._give_up(error)


class _DriftFollower(MessageBlock):
    """Trims the chains by what the aligner's ``heads`` show of the leakage.

    Attributes:
        calibration: the one in use, if any.
        drift: what it has found since.
    """

    def __init__(self, waveform: Waveform, timing: Any) -> None:
        super().__init__("drift", {"heads": self._follow}, ())
        self._waveform, self._timing = waveform, timing
        self.drift = drift.Drift(waveform.n_tx, waveform.n_radar_rx)
        self.calibration: Calibration | None = None
        self._radar: Any = None

    def report_to(self, radar: Any) -> None:
        if hasattr(radar, "set_array_tolerance_deg"):
            self._radar, self._tolerance_deg = radar, radar.array_tolerance_deg

    def widen(self, error_deg: float) -> None:
        """Tell the radar of this error in each chain's phase, beside the one that it allows for."""
        if self._radar is not None:
            wider_deg = min(math.hypot(self._tolerance_deg, error_deg), UNCALIBRATED_DEG)
            self._radar.set_array_tolerance_deg(max(wider_deg, self._tolerance_deg))

    def _follow(self, fields: dict[str, Any]) -> None:
        waveform, found = self._waveform, self.drift
        assert self.calibration is not None
        heads = fields["data"].reshape(waveform.n_tx + waveform.n_radar_rx, -1)
        reading = drift.leakage(waveform, self.calibration, heads, fields["delay"])
        if reading is not None and found.update(reading):
            self._timing.set_trims(*(np.exp(-1j * each).tolist() for each in (found.tx, found.rx)))
            self.widen(found.error_deg)


class usrp_frontend(HierBlock):
    """Makes a USRP look like an ideal array: times the frames, aligns their echo, calibrates.

    Inputs are ``n_tx`` from the base station, then ``n_radar_rx`` from the USRP source; outputs
    are ``n_tx`` to the USRP sink, whose length tag must be ``"burst_len"``, then ``n_radar_rx`` to
    the base station. ``async_msgs`` comes from the sink, and ``command`` goes to the source. Where
    the transmit stream has restarted, the echo has the tag ``gap_s``: the seconds that passed
    between two frames.

    With a reflector, a cable or a stored calibration, it first measures with a signal of its own,
    and the base station waits. From then on it follows the chains' drift in the leakage.

    Args:
        reflector: (range_m, angle_deg) of a fixed reflector to calibrate against at start.
        cable_ns: the delay of a cabled loop to calibrate through at start.
        calibration: a file of ``dfrc calibrate``, which is renewed from the leakage at start.
        lead_s: how far the frames run ahead of the echo. It must cover the host's latency.
        stall_s: if the streams stall for this long, it logs the cause. None waits for ever.

    Attributes:
        state: "measuring", then "calibrated" or, from a file, "verified"; or "uncalibrated".
        note: the state as a line for the user.
        calibration: the one in use, if any.
        failure: if there is none after a measurement, why.
        device: the radio's name.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        reflector: Sequence[float] | None = None,
        cable_ns: float | None = None,
        calibration: str | os.PathLike[str] | None = None,
        lead_s: float = LEAD_S,
        stall_s: float | None = STALL_S,
    ) -> None:
        references = (reflector is not None) + (cable_ns is not None) + bool(calibration)
        if references > 1:
            raise ValueError("give only one of a reflector, a cable and a stored calibration")
        self._waveform, self.device = waveform, ""
        self._stored = _load(waveform, calibration) if calibration else None
        self._reflector = None if reflector is None else measure.Reflector.checked(reflector)
        self._cable_s = None if cable_ns is None else 1e-9 * checks.number("cable_ns", cable_ns, 0)
        self.calibration: Calibration | None = None
        self.failure = _NO_ECHO

        n_tx, n_rx = waveform.n_tx, waveform.n_radar_rx
        super().__init__("usrp_frontend", n_tx + n_rx, n_tx + n_rx)
        self._log = gr.logger("usrp_frontend")
        self._timing = burst_timing(waveform, n_rx, checks.number("lead_s", lead_s, 0, 10))
        tagger, aligner = self._timing.tagger, self._timing.aligner
        connect_ports(self, self, tagger, n_tx)
        connect_ports(self, tagger, self, n_tx)
        connect_ports(self, self, aligner, n_rx, first_out=n_tx)
        connect_ports(self, aligner, self, n_rx, first_in=n_tx)
        self.expose_input("async_msgs", tagger, "async_msgs")
        self.expose_output("command", aligner, "command")
        self._sounder = _Sounder(waveform, self._timing)
        self._follower = _DriftFollower(waveform, self._timing)
        self._watch = StreamWatch("usrp_frontend", waveform, self._timing, True, stall_s)
        self.msg_connect(aligner, "probe", self._sounder, "probe")
        self.msg_connect(aligner, "heads", self._follower, "heads")
        self.msg_connect(aligner, "levels", self._watch, "levels")
        self.state, self.note = "uncalibrated", _UNCALIBRATED
        if references:
            self.state, self.note = "measuring", "uncalibrated: the measurement has not finished"
            self._sounder.sound(self._calibrate, self._refuse)
        else:
            self._log.warn(self.note)

    def set_device(self, device: str) -> None:
        """Name the radio: a calibration is stored with it, and refused for any other."""
        if self._stored and self._stored.device != device:
            raise ValueError(f"the calibration is for {self._stored.device!r}; this is {device!r}")
        self.device = device

    def report_to(self, radar: Any) -> None:
        """Widen this ``radar_monitor``'s error bars whenever the chains' phases are in doubt."""
        self._follower.report_to(radar)
        if self.state == "uncalibrated":
            self._follower.widen(UNCALIBRATED_DEG)

    def wait_for_fault(self) -> None:
        """Return once the streams have stalled."""
        self._watch.has_failed.wait()

    def stats(self) -> dict[str, Any]:
        """The counters, the echo's levels, any ``fault``, and the calibration's state and drift."""
        counts, found = self._timing.stats(), self._follower.drift
        calibration = {
            "calibration": self.state,
            "note": self.note,
            "drift_deg": found.largest_deg,
            "drift_error_deg": found.error_deg,
            "drift_trouble": found.trouble,
        }
        counts = {name: count for name, count in counts.items() if name not in _WATCHED_ONLY}
        return counts | self._watch.stats() | calibration

    def still_echo(self, timeout_s: float = 30.0) -> sounding.StillEcho:
        """Measure the still echo now, while the flowgraph runs and the base station waits."""
        results: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._sounder.sound(results.put, results.put)
        try:
            result = results.get(timeout=timeout_s)
        except queue.Empty:
            raise ValueError(_NO_ECHO) from None
        finally:
            self._correct()
        if isinstance(result, ValueError):
            raise result
        return result

    def _calibrate(self, echo: sounding.StillEcho) -> None:
        waveform = self._waveform
        if self._stored:
            found = stored.restore(waveform, self._stored, echo)
        elif self._reflector:
            sighting = measure.sight(waveform, self._reflector, echo)
            found = measure.from_reflector(waveform, [sighting], self.device)
        else:
            loop = measure.Reflector((self._cable_s or 0) * SPEED_OF_LIGHT_MPS / 2, 0.0)
            found = measure.from_cable(waveform, loop, echo, self.device)
        self.calibration = self._follower.calibration = found
        self._correct()
        state = "verified" if self._stored else "calibrated"
        self.note, self.state = f"{state}: loop delay {found.delay_samples:.2f} samples", state
        self._log.info(self.note)

    def _refuse(self, error: ValueError) -> None:
        self._correct()
        self._follower.widen(UNCALIBRATED_DEG)
        self.failure = str(error)
        self.note, self.state = f"{_UNCALIBRATED}: {error}", "uncalibrated"
        self._log.warn(self.note)

    def _correct(self) -> None:
        waveform = self._waveform
        if self.calibration is None:
            self._timing.set_correction([1] * waveform.n_tx, 0)
            return
        tx, rx, delay = correction(waveform, self.calibration)
        weights = tx.ravel().tolist(), rx.ravel().tolist()
        self._timing.set_equalisers(waveform.fft_len, waveform.cp_len, *weights, delay)


def _load(waveform: Waveform, path: str | os.PathLike[str]) -> Calibration:
    calibration = Calibration.load(path)
    try:
        stored.require_match(calibration, waveform)
    except ValueError as error:
        raise ValueError(f"{path} was {error}") from None
    if not (calibration.responses or waveform.radar_reversed):
        gr.logger("usrp_frontend").warn(
            f"{path} is of version 1, which measured right angles only on an echo array numbered "
            "backwards; if it still is, give --radar-reversed"
        )
    return calibration
