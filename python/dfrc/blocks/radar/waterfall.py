"""Gathers the columns of a live spectrogram."""

from collections import deque
from typing import Any

import numpy as np

from ...radar.spectrogram import Spectrogram

COLUMNS = 160


class Waterfall:
    """The last columns. They start again when their axis changes, or the time goes back."""

    def __init__(self) -> None:
        self._doppler_hz = np.zeros(0)
        self._columns: deque[tuple[float, np.ndarray]] = deque(maxlen=COLUMNS)

    def add(self, fields: dict[str, Any]) -> None:
        names = "time_s", "doppler_hz", "level_db"
        (time_s,), doppler_hz, level_db = parts = [np.ravel(fields[name]) for name in names]
        if len(level_db) != len(doppler_hz) or not np.isfinite(np.concatenate(parts)).all():
            raise ValueError("level_db must hold one finite number for each doppler_hz")
        if len(doppler_hz) != len(self._doppler_hz) or time_s <= self._columns[-1][0]:
            self._columns.clear()
        self._doppler_hz = doppler_hz
        self._columns.append((time_s, level_db))

    def shown(self) -> Spectrogram | None:
        if not self._columns:
            return None
        time_s, level_db = map(np.array, zip(*self._columns, strict=True))
        return Spectrogram(time_s, self._doppler_hz, level_db)
