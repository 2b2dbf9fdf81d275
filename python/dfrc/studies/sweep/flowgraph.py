"""A trial through the real flowgraph: one channel, and some frames of the whole loop over it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import checks
from ...channel import Impairments, Target
from ...channel.bodies import Body, parse_target
from ...phy.waveform import Waveform
from ...radar.limits import limits
from .point import Point

_STATION_KEYS = ("mcs", "code", "papr_db", "feedback_delay", "track")
_USER_KEYS = ("feedback_interval", "feedback_bits", "feedback_group")
_SCENE_KEYS = ("echo_snr_db", "clutter_db", "leakage_db", "front_end")
_IMPAIRMENT_KEYS = ("cfo_hz", "sfo_ppm", "linewidth_hz")
_OWN_KEYS = ("frames", "target_range_m", "target_speed_mps", "targets", "detector", "tracker")
KEYS = (*_OWN_KEYS, *_STATION_KEYS, *_USER_KEYS, *_SCENE_KEYS, *_IMPAIRMENT_KEYS)
TRIALS_PER_TASK = 1

_FRAMES = 128


def _targets(point: Point, waveform: Waveform) -> Sequence[Target | Body]:
    """One at each angle of the design, by default a third of the way through the prefix.

    A path file with an echo has its own.
    """
    if "targets" in point.settings:
        return [parse_target(text) for text in point.text("targets").split(";")]
    if (paths := point.paths()) and paths.echo:
        return []
    prefix_m = limits(waveform).prefix_range_m
    range_m = checks.positive("target_range_m", point.settings.get("target_range_m", prefix_m / 3))
    speed_mps = checks.number("target_speed_mps", point.settings.get("target_speed_mps", 10))
    return [Target(range_m, speed_mps, angle) for angle in np.ravel(point["theta_deg"]).tolist()]


def _loop(point: Point, seed: int) -> Any:
    from ...radios.simulated import SimulatedLoop  # the mathematics needs no GNU Radio

    waveform = point.waveform()
    radar = {key: point.plug_in(key) for key in point.given(("detector", "tracker"))}
    return SimulatedLoop(
        waveform,
        base_station={**point.design_settings(), **point.given(_STATION_KEYS), "radar": radar},
        scene={
            "channel": point.channel(),
            "snr_db": point.snr_db(),
            "targets": _targets(point, waveform),
            **({"paths": point.paths(), "budget": point.budget()} if point.paths_file else {}),
            "impairments": Impairments(**point.given(_IMPAIRMENT_KEYS)),
            **point.given(_SCENE_KEYS),
        },
        user=point.given(_USER_KEYS),
        n_frames=checks.integer("frames", point.settings.get("frames", _FRAMES), 16, 100_000),
        seed=seed,
    )


def check(point: Point) -> None:
    _loop(point, 0)


def _mean(values: list[float]) -> float:
    return float(np.mean(values)) if values else math.nan


def _radar_metrics(loop: Any) -> dict[str, float]:
    """A target is found by the nearest detection within a cell of it in range and angle."""
    cell = limits(loop.waveform)
    found, errors_deg, bounds_deg = [], [], []
    for report in loop.base_station.radar.history:
        if not report.symbols_used:  # the silence that ends a run
            continue
        for target in loop.scene.true_targets(report.first_frame + report.n_frames / 2):
            sine = math.sin(math.radians(target.angle_deg))
            near = [
                (abs(each.angle_deg - target.angle_deg), each.crb_deg)
                for each in report.detections
                if each.verified
                and abs(each.range_m - target.range_m) < cell.range_resolution_m
                and abs(math.sin(math.radians(each.angle_deg)) - sine) < cell.sine_resolution
            ]
            found.append(float(bool(near)))
            if near:
                errors_deg.append(min(near)[0])
                bounds_deg.append(min(near)[1])
    return {
        "detection_rate": _mean(found),
        "angle_error_deg": math.sqrt(_mean([error**2 for error in errors_deg])),
        "crb_deg": math.sqrt(_mean([bound**2 for bound in bounds_deg])),
    }


def trial(point: Point, rng: np.random.Generator) -> dict[str, float]:
    loop = _loop(point, int(rng.integers(1 << 31)))
    loop.run()
    station = loop.base_station.stats()
    heard = {
        name: sum(user.stats()[name] for user in loop.users)
        for name in ("blocks_ok", "blocks_bad", "data_bits_ok")
    }
    if station["designer"]["failed_designs"] and not station["designer"]["designs"]:
        raise ValueError("every design failed; the warnings above say why")
    if station["radar"]["failed_searches"] or station["radar"]["failed_intervals"]:
        raise ValueError("the radar's detector or tracker failed; the warnings above say why")
    frames = station["frames_sent"]
    designs = [each for each in loop.base_station.designer.history if each["time"] < frames]
    blocks = heard["blocks_ok"] + heard["blocks_bad"]
    return {
        "goodput": heard["data_bits_ok"] / (frames * loop.waveform.frame_len),
        "block_error_rate": heard["blocks_bad"] / blocks if blocks else math.nan,
        **{
            name: _mean([each[name] for each in designs])
            for name in ("rate", "beam_gain", "crb_loss_db")
        },
        **_radar_metrics(loop),
    }
