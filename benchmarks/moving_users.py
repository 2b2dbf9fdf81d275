"""Goodput of a moving user with feedback 28 frames old, and adaptive coding beside fixed schemes.

Usage: moving_users.py [goodput] [usrp] [fixed]
"""

import sys
from fractions import Fraction

import numpy as np
from gnuradio import dfrc
from gnuradio.dfrc.adaptation.loading import MODULATIONS
from link_rate import WAVEFORM, Result, mean

DELAY = 28
DOPPLERS_HZ = (0, 25, 200, 600)
# Frames from a sounding to the first use of its design, as `virtual_usrp.py --part paced` finds.
# In its slow motion a design takes no time, so what `dfrc bench` finds for that is added.
CSI_AGES = {"b210": 35, "2xx310": 33, "n310": 21, "x410": 21}
DESIGN_S = 0.003
# Fixed schemes in the order of their bits a cell.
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


def print_usrp() -> None:
    print("profile  MS/s  age: frames    ms  Mbit/s: still  walking")
    for profile, buffered in CSI_AGES.items():
        w = dfrc.usrp_waveform(profile)
        age = buffered + round(DESIGN_S / w.frame_s)
        still, walking = (
            mean(600, w, doppler_hz=hz, feedback_delay=age).goodput * w.sample_rate / 1e6
            for hz in (0, 25)
        )
        print(
            f"{profile:<7} {w.sample_rate / 1e6:5.2f} {age:12d} {1e3 * age * w.frame_s:5.0f} "
            f"{still:14.1f} {walking:8.1f}",
            flush=True,
        )


def cell_bits(mcs: str) -> float:
    modulation, rate = mcs.split("-")
    return float(MODULATIONS[modulation] * Fraction(rate))


def compare(doppler_hz: float, snr_db: float) -> tuple[Result, dict[str, Result]]:
    """Adaptive coding, and fixed schemes up and down the ladder until the best has neighbours."""

    def run(mcs: str) -> Result:
        waveform = WAVEFORM.replace(n_radar_rx=1)  # AR-max is the same, and the run is shorter
        keywords = {"doppler_hz": doppler_hz, "snr_db": snr_db, "feedback_delay": DELAY}
        return mean(600, waveform, mcs=mcs, **keywords)

    adaptive, tried = run("adaptive"), {}
    best = int(np.argmin([abs(2 * cell_bits(m) - 1.25 * adaptive.bits_per_cell) for m in LADDER]))
    while untried := set(LADDER[max(best - 1, 0) : best + 2]) - set(tried):
        tried |= {mcs: run(mcs) for mcs in untried}
        best = LADDER.index(max(tried, key=lambda mcs: tried[mcs].decoded))
    return adaptive, tried


def print_fixed() -> None:
    print("Doppler  SNR  goodput  over the best fixed scheme's: delivered, decoded")
    for doppler_hz in DOPPLERS_HZ:
        for snr_db in (0, 10, 20, 30):
            adaptive, tried = compare(doppler_hz, snr_db)
            line = f"{doppler_hz:7d} {snr_db:4d} {adaptive.goodput:8.2f}"
            for name in ("goodput", "decoded"):
                best, mcs = max((getattr(got, name), mcs) for mcs, got in tried.items())
                line += f"  {getattr(adaptive, name) / best:5.0%} of {mcs:<11}"
            print(line, flush=True)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("goodput", "usrp", "fixed"):
        {"goodput": print_goodput, "usrp": print_usrp, "fixed": print_fixed}[part]()
