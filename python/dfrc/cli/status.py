"""The lines by which ``bs`` and ``ue`` tell a person at the bench how the link is doing."""

import abc
from typing import Any

from ..blocks.link.base_station import base_station
from ..blocks.link.user import user
from ..blocks.radios.levels import MAX_CLIPPED
from ..radios.interface import Radio
from ..radios.listening import ListeningRadio
from ..reports.summary import uplink_line

Counts = dict[str, Any]

_FAULTS = (
    *("lost", "foreign", "overflows", "underflows"),
    *("late_bursts", "sequence_errors", "time_jumps", "restarts"),
)
_MODULATIONS = {1: "BPSK", 2: "QPSK"}
_RATIOS = "snr_db", "sinr_db"
_WORTH_TELLING_DEG = 1.0


def _joined(*parts: str | None) -> str:
    return "; ".join(filter(None, parts))


def of_radio(counts: Counts, lower: str = "--rx-gain or --tx-gain") -> str:
    """A radio's levels and faults. ``lower`` is what to turn down if it clips."""
    faults = [f"{name.replace('_', ' ')} {counts[name]}" for name in _FAULTS if counts.get(name)]
    return _joined(_levels(counts, lower), ", ".join(faults) or "no faults")


def _levels(counts: Counts, lower: str) -> str:
    if "level_dbfs" not in counts:
        return ""
    if not counts["level_dbfs"]:
        return "no samples yet"
    text = " ".join(f"{level:.0f}" for level in counts["level_dbfs"]) + " dBFS"
    if "rx_gain_db" in counts:
        text += f" at gain {counts['rx_gain_db']:g}"
    if (clipped := max(counts["clipped"])) > MAX_CLIPPED:
        text += f", CLIPPING {clipped:.2%}: lower {lower}"
    return text


def _link(state: Counts | None) -> str:
    if not state:
        return "no feedback"
    streams, bits = state["streams"], state["modulation_bits"]
    modulation = _MODULATIONS.get(bits, f"{2**bits}-QAM")
    ratios = [f"{name[:-3].upper()} {state[name]:.0f} dB" for name in _RATIOS if name in state]
    loading = f"{streams} stream{'s' * (streams > 1)}, up to {modulation}"
    return ", ".join([*ratios, loading if streams else "no stream"])


def _uplink(state: Counts | None) -> str:
    if state is None:
        return ""
    if not state["joined"]:
        return "UPLINK NOT HEARD: has the base station --uplink air, and is --tx-gain high enough?"
    spare_db = state["attenuation_db"]
    return f"up: {state['bytes_acknowledged']} bytes" + f", {spare_db:.0f} dB to spare" * bool(
        spare_db
    )


def _drift(counts: Counts) -> str:
    if counts.get("drift_trouble"):
        return f"drift NOT followed, so error bars are wider: {counts['drift_trouble']}"
    drift_deg, error_deg = counts.get("drift_deg", 0), counts.get("drift_error_deg", 0)
    if max(drift_deg, error_deg) < _WORTH_TELLING_DEG:
        return ""
    return f"drift of {drift_deg:.0f}° ± {error_deg:.0f}° corrected"


class _Status(abc.ABC):
    """Describes a block and its radio, since the last line or since the start."""

    def __init__(self, block: Any, radio: Radio, tun: Any = None) -> None:
        self._block, self._radio, self._tun = block, radio, tun
        self._first = self._last = self._counts()

    def recent(self) -> str:
        before, self._last = self._last, self._counts()
        return _joined(self._line(before, self._last), self._packets())

    def whole_run(self) -> str:
        return _joined(self._line(self._first, self._counts()), self._packets())

    def _packets(self) -> str:
        text = "IP: {packets_sent} sent, {packets_written} received, {packets_dropped} dropped"
        return text.format_map(self._tun.stats()) if self._tun else ""

    def _counts(self) -> Counts:
        return self._block.stats() | {"radio": self._radio.stats()}

    def _goodput(self, before: Counts, now: Counts, octets: str, frames: str) -> str:
        """Over the time on the air, since a simulation runs at its own pace."""
        waveform = self._radio.waveform
        samples = (now[frames] - before[frames]) * waveform.frame_len
        if "samples" in now["radio"]:
            names = "samples", "lost_samples"
            samples = sum(now["radio"][name] - before["radio"][name] for name in names)
        bits = 8 * (now[octets] - before[octets])
        return f"{bits * waveform.sample_rate / samples / 1e6 if samples else 0:.1f} Mbit/s"

    @abc.abstractmethod
    def _line(self, before: Counts, now: Counts) -> str: ...


class StationStatus(_Status):
    """Goodput, each user's link, the tracks, the echo's level, faults and the calibration."""

    _block: base_station

    def _line(self, before: Counts, now: Counts) -> str:
        radio, users, report = now["radio"], now["designer"]["users"], self._block.radar.latest
        if now["designer"]["csi_updates"] == before["designer"]["csi_updates"]:
            users = [None]
        names = [f"user {index}: " for index in range(len(users))] if len(users) > 1 else [""]
        tracks = report.tracks if report else ()
        moving = [
            f"{track.range_m:.1f} m {track.speed_mps:+.1f} m/s {track.angle_deg:+.1f}°"
            for track in tracks
            if track.moving
        ]
        still, slips = len(tracks) - len(moving), now["radar"]["realignments"]
        restarts, jumps = (
            radio.get(n, 0) - before["radio"].get(n, 0) for n in ("restarts", "time_jumps")
        )
        return _joined(
            f"{now['frames_sent']} frames",
            self._goodput(before, now, "bytes_acknowledged", "frames_sent"),
            *(name + _link(state) for name, state in zip(names, users, strict=True)),
            *(
                f"user {index} up: {uplink_line(state)}"
                for index, state in enumerate(now.get("uplink", {}).get("users", ()))
            ),
            f"moving: {', '.join(moving) or 'none'}",
            f"{still} still" if still else "",
            of_radio(radio),
            f"radar realignments {slips}" if slips else "",
            radio.get("advice") if restarts > jumps else "",
            radio.get("note"),
            _drift(radio),
        )


class UserStatus(_Status):
    """Frames, goodput, the link and the levels; or, without frames, what is heard instead."""

    _block: user

    def _line(self, before: Counts, now: Counts) -> str:
        radio = now["radio"]
        lower = "the base station's --tx-gain" if "rx_gain_db" in radio else "--rx-gain"
        if now["frames_heard"] == before["frames_heard"]:
            return _joined(self._instead(before, now), of_radio(radio, lower))
        return _joined(
            f"{now['frames_ok']} of {now['frames_heard']} frames right",
            f"{now['bytes_delivered']} bytes",
            self._goodput(before, now, "bytes_delivered", "frames_heard"),
            _link(now),
            _uplink(now.get("uplink")),
            of_radio(radio, lower),
        )

    def _instead(self, before: Counts, now: Counts) -> str:
        if now["frames_foreign"] > before["frames_foreign"]:
            return "NO FRAMES but those of another --frame-version"
        if not isinstance(self._radio, ListeningRadio):
            return "NO FRAMES: are bs and air running, with the same waveform and --port?"
        if now["radio"]["samples"] == before["radio"]["samples"]:
            return "NO FRAMES, and no samples from the receiver"
        return (
            f"NO FRAMES, only {self._radio.monitor.kind_of_signal()}: check the base station's "
            "--tx-gain, the antennas, and that both ends have one --freq, --profile and --n-rx"
        )
