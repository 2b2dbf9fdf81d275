"""A USRP without hardware. Its antennas stand in the scene that ``dfrc air`` runs."""

import weakref
from typing import Any

import numpy as np
from gnuradio import filter as filters

from ... import checks
from ...calibration.measure import delay_taps
from ...phy.waveform import Waveform
from ..support.hier_block import HierBlock
from ..support.streams import connect_ports, reserve_outputs
from . import zmq_samples
from .virtual_bursts import BurstPlayer, Timestamper
from .zmq_sockets import DEFAULT_PORT, LOOPBACK

# A base station's sink and source find each other by their port, as real ones do by their address.
_DEVICES: weakref.WeakValueDictionary[int, zmq_samples.LinkEnd] = weakref.WeakValueDictionary()

_NO_EFFECT = frozenset(
    f"set_{name}"
    for name in (
        *("samp_rate", "center_freq", "gain", "antenna", "bandwidth", "subdev_spec"),
        *("clock_source", "time_source", "time_now", "time_unknown_pps", "command_time"),
    )
) | {"clear_command_time"}


def _device(waveform: Waveform, port: int) -> zmq_samples.LinkEnd:
    device = _DEVICES.pop(port, None)
    if device is None:
        device = _DEVICES[port] = zmq_samples.base_station_end(waveform, LOOPBACK, LOOPBACK, port)
    return device


def _chains(n: int, seed: int | None, side: int) -> tuple[np.ndarray, np.random.Generator]:
    """Gains within ±1 dB, at any phase."""
    rng = np.random.default_rng(None if seed is None else [checks.integer("seed", seed, 0), side])
    return 10 ** (rng.uniform(-1, 1, n) / 20) * np.exp(2j * np.pi * rng.random(n)), rng


class _VirtualUsrp(HierBlock):
    """Accepts the settings of ``uhd.usrp_block``; rate and frequency are the waveform's."""

    def __init__(self, name: str, waveform: Waveform, n_in: int, n_out: int) -> None:
        super().__init__(name, n_in, n_out)
        self._waveform = waveform

    def __getattr__(self, name: str) -> Any:
        return (lambda *arguments: None) if name in _NO_EFFECT else super().__getattr__(name)

    def get_samp_rate(self) -> float:
        return self._waveform.sample_rate

    def get_center_freq(self, chan: int = 0) -> float:
        return self._waveform.carrier_hz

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
        port: the first port of the link to the air.
        seed: fixes the chains' gains and phases, which otherwise differ at each start.

    Attributes:
        gains: the truth, for checking a calibration.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        length_tag: str = "burst_len",
        port: int = DEFAULT_PORT,
        seed: int | None = None,
    ) -> None:
        super().__init__("virtual_usrp_sink", waveform, waveform.n_tx, 0)
        self.gains, _ = _chains(waveform.n_tx, seed, 0)
        self._player = BurstPlayer(waveform, length_tag, self.gains.astype(np.complex64))
        connect_ports(self, self, self._player, waveform.n_tx)
        self._air = _device(waveform, port)
        connect_ports(self, self._player, self._air.send(self), waveform.n_tx)
        self.expose_output("async_msgs", self._player, "async_msgs")

    def inject(self, fault: str) -> None:
        """Cause an "underflow" within the next burst, or make the next bursts "late"."""
        self._player.faults.append(checks.choice("fault", fault, ("underflow", "late")))

    def stats(self) -> dict[str, Any]:
        return dict(self._player.counts)


class virtual_usrp_source(_VirtualUsrp):
    """Stands where ``uhd.usrp_source`` does.

    Args:
        user: whose radio this is, with ``n_rx`` outputs. None is the base station's, with
            ``n_radar_rx``, and needs a :class:`virtual_usrp_sink` on the same port.
        port: the first port of the link to the air.
        seed: fixes the chains and the loop delay, which otherwise differ at each start.

    Attributes:
        gains, delay_samples: the truth, for checking a calibration.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        user: int | None = None,
        port: int = DEFAULT_PORT,
        seed: int | None = None,
    ) -> None:
        n = waveform.n_radar_rx if user is None else waveform.n_rx
        super().__init__("virtual_usrp_source", waveform, 0, n)
        self.gains, rng = _chains(n, seed, 1)
        padding, fraction = int(rng.integers(8, 32)), rng.random()
        taps = delay_taps(fraction)
        self.delay_samples = padding + taps.size // 2 - fraction
        chains = [
            filters.fir_filter_ccc(1, np.pad(gain * taps, (padding, 0)).tolist())
            for gain in self.gains
        ]
        if user is None:
            self._air = _device(waveform, port)
        else:
            self._air = zmq_samples.user_end(waveform, user, LOOPBACK, LOOPBACK, port)
            self._air.send(self)
        antennas = self._air.receive(self)
        self._stamper = Timestamper(waveform, n)
        for channel, chain in enumerate(chains):
            reserve_outputs(chain, 4 * waveform.frame_len)
            self.connect((antennas, channel), chain, (self._stamper, channel), (self, channel))

    def inject(self, fault: str) -> None:
        """Cause an "overflow"."""
        self._stamper.faults.append(checks.choice("fault", fault, ("overflow",)))

    def stats(self) -> dict[str, Any]:
        return dict(self._stamper.counts)
