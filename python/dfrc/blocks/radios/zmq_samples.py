"""Samples between processes, over gr-zeromq: the base station, the air, and each user."""

from collections.abc import Sequence
from typing import Any

from gnuradio import gr, zeromq

from ... import checks
from ...bindings import radios as native
from ...phy.waveform import Waveform
from ..support.streams import complex_ports, connect_ports, reserve_outputs
from .zmq_sockets import DEFAULT_PORT, LOOPBACK, Port, address

# The air gives up on a user first, so that a dead user does not cost the radar its echo.
ECHO_TIMEOUT_S = 1.0
USER_TIMEOUT_S = 0.5
_POLL_MS = 50
_QUEUED_MESSAGES = 2


class LinkEnd:
    """One end of a ``gr::dfrc::frame_link`` and its two sockets. Each end binds where it sends.

    The end that has a ``timeout_s`` leads.
    """

    def __init__(
        self,
        waveform: Waveform,
        n_out: int,
        n_in: int,
        send: str,
        receive: str,
        timeout_s: float = 0.0,
    ) -> None:
        self._link = native.FrameLink(waveform.frame_len, n_out, n_in, timeout_s > 0, timeout_s)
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

    def send(self, graph: Any) -> Any:
        """Put the sending half in ``graph``, and return the block that takes the samples."""
        graph.connect(self._link.packer, self._push)
        return self._link.packer

    def receive(self, graph: Any) -> Any:
        """Put the receiving half in ``graph``, and return the block that gives the samples."""
        graph.connect(self._pull, self._link.unpacker)
        return self._link.unpacker

    def stats(self) -> dict[str, Any]:
        return dict(self._link.stats())


def base_station_end(
    waveform: Waveform, bind: str, air: str, port: int, timeout_s: float = ECHO_TIMEOUT_S
) -> LinkEnd:
    timeout_s = checks.positive("timeout_s", timeout_s)
    send, receive = address(bind, port, Port.TRANSMIT), address(air, port, Port.ECHO)
    return LinkEnd(waveform, waveform.n_tx, waveform.n_radar_rx, send, receive, timeout_s)


def user_end(waveform: Waveform, index: int, bind: str, air: str, port: int) -> LinkEnd:
    index = checks.integer("the user's index", index, 0, waveform.n_users - 1)
    send, receive = address(bind, port, Port.USER_ACK, index), address(air, port, Port.USER, index)
    return LinkEnd(waveform, 0, waveform.n_rx, send, receive)


class zmq_base_radio(gr.hier_block2):
    """The base station's radio: ``n_tx`` streams in, and their ``n_radar_rx`` echoes out.

    An echo that does not come back is zeros, so the two stay aligned whatever happens to the air.

    Args:
        bind: this machine's address. Samples are not authenticated.
        air: the host of :class:`zmq_air`.
        port: the link's first port.
        timeout_s: how long to wait for an echo.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        bind: str = LOOPBACK,
        air: str = LOOPBACK,
        port: int = DEFAULT_PORT,
        timeout_s: float = ECHO_TIMEOUT_S,
    ) -> None:
        super().__init__(
            "zmq_base_radio", complex_ports(waveform.n_tx), complex_ports(waveform.n_radar_rx)
        )
        self._end = base_station_end(waveform, bind, air, port, timeout_s)
        connect_ports(self, self, self._end.send(self), waveform.n_tx)
        connect_ports(self, self._end.receive(self), self, waveform.n_radar_rx)

    def stats(self) -> dict[str, Any]:
        return self._end.stats()


class zmq_user_radio(gr.hier_block2):
    """The radio of user ``index``: ``n_rx`` streams out. The rest is as for the base station's."""

    def __init__(
        self,
        waveform: Waveform,
        *,
        index: int = 0,
        bind: str = LOOPBACK,
        air: str = LOOPBACK,
        port: int = DEFAULT_PORT,
    ) -> None:
        super().__init__("zmq_user_radio", complex_ports(0), complex_ports(waveform.n_rx))
        self._end = user_end(waveform, index, bind, air, port)
        self._end.send(self)
        connect_ports(self, self._end.receive(self), self, waveform.n_rx)

    def stats(self) -> dict[str, Any]:
        return self._end.stats()


class zmq_air(gr.hier_block2):
    """Puts a scene between the processes: it feeds the scene, and takes all the scene's outputs.

    A slow user holds the base station back; a silent one is left behind until it returns.

    Args:
        bind: this machine's address. Samples are not authenticated.
        bs: the base station's host.
        ue: the users' host, or one for each.
        port: the link's first port.
        timeout_s: how long a silent user holds the others back.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        bind: str = LOOPBACK,
        bs: str = LOOPBACK,
        ue: str | Sequence[str] = LOOPBACK,
        port: int = DEFAULT_PORT,
        timeout_s: float = USER_TIMEOUT_S,
    ) -> None:
        timeout_s = checks.positive("timeout_s", timeout_s)
        hosts = [ue] * waveform.n_users if isinstance(ue, str) else list(ue)
        if len(hosts) != waveform.n_users:
            raise ValueError(f"ue must be one host or {waveform.n_users}, one a user, got {ue!r}")
        first_echo = waveform.n_users * waveform.n_rx
        super().__init__(
            "zmq_air", complex_ports(first_echo + waveform.n_radar_rx), complex_ports(waveform.n_tx)
        )
        send, receive = address(bind, port, Port.ECHO), address(bs, port, Port.TRANSMIT)
        self._base = LinkEnd(waveform, waveform.n_radar_rx, waveform.n_tx, send, receive)
        connect_ports(self, self._base.receive(self), self, waveform.n_tx)
        connect_ports(self, self, self._base.send(self), waveform.n_radar_rx, first_out=first_echo)
        self._users = []
        for user, host in enumerate(hosts):
            send = address(bind, port, Port.USER, user)
            receive = address(host, port, Port.USER_ACK, user)
            end = LinkEnd(waveform, waveform.n_rx, 0, send, receive, timeout_s)
            connect_ports(self, self, end.send(self), waveform.n_rx, first_out=user * waveform.n_rx)
            end.receive(self)
            self._users.append(end)

    def stats(self) -> dict[str, Any]:
        return {"base_station": self._base.stats(), "users": [end.stats() for end in self._users]}
