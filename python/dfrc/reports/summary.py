"""The demo's result in words."""

import argparse
import math
from pathlib import Path
from typing import Any

from ..phy.waveform import Waveform

_STILL_SHOWN = 3


def title(args: argparse.Namespace, waveform: Waveform) -> str:
    design = args.design.name if args.design else f"{args.scheme} at ρ = {args.rho:g}"
    parts = [design, f"{waveform.n_tx}×{waveform.n_rx}"]
    if waveform.n_users > 1:
        parts.append(f"{waveform.n_users} users by {waveform.access.upper()}")
    if args.paths:
        parts.append(f"the paths of {Path(args.paths).name}")
    else:
        parts.append(f"{Path(args.channel).name} channel at {args.snr:g} dB")
    if args.front_end != "ideal":
        parts.append(f"front end {args.front_end}")
    return ", ".join(parts)


def place(target: dict[str, Any]) -> str:
    return f"{target['range_m']:.1f} m, {target['speed_mps']:+.1f} m/s, {target['angle_deg']:+.2f}°"


def _with_errors(target: dict[str, Any]) -> str:
    """A user's own tracker may give neither error."""
    sigma_deg, crb_deg = (target[name] or math.nan for name in ("sigma_deg", "crb_deg"))
    sigma = f" ± {sigma_deg:.2f}°" if math.isfinite(sigma_deg) else ""
    return place(target) + sigma + (f" (root CRB {crb_deg:.2g}°)" if math.isfinite(crb_deg) else "")


def file_line(file: dict[str, Any]) -> str:
    if file["complete"]:
        return f"{file['path']}: {file['size']} bytes, intact"
    if any(end is None for _, end in file["missing"]):
        return f"{file['path']}: INCOMPLETE, nothing arrived"
    gaps = [f"{start} to {end}" for start, end in file["missing"]]
    return f"{file['path']}: INCOMPLETE, missing bytes {', '.join(gaps)}"


def uplink_line(user: dict[str, Any]) -> str:
    """One of an ``uplink_receiver``'s users."""
    if not user["joined"]:
        return "has left" if user["joins"] else "not heard"
    return (
        f"{user['snr_db']:.0f} dB, {user['modulation_bits'] * user['code_rate']:.1f} bits a cell, "
        f"advance {user['advance_samples']:.0f}, attenuation {user['attenuation_db']:.0f} dB"
    )


def target_lines(result: dict[str, Any]) -> list[tuple[str, str]]:
    """Every moving target, a few still ones, and how many images were set aside."""
    moving = [target for target in result["targets"] if target["moving"]]
    still = [target for target in result["targets"] if not target["moving"]]
    lines = [("target", _with_errors(target)) for target in moving]
    lines += [("still", _with_errors(target)) for target in still[:_STILL_SHOWN]]
    if len(still) > _STILL_SHOWN:
        lines += [("still", f"and {len(still) - _STILL_SHOWN} more")]
    if result["images"]:
        lines += [("images", f"{len(result['images'])} set aside, as probably by way of a wall")]
    return lines or [("target", "none found")]


def _bistatic(target: dict[str, Any]) -> str:
    """What is not known is left out."""
    forms = (
        ("doppler_hz", "{doppler_hz:+.1f} ± {sigma_hz:.1f} Hz"),
        ("speed_mps", "{speed_mps:+.2f} m/s"),
        ("extra_m", "path {extra_m:.1f} ± {sigma_extra_m:.1f} m longer"),
        ("angle_deg", "{angle_deg:+.1f}° ± {sigma_deg:.1f}°"),
        ("range_m", "{range_m:.1f} ± {sigma_range_m:.1f} m from the base station"),
    )
    known = [
        form for name, form in forms if target[name] is not None and math.isfinite(target[name])
    ]
    return ", ".join(known).format(**target)


def bistatic_lines(sensed: dict[str, Any], name: str = "target") -> list[tuple[str, str]]:
    """What a user senses, from ``results.bistatic_report``."""
    if sensed["user_moves"]:
        return [(name, "no tracks: most of the channel changes, so the user itself moves")]
    return [(name, _bistatic(each)) for each in sensed["targets"]] or [(name, "nothing moves")]


def table(heading: str, lines: list[tuple[str, str]]) -> str:
    return "\n".join([heading, *(f"  {name:<10} {value}" for name, value in lines)])


def _ping(ping: dict[str, Any]) -> str:
    return (
        f"{ping['air_ms']:.1f} ms (longest {ping['longest_air_ms']:.1f}), "
        f"{ping['received']} of {ping['sent']} answered"
    )


def _ip_lines(ip: dict[str, Any]) -> list[tuple[str, str]]:
    down, up = ip["down"], ip["up"]
    wall = f"by this machine's clock a ping took {ip['ping']['wall_ms']:.0f} ms"
    link = f"of the link's {down['link_bps'] / 1e6:.1f}"
    return [
        ("ping", _ping(ip["ping"])),
        ("TCP down", f"{down['tcp_bps'] / 1e6:.1f} Mbit/s {link}; ping {_ping(down['ping'])}"),
        ("TCP up", f"{up['tcp_bps'] / 1e6:.1f} Mbit/s; ping {_ping(up['ping'])}"),
        ("", f"all in time on the air; {wall}"),
    ]


def text(heading: str, waveform: Waveform, result: dict[str, Any]) -> str:
    goodput, design = result["goodput_bps_per_hz"], result["design"]
    lines = [
        ("frames", f"{result['frames_ok']} of {result['frames_sent']} right at the first attempt"),
        ("goodput", f"{goodput:.2f} bit/s/Hz, {goodput * waveform.sample_rate / 1e6:.1f} Mbit/s"),
        ("feedback", f"{result['csi_updates']} CSI updates"),
    ]
    if waveform.n_users > 1:
        each = ", ".join(f"{goodput:.2f}" for goodput in result["user_goodputs_bps_per_hz"])
        lines.insert(2, ("each user", f"{each} bit/s/Hz"))
    if uplink := result.get("uplink"):
        rate = f"{uplink['goodput_bps'] / 1e6:.2f} Mbit/s beside the reports"
        lines += [("uplink", f"{uplink['symbols']} of {waveform.frame_symbols} symbols, {rate}")]
        lines += [(f"user {i} up", uplink_line(each)) for i, each in enumerate(uplink["users"])]
    if "ip" in result:  # the link was idle much of the time, so its means say little
        lines = _ip_lines(result["ip"]) + [line for line in lines if line[0].endswith(" up")]
    if result["failed_designs"]:
        lines += [("FAILED", f"{result['failed_designs']} designs; the warnings above say why")]
    if design["rate"] is not None:
        loss_db = design["crb_loss_db"]
        loss = "no bound on the angle" if loss_db is None else f"CRB loss {loss_db:.2f} dB"
        lines += [
            ("design", f"{design['rate']:.2f} bit/s/Hz, {loss}"),
            (
                "beam gain",
                f"{result['beam_gain']:.3f} measured, {design['beam_gain']:.3f} designed, "
                f"toward {' and '.join(f'{angle:+.1f}°' for angle in design['theta_deg'])}",
            ),
        ]
    if papr := result.get("papr"):
        lines += [("PAPR cost", f"EVM {papr['evm_db']:.1f} dB, beam {papr['beam_loss_db']:.2f} dB")]
    lines += target_lines(result)
    lines += [("truth", place(target)) for target in result.get("true_targets", ())]
    for index, sensed in enumerate(result.get("bistatic", ())):
        lines += bistatic_lines(sensed, f"at user {index}")
    lines += [("file", file_line(file)) for file in result["files"]]
    lines += [("CSI", str(path)) for path in result["csi_files"]]
    lines += [("picture", str(result["picture"]))]
    return table(heading, lines)
