"""The default user against the wall clock, under adaptive coding at 20 dB."""

import statistics
import time
from collections.abc import Iterator

from gnuradio import gr

from ...blocks.link.user import user
from . import rig
from .measure import MEMORY_LIMIT_MB, Row, peak_memory_mb, require
from .rig import WAVEFORM


def _factor(n_samples: int) -> float:
    top, block = gr.top_block(), user(WAVEFORM)
    rig.feed(top, block, rig.record("adaptive").received, n_samples)
    start = time.perf_counter()
    top.run()
    seconds = time.perf_counter() - start
    n_frames = n_samples // WAVEFORM.frame_len
    require(block.stats()["frames_heard"] >= n_frames - 1, "the receiver lost frames")
    return n_samples / WAVEFORM.sample_rate / seconds


def rows(quick: bool) -> Iterator[Row]:
    factor = statistics.median(_factor(3 * rig.n_samples(quick)) for _ in range(1 if quick else 5))
    peak_mb = peak_memory_mb()
    yield Row("User, real-time factor", factor, "×", factor, 1, peak_mb=peak_mb)
    yield Row("User, memory", peak_mb, "MB", peak_mb, MEMORY_LIMIT_MB, at_most=True)
