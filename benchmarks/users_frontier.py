"""Draws docs/images/users.png: the sum rate against the CRB for 1, 2 and 4 users."""

import sys
from pathlib import Path

import numpy as np
from gnuradio.dfrc import design
from gnuradio.dfrc.studies.charts import Chart, Curve
from gnuradio.dfrc.studies.estimates import estimate
from users_design import rayleigh

LOSSES_DB = (0.0, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0)


def curve(channels: np.ndarray, scheme: str, label: str, colour: int, dash: int = 0) -> Curve:
    rates = [
        [
            design.solve_users(H, scheme, theta_deg=20, max_crb_loss_db=loss_db, n_starts=2).rate
            for loss_db in LOSSES_DB
        ]
        for H in channels
    ]
    return Curve(label, LOSSES_DB, estimate(rates), colour, dash)


def main(path: Path) -> None:
    channels = rayleigh(np.random.default_rng(100), 8, 4, 52, 2, 8)
    Chart(
        title="8 transmit antennas, 2 at each user, i.i.d. Rayleigh, 20 dB",
        x_name="crb_loss_db",
        x_label="Ceiling on the CRB, over the radar-only design's (dB)",
        y_name="rate",
        y_label="Sum rate (bit/s/Hz)",
        curves=[
            curve(channels, "wmmse", "4 users", 0),
            curve(channels[:, :2], "wmmse", "2 users", 1),
            curve(channels[:, :1], "wmmse", "1 user, or any number in turns", 2),
            curve(channels, "rzf", "4 users, regularised zero forcing", 0, 1),
        ],
    ).save_picture(path)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "docs/images/users.png"))
