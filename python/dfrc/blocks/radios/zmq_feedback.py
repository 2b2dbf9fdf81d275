"""Feedback packets between processes: one ZMQ message is one packet."""

from typing import Any

import zmq

from ...formats import feedback
from ...formats.keys import Folder
from ...phy.waveform import Waveform
from ..support.message_block import MessageBlock
from . import zmq_sockets
from .zmq_sockets import DEFAULT_PORT, LOOPBACK, Port

_PACKETS_PER_S = 500  # for each user
_BATCH = 256


class zmq_feedback_sink(MessageBlock):
    """Sends each ``packet`` to the base station at ``host``, or drops it if that cannot take it.

    Args:
        port: the link's first port.
        keys: the folder of ``dfrc keys``. A host off this machine needs it, or ``insecure``.
    """

    def __init__(
        self,
        *,
        host: str = LOOPBACK,
        port: int = DEFAULT_PORT,
        keys: Folder | None = None,
        insecure: bool = False,
    ) -> None:
        self._socket = zmq_sockets.connect(zmq.PUSH, host, port, Port.FEEDBACK, keys, insecure)
        super().__init__("zmq_feedback_sink", {"packet": self._send}, ())
        self.counts.update(sent=0, dropped=0)

    def _send(self, fields: dict[str, Any]) -> None:
        if "data" not in fields and "time" in fields:
            return
        try:
            self._socket.send(fields["data"].tobytes(), zmq.NOBLOCK)
            self.counts["sent"] += 1
        except zmq.Again:
            self.counts["dropped"] += 1


class zmq_feedback_source(zmq_sockets.SocketServer):
    """Listens for feedback, and puts out on ``packet`` at most 500 a second for each user.

    Unsound packets are counted by their fault. Of those that arrive together from one receiver
    only the newest goes on, which loses nothing: acknowledgements are cumulative.

    Args:
        bind: the address to listen on. One off loopback needs ``keys`` or ``insecure``.
        port: the link's first port.
        keys: the folder of ``dfrc keys``.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        bind: str = LOOPBACK,
        port: int = DEFAULT_PORT,
        keys: Folder | None = None,
        insecure: bool = False,
    ) -> None:
        self._waveform = waveform
        super().__init__(
            "zmq_feedback_source",
            {},
            ("packet",),
            kind=zmq.PULL,
            max_bytes=feedback.max_size(waveform) + 2**20,
            bind=bind,
            port=port,
            offset=Port.FEEDBACK,
            keys=keys,
            insecure=insecure,
        )
        self.counts.update(packets=0, superseded=0, oversized=0, malformed=0, foreign=0)

    def serve(self, socket: Any) -> float:
        newest: dict[tuple[int, int, int], tuple[int, bytes]] = {}
        for _ in range(_BATCH):
            try:
                packet = socket.recv(zmq.NOBLOCK)
                report, sequence = feedback.unpack(self._waveform, packet)
            except zmq.Again:
                break
            except ValueError as error:
                self.counts[feedback.fault_of(error)] += 1
                self.reject("packet", error)
                continue
            sender = report["user"], report["receiver_id"], report["session"]
            self.counts["superseded"] += sender in newest
            newest[sender] = max((sequence, packet), newest.get(sender, (-1, b"")))
        for _, packet in newest.values():
            self.publish("packet", {"data": packet})
        self.counts["packets"] += len(newest)
        return len(newest) / (_PACKETS_PER_S * self._waveform.n_users)
