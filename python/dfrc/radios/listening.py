"""What a user does with any device: listen, watch the level, and set the gain."""

import abc
from typing import Any

from ..blocks.radios.receive_monitor import receive_monitor
from ..blocks.support.streams import connect_ports
from ..phy.waveform import Waveform
from .interface import Ports, Radio


class ListeningRadio(Radio):
    """A radio whose user has a device's source block.

    Attributes:
        source, monitor: that block and its ``receive_monitor``, once the user is attached.
    """

    def __init__(self, waveform: Waveform, rx_gain_db: float | None, stall_s: float | None) -> None:
        super().__init__(waveform)
        self._rx_gain_db, self._stall_s = rx_gain_db, stall_s

    @abc.abstractmethod
    def _open_user(self, index: int) -> Any:
        """The source, ready to start."""

    def attach_user(self, top: Any, user: Any, index: int) -> Ports:
        self.monitor = receive_monitor(self.waveform, stall_s=self._stall_s)
        self.source = self._open_user(index)
        if self._rx_gain_db is None:
            self.monitor.control_gain(self.source)
        for block in (user, self.monitor):
            connect_ports(top, self.source, block, self.waveform.n_rx)
        return Ports(self.source)

    def stats(self) -> dict[str, Any]:
        return self.monitor.stats()
