"""NumPy arrays into and out of a flowgraph, on all ports at once and without Python lists."""

import numpy as np
from gnuradio import gr

from .streams import reserve_outputs

_BUFFER_SAMPLES = 1 << 17  # few calls, since each costs Python's time


class Replay(gr.sync_block):
    """Plays [port, item] or [port, item, vlen], over and over if ``count`` items need that."""

    def __init__(self, signals: np.ndarray, count: int | None = None) -> None:
        vlen = signals.shape[2] if signals.ndim == 3 else 1
        super().__init__("replay", None, [(np.complex64, signals.shape[2:])] * len(signals))
        self._signals = np.ascontiguousarray(signals, np.complex64)
        self._count = signals.shape[1] if count is None else count
        self._played = 0
        reserve_outputs(self, max(_BUFFER_SAMPLES // vlen, 64))

    def work(self, _: object, outputs: list[np.ndarray]) -> int:
        length = self._signals.shape[1]
        first = self._played % length
        n = min(len(outputs[0]), length - first, self._count - self._played)
        for port, signal in zip(outputs, self._signals, strict=True):
            port[:n] = signal[first : first + n]
        self._played += n
        return n or -1


class Capture(gr.sync_block):
    """Keeps all that ``n_ports`` complex streams carry."""

    def __init__(self, n_ports: int, vlen: int = 1) -> None:
        super().__init__("capture", [(np.complex64, () if vlen == 1 else (vlen,))] * n_ports, None)
        self._pieces: list[np.ndarray] = []

    def work(self, inputs: list[np.ndarray], _: object) -> int:
        self._pieces.append(np.stack(inputs))
        return len(inputs[0])

    def samples(self) -> np.ndarray:
        """[port, item], or [port, item, vlen]."""
        return np.concatenate(self._pieces, axis=1)
