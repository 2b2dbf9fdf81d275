"""Goodput of a moving user with feedback 28 frames old, and adaptive coding beside fixed schemes.

Usage: moving_users.py [goodput] [fixed]
"""

import sys
from fractions import Fraction

import numpy as np
from gnuradio.dfrc.adaptation.loading import MODULATIONS
from link_rate import SEEDS, WAVEFORM, mean

DELAY = 28
DOPPLERS_HZ = (0, 25, 200, 600)
# Each is about the best for its bits a cell, which rise by a quarter or so from one to the next.
LADDER = (
    *("bpsk-1/5", "bpsk-1/3", "qpsk-1/5", "bpsk-1/2", "qpsk-1/3", "qpsk-1/2", "16qam-1/3"),
    *("qpsk-3/4", "16qam-1/2", "16qam-2/3", "64qam-1/2", "64qam-2/3", "64qam-3/4", "256qam-2/3"),
    *("256qam-3/4", "256qam-5/6", "1024qam-3/4", "1024qam-5/6"),
)


def print_goodput() -> None:
    print("Doppler  frame  goodput  Mbit/s  first attempts  beam gain")
    for doppler_hz in DOPPLERS_HZ:
        for version in (2, 1):
            waveform = WAVEFORM.replace(frame_version=version)
            got = mean(600, waveform, doppler_hz=doppler_hz, feedback_delay=DELAY)
            print(
                f"{doppler_hz:7d} {version:6d} {got.goodput:8.2f} "
                f"{got.goodput * waveform.sample_rate / 1e6:7.1f} {got.first_attempts:15.0%} "
                f"{got.beam_gain:10.3f}",
                flush=True,
            )


def cell_bits(mcs: str) -> float:
    modulation, rate = mcs.split("-")
    return float(MODULATIONS[modulation] * Fraction(rate))


def compare(doppler_hz: float, snr_db: float) -> tuple[float, float, str]:
    """Adaptive goodput, and the best fixed scheme's, found by climbing the ladder either way."""
    waveform = WAVEFORM.replace(n_radar_rx=1)  # AR-max is the same, and the run is shorter
    keywords = {"doppler_hz": doppler_hz, "snr_db": snr_db, "feedback_delay": DELAY}
    adaptive = mean(500, waveform, seeds=SEEDS[:3], **keywords)
    misses = [abs(2 * cell_bits(mcs) - 1.25 * adaptive.bits_per_cell) for mcs in LADDER]
    best, tried = int(np.argmin(misses)), {}
    while untried := {best - 1, best, best + 1} & set(range(len(LADDER))) - set(tried):
        for step in untried:
            tried[step] = mean(500, waveform, seeds=SEEDS[:3], mcs=LADDER[step], **keywords).goodput
        best = max(tried, key=tried.__getitem__)
    return adaptive.goodput, tried[best], LADDER[best]


def print_fixed() -> None:
    print("Doppler  SNR  adaptive  best fixed")
    for doppler_hz in DOPPLERS_HZ:
        for snr_db in (0, 10, 20, 30):
            adaptive, fixed, mcs = compare(doppler_hz, snr_db)
            print(
                f"{doppler_hz:7d} {snr_db:4d} {adaptive:9.2f} {fixed:6.2f} {mcs:<12}"
                f"{adaptive / fixed:5.0%}",
                flush=True,
            )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("goodput", "fixed"):
        {"goodput": print_goodput, "fixed": print_fixed}[part]()
