"""Following the chains' phases from the leakage, as the radio warms up.

The leakage's paths stay as they are, so its matrix changes by ``exp(j (rx[r] + tx[t]))`` alone.
What such phases do not explain is a change in the room, and tells how far to trust them.
"""

import math

import numpy as np

from ..formats.calibration import Calibration
from ..phy.waveform import Waveform
from .measure import Reflector
from .sounding import at_delays

# Readings are averaged until their mean is this steady, relative to its size: half a degree.
_STEADY = 0.009
_FEWEST_READINGS, _MOST_READINGS = 3, 200
_MAX_MISFIT_DEG = 10.0
_UNFOLLOWED_DEG = 6.0  # the standard deviation of a drift of up to 10° either way
_ROUNDS = 8


def leakage(
    waveform: Waveform, calibration: Calibration, heads: np.ndarray, delay: float
) -> np.ndarray | None:
    """The leakage or the cabled loop, [rx, tx], if the frames had a sounding.

    Args:
        heads: the frames' first symbols at the device, [n_tx sent and n_radar_rx heard, sample].
        delay: the samples by which the echo was taken later.
    """
    symbols = heads.reshape(len(heads), -1, waveform.symbol_len)[:, waveform.sounding]
    cells = np.fft.fft(symbols[..., waveform.cp_len :])[..., waveform.subcarriers]
    sent, heard = np.split(cells.transpose(2, 1, 0), [waveform.n_tx], axis=2)
    adjoint = sent.conj().swapaxes(1, 2)
    try:
        response = np.linalg.solve(adjoint @ sent, adjoint @ heard).swapaxes(1, 2)
    except np.linalg.LinAlgError:
        return None
    is_cabled = calibration.responses is None or calibration.responses.still_echo is None
    flight = Reflector(calibration.range_m, 0).flight(waveform) if is_cabled else 0
    return at_delays(waveform, response, np.array([calibration.delay_samples + flight - delay]))[0]


class Drift:
    """Estimates each chain's phase since the first readings of the leakage.

    Attributes:
        tx, rx: those phases in radians, each about its array's mean.
        error_deg: the error to expect in each, beyond the calibration's own.
        trouble: why they are not being followed, or "".
    """

    def __init__(self, n_tx: int, n_rx: int) -> None:
        self.tx, self.rx = np.zeros(n_tx), np.zeros(n_rx)
        self.error_deg, self.trouble = 0.0, ""
        self._readings: list[np.ndarray] = []
        self._first: np.ndarray | None = None

    @property
    def largest_deg(self) -> float:
        """The largest drift of one chain beside another of its array."""
        return math.degrees(max(np.ptp(self.tx), np.ptp(self.rx)))

    def update(self, reading: np.ndarray) -> bool:
        """Take the leakage, [rx, tx]; return whether that made a new estimate."""
        readings = self._readings
        readings.append(reading)
        if (count := len(readings)) < _FEWEST_READINGS:
            return False
        mean = np.mean(readings, axis=0)
        # By the steps between readings, so that a steady drift does not count as noise.
        error = np.linalg.norm(np.diff(readings, axis=0)) / math.sqrt(2 * count * (count - 1))
        is_steady = error < _STEADY * np.linalg.norm(mean)
        if not is_steady and count < _MOST_READINGS:
            return False
        readings.clear()
        if not is_steady:
            self._give_up("the leakage is too weak or unsteady")
        elif self._first is None:
            self._first = mean
        else:
            self._fit(self._first, mean)
        return True

    def _fit(self, first: np.ndarray, now: np.ndarray) -> None:
        products, tx = now * first.conj(), self.tx
        for _ in range(_ROUNDS):
            rx = np.angle(products @ np.exp(-1j * tx))
            tx = np.angle(np.exp(-1j * rx) @ products)
        explained = abs(np.exp(-1j * rx) @ products @ np.exp(-1j * tx))
        likeness = explained / np.linalg.norm(now) / np.linalg.norm(first)
        misfit_deg = math.degrees(math.acos(min(likeness, 1)))
        if misfit_deg > _MAX_MISFIT_DEG:
            self._give_up("something near the antennas has moved")
        else:
            tx, rx = _about_mean(tx), _about_mean(rx)
            # A drift that goes on is followed about one estimate late.
            lag = np.abs(np.concatenate([tx - self.tx, rx - self.rx])).max()
            self.tx, self.rx, self.trouble = tx, rx, ""
            self.error_deg = math.hypot(misfit_deg, math.degrees(lag))

    def _give_up(self, trouble: str) -> None:
        self.error_deg, self.trouble = _UNFOLLOWED_DEG, trouble


def _about_mean(phases: np.ndarray) -> np.ndarray:
    turns = np.exp(1j * phases)
    return np.angle(turns * turns.sum().conj())
