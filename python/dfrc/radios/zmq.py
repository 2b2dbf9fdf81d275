"""The radio whose samples travel over ZMQ, to and from the scene of ``dfrc air``."""

from typing import Any

from ..blocks.radios.zmq_samples import ECHO_TIMEOUT_S, zmq_base_radio, zmq_user_radio
from ..blocks.radios.zmq_sockets import DEFAULT_PORT, LOOPBACK
from ..blocks.support.streams import connect_ports
from ..phy.waveform import Waveform
from .interface import Ports, Radio


class ZmqRadio(Radio):
    """One station's end of a ZMQ link.

    Args:
        bind: this machine's address. Samples are not authenticated.
        air: the host of ``dfrc air``.
        port: the link's first port.
        timeout_s: how long a base station waits for an echo.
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
        super().__init__(waveform)
        self._network: dict[str, Any] = {"bind": bind, "air": air, "port": port}
        self._timeout_s = timeout_s
        self._block: Any = None

    def attach_station(self, top: Any, station: Any) -> Ports:
        self._block = zmq_base_radio(self.waveform, timeout_s=self._timeout_s, **self._network)
        connect_ports(top, station, self._block, self.waveform.n_tx)
        connect_ports(top, self._block, station, self.waveform.n_radar_rx)
        return Ports(self._block)

    def attach_user(self, top: Any, user: Any, index: int) -> Ports:
        self._block = zmq_user_radio(self.waveform, index=index, **self._network)
        connect_ports(top, self._block, user, self.waveform.n_rx)
        if self.waveform.uplink_symbols:
            top.connect(user, self._block)
        return Ports(self._block)

    def stats(self) -> dict[str, Any]:
        return self._block.stats()
