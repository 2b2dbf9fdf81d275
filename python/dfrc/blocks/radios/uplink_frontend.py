"""What stands between a user's transmitter and gr-uhd's sink."""

from ... import checks
from ...bindings import radios as native
from ...phy.waveform import Waveform
from .usrp_frontend import LEAD_S


class uplink_frontend(native.uplink_timing):
    """Sends a user's stream as one endless timed burst, and begins another after a fault.

    The input is the user's output. The outputs go to the USRP sink, whose length tag must be
    ``"burst_len"``. There are ``n_rx``, since a B210 sends on as many channels as it receives on,
    and all but the first are zeros. ``async_msgs`` comes from the sink.

    Args:
        lead_s: how far the samples run ahead of those received. Give the user the same.
    """

    def __init__(self, waveform: Waveform, *, lead_s: float = LEAD_S) -> None:
        lead = round(checks.number("lead_s", lead_s, 0, 1) * waveform.sample_rate)
        super().__init__(waveform.n_rx, waveform.frame_len, waveform.sample_rate, lead)
