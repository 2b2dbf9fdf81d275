"""The base of the Python blocks that handle messages."""

import functools
from collections import Counter
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from ...bindings import support
from ...log_rate import is_logged
from . import messages
from .poller import Poller

Handler = Callable[[dict[str, Any]], None]


class MessageBlock(gr.basic_block):
    """A block whose handlers take plain dicts, and which counts a bad message and lives on.

    It ends with the flowgraph's stream blocks, whichever of its ports are connected. A subclass
    that overrides ``start`` or ``stop`` calls this one's.

    Args:
        name: the block's name in logs.
        inputs: the handler of each input port; it gets :func:`messages.fields_of` the message.
        outputs: the output ports.

    Attributes:
        is_cut_off: once started, whether no chain of messages leads here from the stream blocks.
    """

    def __init__(self, name: str, inputs: dict[str, Handler], outputs: tuple[str, ...]) -> None:
        super().__init__(name=name, in_sig=None, out_sig=None)
        self.counts: Counter[str] = Counter(bad_messages=0)
        self._inputs = inputs
        self._handed: dict[str, Handler] = {}
        self.is_cut_off = False
        self._poller: Poller | None = None
        self._log = gr.logger(name)
        for port in inputs:
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), self._handler_for(port))
        self._outputs = {port: pmt.intern(port) for port in outputs}
        for symbol in self._outputs.values():
            self.message_port_register_out(symbol)

    def _handler_for(self, port: str) -> Callable[[Any], None]:
        def handle(message: Any) -> None:
            self._dispatch(port, message, messages.fields_of)

        # GNU Radio looks a handler up as an attribute of the block, by its name.
        handle.__name__ = f"_handle_{port}"
        setattr(self, handle.__name__, handle)
        return handle

    def _dispatch(self, port: str, message: Any, read: Callable[[Any], dict[str, Any]]) -> None:
        try:
            self._inputs[port](read(message))
        except Exception as error:  # whatever it is, it must not stop the flowgraph
            self.reject(f"message on '{port}'", error)

    def hand_on(self, port: str, block: "MessageBlock", its_port: str) -> None:
        """Like ``msg_connect``, but on this block's thread, which spares a PMT and a wake-up.

        The other block's handler must be brief, and safe beside its own thread.
        """
        self._handed[port] = functools.partial(block._dispatch, its_port, read=dict)

    def reject(self, what: str, error: Exception, counter: str = "bad_messages") -> None:
        """Count something dropped, and log it now and then."""
        self.counts[counter] += 1
        count = self.counts[counter]
        if is_logged(count):
            cause = f"missing {error}" if isinstance(error, KeyError) else error
            self._log.warn(f"dropped a {what} ({count} so far): {cause}")

    def publish(self, port: str, fields: dict[str, Any]) -> None:
        """Send a dict; one with ``data`` goes out as a PDU with the rest as its metadata."""
        message = messages.make_pdu(**fields) if "data" in fields else messages.encode(fields)
        self.message_port_pub(self._outputs[port], message)
        if port in self._handed:
            self._handed[port](fields)

    def stats(self) -> dict[str, Any]:
        """The block's counters."""
        return dict(self.counts)

    def end_when(self, is_over: Callable[[], bool]) -> None:
        """End this block once ``is_over`` holds. It is asked until the block stops."""

        def step() -> bool:
            if over := is_over():
                support.ask_to_end(self.gateway)
            return over

        self._poller = Poller(step)

    def start(self) -> bool:
        support.keep_thread_state(True)  # the scheduler starts and stops a block on its own thread
        support.forget_end(self.gateway)
        streams = support.streams_to_await(self.gateway)
        self.is_cut_off = bool(streams)
        if streams:
            self.end_when(lambda: all(map(support.has_ended, streams)))
        return True

    def stop(self) -> bool:
        support.keep_thread_state(False)
        poller, self._poller = self._poller, None
        if poller:
            poller.stop()
        # The scheduler can end a block while its last messages are still queued.
        for port in self._inputs:
            while (message := self.delete_head_nowait(pmt.intern(port))) is not None:
                getattr(self, f"_handle_{port}")(message)
        return True
