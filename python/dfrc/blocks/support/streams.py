"""Wiring for blocks that have one complex port an antenna."""

from typing import Any

from gnuradio import gr


def complex_ports(count: int) -> Any:
    """The signature of exactly ``count`` complex streams."""
    return gr.io_signature(count, count, gr.sizeof_gr_complex)


def connect_ports(
    graph: Any, source: Any, sink: Any, count: int, *, first_out: int = 0, first_in: int = 0
) -> None:
    """Connect ``count`` outputs from ``first_out`` on to the inputs from ``first_in`` on."""
    for port in range(count):
        graph.connect((source, first_out + port), (sink, first_in + port))


def reserve_outputs(block: Any, n_items: int) -> None:
    """Give every output room for ``n_items``. GNU Radio's own call for all ports logs a line."""
    for port in range(block.output_signature().max_streams()):
        block.set_min_output_buffer(port, n_items)


def keep_reservations(block: Any) -> None:
    """Call it at each start after ``reserve_outputs``, or a second start forgets that."""
    for port in range(block.output_signature().max_streams()):
        block.set_max_output_buffer(port, -1)
