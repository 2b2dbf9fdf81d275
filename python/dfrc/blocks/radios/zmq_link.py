"""One end of a two-way link of frames over gr-zeromq, and how it ends."""

import weakref
from typing import Any

import zmq
from gnuradio import blocks, gr, zeromq

from ...bindings import radios as native
from ...bindings import support
from ...phy.waveform import Waveform
from ..support.lifetime import flowgraph_of
from ..support.message_block import MessageBlock
from ..support.streams import keep_reservations, reserve_outputs

_POLL_MS = 50
_QUEUED_MESSAGES = 2
# With an uplink, a frame's echo waits for the users' answer to the next one, which waits in turn.
_HELD_BY_UPLINK = 2
_senders: "weakref.WeakValueDictionary[str, LinkEnd]" = weakref.WeakValueDictionary()


class LinkEnd(MessageBlock):
    """One end of a ``gr::dfrc::frame_link`` and its two sockets. Each end binds where it sends.

    The end that has a ``timeout_s`` leads, and goes on without a silent peer that is
    ``expendable``. The stock socket blocks never end by themselves, so
    this block ends them: when a finite stream has all been answered, when nothing reads the
    samples any more, or when the leader is in the same flowgraph and has ended. A leader in
    another flowgraph may start again, so it is waited for.
    """

    def __init__(
        self,
        waveform: Waveform,
        n_out: int,
        n_in: int,
        send: str,
        receive: str,
        timeout_s: float = 0.0,
        expendable: bool = False,
    ) -> None:
        self._link = native.FrameLink(
            waveform.frame_len, n_out, n_in, timeout_s > 0, timeout_s, expendable
        )
        # Items are bytes, because the stock source stops at a message of any other size.
        try:
            self._pull = zeromq.pull_source(1, 1, receive, _POLL_MS, False, _QUEUED_MESSAGES)
            self._push = zeromq.push_sink(1, 1, send, _POLL_MS, False, _QUEUED_MESSAGES)
        except RuntimeError as error:
            raise OSError(f"cannot send on {send} and receive from {receive}: {error}") from None
        # The stock source stalls in two ways: for a whole poll when it has to split a message, and,
        # like any source, for 250 ms after a call that gave nothing.
        frame_bytes = gr.sizeof_gr_complex * n_in * waveform.frame_len
        reserve_outputs(self._pull, 2 * (native.WINDOW + 1) * frame_bytes + 2**16)
        self._pull.set_blkd_input_timer_value(1)
        # After a call that gave nothing, the scheduler waits until the block's reader is outside
        # its work. A stock sink without a peer hardly ever is, so a packer that must go on feeds a
        # copy.
        self._between = [blocks.copy(1)] if expendable else []
        for block in self._between:
            block.set_output_multiple(self._link.packer.output_multiple())
        super().__init__("zmq_link", {}, ("end",))
        self._peer, self._closing = receive, False
        self._sources = [self._pull, *([] if n_out else [self._link.packer])]
        self._n_unanswered = _HELD_BY_UPLINK if waveform.uplink_symbols and not expendable else 0
        self._leads = timeout_s > 0
        _senders[send.replace("*", "127.0.0.1").replace("0.0.0.0", "127.0.0.1")] = self

    def send(self, graph: Any) -> Any:
        """Put the sending half in ``graph``, and return the block that takes the samples."""
        graph.connect(self._link.packer, *self._between, self._push)
        return self._link.packer

    def receive(self, graph: Any) -> Any:
        """Put the receiving half in ``graph``, and return the block that gives the samples."""
        graph.connect(self._pull, self._link.unpacker)
        graph.msg_connect(self, "end", self._pull, "system")  # a block without a wire is not run
        return self._link.unpacker

    def stats(self) -> dict[str, Any]:
        counts = dict(self._link.stats())
        if self._leads and self._n_unanswered and support.has_ended(self._link.packer):
            n_open = counts["sent"] - counts["received"] - counts["lost"]
            counts["finished"] |= n_open <= self._n_unanswered
        return counts

    def start(self) -> bool:
        self._closing = False
        keep_reservations(self._pull)
        for block in (self.gateway, *self._sources):
            support.forget_end(block)
        self.end_when(self._wind_down)
        return True

    def _is_over(self) -> bool:
        if self.stats()["finished"] or support.has_ended(self._link.unpacker):
            return True
        peer = _senders.get(self._peer)
        if peer is None or flowgraph_of(peer) is not flowgraph_of(self):
            return False
        return bool(peer.stats()["finished"])

    def _wind_down(self) -> bool:
        if not self._closing:
            if not self._is_over():
                return False
            self._closing = True
            for source in self._sources:
                support.ask_to_end(source)
        if support.has_ended(self._link.packer) and not support.has_ended(self._push):
            self._discard_unsent()
        return support.has_ended(self._push)

    def _discard_unsent(self) -> None:
        """The stock sink ends only once somebody has taken all its frames."""
        socket: Any
        with zmq.Context.instance().socket(zmq.PULL) as socket:
            socket.linger = 0
            socket.connect(self._push.last_endpoint())
            while socket.poll(2 * _POLL_MS):
                socket.recv(copy=False)
