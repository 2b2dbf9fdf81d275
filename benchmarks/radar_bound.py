"""The radar's errors beside its own bounds, through the simulated loop. A trial is one report.

With --figure PATH, against the SNR instead of for each scheme.
"""

import argparse

import numpy as np
from gnuradio import dfrc
from gnuradio.dfrc.formats.atomic import atomic_path
from gnuradio.dfrc.radar.limits import default_cpi_frames
from matplotlib.figure import Figure

WAVEFORM = dfrc.Waveform()
CHANNEL = dfrc.channel.Fading().draw(WAVEFORM, np.random.default_rng(0))
AXES = ("angle_deg", "range_m", "speed_mps")
BOUNDS = ("crb_deg", "crb_range_m", "crb_speed_mps")
FIGURE_SNR_DB = (-44, -41, -38, -35, -32, -29, -26, -20, -10, 0, 10, 20)


def trials(scheme: str, angle_deg: float, snr_db: float, count: int, **radar: float) -> np.ndarray:
    """Error and bound of each report's first detection, [error or bound, report, axis]."""
    frames = default_cpi_frames(WAVEFORM)
    loop = dfrc.SimulatedLoop(
        WAVEFORM,
        base_station={
            "scheme": scheme,
            "theta_deg": angle_deg,
            "radar": {"history": count + 1, **radar},
        },
        scene={"targets": [(30, 8, angle_deg)], "echo_snr_db": snr_db, "channel": CHANNEL},
        n_frames=count * frames,
        seed=round(angle_deg + snr_db + 100),
    )
    loop.run()
    rows = []
    for report in loop.base_station.radar.history:
        (truth,) = loop.scene.true_targets(report.first_frame + report.n_frames / 2)
        for found in report.detections[:1]:
            errors = [getattr(found, name) - getattr(truth, name) for name in AXES]
            rows.append([errors, [getattr(found, name) for name in BOUNDS]])
    return np.swapaxes(rows, 0, 1)


def rms(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(values**2, axis=0))


def table(count: int, snr_db: float) -> None:
    print("scheme   angle  trials  CRB (deg)   RMSE over the bound: angle  range  speed")
    for scheme in ("strict", "isi-min", "ar-max", "optimal"):
        for angle_deg in (0, 40):
            errors, bounds = trials(scheme, angle_deg, snr_db, count)
            ratios = "".join(f"{ratio:7.2f}" for ratio in rms(errors) / rms(bounds))
            print(f"{scheme:8}{angle_deg:6}{len(errors):8}{rms(bounds)[0]:11.5f}{ratios:>43}")


def figure(count: int, path: str) -> None:
    """With a false alarm in every other report, a weak target can be mistaken as well as missed."""
    rmse, crb, found = [], [], []
    for snr_db in FIGURE_SNR_DB:
        errors, bounds = trials("ar-max", 40, snr_db, count, false_alarm_rate=0.5)
        verified = np.isfinite(bounds[:, 0])
        rmse.append(rms(errors))
        crb.append(np.median(bounds[verified], axis=0) if verified.any() else np.full(3, np.nan))
        found.append(np.count_nonzero(verified) / count)
        print(f"{snr_db:4} dB  found {found[-1]:.2f}  RMSE over the bound {rmse[-1] / crb[-1]}")

    page = Figure(figsize=(11, 3.1), layout="constrained")
    *plots, last = page.subplots(1, 4, sharex=True)
    for axis, (plot, label) in enumerate(
        zip(plots, ("Angle (°)", "Range (m)", "Speed (m/s)"), strict=True)
    ):
        plot.semilogy(FIGURE_SNR_DB, np.array(crb)[:, axis], color="0.3", label="√CRB")
        plot.semilogy(FIGURE_SNR_DB, np.array(rmse)[:, axis], "o", markersize=4, label="RMSE")
        plot.set_title(label)
    last.plot(FIGURE_SNR_DB, found, "o-", markersize=4)
    last.set_title("Share of reports verified")
    for plot in (*plots, last):
        plot.set_xlabel("Echo SNR (dB)")
        plot.grid(alpha=0.3)
    plots[0].legend(fontsize="small")
    with atomic_path(path) as scratch:
        page.savefig(scratch, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--echo-snr", type=float, default=10, help="in dB, for the table")
    parser.add_argument("--figure", metavar="PATH")
    args = parser.parse_args()
    if args.figure:
        figure(args.trials, args.figure)
    else:
        table(args.trials, args.echo_snr)


if __name__ == "__main__":
    main()
