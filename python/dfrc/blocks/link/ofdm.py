"""The OFDM modulator and demodulator, in C++ and, to read and change, in Python."""

import math
from typing import Any

import numpy as np
from gnuradio import gr

from ... import checks
from ...bindings import link
from ...phy import ofdm
from ...phy.frame import native_layout
from ...phy.waveform import Waveform
from .precoder import ENGINES


def ofdm_modulator(
    waveform: Waveform, *, peak_limit: float | None = None, engine: str = "cpp"
) -> Any:
    """Make the block that turns each antenna's vectors of bins, DC in the middle, into samples.

    A sample is ``waveform.scale`` times the unnormalised inverse DFT.

    Args:
        peak_limit: the largest magnitude of a sample; a larger one keeps only its phase.
        engine: "cpp" or "python".
    """
    layout = native_layout(waveform)
    limit = math.inf if peak_limit is None else checks.positive("peak_limit", peak_limit)
    if checks.choice("engine", engine, ENGINES) == "python":
        return _Modulator(waveform, limit)
    return link.ofdm_modulator(layout, limit)


def ofdm_demodulator(
    waveform: Waveform, *, n_antennas: int | None = None, engine: str = "cpp"
) -> Any:
    """Make the block that undoes the modulator, on streams whose sample 0 starts a prefix.

    Args:
        n_antennas: ports on each side; ``waveform.n_rx`` by default.
        engine: "cpp" or "python".
    """
    layout = native_layout(waveform)
    ports = (
        waveform.n_rx if n_antennas is None else checks.integer("n_antennas", n_antennas, 1, 256)
    )
    if checks.choice("engine", engine, ENGINES) == "python":
        return _Demodulator(waveform, ports)
    return link.ofdm_demodulator(layout, ports)


class _Modulator(gr.interp_block):
    def __init__(self, waveform: Waveform, limit: float) -> None:
        bins, samples = [(np.complex64, waveform.fft_len)], [np.complex64]
        n_tx = waveform.n_tx
        super().__init__("ofdm_modulator", bins * n_tx, samples * n_tx, waveform.symbol_len)
        self._waveform = waveform
        self._limit = limit * (1 - 1e-6)  # so that rounding cannot carry a sample over it
        self._limited = {"samples_limited": 0, "limited_energy": 0.0}
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)

    def stats(self) -> dict[str, float]:
        return dict(self._limited)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        waveform = self._waveform
        n_symbols = len(outputs[0]) // waveform.symbol_len
        for bins, port in zip(inputs, outputs, strict=True):
            samples = ofdm.modulate(waveform, bins[:n_symbols])
            excess = np.maximum(np.abs(samples) - self._limit, 0)
            port[:] = samples - excess * np.exp(1j * np.angle(samples))
            in_bodies = excess.reshape(n_symbols, -1)[:, waveform.cp_len :]
            self._limited["samples_limited"] += int(np.count_nonzero(in_bodies))
            self._limited["limited_energy"] += float(np.sum(in_bodies**2))
        return len(outputs[0])


class _Demodulator(gr.decim_block):
    def __init__(self, waveform: Waveform, ports: int) -> None:
        samples, bins = [np.complex64], [(np.complex64, waveform.fft_len)]
        super().__init__("ofdm_demodulator", samples * ports, bins * ports, waveform.symbol_len)
        self._waveform = waveform
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        n_samples = len(outputs[0]) * self._waveform.symbol_len
        for samples, port in zip(inputs, outputs, strict=True):
            port[:] = ofdm.demodulate(self._waveform, samples[:n_samples])
        return len(outputs[0])
