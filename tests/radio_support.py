"""Flowgraphs that run for the length of a `with` block, on loopback ports of their own."""

import contextlib

import numpy as np
from gnuradio import blocks, gr


@contextlib.contextmanager
def running(*tops):
    for top in tops:
        top.start()
    try:
        yield
    finally:
        for top in tops:
            top.stop()
            top.wait()


def feed(top, rows, block, *, first=0, repeat=False, tags=()):
    for port, row in enumerate(rows):
        source = blocks.vector_source_c(row, repeat, 1, tags if port == 0 else [])
        top.connect(source, (block, first + port))


class Capture:
    """Keeps what some ports of a block put out."""

    def __init__(self, top, block, count, *, first=0):
        self.sinks = [blocks.vector_sink_c() for _ in range(count)]
        for port, sink in enumerate(self.sinks):
            top.connect((block, first + port), sink)

    def __len__(self):
        return min(sink.nitems_read(0) for sink in self.sinks)

    def rows(self):
        rows = [sink.data() for sink in self.sinks]
        return np.array([row[: min(map(len, rows))] for row in rows], np.complex64)


def discard(top, block, count, *, first=0):
    sink = blocks.null_sink(gr.sizeof_gr_complex)
    for port in range(count):
        top.connect((block, first + port), (sink, port))
