"""A USRP, real or virtual, as a station's radio."""

from typing import Any

from .. import checks
from ..blocks.radios.stream_watch import STALL_S
from ..blocks.radios.uplink_frontend import uplink_frontend
from ..blocks.radios.usrp_frontend import LEAD_S, UNCALIBRATED_DEG, usrp_frontend
from ..blocks.radios.virtual_usrp import virtual_usrp_sink, virtual_usrp_source
from ..blocks.radios.zmq_sockets import DEFAULT_PORT
from ..blocks.support.streams import connect_ports
from ..phy.waveform import Waveform
from . import usrp
from .interface import Ports
from .listening import ListeningRadio

RX_GAIN_DB = 20.0
_REFERENCES = ("reflector", "cable_ns", "calibration")


class UsrpRadio(ListeningRadio):
    """One station's USRPs, through gr-uhd. The device opens when the station is attached.

    Args:
        profile: how this station is built, such as "b210".
        carrier_hz, rx_gain_db, tx_gain_db, reference: see ``prepare_usrp``. A user with a
            receive gain of None sets its own.
        args: UHD's device arguments, such as ``serial=...``.
        frontend: a base station's keywords for ``usrp_frontend``. A user that sends takes its
            ``lead_s``.
        stall_s: how long the streams may stand still before that is a fault; None for ever.

    Attributes:
        source, sink: the device's blocks; a user has a sink only for an uplink.
        frontend: a base station's ``usrp_frontend``, or that user's ``uplink_frontend``.
    """

    def __init__(
        self,
        waveform: Waveform,
        profile: str = "b210",
        *,
        carrier_hz: float,
        rx_gain_db: float | None = RX_GAIN_DB,
        tx_gain_db: float | None = None,
        reference: str | None = None,
        args: str = "",
        frontend: dict[str, Any] | None = None,
        stall_s: float | None = STALL_S,
    ) -> None:
        super().__init__(waveform, rx_gain_db, stall_s)
        self._profile = profile
        self._frontend_settings: dict[str, Any] = {"stall_s": stall_s} | (frontend or {})
        self._lead_s = checks.number("lead_s", (frontend or {}).get("lead_s", LEAD_S), 0, 10)
        self._device = usrp.device_args(profile, args, waveform.sample_rate, self._lead_s)
        self._settings: dict[str, Any] = {
            "carrier_hz": carrier_hz,
            "rx_gain_db": rx_gain_db,
            "tx_gain_db": tx_gain_db,
            "reference": reference,
        }
        self.sink: Any = None
        self.frontend: Any = None

    @property
    def radar_settings(self) -> dict[str, Any]:
        references = [self._frontend_settings.get(name) for name in _REFERENCES]
        uncalibrated = all(each is None for each in references)
        tolerance = {"array_tolerance_deg": UNCALIBRATED_DEG} if uncalibrated else {}
        return {"drop_when_busy": True} | tolerance  # a device does not wait for the radar

    @property
    def uplink_lead_s(self) -> float:
        return self._lead_s

    def attach_station(self, top: Any, station: Any) -> Ports:
        n_tx, n_rx = self.waveform.n_tx, self.waveform.n_radar_rx
        usrp.require_explicit(self._settings["carrier_hz"], self._settings["tx_gain_db"])
        self.frontend = usrp_frontend(self.waveform, **self._frontend_settings)
        self.sink, self.source = self._open_station()
        self.frontend.set_device(self._prepare(self.source))
        if hasattr(station, "radar"):
            self.frontend.report_to(station.radar)
        connect_ports(top, station, self.frontend, n_tx)
        connect_ports(top, self.frontend, self.sink, n_tx)
        connect_ports(top, self.source, self.frontend, n_rx, first_in=n_tx)
        connect_ports(top, self.frontend, station, n_rx, first_out=n_tx)
        top.msg_connect(self.sink, "async_msgs", self.frontend, "async_msgs")
        top.msg_connect(self.frontend, "command", self.source, "command")
        return Ports(self.frontend, n_tx)

    def attach_user(self, top: Any, user: Any, index: int) -> Ports:
        heard = super().attach_user(top, user, index)
        if self.sink is not None:
            self.frontend = uplink_frontend(self.waveform, lead_s=self._lead_s)
            top.connect(user, self.frontend)
            connect_ports(top, self.frontend, self.sink, self.waveform.n_rx)
            top.msg_connect(self.sink, "async_msgs", self.frontend, "async_msgs")
        return heard

    def stats(self) -> dict[str, Any]:
        if self.sink is None:
            return super().stats()
        counts = self.frontend.stats()
        if isinstance(self.frontend, uplink_frontend):
            counts |= super().stats()
        advice = usrp.buffer_advice(self.waveform, self._profile, self._device, self._lead_s)
        return counts | {"advice": advice if counts["restarts"] else ""}

    def _open_station(self) -> tuple[Any, Any]:
        channels = self.waveform.n_tx, self.waveform.n_radar_rx
        return usrp.open_device(self._profile, self._device, *channels)

    def _open_user(self, index: int) -> Any:
        if self._settings["carrier_hz"] is None:
            raise ValueError("a USRP needs --freq HZ, the same as the base station's")
        if self.waveform.uplink_symbols:
            usrp.require_explicit(self._settings["carrier_hz"], self._settings["tx_gain_db"])
        self.sink, source = self._open_own(index)
        self._prepare(source, is_user=True)
        return source

    def _open_own(self, index: int) -> tuple[Any, Any]:
        n = self.waveform.n_rx
        return usrp.open_device(
            self._profile, self._device, n * bool(self.waveform.uplink_symbols), n
        )

    def _prepare(self, source: Any, is_user: bool = False) -> str:
        settings: dict[str, Any] = self._settings | {"is_user": is_user}
        return usrp.prepare_usrp(self.waveform, self._profile, source, self.sink, **settings)


class VirtualUsrpRadio(UsrpRadio):
    """A model of the profile's USRPs, whose antennas stand in the scene of ``dfrc air``.

    Args:
        port: the first port of the link to the air.
        seed: fixes the chains, which otherwise differ at each start.
        settings: as for :class:`UsrpRadio`. By default it waits for the air for ever.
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
        settings.setdefault("stall_s", None)
        super().__init__(waveform, profile, **settings)
        self._model: dict[str, Any] = {"profile": profile, "port": port, "seed": seed}

    @property
    def radar_settings(self) -> dict[str, Any]:
        return super().radar_settings | {"drop_when_busy": False}  # this clock waits

    def _open_station(self) -> tuple[Any, Any]:
        sink = virtual_usrp_sink(self.waveform, **self._model)
        return sink, virtual_usrp_source(self.waveform, **self._model)

    def _open_own(self, index: int) -> tuple[Any, Any]:
        model: dict[str, Any] = self._model | {"user": index}
        sink = virtual_usrp_sink(self.waveform, **model) if self.waveform.uplink_symbols else None
        return sink, virtual_usrp_source(self.waveform, **model)
