"""The base of the hierarchical blocks that have message ports."""

import contextlib
from typing import Any

from gnuradio import gr

from .lifetime import hold
from .streams import complex_ports


class HierBlock(gr.hier_block2):
    """A hierarchical block of complex streams that is freed, with its buffers, once dropped.

    In GNU Radio a message connection to a hierarchical block's own port is a reference cycle in
    C++. A study that builds a few dozen flowgraphs would use up the system's shared memory.
    """

    def __init__(self, name: str, n_inputs: int, n_outputs: int) -> None:
        super().__init__(name, complex_ports(n_inputs), complex_ports(n_outputs))
        self._exposed: list[tuple[Any, ...]] = []

    def expose_input(self, name: str, block: Any, port: str) -> None:
        """Make an inner block's message input this block's ``name``."""
        self.message_port_register_hier_in(name)
        self._expose(self.to_basic_block(), name, block.to_basic_block(), port)
        hold(self, [block])

    def expose_output(self, name: str, block: Any, port: str) -> None:
        """Make an inner block's message output this block's ``name``."""
        self.message_port_register_hier_out(name)
        self._expose(block.to_basic_block(), port, self.to_basic_block(), name)
        hold(self, [block])

    def _expose(self, *edge: Any) -> None:
        self.primitive_msg_connect(*edge)
        self._exposed.append(edge)

    def __del__(self) -> None:
        for edge in vars(self).get("_exposed", ()):
            # GNU Radio removes the edge, then fails to unsubscribe a port that never subscribed.
            with contextlib.suppress(RuntimeError):
                self.primitive_msg_disconnect(*edge)
        if "_exposed" in vars(self):
            self.disconnect_all()  # the list of inner blocks holds this one too
