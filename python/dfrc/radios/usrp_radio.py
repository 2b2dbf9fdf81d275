"""A USRP, real or virtual, as a station's radio."""

from typing import Any

from ..blocks.radios.usrp_frontend import usrp_frontend, usrp_overflow_counter
from ..blocks.radios.virtual_usrp import virtual_usrp_sink, virtual_usrp_source
from ..blocks.radios.zmq_sockets import DEFAULT_PORT
from ..blocks.support.streams import connect_ports
from ..phy.waveform import Waveform
from . import usrp
from .interface import Ports, Radio

_REFERENCES = ("reflector", "cable_ns", "calibration")


class UsrpRadio(Radio):
    """One station's USRPs, through gr-uhd. The device opens when the station is attached.

    Args:
        profile: how this station is built, such as "b210".
        carrier_hz, rx_gain_db, tx_gain_db, reference: see ``prepare_usrp``.
        args: UHD's device arguments, such as ``serial=...``.
        frontend: a base station's keywords for ``usrp_frontend``.

    Attributes:
        source, sink: the device's blocks; a user has no sink.
        frontend: a base station's ``usrp_frontend``.
    """

    def __init__(
        self,
        waveform: Waveform,
        profile: str = "b210",
        *,
        carrier_hz: float,
        rx_gain_db: float = 20.0,
        tx_gain_db: float | None = None,
        reference: str | None = None,
        args: str = "",
        frontend: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(waveform)
        self._profile, self._args, self._frontend_settings = profile, args, frontend or {}
        self._settings: dict[str, Any] = {
            "carrier_hz": carrier_hz,
            "rx_gain_db": rx_gain_db,
            "tx_gain_db": tx_gain_db,
            "reference": reference,
        }
        self._counters: Any = None

    @property
    def radar_settings(self) -> dict[str, Any]:
        references = [self._frontend_settings.get(name) for name in _REFERENCES]
        uncalibrated = all(each is None for each in references)
        # A device does not wait for the radar.
        return {"drop_when_busy": True} | ({"array_tolerance_deg": 100} if uncalibrated else {})

    def attach_station(self, top: Any, station: Any) -> Ports:
        n_tx, n_rx = self.waveform.n_tx, self.waveform.n_radar_rx
        usrp.require_explicit(self._settings["carrier_hz"], self._settings["tx_gain_db"])
        self._counters = self.frontend = usrp_frontend(self.waveform, **self._frontend_settings)
        self.sink, self.source = self._open_station()
        self.frontend.set_device(self._prepare())
        connect_ports(top, station, self.frontend, n_tx)
        connect_ports(top, self.frontend, self.sink, n_tx)
        connect_ports(top, self.source, self.frontend, n_rx, first_in=n_tx)
        connect_ports(top, self.frontend, station, n_rx, first_out=n_tx)
        top.msg_connect(self.sink, "async_msgs", self.frontend, "async_msgs")
        return Ports(self.frontend, n_tx)

    def attach_user(self, top: Any, user: Any, index: int) -> Ports:
        if self._settings["carrier_hz"] is None:
            raise ValueError("a USRP needs --freq HZ, the same as the base station's")
        self.sink, self.source = None, self._open_user(index)
        self._prepare()
        self._counters = usrp_overflow_counter(self.waveform)
        top.connect(self.source, self._counters)
        connect_ports(top, self.source, user, self.waveform.n_rx)
        return Ports(self.source)

    def stats(self) -> dict[str, Any]:
        return self._counters.stats()

    def _open_station(self) -> tuple[Any, Any]:
        channels = self.waveform.n_tx, self.waveform.n_radar_rx
        return usrp.open_device(self._profile, self._args, *channels)

    def _open_user(self, index: int) -> Any:
        return usrp.open_device(self._profile, self._args, 0, self.waveform.n_rx)[1]

    def _prepare(self) -> str:
        blocks = self.source, self.sink
        return usrp.prepare_usrp(self.waveform, self._profile, *blocks, **self._settings)


class VirtualUsrpRadio(UsrpRadio):
    """A model of the profile's USRPs, whose antennas stand in the scene of ``dfrc air``.

    Args:
        port: the first port of the link to the air.
        seed: fixes the chains, which otherwise differ at each start.
        settings: as for :class:`UsrpRadio`.
    """

    def __init__(
        self,
        waveform: Waveform,
        profile: str = "b210",
        *,
        port: int = DEFAULT_PORT,
        seed: int | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(waveform, profile, **settings)
        self._model: dict[str, Any] = {"profile": profile, "port": port, "seed": seed}

    @property
    def radar_settings(self) -> dict[str, Any]:
        return super().radar_settings | {"drop_when_busy": False}  # this clock waits

    def _open_station(self) -> tuple[Any, Any]:
        sink = virtual_usrp_sink(self.waveform, **self._model)
        return sink, virtual_usrp_source(self.waveform, **self._model)

    def _open_user(self, index: int) -> Any:
        return virtual_usrp_source(self.waveform, user=index, **self._model)
