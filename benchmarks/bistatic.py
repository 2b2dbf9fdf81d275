"""Sensing at the user in the simulated loop, with and without the base station's clock."""

import argparse
import time
from typing import Any

import numpy as np
from gnuradio import dfrc

JUDGED_FROM_S = 0.25
GATE_DEG, GATE_MPS = 3.0, 0.2
OWN_CLOCK = {"sfo_ppm": 20, "cfo_hz": 20e-6 * 5.8e9, "linewidth_hz": 100}


def draw_scene(seed: int) -> dict[str, Any]:
    """One point that moves along a line, 25 dB under the direct path, at 30 dB of SNR."""
    rng = np.random.default_rng(seed)
    user_deg, apart_deg = rng.uniform(-45, 45), rng.uniform(15, 50)
    speed_mps = rng.choice([-1, 1]) * rng.uniform(1.5, 10)
    angle_deg = user_deg - np.sign(user_deg) * apart_deg
    target = dfrc.channel.Body(rng.uniform(35, 60), speed_mps, angle_deg)
    return {"targets": [target], "user_places": [(rng.uniform(15, 30), user_deg)], "snr_db": 30}


def run(scene: dict[str, Any], n_frames: int, seed: int, *, senses: bool = True) -> Any:
    """Return the loop after its run, with its ``sensor``."""
    loop = dfrc.SimulatedLoop(dfrc.Waveform(), scene=scene, n_frames=n_frames, seed=seed)
    if senses:
        loop.sensor = dfrc.bistatic_radar(loop.waveform, user_at=scene["user_places"][0])
        loop.msg_connect(loop.users[0], "channels", loop.sensor, "channels")
    loop.run()
    return loop


def errors(loop: Any) -> np.ndarray:
    """Return [report, (tracks, then the first's errors in degrees, m/s, m and of two sigmas)].

    The speed is the whole path's rate of growth.
    """
    rows = []
    for report in loop.sensor.history:
        if report.time_s > JUDGED_FROM_S:
            (truth,) = loop.scene.true_bistatic(report.time_s / loop.waveform.frame_s)
            rows.append([len(report.tracks), *[np.nan] * 4])
            for track in report.tracks[:1]:
                off_deg = track.angle_deg - truth.angle_deg
                off_mps = (track.doppler_hz - truth.doppler_hz) * loop.waveform.wavelength_m
                off_m = track.extra_m - truth.extra_m
                rows[-1][1:] = off_deg, off_mps, off_m, off_deg / (2 * track.sigma_deg)
    return np.array(rows)


def user_cpu_s(scene: dict[str, Any], n_frames: int) -> list[float]:
    """Return the CPU time of a user on stored samples, without sensing and with it."""
    from gnuradio import gr
    from gnuradio.dfrc.blocks.support.arrays import Capture, Replay
    from gnuradio.dfrc.blocks.support.streams import connect_ports

    w = dfrc.Waveform()
    loop, heard = dfrc.SimulatedLoop(w, scene=scene, n_frames=n_frames), Capture(w.n_rx)
    connect_ports(loop, loop.scene, heard, w.n_rx)
    loop.run()
    samples, times = heard.samples(), []
    for senses in [False, True] * 3:
        top, user = gr.top_block(), dfrc.user(w, seed=0)
        connect_ports(top, Replay(samples), user, w.n_rx)
        if senses:
            top.msg_connect(user, "channels", dfrc.bistatic_radar(w), "channels")
        start = time.process_time()
        top.run()
        times.append(time.process_time() - start)
    return [float(np.median(times[first::2])) for first in (0, 1)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=8)
    parser.add_argument("--frames", type=int, default=1536)
    args = parser.parse_args()
    print("| The user's clock | Reports | One right track | RMS: ° | m/s | m | Within 2σ |")
    for name, faults in (("its own", OWN_CLOCK), ("the base station's", {})):
        impaired = {"impairments": dfrc.Impairments(**faults)}
        loops = (run(draw_scene(seed) | impaired, args.frames, seed) for seed in range(args.draws))
        table = np.concatenate([errors(loop) for loop in loops])
        is_right = (table[:, 0] == 1) & np.all(np.abs(table[:, 1:3]) < (GATE_DEG, GATE_MPS), axis=1)
        rms = " | ".join(f"{each:.3f}" for each in np.sqrt(np.nanmean(table[:, 1:4] ** 2, axis=0)))
        within = np.mean(np.abs(table[:, 4]) < 1)
        print(
            f"| {name} | {len(table)} | {is_right.mean():.0%} | {rms} | {within:.0%} |", flush=True
        )

    scene = draw_scene(0) | {"impairments": dfrc.Impairments(**OWN_CLOCK)}
    delivered = [run(scene, 512, 0, senses=x).users[0].stats()["bytes_delivered"] for x in (0, 1)]
    print("bytes delivered without and with sensing: {} and {}".format(*delivered))
    plain_s, sensing_s = user_cpu_s(scene, args.frames)
    print(f"sensing adds {sensing_s / plain_s - 1:.0%} to the user's {plain_s:.2f} s of CPU time")


if __name__ == "__main__":
    main()
