"""The block behind ``--save-csi``."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...formats.csi import saved
from ...phy.waveform import Waveform
from .message_block import MessageBlock
from .messages import is_tick


class csi_recorder(MessageBlock):
    """Saves the channels that one user measured, with their times, for MATLAB or ``--channel``.

    Message in: ``report``, from a ``user`` or a ``receiver``. Each report is one snapshot.
    A run that is killed keeps what it had. A full disk ends the saving, not the run.

    Args:
        waveform: the user's.
        path: a new file, whose name ends in .mat or .npz.
    """

    def __init__(self, waveform: Waveform, path: str | os.PathLike[str]) -> None:
        self._shape = (waveform.n_subcarriers, waveform.n_rx, waveform.n_tx)
        constants = {
            "subcarriers": waveform.subcarriers.astype(float).tolist(),
            "fft_len": float(waveform.fft_len),  # MATLAB's integers would round every result
            "spacing_hz": waveform.subcarrier_spacing_hz,
            "carrier_hz": waveform.carrier_hz,
        }
        self._writer = saved.Writer(path, self._shape, constants)
        self._frame_s = waveform.frame_s
        self._user: int | None = None
        self._last: tuple[int, int, float] | None = None  # session, frame, this host's time
        self._elapsed_frames = 0
        self._error: str | None = None
        super().__init__("csi_recorder", {"report": self._save}, ())

    def _save(self, report: dict[str, Any]) -> None:
        if self._error or is_tick({key: report[key] for key in report.keys() - {"user"}}):
            return
        channel, noise_var = np.reshape(report["channel"], self._shape), float(report["noise_var"])
        session, frame, user = int(report["session"]), int(report["frame"]), int(report["user"])
        if not np.isfinite(channel).all():
            raise ValueError("its channel is not finite")
        if self._user not in (None, user):
            raise ValueError(f"it is of user {user}; give each user a csi_recorder of its own")
        self._user = user
        self._advance(session, frame)
        with self._ending_on_failure():
            self._writer.append(
                channel=channel,
                times_s=self._elapsed_frames * self._frame_s,
                unix_times_s=time.time(),
                frames=frame,
                noise_var=noise_var,
            )

    def _advance(self, session: int, frame: int) -> None:
        """Keep time by the base station's frame count, and by this host's clock if it restarts."""
        now = time.monotonic()
        if self._last:
            last_session, last_frame, then = self._last
            frames = (frame - last_frame) % 2**32
            if session != last_session or frames >= 2**31:
                frames = max(round((now - then) / self._frame_s), 1)
            self._elapsed_frames += frames
        self._last = session, frame, now

    @contextmanager
    def _ending_on_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._error = str(error)
            self._log.error(f"the saved CSI ends here: {error}")

    def stop(self) -> bool:
        super().stop()
        with self._ending_on_failure():
            self._writer.close()
        return True

    def stats(self) -> dict[str, Any]:
        """The ``snapshots`` taken, ``bad_messages``, and the ``error`` that ended the saving."""
        return super().stats() | {"snapshots": self._writer.n_snapshots, "error": self._error}
