"""USRP set-ups: which devices, and the order in which their clocks, time and tuning are set."""

import math
import time
from dataclasses import dataclass
from typing import Any

from .. import checks
from ..bindings import radios as native
from ..blocks.radios.usrp_frontend import LEAD_S
from ..phy.waveform import Waveform

REFERENCES = ("internal", "external", "gpsdo")

_TUNE_DELAY_S = 0.1
_TUNING_TOLERANCE_HZ = 15e3  # a UBX's synthesiser steps by 12.2 kHz
_LOCK_TIMEOUT_S = 3.0
# A B210's USB frames serve both channels. Linux allows all devices 16 MB of them together.
_USB_FRAME_SAMPLES, _USB_FRAMES_STEP, _MOST_USB_FRAMES = 2040, 64, 512
_BUFFER_OVER_LEAD = 1.25
_B210_CLOCK_HZ = 30.72e6  # the highest with two channels


@dataclass(frozen=True, kw_only=True)
class Profile:
    """One way to build a station.

    Attributes:
        args: UHD's device arguments; several boards add ``addr0=...,addr1=...``.
        reference: source of the 10 MHz clock and the PPS.
        subdev: UHD's channel layout on each board; empty keeps the device's own.
        send_buffer: the samples of each channel that the device holds to send; None if they are
            in USB frames, whose number is a device argument.
    """

    args: str
    channels: int
    sample_rate: float
    send_buffer: int | None
    reference: str = "internal"
    subdev: str = ""
    tx_antenna: str = "TX/RX"
    rx_antenna: str = "RX2"


PROFILES = {
    "b210": Profile(
        args="type=b200", channels=2, sample_rate=10e6, send_buffer=None, subdev="A:A A:B"
    ),
    "2xn210": Profile(
        args="type=usrp2", channels=2, sample_rate=10e6, send_buffer=1 << 18, reference="external"
    ),
    "2xx310": Profile(
        args="type=x300,master_clock_rate=200e6",
        channels=4,
        sample_rate=20e6,
        send_buffer=1 << 17,
        reference="external",
        subdev="A:0 B:0",
    ),
    "n310": Profile(
        args="type=n3xx,master_clock_rate=125e6",
        channels=4,
        sample_rate=12.5e6,
        send_buffer=1 << 16,
    ),
    "x410": Profile(
        args="type=x4xx,master_clock_rate=245.76e6",
        channels=4,
        sample_rate=15.36e6,
        send_buffer=1 << 16,
        tx_antenna="TX/RX0",
        rx_antenna="RX1",
    ),
}


def _profile(name: str) -> Profile:
    return PROFILES[checks.choice("profile", name, PROFILES)]


def profile_fields(profile: str) -> dict[str, Any]:
    """The waveform fields that a base station built to ``profile`` sets."""
    chosen = _profile(profile)
    antennas = {"n_tx": chosen.channels, "n_radar_rx": chosen.channels}
    return antennas | {"sample_rate": chosen.sample_rate, "gap_symbols": 1}


def usrp_waveform(profile: str = "b210", **changes: Any) -> Waveform:
    """The waveform for a base station built to ``profile``, with any fields changed."""
    return Waveform().replace(**profile_fields(profile) | changes)


def _parsed(args: str) -> dict[str, str]:
    pairs = (each.partition("=") for each in args.split(",") if each.strip())
    return {key.strip(): value.strip() for key, _, value in pairs}


def device_args(
    profile: str, args: str = "", sample_rate: float | None = None, lead_s: float = LEAD_S
) -> str:
    """UHD's device arguments for a profile, with ``args`` added or in place of its own."""
    chosen = _profile(profile)
    own = _parsed(chosen.args)
    if chosen.send_buffer is None:
        rate = sample_rate or chosen.sample_rate
        needed = _BUFFER_OVER_LEAD * lead_s * rate * chosen.channels / _USB_FRAME_SAMPLES
        steps = max(1, math.ceil(needed / _USB_FRAMES_STEP))
        frames = str(min(steps * _USB_FRAMES_STEP, _MOST_USB_FRAMES))
        # Left to itself, UHD changes the clock to this when the streams open, and the time jumps.
        factor = 2 ** max(0, math.floor(math.log2(_B210_CLOCK_HZ / rate)))
        own["master_clock_rate"] = f"{rate * (1 if factor == 2 else factor):.12g}"
        own |= {"num_send_frames": frames, "num_recv_frames": frames}
    return ",".join(f"{key}={value}".rstrip("=") for key, value in (own | _parsed(args)).items())


def buffer_advice(waveform: Waveform, profile: str, device: str, lead_s: float) -> str:
    """What would help a station that restarts, whose device was opened with these arguments."""
    samples, cure = _profile(profile).send_buffer, "lower --sample-rate, or spare the host"
    if samples is None:
        frames = _parsed(device)["num_send_frames"]
        samples = round(float(frames) * _USB_FRAME_SAMPLES / waveform.n_tx)
        cure = f"raise num_send_frames={frames} in --args, or {cure}"
    if (held_s := samples / waveform.sample_rate) > lead_s:
        return (
            f"the host fell behind: raise --lead-ms from {1e3 * lead_s:g}, or lower --sample-rate"
        )
    return f"the device holds only {1e3 * held_s:.1f} ms, so a longer --lead-ms cannot help: {cure}"


def open_device(profile: str, device: str, n_tx: int, n_rx: int) -> tuple[Any, Any]:
    """gr-uhd's sink, or None if ``n_tx`` is 0, and its source. ``device`` is of ``device_args``."""
    from gnuradio import uhd

    chosen = _profile(profile)
    if max(n_tx, n_rx) > chosen.channels:
        raise ValueError(f"profile {profile} has {chosen.channels} channels, not {max(n_tx, n_rx)}")
    if profile == "b210" and n_tx not in (0, n_rx):
        raise ValueError(f"a B210 needs n_tx equal to n_radar_rx, got {n_tx} and {n_rx}")
    if profile.startswith("2x") and n_tx and "addr1" not in device:
        raise ValueError(f"profile {profile} needs both boards: --args addr0=...,addr1=...")

    def streams(count: int) -> Any:
        return uhd.stream_args(cpu_format="fc32", channels=list(range(count)))

    try:
        source = uhd.usrp_source(device, streams(n_rx))
        return uhd.usrp_sink(device, streams(n_tx), native.LENGTH_TAG) if n_tx else None, source
    except (RuntimeError, LookupError) as error:
        if "No devices found" in str(error):
            raise OSError(
                f"no USRP answers to {device!r}; check its power and cable, and --args"
            ) from None
        raise OSError(f"the USRP {device!r} did not open: {error}") from None


def require_explicit(carrier_hz: float | None, tx_gain_db: float | None) -> None:
    """Refuse to transmit on a frequency or at a gain that nobody chose."""
    if carrier_hz is None or carrier_hz <= 0 or tx_gain_db is None or tx_gain_db < 0:
        raise ValueError(
            "transmitting needs --freq HZ, one you may use, and --tx-gain DB, 0 or more"
        )
    checks.number("tx_gain_db", tx_gain_db)


def prepare_usrp(
    waveform: Waveform,
    profile: str,
    source: Any,
    sink: Any = None,
    *,
    carrier_hz: float,
    rx_gain_db: float | None,
    tx_gain_db: float | None = None,
    reference: str | None = None,
    is_user: bool = False,
) -> str:
    """Set up gr-uhd's blocks before they start, and return the device's name.

    Args:
        source, sink: the base station's pair, or a user's source alone.
        carrier_hz: the waveform's. It is asked for again so that no default is ever transmitted on.
        rx_gain_db: None leaves it to a ``receive_monitor``.
        reference: the source of clock and time, in place of the profile's.
        is_user: the pair is a user's, for an uplink, and has ``n_rx`` channels each way.
    """
    from gnuradio import uhd

    if sink is not None:
        require_explicit(carrier_hz, tx_gain_db)
    if carrier_hz != waveform.carrier_hz:
        raise ValueError(f"--freq must be the waveform's {waveform.carrier_hz:g}, got {carrier_hz}")
    chosen = _profile(profile)
    reference = checks.choice("reference", reference or chosen.reference, REFERENCES)
    is_station = sink is not None and not is_user
    n_tx, n_rx = (waveform.n_tx, waveform.n_radar_rx) if is_station else (waveform.n_rx,) * 2
    if rx_gain_db is not None:
        checks.number("rx_gain_db", rx_gain_db)
    sides = [(source, n_rx, chosen.rx_antenna, rx_gain_db)]
    sides += [] if sink is None else [(sink, n_tx, chosen.tx_antenna, tx_gain_db or 0.0)]
    try:
        _lock_to_reference(source, reference)
        for block, channels, antenna, gain_db in sides:
            if chosen.subdev:
                block.set_subdev_spec(chosen.subdev, uhd.ALL_MBOARDS)
            block.set_samp_rate(waveform.sample_rate)
            for channel in range(channels):
                block.set_antenna(antenna, channel)
                if gain_db is not None:
                    block.set_gain(gain_db, channel)
        # Setting a rate can change the master clock, so time is set after it, and only once.
        if reference != "internal":
            source.set_time_unknown_pps(uhd.time_spec(0.0))
        _tune(waveform, source, n_rx, sink, n_tx)
        info = [source.get_usrp_info(channel) for channel in range(n_rx)]
    except (RuntimeError, LookupError) as error:
        raise OSError(f"the USRP refused a setting: {error}") from None
    return " + ".join(dict.fromkeys(f"{i['mboard_id']} {i['mboard_serial']}" for i in info))


def _lock_to_reference(source: Any, reference: str) -> None:
    if reference == "internal":
        return  # every device starts on its own clock
    deadline = time.monotonic() + _LOCK_TIMEOUT_S
    for board in range(source.get_num_mboards()):
        source.set_clock_source(reference, board)
        source.set_time_source(reference, board)
        if "ref_locked" not in source.get_mboard_sensor_names(board):
            continue
        while not source.get_mboard_sensor("ref_locked", board).to_bool():
            if time.monotonic() > deadline:
                raise OSError(f"board {board} does not lock to its 10 MHz reference")
            time.sleep(0.05)


def _tune(waveform: Waveform, source: Any, n_rx: int, sink: Any, n_tx: int) -> None:
    """Keep the DSP oscillators out of the echo's path.

    They make up what a synthesiser's steps miss, but start their phase anew with each burst and
    after each overflow. So the carrier is the synthesiser's nearest, a part in a million off.
    """
    from gnuradio import uhd

    carrier_hz = waveform.carrier_hz
    if sink is not None:
        request = uhd.tune_request(carrier_hz)
        request.dsp_freq_policy, request.dsp_freq = uhd.tune_request.POLICY_MANUAL, 0.0
        carrier_hz = _tune_together(sink, n_tx, request, waveform)
    _tune_together(source, n_rx, uhd.tune_request(carrier_hz), waveform)


def _tune_together(block: Any, channels: int, request: Any, waveform: Waveform) -> float:
    """Tune all channels at one instant, and return the frequency that they reached."""
    from gnuradio import uhd

    block.set_command_time(block.get_time_now(0) + uhd.time_spec(_TUNE_DELAY_S), uhd.ALL_MBOARDS)
    for channel in range(channels):
        block.set_center_freq(request, channel)
    block.clear_command_time(uhd.ALL_MBOARDS)
    time.sleep(1.2 * _TUNE_DELAY_S)
    for name, got, asked, tolerance in (
        ("sample rate", block.get_samp_rate(), waveform.sample_rate, 0.01),
        ("frequency", block.get_center_freq(0), waveform.carrier_hz, _TUNING_TOLERANCE_HZ),
    ):
        if abs(got - asked) > tolerance:
            raise ValueError(f"the USRP's nearest {name} to {asked:.10g} is {got:.10g}")
    return block.get_center_freq(0)
