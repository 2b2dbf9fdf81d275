"""The per-subcarrier precoder, in C++ and, to read and change, in Python."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ... import checks
from ...bindings import link
from ...phy import frame
from ...phy.waveform import Waveform
from ..support import messages
from .fixed_design import fixed_design

ENGINES = ("cpp", "python")


def precoder(waveform: Waveform, *, design: Any = None, engine: str = "cpp") -> Any:
    """Make the block that sends ``x[k] = F[k] s[k]`` on each subcarrier.

    One input per layer and one output per antenna, of vectors of ``fft_len`` bins. A precoder
    comes as the framer's tag ``precoder`` or in a message on ``design``, and takes effect when the
    next frame starts.

    Args:
        design: a design file, a design or an array [subcarrier, tx, stream] to use for good.
        engine: "cpp" or "python".
    """
    layout = frame.native_layout(waveform)
    fixed = fixed_design(waveform, design)
    weights = None
    if fixed:
        weights = np.pad(fixed[0], [(0, 0), (0, 0), (0, waveform.n_layers - fixed[0].shape[2])])
    if checks.choice("engine", engine, ENGINES) == "python":
        return _Precoder(waveform, weights)
    return link.precoder(layout, [] if weights is None else weights.ravel().tolist())


class _Precoder(gr.sync_block):
    def __init__(self, waveform: Waveform, fixed: np.ndarray | None) -> None:
        port = (np.complex64, waveform.fft_len)
        super().__init__("precoder", [port] * waveform.n_layers, [port] * waveform.n_tx)
        self._waveform = waveform
        self._spreading = frame.spreading(waveform)
        self._fixed = fixed is not None
        self._current = self._next = frame.robust_precoder(waveform) if fixed is None else fixed
        self._bad_messages = 0
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_in(pmt.intern("design"))
        self.set_msg_handler(pmt.intern("design"), self._offer)

    def _offer(self, message: Any) -> None:
        try:
            fields = messages.fields_of(message)
            if not messages.is_tick(fields):
                weights = fields["precoder"].reshape(self._current.shape)
                if not np.isfinite(weights).all():
                    raise ValueError("precoder must be finite")
                self._next = self._next if self._fixed else weights
        except Exception:  # a bad message must not stop the flowgraph
            self._bad_messages += 1

    def stats(self) -> dict[str, int]:
        return {"bad_messages": self._bad_messages}

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        # One call stays within one frame, so that it has one precoder. A frame's first symbol goes
        # alone, since only its own tag may still change that precoder.
        waveform = self._waveform
        first = self.nitems_read(0) % waveform.frame_symbols
        count = min(len(outputs[0]), waveform.frame_symbols - first) if first else 1
        for tag in self.get_tags_in_window(0, 0, count):
            if pmt.eq(tag.key, pmt.intern("precoder")):
                self._offer(pmt.cons(tag.key, tag.value))
            else:
                self.add_item_tag(0, tag)
        if first == 0:
            self._current = self._next

        streams = np.stack([port[:count, waveform.bins] for port in inputs], axis=1)
        antennas = np.einsum("kts,nsk->ntk", self._current, streams)
        spreading = self._spreading[first : first + count]  # for the symbols before the pilots
        antennas[: len(spreading)] = spreading * streams[: len(spreading), :1]
        for tx, port in enumerate(outputs):
            port[:count] = 0
            port[:count, waveform.bins] = antennas[:, tx]
        return count
