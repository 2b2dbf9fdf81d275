"""The default user against the wall clock, under adaptive coding at 20 dB."""

import statistics
import time
from collections.abc import Iterator

from gnuradio import gr

from ...blocks.link.user import user
from . import rig, stock
from .measure import (
    MEMORY_LIMIT_MB,
    REAL_TIME_FACTOR,
    Options,
    Row,
    in_own_process,
    peak_memory_mb,
    require,
)
from .rig import WAVEFORM


class Listener:
    """Plays one recorded link, retransmissions and all, to one new user after another.

    Attributes:
        factors: the real-time factor of each call.
    """

    def __init__(self, mcs: str, quick: bool) -> None:
        self._heard = in_own_process(rig.record_user, mcs, 64 if quick else 512)
        self._passes = 1 if quick else 4
        self.factors: list[float] = []

    def __call__(self) -> float:
        """Return the CPU seconds for one sample of a frame that was decoded."""
        cpu_s = real_s = frames = 0.0
        for _ in range(self._passes):
            top, block = gr.top_block(), user(WAVEFORM, seed=0)
            rig.feed(top, block, self._heard, self._heard.shape[1])
            start = time.perf_counter()
            cpu_s += rig.cpu_seconds(top)
            real_s += time.perf_counter() - start
            stats = block.stats()
            require(stats["bytes_delivered"] > 0, "the receiver delivered nothing")
            # A frame counts once repairs have made it whole; each block still lost may spoil one.
            lost = min(stats["frames_bad"], stats["blocks_bad"] - stats["blocks_repaired"])
            frames += stats["frames_ok"] + stats["frames_bad"] - lost
        self.factors.append(frames * WAVEFORM.frame_s / real_s)
        return cpu_s / (frames * WAVEFORM.frame_len)


def rows(options: Options) -> Iterator[Row]:
    """Yield the user's rows of the table."""
    listener = Listener("adaptive", options.quick)
    yield stock.beside_chain("Whole user", listener, 1.2, options.quick)
    factor, peak_mb = statistics.median(listener.factors), peak_memory_mb()
    yield Row("User, real-time factor", factor, "×", factor, REAL_TIME_FACTOR)
    yield Row("User, memory", peak_mb, "MB", peak_mb, MEMORY_LIMIT_MB, at_most=True)
