"""What a run achieved, as plain values, from each end of the link on its own.

The ends may be separate processes, so everything here survives JSON.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ..blocks.link.base_station import base_station
from ..blocks.link.receiver import receiver
from ..blocks.link.user import user
from ..blocks.radar.monitor import radar_monitor
from ..blocks.support.symbol_probe import SymbolProbe
from ..phy.waveform import Waveform
from ..radar.bistatic import BistaticReport
from ..radar.report import Report, measured_beam_gain

_METRICS = ("rate", "beam_gain", "crb_loss_db")
_PATTERN_DEG = np.linspace(-90, 90, 361)
_MOST_CELLS = 4000

Plan = dict[str, Any]


def _start_of(plan: Plan) -> int:
    """The frame from which a design was sent; outside lockstep, that of its CSI has to do."""
    return int(plan["time"] if "time" in plan else plan.get("frame", 0))


def _plans_used(station: base_station) -> list[Plan]:
    frames_sent = station.framer.stats()["frames_sent"]
    return [plan for plan in list(station.designer.history) if _start_of(plan) < frames_sent]


def _measured(station: base_station, plans: list[Plan]) -> list[tuple[Report, list[Plan]]]:
    """The radar's intervals that were precoded throughout, each with the designs sent in it."""
    starts = np.array([_start_of(plan) for plan in plans])
    order = np.argsort(starts, kind="stable")
    # Outside lockstep a design's start is not known, only that the robust frames came first.
    settled = 0 if plans and "time" in plans[0] else station.framer.stats()["frames_robust"]
    intervals = []
    for report in station.radar.history:
        bounds = report.first_frame + 1, report.first_frame + report.n_frames
        first, end = np.searchsorted(starts[order], bounds)
        if report.payload_symbols and first and report.first_frame >= settled:
            intervals.append((report, [plans[i] for i in order[first - 1 : end]]))
    return intervals


def last_tracks(reports: Sequence[Report]) -> dict[str, Any]:
    """The tracks and images of the last whole interval, and its time."""
    heard = [report for report in reports if report.symbols_used]
    report = max(reversed(heard[-2:]), key=lambda report: report.n_frames, default=None)
    return {
        "targets": [dict(vars(track)) for track in report.tracks] if report else [],
        "images": [dict(vars(track)) for track in report.images] if report else [],
        "targets_time_s": report.time_s if report else None,
    }


def radar_report(monitor: radar_monitor) -> dict[str, Any]:
    """The monitor's :func:`last_tracks`."""
    return last_tracks(monitor.history)


def bistatic_report(reports: Sequence[BistaticReport]) -> dict[str, Any]:
    """A user's last ``targets``, whether it moves, and all its ``reports``."""
    every = [report.to_dict() for report in reports]
    last = every[-1] if every else {"tracks": [], "user_moves": False}
    return {"targets": last["tracks"], "user_moves": last["user_moves"], "reports": every}


def _mean(values: Sequence[float], weights: Sequence[float]) -> float | None:
    return float(np.average(values, weights=weights)) if len(values) else None


def station_report(station: base_station) -> dict[str, Any]:
    """Frames, designs, the measured beam and the targets.

    ``beam_gain`` and ``design`` are means over the same frames: those after the first feedback.
    """
    stats, plans = station.stats(), _plans_used(station)
    intervals = _measured(station, plans)
    weights = [report.n_frames for report, _ in intervals]
    gains = [
        report.beam_gain(sent[len(sent) // 2]["theta_deg"]).min() for report, sent in intervals
    ]
    design = {
        name: _mean([np.mean([plan[name] for plan in sent]) for _, sent in intervals], weights)
        for name in _METRICS
    }
    if plans:
        design |= {name: plans[-1][name] for name in ("scheme", "rho", "theta_deg")}
    result = {
        "frames_sent": stats["frames_sent"],
        "frames_robust": stats["frames_robust"],
        "csi_updates": stats["csi_used"],
        "failed_designs": stats["designer"]["failed_designs"],
        "bytes_resent": stats["bytes_resent"],
        "beam_gain": _mean(gains, weights),
        "design": design,
        **radar_report(station.radar),
        "samples_limited": stats["modulator"]["samples_limited"],
    }
    if station.uplink:
        seconds = max(stats["frames_sent"], 1) * station.waveform.frame_s
        users = stats["uplink"]["users"]
        result["uplink"] = {
            "symbols": station.waveform.uplink_symbols,
            "goodput_bps": 8 * sum(each["bytes_delivered"] for each in users) / seconds,
            "users": users,
        }
    if station.papr and plans:
        loss_db = station.papr.beam_loss_db(plans[-1]["theta_deg"][0])
        result["papr"] = {"evm_db": stats["papr"]["evm_db"], "beam_loss_db": loss_db}
    return result


def user_report(block: user | receiver) -> dict[str, Any]:
    """What one user received."""
    stats = block.stats()
    names = ("frames_heard", "frames_ok", "frames_bad", "bytes_delivered")
    return {name: stats[name] for name in names}


def _frames_ok(waveform: Waveform, users: Sequence[dict[str, Any]]) -> int:
    if waveform.access == "sdma":  # at the least: two users may have failed in the same frame
        heard = min(each["frames_heard"] for each in users)
        return max(heard - sum(each["frames_bad"] for each in users), 0)
    counts = [each["frames_ok"] for each in users]
    return min(counts) if waveform.access == "ofdma" else sum(counts)


def combine(
    waveform: Waveform, station: dict[str, Any], users: Sequence[dict[str, Any]], n_frames: int = 0
) -> dict[str, Any]:
    """Add the users' totals. Goodput counts delivered PDUs against every sample sent.

    A run that went on for the radar's sake gives the ``n_frames`` that its files took.
    """
    samples = max((n_frames or station["frames_sent"]) * waveform.frame_len, 1)
    delivered = [each["bytes_delivered"] for each in users]
    return station | {
        "frames_ok": _frames_ok(waveform, users),
        "bytes_delivered": sum(delivered),
        "goodput_bps_per_hz": 8 * sum(delivered) / samples,
        "user_goodputs_bps_per_hz": [8 * each / samples for each in delivered],
    }


def station_picture(station: base_station) -> dict[str, Any]:
    """The base station's curves and map, for ``picture.save``."""
    waveform, plans = station.waveform, _plans_used(station)
    recent = [report for report, _ in _measured(station, plans)[-2:]] or station.radar.history
    covariance = sum((r.n_frames * r.covariance for r in recent), np.zeros((waveform.n_tx,) * 2))
    tracked = [report for report in station.radar.history if report.symbols_used and report.tracks]
    maps = station.radar.maps
    return {
        "pattern_deg": _PATTERN_DEG,
        "pattern": measured_beam_gain(covariance, _PATTERN_DEG, waveform.spacing),
        "design_ms": [1e3 * waveform.frame_s * _start_of(plan) for plan in plans],
        "rate": [plan["rate"] for plan in plans],
        "loaded": [_loaded_bits(waveform, plan) for plan in plans],
        "radar_ms": [1e3 * report.time_s for report in tracked],
        "crb_deg": [report.tracks[0].crb_deg for report in tracked],
        "sigma_deg": [report.tracks[0].sigma_deg for report in tracked],
        "scatter_deg": [report.tracks[0].scatter_deg for report in tracked],
        "maps": vars(maps) if maps else None,
    }


def _loaded_bits(waveform: Waveform, plan: Plan) -> float:
    """Information bits per subcarrier that the user has, or under SDMA all of them."""
    if waveform.access == "sdma":
        rates = np.repeat(plan["code_rate"], plan["streams"])
        return float(plan["loading"][waveform.groups].mean(axis=0)[: len(rates)] @ rates)
    share = waveform.n_users if waveform.access == "ofdma" else 1
    coded_bits = plan["loading"][waveform.groups].sum(axis=1).mean()
    return float(coded_bits) * share * float(Fraction(plan["code_rate"]))


def user_picture(probe: SymbolProbe) -> dict[str, Any]:
    """The cells of each stream's commonest modulation, for ``picture.save``."""
    by_count = sorted(probe.latest.items(), key=lambda item: len(item[1]))
    commonest = {stream: (bits, cells[:_MOST_CELLS]) for (stream, bits), cells in by_count}
    return {
        "constellations": [
            {"stream": stream, "bits": bits, "i": cells.real, "q": cells.imag}
            for stream, (bits, cells) in sorted(commonest.items())
        ]
    }
