"""What stands beside a user's receiver, on any device's source."""

from typing import Any

from gnuradio import blocks, gr

from ...phy.waveform import Waveform
from ..support.hier_block import HierBlock
from ..support.streams import complex_ports, connect_ports
from .levels import GainControl
from .stream_watch import STALL_S, StreamWatch, burst_timing


class receive_monitor(HierBlock):
    """Takes a user's ``n_rx`` streams: measures their level, counts overflows, and sets the gain.

    Args:
        stall_s: after this long without samples it logs an error. None waits for ever.
    """

    def __init__(self, waveform: Waveform, *, stall_s: float | None = STALL_S) -> None:
        self._n_rx = n_rx = waveform.n_rx
        self._timing = burst_timing(waveform, n_rx)
        self._watch = StreamWatch("receive_monitor", waveform, self._timing, False, stall_s)
        super().__init__("receive_monitor", n_rx, 0)
        connect_ports(self, self, self._timing.aligner, n_rx)
        connect_ports(self, self._timing.aligner, blocks.null_sink(gr.sizeof_gr_complex), n_rx)
        self.msg_connect(self._timing.aligner, "levels", self._watch, "levels")

    def control_gain(self, source: Any) -> None:
        """Keep the level near −18 dBFS by the gain of gr-uhd's or gr-soapy's ``source``."""
        span, channels = source.get_gain_range(0), range(self._n_rx)
        is_soapy = hasattr(span, "minimum")
        low, high = (span.minimum(), span.maximum()) if is_soapy else (span.start(), span.stop())

        def set_gain(gain_db: float) -> None:
            for channel in channels:
                source.set_gain(*((channel, gain_db) if is_soapy else (gain_db, channel)))

        control = GainControl(round((low + high) / 2), low, high)
        set_gain(control.gain_db)
        self._watch.control_gain(control, set_gain)

    def kind_of_signal(self) -> str:
        """What the loudest antenna has heard of late, in words."""
        return self._watch.kind_of_signal()

    def wait_for_fault(self) -> None:
        """Return once the streams have stalled."""
        self._watch.has_failed.wait()

    def stats(self) -> dict[str, Any]:
        """The counters, each antenna's ``level_dbfs`` and ``clipped`` share, and any ``fault``."""
        counts = self._timing.stats()
        names = "samples", "overflows", "lost_samples"
        return {name: counts[name] for name in names} | self._watch.stats()


class usrp_overflow_counter(gr.hier_block2):
    """Takes one stream of a user's USRP source and counts the gaps in its timestamps."""

    def __init__(self, waveform: Waveform) -> None:
        super().__init__("usrp_overflow_counter", complex_ports(1), complex_ports(0))
        self._timing = burst_timing(waveform, 1)
        self.connect(self, self._timing.aligner, blocks.null_sink(gr.sizeof_gr_complex))

    def stats(self) -> dict[str, Any]:
        counts = self._timing.stats()
        return {name: counts[name] for name in ("overflows", "lost_samples")}
