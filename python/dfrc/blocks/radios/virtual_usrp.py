"""A USRP without hardware. Its antennas stand in the scene that ``dfrc air`` runs."""

import math
import weakref
from collections.abc import Sequence
from typing import Any

from gnuradio import blocks, gr

from ... import checks
from ...phy.waveform import Waveform
from ..support.hier_block import HierBlock
from ..support.streams import connect_ports
from . import zmq_samples
from .virtual_bursts import Board, BurstPlayer, Timestamper
from .virtual_chains import Chains, Receiver, Transmitter
from .virtual_models import RINGING, model_of
from .zmq_sockets import DEFAULT_PORT, LOOPBACK

# From the scene's units to full scale. At the default receive gain of 20 dB an echo of 0 dB has
# 50 dB of room above it, for leakage.
_ECHO_GAIN_DB, _DEFAULT_RX_GAIN_DB, _USER_GAIN_DB = -70.0, 20.0, -20.0
_MAX_RX_GAIN_DB = 76.0

_NO_EFFECT = frozenset(
    f"set_{name}"
    for name in (
        *("samp_rate", "gain", "antenna", "bandwidth", "subdev_spec"),
        *("clock_source", "time_source", "time_now", "time_unknown_pps", "command_time"),
    )
) | {"clear_command_time"}


class _Device(Board):
    """The board of a base station, or of a user that sends, with its link to the air."""

    def __init__(self, waveform: Waveform, port: int, user: int | None) -> None:
        if user is None:
            super().__init__(waveform.n_radar_rx, waveform.n_tx)
            self.air = zmq_samples.base_station_end(waveform, LOOPBACK, LOOPBACK, port)
        else:
            super().__init__(waveform.n_rx, waveform.n_rx)
            self.air = zmq_samples.user_end(waveform, user, LOOPBACK, LOOPBACK, port)


# A device's sink and source find each other by their port, as real ones do by their address.
_DEVICES: weakref.WeakValueDictionary[tuple[int, int | None], _Device] = (
    weakref.WeakValueDictionary()
)


def _device(waveform: Waveform, port: int, user: int | None) -> _Device:
    device = _DEVICES.pop((port, user), None)
    if device is None:
        device = _DEVICES[port, user] = _Device(waveform, port, user)
    return device


class _VirtualUsrp(HierBlock):
    """Accepts the settings of ``uhd.usrp_block``. The rate is the waveform's."""

    _DSP_SIGN = 1  # UHD's DSP frequency adds to the synthesiser's when sending

    def __init__(self, name: str, chains: Chains, n_in: int, n_out: int) -> None:
        super().__init__(name, n_in, n_out)
        self._waveform, self._chains = chains.waveform, chains
        self.gains, self.skews = chains.gains, chains.skews

    def __getattr__(self, name: str) -> Any:
        return (lambda *arguments: None) if name in _NO_EFFECT else super().__getattr__(name)

    def drift(self, phases_deg: Sequence[float], seconds: float) -> None:
        """Turn each chain by so much more, steadily over the next seconds of the device's time."""
        if len(phases_deg) != self.gains.size:
            raise ValueError(f"phases_deg must have {self.gains.size} entries, got {phases_deg!r}")
        turns = [math.radians(checks.number("phases_deg", each)) for each in phases_deg]
        samples = checks.positive("seconds", seconds) * self._waveform.sample_rate
        self._chains.drift(turns, samples)

    def get_samp_rate(self) -> float:
        return self._waveform.sample_rate

    def set_center_freq(self, request: Any, chan: int = 0) -> None:
        """Tune all channels to a frequency or a ``uhd.tune_request`` near the scene's carrier."""
        target_hz, dsp_hz = getattr(request, "target_freq", request), None
        if hasattr(request, "dsp_freq") and request.dsp_freq_policy == request.POLICY_MANUAL:
            dsp_hz = self._DSP_SIGN * request.dsp_freq
        if abs(target_hz - self._waveform.carrier_hz) < self._waveform.sample_rate / 2:
            self._chains.tune(target_hz, dsp_hz)

    def get_center_freq(self, chan: int = 0) -> float:
        return self._chains.lo_hz + self._chains.dsp_hz

    def get_time_now(self, mboard: int = 0) -> Any:
        from gnuradio import uhd

        return uhd.time_spec(0.0)

    def get_num_mboards(self) -> int:
        return 1

    def get_mboard_sensor_names(self, mboard: int = 0) -> list[str]:
        return []

    def get_usrp_info(self, chan: int = 0) -> dict[str, str]:
        return {"mboard_id": "virtual", "mboard_serial": "0"}


class virtual_usrp_sink(_VirtualUsrp):
    """Stands where ``uhd.usrp_sink`` does: ``n_tx`` streams in, and ``async_msgs`` out.

    Args:
        length_tag: gr-uhd's ``tsb_tag_name``. If empty, ``tx_sob`` and ``tx_eob`` mark bursts.
        profile: which USRP this is; by default the first that has the waveform's sample rate.
        port: the first port of the link to the air.
        seed: fixes the chains' gains and phases, which otherwise differ at each start.
        user: whose radio this is, for an uplink. It has ``n_rx`` inputs, of which the first has an
            antenna. None is the base station's.

    Attributes:
        gains, skews: the truth, for checking a calibration.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        length_tag: str = "burst_len",
        profile: str | None = None,
        port: int = DEFAULT_PORT,
        seed: int | None = None,
        user: int | None = None,
    ) -> None:
        if user is not None and not waveform.uplink_symbols:
            raise ValueError("a user can send only if the waveform has an uplink slot")
        n, n_antennas = (waveform.n_tx, waveform.n_tx) if user is None else (waveform.n_rx, 1)
        chains = Transmitter(waveform, model_of(profile, waveform), n, seed)
        super().__init__("virtual_usrp_sink", chains, n, 0)
        device = _device(waveform, port, user)
        self._player = BurstPlayer(chains, device, length_tag)
        connect_ports(self, self, self._player, n)
        connect_ports(self, self._player, device.air.send(self), n_antennas)
        for idle in range(n_antennas, n):
            self.connect((self._player, idle), blocks.null_sink(gr.sizeof_gr_complex))
        self.expose_output("async_msgs", self._player, "async_msgs")

    def inject(self, fault: str) -> None:
        """Cause an "underflow" within a burst, or make the next one start "late"."""
        self._player.faults.append(checks.choice("fault", fault, ("underflow", "late")))

    def stats(self) -> dict[str, Any]:
        return dict(self._player.counts)


class virtual_usrp_source(_VirtualUsrp):
    """Stands where ``uhd.usrp_source`` does. Of the messages on ``command`` it knows ``tag``.

    Args:
        user: whose radio this is, with ``n_rx`` outputs. None is the base station's, with
            ``n_radar_rx``, and needs a :class:`virtual_usrp_sink` on the same port. So does a
            user's, if the waveform has an uplink slot.
        profile: which USRP this is; by default the first that has the waveform's sample rate.
        port: the first port of the link to the air.
        seed: fixes the chains and the loop delay, which otherwise differ at each start.

    Attributes:
        gains, skews, delay_samples: the truth, for checking a calibration. The last is the loop's
            delay without the chains' skews.
    """

    _DSP_SIGN = -1

    def __init__(
        self,
        waveform: Waveform,
        *,
        user: int | None = None,
        profile: str | None = None,
        port: int = DEFAULT_PORT,
        seed: int | None = None,
    ) -> None:
        n = waveform.n_radar_rx if user is None else waveform.n_rx
        model = model_of(profile, waveform)
        gain_db = _ECHO_GAIN_DB + _DEFAULT_RX_GAIN_DB if user is None else _USER_GAIN_DB
        self._gain_offset_db = gain_db - _DEFAULT_RX_GAIN_DB
        self._receiver = chains = Receiver(waveform, model, n, seed, gain_db)
        super().__init__("virtual_usrp_source", chains, 0, n)
        filters = model.resampler(waveform.sample_rate, True), chains.resampler
        self.delay_samples = chains.latency + sum(RINGING + each.delay for each in filters)
        sends = user is None or waveform.uplink_symbols
        self._device = _device(waveform, port, user) if sends else None
        if self._device:
            self._air = self._device.air
        else:
            self._air = zmq_samples.user_end(waveform, user or 0, LOOPBACK, LOOPBACK, port)
            self._air.send(self)
        self._stamper = Timestamper(chains, self._device)
        connect_ports(self, self._air.receive(self), self._stamper, n)
        connect_ports(self, self._stamper, self, n)
        self.expose_input("command", self._stamper, "command")

    def set_gain(self, gain_db: float, chan: int = 0) -> None:
        """Set the gain of all channels."""
        self._receiver.gain_db = self._gain_offset_db + checks.number("gain_db", gain_db, -100, 100)

    def get_gain_range(self, chan: int = 0) -> Any:
        from gnuradio import uhd

        return uhd.meta_range_t(0.0, _MAX_RX_GAIN_DB, 1.0)

    def inject(self, fault: str) -> None:
        """Cause an "overflow"."""
        self._stamper.faults.append(checks.choice("fault", fault, ("overflow",)))

    def stats(self) -> dict[str, Any]:
        return dict(self._stamper.counts)
