"""The simulated world in both directions."""

import math
from typing import Any

from ... import checks
from ...bindings import scene as native
from ...phy.waveform import Waveform
from ..support.hier_block import HierBlock
from ..support.streams import connect_ports, reserve_outputs
from .scene import scene

_NOISELESS_SNR_DB = 60.0  # of a user that hears no noise, at a base station that does
_ECHO_FRAMES = 4  # that may wait for the users' samples


class duplex_scene(HierBlock):
    """A ``scene`` in which the users also send, to the echo array.

    Inputs: ``n_tx``, then each user's transmitter. Outputs: the scene's, with the echo. The uplink
    has the downlink's paths, and the user's carrier and clock errors. Whatever else is asked of
    this block, such as ``true_targets``, is the scene's answer.

    Args:
        uplink_snr_db: of a user at full power, per subcarrier and echo antenna, over a
            unit-variance ``H``. By default it is ``snr_db``, as with the same power and noise
            figure at both ends.
        settings: those of the ``scene``.
    """

    def __init__(
        self, waveform: Waveform, *, uplink_snr_db: float | None = None, **settings: Any
    ) -> None:
        world = scene(waveform, **settings)
        if uplink_snr_db is not None:
            checks.number("uplink_snr_db", uplink_snr_db, -200, 300)
        n_users, n_echo = waveform.n_users, waveform.n_radar_rx
        first_echo = n_users * waveform.n_rx
        super().__init__("duplex_scene", waveform.n_tx + n_users, first_echo + n_echo)
        self._world, self._uplink_snr_db = world, uplink_snr_db
        self._uplink = native.uplink_scene(world.native_config())
        self._update_gain()
        reserve_outputs(world, max(_ECHO_FRAMES * waveform.frame_len, 1 << 15))
        connect_ports(self, self, world, waveform.n_tx)
        connect_ports(self, world, self, first_echo)
        connect_ports(self, self, self._uplink, n_users, first_out=waveform.n_tx)
        connect_ports(self, world, self._uplink, n_echo, first_out=first_echo, first_in=n_users)
        connect_ports(self, self._uplink, self, n_echo, first_in=first_echo)

    def __getattr__(self, name: str) -> Any:
        try:
            return super().__getattr__(name)
        except AttributeError:
            if name.startswith("_"):
                raise
            return getattr(self._world, name)

    @property
    def last_block(self) -> Any:
        """The block inside that gives the echo."""
        return self._uplink

    def set_snr_db(self, snr_db: float) -> None:
        self._world.set_snr_db(snr_db)
        self._update_gain()

    def set_echo_snr_db(self, echo_snr_db: float) -> None:
        self._world.set_echo_snr_db(echo_snr_db)
        self._update_gain()

    def _update_gain(self) -> None:
        """The noise is the echo's, so the SNR sets the signal. A user has one antenna's power."""
        world = self._world
        snr_db = world.snr_db if self._uplink_snr_db is None else self._uplink_snr_db
        power = world.echo_noise_var * 10 ** (
            (_NOISELESS_SNR_DB if snr_db is None else snr_db) / 10
        )
        self._uplink._set_gain(math.sqrt(world.waveform.n_tx * (power or 1)))
