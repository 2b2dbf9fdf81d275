"""The matrices that make a calibrated radio look like an ideal array."""

from typing import NamedTuple

import numpy as np

from ..formats.calibration import Calibration
from ..phy.waveform import Waveform
from .sounding import delayed

_MAX_BOOST_DB = 3.0  # of any DAC's mean level; a weaker chain turns the others down


class Correction(NamedTuple):
    """What to multiply each OFDM symbol by, [output, input, bin in the DFT's order].

    ``rx`` is for an echo that is taken ``delay`` samples after its frame was sent.
    """

    tx: np.ndarray
    rx: np.ndarray
    delay: int


def correction(waveform: Waveform, calibration: Calibration) -> Correction:
    """Undo the chains' responses, the coupling and the loop's delay."""
    responses = calibration.responses
    assert responses is not None
    # An echo cannot tell whose the droop is. The two directions' filters are alike, so each takes
    # half, and the radiated spectrum is as flat as the design assumes.
    level = np.linalg.norm(responses.rx, axis=1, keepdims=True)
    droop = np.sqrt(level / level[len(level) // 2])
    tx = np.linalg.inv(responses.tx_coupling) / (responses.tx * droop)[..., None]
    tx *= np.abs(responses.tx).mean()
    tx /= max(1, np.linalg.norm(tx, axis=2).mean(axis=0).max() / 10 ** (_MAX_BOOST_DB / 20))
    # Filters ring ahead of the leakage, and would carry the next symbol into a window that is late.
    delay = round(calibration.delay_samples - waveform.cp_len / 4)
    chains = responses.rx / droop * delayed(waveform, calibration.delay_samples - delay)[:, None]
    rx = np.linalg.inv(responses.rx_coupling) / chains[:, None] * np.abs(chains).mean()

    def on_all_bins(matrices: np.ndarray) -> np.ndarray:
        bins = np.fft.fftfreq(waveform.fft_len, 1 / waveform.fft_len)
        nearest = np.abs(bins[:, None] - waveform.subcarriers).argmin(axis=1)
        return np.moveaxis(matrices[nearest], 0, -1)

    return Correction(on_all_bins(tx), on_all_bins(rx), delay)
