"""Any receiver that gr-soapy drives, as a user's radio."""

from typing import Any

from .. import checks
from ..blocks.radios.stream_watch import STALL_S
from ..phy.waveform import Waveform
from .interface import Ports
from .listening import ListeningRadio

_RATE_TOLERANCE = 20e-6  # the receiver follows this much beside the clocks' own errors
_TUNING_TOLERANCE_HZ = 15e3


def soapy_source(
    waveform: Waveform, args: str = "", *, rx_gain_db: float | None = None, antenna: str = ""
) -> Any:
    """gr-soapy's source, set up for a user. A gain or an antenna that is not given stays."""
    source = _open(args, waveform.n_rx)
    _prepare(waveform, source, rx_gain_db, antenna)
    return source


def _open(args: str, n_rx: int) -> Any:
    from gnuradio import soapy

    try:
        return soapy.source(args, "fc32", n_rx, "", "", [""], [""])
    except (RuntimeError, ValueError) as error:
        if "number of channels" in str(error):
            raise ValueError(
                f"the receiver {args!r} has fewer than {n_rx} channels; give a lower --n-rx, "
                "to the base station too"
            ) from None
        raise OSError(
            f"the receiver {args!r} did not open ({error}); `SoapySDRUtil --find` lists what "
            "--args can name"
        ) from None


def _prepare(waveform: Waveform, source: Any, rx_gain_db: float | None, antenna: str) -> None:
    try:
        for channel in range(waveform.n_rx):
            source.set_sample_rate(channel, waveform.sample_rate)
            source.set_frequency(channel, waveform.carrier_hz)
            if antenna:
                source.set_antenna(channel, antenna)
            if source.has_gain_mode(channel):
                source.set_gain_mode(channel, False)  # it would change within a frame
            if rx_gain_db is not None:
                span = source.get_gain_range(channel)  # beyond it gr-soapy only logs
                gain_db = checks.number("rx_gain_db", rx_gain_db, span.minimum(), span.maximum())
                source.set_gain(channel, gain_db)
        rate, carrier_hz = source.get_sample_rate(0), source.get_frequency(0)
    except (RuntimeError, ValueError) as error:
        raise ValueError(f"the receiver refused a setting: {error}") from None
    for name, got, asked, tolerance in (
        ("sample rate", rate, waveform.sample_rate, _RATE_TOLERANCE * rate),
        ("frequency", carrier_hz, waveform.carrier_hz, _TUNING_TOLERANCE_HZ),
    ):
        if abs(got - asked) > tolerance:
            raise ValueError(f"the receiver's nearest {name} to {asked:.10g} is {got:.10g}")


class SoapyRadio(ListeningRadio):
    """A user's receiver, through gr-soapy. The device opens when the user is attached.

    Args:
        args: SoapySDR's device arguments, such as ``driver=hackrf``.
        rx_gain_db: None lets the user set its own.
        antenna: the device's name for its input, if not its default.
        stall_s: see ``receive_monitor``.
    """

    def __init__(
        self,
        waveform: Waveform,
        args: str = "",
        *,
        rx_gain_db: float | None = None,
        antenna: str = "",
        stall_s: float | None = STALL_S,
    ) -> None:
        super().__init__(waveform, rx_gain_db, stall_s)
        self._args, self._antenna = args, antenna

    def attach_station(self, top: Any, station: Any) -> Ports:
        raise ValueError("gr-soapy cannot time what it sends, so it serves a user only")

    def _open_user(self, index: int) -> Any:
        return soapy_source(
            self.waveform, self._args, rx_gain_db=self._rx_gain_db, antenna=self._antenna
        )
