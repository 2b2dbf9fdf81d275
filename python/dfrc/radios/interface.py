"""What a base station and its users need of any radio."""

import abc
from typing import Any, NamedTuple

from ..phy.waveform import Waveform


class Ports(NamedTuple):
    """Consecutive stream outputs of ``block``, from port ``first`` on."""

    block: Any
    first: int = 0


class Radio(abc.ABC):
    """Carries a base station's samples to its users, and their echo back.

    A flowgraph attaches the stations that it holds: all of them to a simulated radio, and one to a
    radio that reaches the others through a network or the air.
    """

    def __init__(self, waveform: Waveform) -> None:
        self.waveform = waveform

    @property
    def radar_settings(self) -> dict[str, Any]:
        """Keywords for ``radar_monitor`` that suit this radio."""
        return {}

    @property
    def uplink_lead_s(self) -> float:
        """How long after a user's sample came this radio sends the one put out in its place."""
        return 0.0

    @abc.abstractmethod
    def attach_station(self, top: Any, station: Any) -> Ports:
        """Take the station's ``n_tx`` outputs and feed its ``n_radar_rx`` inputs, in ``top``.

        Returns where the echo comes from, for a recorder.
        """

    @abc.abstractmethod
    def attach_user(self, top: Any, user: Any, index: int) -> Ports:
        """Feed the ``n_rx`` inputs of user ``index``, and take its output if it has one.

        Returns where those inputs come from.
        """

    @abc.abstractmethod
    def stats(self) -> dict[str, Any]:
        """The radio's counters.

        ``finished`` is true once a finite run's last echo is back. A ``fault``, which the radio has
        logged, ends a command.
        """
