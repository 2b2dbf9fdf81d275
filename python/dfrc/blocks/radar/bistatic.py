"""Sensing at the user, as a block."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from ... import checks
from ...phy import frame, ofdm
from ...phy.waveform import Waveform
from ...radar.bistatic import BistaticRadar, BistaticReport
from ...radar.cube import Cube
from ..support.blas import one_blas_thread
from ..support.message_block import MessageBlock

# After a pause of so many frames, what came before is not joined to what follows.
LONGEST_PAUSE_FRAMES = 256


class bistatic_radar(MessageBlock):
    """Tracks what moves around the link, from the channel that a user measures in every frame.

    Message in: ``channels``, from a ``user`` or a ``receiver``. Messages out: ``monitor`` (the
    report) and ``doppler`` (a column of the spectrogram).

    Args:
        waveform: the user's.
        user_at: its range in m and angle in degrees from the base station, to get positions.
        max_targets: the most that are reported.
        history: how many reports to keep.

    Attributes:
        radar: the ``radar.BistaticRadar`` inside.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        user_at: tuple[float, float] | None = None,
        max_targets: int = 12,
        history: int = 1024,
    ) -> None:
        self.waveform = w = waveform
        self.radar = BistaticRadar(user_at, max_targets=max_targets)
        self._reports: deque[BistaticReport] = deque(maxlen=checks.integer("history", history, 1))
        sent = ofdm.precode(w, frame.known_symbols(w), frame.robust_precoder(w))[w.sounding]
        self._sounding = np.ascontiguousarray(sent.transpose(2, 0, 1), np.complex64)
        self._listeners: list[Callable[[Cube], None]] = []
        self._one_blas_thread = one_blas_thread()
        super().__init__("bistatic_radar", {"channels": self._sense}, ("monitor", "doppler"))
        self.counts.update(reports=0)

    def _sense(self, fields: dict[str, Any]) -> None:
        w, time_s = self.waveform, np.asarray(fields["starts"]) / self.waveform.sample_rate
        H = np.reshape(fields["channels"], (len(time_s), w.n_tx, w.n_rx, w.n_subcarriers))
        if not np.isfinite(H).all():
            raise ValueError("its channels are not finite")
        cube = Cube(
            np.ascontiguousarray(H.transpose(0, 3, 2, 1)),
            time_s,
            w.carrier_hz + w.subcarriers * w.subcarrier_spacing_hz,
            w.carrier_hz,
            tx_spacing=w.spacing,
            sounding=self._sounding,
            sounding_step_s=w.symbol_len / w.sample_rate,
        )
        pause = np.flatnonzero(np.diff(time_s) > LONGEST_PAUSE_FRAMES * w.frame_s)
        with self._one_blas_thread:
            report = self.radar.process(cube[pause.max(initial=-1) + 1 :].evenly(w.frame_s))
        if report.user_moves and not (self._reports and self._reports[-1].user_moves):
            self._log.warn("most of the channel changes, so the user itself moves: no tracks")
        self._reports.append(report)
        self.counts["reports"] += 1
        if self._is_heard("monitor"):
            self.publish("monitor", report.to_dict())
        if self._is_heard("doppler") and (column := self.radar.radar.doppler()):
            self.publish("doppler", vars(column))
        for listener in self._listeners:
            listener(cube)

    def _is_heard(self, port: str) -> bool:
        return not pmt.is_null(self.message_subscribers(pmt.intern(port)))

    @property
    def history(self) -> list[BistaticReport]:
        """The most recent reports, oldest first."""
        return list(self._reports.copy())

    @property
    def latest(self) -> BistaticReport | None:
        """The last report."""
        return self._reports[-1] if self._reports else None

    def listen(self, function: Callable[[Cube], None]) -> None:
        """Have ``function`` called with each cube as it was measured, before it is aligned."""
        self._listeners.append(function)
