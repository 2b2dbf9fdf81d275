"""One target behind the bench front end, whole and one effect at a time, with the loop running."""

import argparse

import numpy as np
from gnuradio import dfrc
from gnuradio.dfrc.radar.limits import default_cpi_frames

WAVEFORM = dfrc.Waveform()
GATE_DEG = 1.5
FIRST_JUDGED = 2


def draw(front_end: str, seed: int, n_reports: int) -> list[tuple[int, float, float]]:
    """Return each report's moving tracks, and the first one's error and ``sigma_deg``."""
    angle_deg = np.random.default_rng(seed).uniform(-45, 45)
    loop = dfrc.SimulatedLoop(
        WAVEFORM,
        base_station={"track": True},
        scene={"targets": [(60, 8, angle_deg)], "front_end": front_end, "seed": seed},
        n_frames=n_reports * default_cpi_frames(WAVEFORM),
    )
    loop.run()
    rows = []
    for report in loop.base_station.radar.history[FIRST_JUDGED:n_reports]:
        moving = [track for track in report.tracks if track.moving]
        first = (moving[0].angle_deg - angle_deg, moving[0].sigma_deg) if moving else (np.nan,) * 2
        rows.append((len(moving), *first))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=20)
    parser.add_argument("--reports", type=int, default=5, help="for each draw")
    parser.add_argument("--effects", nargs="+", default=["bench", *dfrc.channel.EFFECTS])
    args = parser.parse_args()
    print("effect        one track within 1.5°   RMS error   median sigma   within two sigma")
    for effect in args.effects:
        rows = [row for seed in range(args.draws) for row in draw(effect, seed, args.reports)]
        count, error_deg, sigma_deg = np.transpose(rows)
        print(
            f"{effect:14}{np.mean((count == 1) & (np.abs(error_deg) < GATE_DEG)):21.1%}"
            f"{np.sqrt(np.nanmean(error_deg**2)):11.2f}°{np.nanmedian(sigma_deg):14.2f}°"
            f"{np.mean(np.abs(error_deg) < 2 * sigma_deg):19.1%}",
            flush=True,
        )


if __name__ == "__main__":
    main()
