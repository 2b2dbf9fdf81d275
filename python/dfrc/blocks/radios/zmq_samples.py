"""Samples between processes, over gr-zeromq: the base station, the air, and each user."""

from collections.abc import Sequence
from typing import Any

from gnuradio import gr

from ... import checks
from ...phy.waveform import Waveform
from ..support.streams import complex_ports, connect_ports
from .zmq_link import LinkEnd
from .zmq_sockets import DEFAULT_PORT, LOOPBACK, Port, address

# The air gives up on a user first, so that a dead user does not cost the radar its echo.
ECHO_TIMEOUT_S = 1.0
USER_TIMEOUT_S = 0.5


def base_station_end(
    waveform: Waveform, bind: str, air: str, port: int, timeout_s: float = ECHO_TIMEOUT_S
) -> LinkEnd:
    timeout_s = checks.positive("timeout_s", timeout_s)
    send, receive = address(bind, port, Port.TRANSMIT), address(air, port, Port.ECHO)
    return LinkEnd(waveform, waveform.n_tx, waveform.n_radar_rx, send, receive, timeout_s)


def _sent_by_user(waveform: Waveform) -> int:
    """The channels with which a user answers each frame: its transmitter, or none."""
    return int(waveform.uplink_symbols > 0)


def user_end(waveform: Waveform, index: int, bind: str, air: str, port: int) -> LinkEnd:
    index = checks.integer("the user's index", index, 0, waveform.n_users - 1)
    send, receive = address(bind, port, Port.USER_ACK, index), address(air, port, Port.USER, index)
    return LinkEnd(waveform, _sent_by_user(waveform), waveform.n_rx, send, receive)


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
    """The radio of user ``index``: ``n_rx`` streams out, and with an uplink slot one in.

    The rest is as for the base station's.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        index: int = 0,
        bind: str = LOOPBACK,
        air: str = LOOPBACK,
        port: int = DEFAULT_PORT,
    ) -> None:
        n_sent = _sent_by_user(waveform)
        super().__init__("zmq_user_radio", complex_ports(n_sent), complex_ports(waveform.n_rx))
        self._end = user_end(waveform, index, bind, air, port)
        connect_ports(self, self, self._end.send(self), n_sent)
        connect_ports(self, self._end.receive(self), self, waveform.n_rx)

    def stats(self) -> dict[str, Any]:
        return self._end.stats()


class zmq_air(gr.hier_block2):
    """Puts a scene between the processes: it feeds the scene, and takes all the scene's outputs.

    A slow user holds the base station back; a silent one is left behind until it returns. With
    an uplink slot the scene is a ``duplex_scene``, and the outputs end with each user's samples.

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
        n_sent = _sent_by_user(waveform)
        self.n_inputs = first_echo + waveform.n_radar_rx
        self.n_outputs = waveform.n_tx + n_sent * waveform.n_users
        super().__init__("zmq_air", complex_ports(self.n_inputs), complex_ports(self.n_outputs))
        send, receive = address(bind, port, Port.ECHO), address(bs, port, Port.TRANSMIT)
        self._base = LinkEnd(waveform, waveform.n_radar_rx, waveform.n_tx, send, receive)
        connect_ports(self, self._base.receive(self), self, waveform.n_tx)
        connect_ports(self, self, self._base.send(self), waveform.n_radar_rx, first_out=first_echo)
        self._users = []
        for user, host in enumerate(hosts):
            send = address(bind, port, Port.USER, user)
            receive = address(host, port, Port.USER_ACK, user)
            end = LinkEnd(waveform, waveform.n_rx, n_sent, send, receive, timeout_s, True)
            connect_ports(self, self, end.send(self), waveform.n_rx, first_out=user * waveform.n_rx)
            connect_ports(self, end.receive(self), self, n_sent, first_in=waveform.n_tx + user)
            self._users.append(end)

    def stats(self) -> dict[str, Any]:
        return {"base_station": self._base.stats(), "users": [end.stats() for end in self._users]}
