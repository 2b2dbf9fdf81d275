"""Draws the spectrograms of the scene's walker and drone, with the lines of their motion."""

import sys

import numpy as np
from gnuradio import dfrc
from gnuradio.dfrc.channel import Drone, Walker
from gnuradio.dfrc.channel.bodies import Body
from gnuradio.dfrc.radar import Cube, spectrogram
from matplotlib.figure import Figure

WAVEFORM = dfrc.Waveform(n_tx=2, n_radar_rx=2)
HZ_PER_MPS = -2 / WAVEFORM.wavelength_m


def cube_of(body: Body, duration_s: float) -> Cube:
    scene = {"targets": [body], "echo_snr_db": 25}
    loop = dfrc.SimulatedLoop(WAVEFORM, scene=scene, n_frames=round(duration_s / WAVEFORM.frame_s))
    cubes: list[Cube] = []
    loop.base_station.radar.listen(cubes.append)
    loop.run()
    return Cube.join(cubes)


def main() -> None:
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    walker, drone = Walker(30, -1.4, 20), Drone(30, -3, 20, rotor_hz=60, blade_m=0.06)
    for axes, body, duration_s in ((left, walker, 1.6), (right, drone, 0.4)):
        shown = spectrogram(cube_of(body, duration_s))
        top_db = shown.level_db.max()
        axes.pcolormesh(shown.time_s, shown.doppler_hz, shown.level_db.T, vmin=top_db - 40)
        axes.set(xlabel="time (s)", ylabel="Doppler (Hz)", title=type(body).__name__)

    time_s, walk_hz = np.linspace(0.05, 1.55, 200), walker.speed_mps * HZ_PER_MPS
    swing = np.cos(2 * np.pi * abs(walker.speed_mps) * time_s / walker.stride_m)
    left.plot(time_s, walk_hz * (1 + np.outer(swing, [1, -1])), "w--", lw=0.8)
    left.set(ylim=(-40, 150))
    lines_hz = drone.speed_mps * HZ_PER_MPS + 2 * drone.rotor_hz * np.arange(-7, 8)
    right.plot(np.full(len(lines_hz), 0.06), lines_hz, "w>", ms=4)
    right.set(ylim=(-900, 1100))
    figure.savefig(sys.argv[1], dpi=90)


if __name__ == "__main__":
    main()
