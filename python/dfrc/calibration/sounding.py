"""The test signal of a calibration, and the still echo that it measures.

Delays are in samples and frequencies in cycles a sample. Responses are [subcarrier, rx, tx].
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..phy.waveform import Waveform

FRAMES = 64
MIN_SNR_DB = 20.0


class StillEcho(NamedTuple):
    """All that the receivers hear of the transmitters and that does not move.

    Attributes:
        lag: the whole samples of delay that have been taken out of the two arrays.
        response: the echo.
        error: another draw of what spoils it: noise, and what moves too slowly to average out.
    """

    lag: int
    response: np.ndarray
    error: np.ndarray


def delayed(waveform: Waveform, delay: ArrayLike) -> np.ndarray:
    """The response of each delay, [subcarrier, *delay.shape]."""
    return np.exp(-2j * np.pi * np.multiply.outer(waveform.subcarriers / waveform.fft_len, delay))


def band_places(waveform: Waveform) -> np.ndarray:
    """Each subcarrier's place in the band, from -1 to 1."""
    return waveform.subcarriers / np.abs(waveform.subcarriers).max()


def range_cell(waveform: Waveform) -> float:
    """The difference in delay that the used subcarriers resolve."""
    return waveform.fft_len / waveform.n_subcarriers


def at_delays(waveform: Waveform, response: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """The amplitude of a response at each delay, [delay, rx, tx]. A taper keeps others out."""
    taper = np.hanning(waveform.n_subcarriers + 2)[1:-1]
    return np.tensordot(delayed(waveform, delays).conj().T * taper / taper.sum(), response, 1)


def delay_profile(waveform: Waveform, response: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """The power of a response at each delay, over all pairs of antennas."""
    return np.sum(np.abs(at_delays(waveform, response, delays)) ** 2, axis=(1, 2))


def peak_delay(waveform: Waveform, response: np.ndarray) -> float:
    """The delay of a response's strongest path."""
    coarse = np.arange(-waveform.fft_len / 2, waveform.fft_len / 2, 0.5)
    fine = (
        coarse[np.argmax(delay_profile(waveform, response, coarse))] + np.linspace(-1, 1, 401) / 2
    )
    return float(fine[np.argmax(delay_profile(waveform, response, fine))])


def power_near(waveform: Waveform, response: np.ndarray, delay: float) -> float:
    """The mean power of a response within two range cells of a delay."""
    delays = delay + range_cell(waveform) * np.linspace(-2, 2, 9)
    return float(delay_profile(waveform, response, delays).mean())


def _cells(waveform: Waveform) -> np.ndarray:
    """Random QPSK that is orthogonal between antennas, [symbol, tx, subcarrier].

    Being random, it turns an amplifier's distortion and an IQ image into noise.
    """
    n = waveform.n_tx
    blocks = waveform.frame_len // (2 * waveform.fft_len * n)
    if not blocks:
        raise ValueError(f"calibration needs frames of {2 * waveform.fft_len * n} samples or more")
    rng = np.random.default_rng(0)
    quarters = rng.integers(4, size=(blocks, 1, n, waveform.n_subcarriers))
    quarters = quarters + rng.integers(4, size=(blocks, n, 1, waveform.n_subcarriers))
    cover = np.exp(2j * np.pi * np.outer(np.arange(n), np.arange(n)) / n)[..., None]
    return (1j**quarters * cover / np.sqrt(n)).reshape(blocks * n, n, -1)


def sounding_frame(waveform: Waveform) -> np.ndarray:
    """What to send over and over, [tx, sample], at the mean power of the waveform's frames.

    Each symbol is sent twice, so that neither long filters nor far echoes reach into the next.
    """
    cells = _cells(waveform).swapaxes(0, 1)
    bins = np.zeros((*cells.shape[:2], waveform.fft_len), complex)
    bins[..., waveform.subcarriers] = waveform.scale * cells
    samples = np.tile(np.fft.ifft(bins, norm="forward"), 2).reshape(waveform.n_tx, -1)
    return np.pad(samples, ((0, 0), (0, waveform.frame_len - samples.shape[1])))


def still_echo(waveform: Waveform, heard: np.ndarray, offset: float = 0.0) -> StillEcho:
    """Measure from the echoes of consecutive sounding frames, [frame, rx, sample].

    ``offset`` is the part of a sample by which the receiver samples later than the transmitter.

    Raises:
        ValueError: nothing steady was heard.
    """
    turn = np.pi * (np.arange(len(heard)) + 0.5) / len(heard)
    weights = np.array([np.sin(turn) ** 2, np.sin(2 * turn) * np.sqrt(0.75)]) * 2 / len(heard)
    steady, varying = np.tensordot(weights.astype(np.float32), heard, 1)
    spectra = np.fft.fft(steady)[:, None] * np.fft.fft(sounding_frame(waveform)).conj()
    n = waveform.fft_len
    strongest = int(np.argmax(np.sum(np.abs(np.fft.ifft(spectra)) ** 2, axis=(0, 1))))
    lag = (strongest + n) % waveform.frame_len - n
    cells = _cells(waveform)

    def response(frame: np.ndarray) -> np.ndarray:
        symbols = np.roll(frame, -lag - n // 2, axis=1)[:, : len(cells) * 2 * n]
        windows = symbols.reshape(len(frame), len(cells), 2 * n)[..., :n]
        bins = np.fft.fft(windows, norm="forward")[..., waveform.subcarriers] / waveform.scale
        bins *= delayed(waveform, n // 2 + offset)
        return np.einsum("rsk,stk->krt", bins, cells.conj()) * waveform.n_tx / len(cells)

    echo = StillEcho(lag, response(steady), response(varying))
    power = delay_profile(waveform, echo.response, np.zeros(1))[0]
    if not power > power_near(waveform, echo.error, 0) * 10 ** (MIN_SNR_DB / 10):
        raise ValueError(
            f"no steady echo stands {MIN_SNR_DB:g} dB above the noise; check the cables and gains"
        )
    return echo
