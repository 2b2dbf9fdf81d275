"""What stands between the base station and gr-uhd's sink and source."""

import math
import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from gnuradio import filter as filters

from ... import checks
from ...bindings import radios as native
from ...calibration import measure as method
from ...formats.calibration import Calibration
from ...phy.waveform import Waveform
from ..support.hier_block import HierBlock
from ..support.message_block import MessageBlock
from ..support.streams import complex_ports, connect_ports, reserve_outputs

_PROBE_FRAMES = 64
_ATTEMPTS = 3  # late bursts, which are common at the start, spoil a measurement
_UNCALIBRATED = "uncalibrated: the beam points nowhere, and angles and ranges are wrong"


class _ProbeCollector(MessageBlock):
    """Gathers the aligner's probes, and measures in its own thread once it has them all."""

    def __init__(self, waveform: Waveform, on_complete: Callable[[np.ndarray], None]) -> None:
        super().__init__("calibration", {"probe": self._collect}, ())
        self._waveform, self._on_complete = waveform, on_complete
        self._probes: list[np.ndarray] = []

    def _collect(self, fields: dict[str, Any]) -> None:
        antennas = fields["data"].reshape(-1, self._waveform.frame_len)
        self._probes.append(antennas[:, : method.probe_len(self._waveform)].copy())
        if len(self._probes) == _PROBE_FRAMES:
            probes, self._probes = np.array(self._probes), []
            self._on_complete(probes)


class usrp_frontend(HierBlock):
    """Timed bursts, echo alignment and calibration.

    Inputs are ``n_tx`` from the base station, then ``n_radar_rx`` from the USRP source; outputs
    are ``n_tx`` to the USRP sink, whose length tag must be ``"burst_len"``, then ``n_radar_rx`` to
    the base station. ``async_msgs`` comes from the sink.

    With a reflector or a stored calibration it first measures on the base station's own frames,
    and the echo is silent until then.

    Args:
        reflector: (range_m, angle_deg) of a fixed reflector to calibrate against at start.
        calibration: a file of ``dfrc calibrate``. It is used if its reflector still confirms it.
        lead_s: how far the bursts run ahead of the echo. It must cover the host's latency.

    Attributes:
        state: "measuring", then "calibrated" or "verified"; or "uncalibrated".
        note: the state as a line for the user.
        calibration: the one in use, if any.
        failure: if there is none after a measurement, why.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        reflector: Sequence[float] | None = None,
        calibration: str | os.PathLike[str] | None = None,
        lead_s: float = 0.02,
    ) -> None:
        if waveform.gap_symbols < 1:
            raise ValueError("a USRP needs a pause between bursts: gap_symbols must be at least 1")
        if reflector is not None and calibration:
            raise ValueError("give a reflector or a stored calibration, not both")
        self._waveform, self._device = waveform, ""
        self._stored = _load(waveform, calibration) if calibration else None
        if self._stored:
            reflector = self._stored.range_m, self._stored.angle_deg
        self._reflector = None if reflector is None else _checked(reflector)
        self.calibration: Calibration | None = None
        self.failure = "no echo arrived in time"

        n_tx, n_rx = waveform.n_tx, waveform.n_radar_rx
        super().__init__("usrp_frontend", n_tx + n_rx, n_tx + n_rx)
        self._log = gr.logger("usrp_frontend")
        self._timing = _timing(waveform, n_rx, checks.number("lead_s", lead_s, 0, 10))
        tagger, aligner = self._timing.tagger, self._timing.aligner
        connect_ports(self, self, tagger, n_tx)
        connect_ports(self, tagger, self, n_tx)
        connect_ports(self, self, aligner, n_rx, first_out=n_tx)
        self.expose_input("async_msgs", tagger, "async_msgs")
        if self._reflector is None:
            connect_ports(self, aligner, self, n_rx, first_in=n_tx)
            self._say("uncalibrated", _UNCALIBRATED)
            return

        self._filters = [filters.fir_filter_ccc(1, [0] * method.DELAY_TAPS) for _ in range(n_rx)]
        for rx, correction in enumerate(self._filters):
            reserve_outputs(correction, 4 * waveform.frame_len)
            self.connect((aligner, rx), correction, (self, n_tx + rx))
        self._collector = _ProbeCollector(waveform, self._calibrate)
        self.msg_connect(aligner, "probe", self._collector, "probe")
        self._timing.request_probes(_PROBE_FRAMES)
        self._attempts_left = _ATTEMPTS
        self.state, self.note = "measuring", "uncalibrated: the measurement has not finished"

    def set_device(self, device: str) -> None:
        """Name the radio: a calibration is stored with it, and refused for any other."""
        if self._stored and self._stored.device != device:
            raise ValueError(f"the calibration is for {self._stored.device!r}; this is {device!r}")
        self._device = device

    def stats(self) -> dict[str, Any]:
        return dict(self._timing.stats()) | {"calibration": self.state, "note": self.note}

    def _calibrate(self, probes: np.ndarray) -> None:
        assert self._reflector is not None
        sent, echo = np.split(probes, [self._waveform.n_tx], axis=1)
        try:
            fresh = method.measure(
                self._waveform, sent, echo, device=self._device, **self._reflector
            )
            if self._stored:
                method.verify(self._stored, fresh)
        except ValueError as error:
            self._attempts_left -= 1
            if self._attempts_left:
                self._timing.request_probes(_PROBE_FRAMES)
                return
            self._correct(np.ones(sent.shape[1]), np.ones(echo.shape[1]), 0.0)
            self.failure = str(error)
            self._say("uncalibrated", f"{_UNCALIBRATED}: {error}")
            return
        self.calibration = self._stored or fresh
        used = self.calibration
        self._correct(used.tx_gains, used.rx_gains, used.delay_samples)
        state = "verified" if self._stored else "calibrated"
        self._say(state, f"{state}: loop delay {used.delay_samples:.2f} samples")

    def _correct(self, tx_gains: np.ndarray, rx_gains: np.ndarray, delay: float) -> None:
        weights = np.abs(tx_gains).min() / tx_gains  # none above 1, so no DAC clips sooner
        whole = math.floor(delay)
        taps = method.delay_taps(delay - whole)
        for correction, gain in zip(self._filters, rx_gains, strict=True):
            correction.set_taps((taps / gain).tolist())
        self._timing.set_correction(weights.tolist(), whole + method.DELAY_TAPS // 2)

    def _say(self, state: str, note: str) -> None:
        self.note, self.state = note, state
        (self._log.warn if state == "uncalibrated" else self._log.info)(note)


class usrp_overflow_counter(gr.hier_block2):
    """Takes one stream of a user's USRP source and counts the gaps in its timestamps."""

    def __init__(self, waveform: Waveform) -> None:
        super().__init__("usrp_overflow_counter", complex_ports(1), complex_ports(0))
        self._timing = _timing(waveform, 1, 0.0)
        self.connect(self, self._timing.aligner, blocks.null_sink(gr.sizeof_gr_complex))

    def stats(self) -> dict[str, Any]:
        counts = self._timing.stats()
        return {name: counts[name] for name in ("overflows", "lost_samples")}


def _timing(waveform: Waveform, n_rx: int, lead_s: float) -> Any:
    burst_len = waveform.payload.stop * waveform.symbol_len
    lead = math.ceil(lead_s * waveform.sample_rate)
    return native.BurstTiming(
        waveform.frame_len, burst_len, waveform.n_tx, n_rx, waveform.sample_rate, lead
    )


def _checked(reflector: Sequence[float]) -> dict[str, float]:
    if np.shape(reflector) != (2,):
        raise ValueError(f"reflector must be (range_m, angle_deg), got {reflector!r}")
    return {
        "range_m": checks.number("the reflector's range_m", reflector[0], 0),
        "angle_deg": checks.number("the reflector's angle_deg", reflector[1], -90, 90),
    }


def _load(waveform: Waveform, path: str | os.PathLike[str]) -> Calibration:
    stored = Calibration.load(path)
    for name, value in {
        "carrier_hz": stored.carrier_hz,
        "sample_rate": stored.sample_rate,
        "n_tx": stored.tx_gains.size,
        "n_radar_rx": stored.rx_gains.size,
    }.items():
        if value != (ours := getattr(waveform, name)):
            raise ValueError(f"{path} was measured with {name} {value:.10g}, not {ours:.10g}")
    return stored
