"""How much of the design's rate the link delivers, on static channels at 20 dB."""

from typing import Any, NamedTuple

import numpy as np
from gnuradio import dfrc
from gnuradio.dfrc import design
from gnuradio.dfrc.phy import frame
from gnuradio.dfrc.reports.results import station_report

WAVEFORM = dfrc.Waveform()
RHO, THETA_DEG = 0.5, 20.0
SEEDS = range(100, 112)  # the link was tuned on seeds below 100


class Result(NamedTuple):
    design_rate: float  # on the first user's true channel
    bits_per_cell: float  # of delivered PDUs, over the data subcarriers of every frame sent
    goodput: float  # of all users, in bit/s/Hz with all overhead
    decoded: float  # likewise, with what still waits at the end for an earlier block's repair
    first_attempts: float  # the share of blocks that arrived at once
    beam_gain: float  # as the radar measured it


def measure(
    seed: int,
    n_frames: int,
    waveform: dfrc.Waveform = WAVEFORM,
    *,
    snr_db: float = 20.0,
    doppler_hz: float = 0.0,
    scheme: str = "ar-max",
    **station: Any,
) -> Result:
    """Run the loop from its first frame, on one draw of TDL-C at 100 ns."""
    loop = dfrc.SimulatedLoop(
        waveform,
        base_station={"scheme": scheme, "rho": RHO, "theta_deg": THETA_DEG, **station},
        scene={"snr_db": snr_db, "channel": dfrc.channel.Fading("tdl-c", doppler_hz=doppler_hz)},
        n_frames=n_frames,
        seed=seed,
    )
    loop.run()
    ideal = design.solve(loop.scene.true_channel(), scheme, THETA_DEG, RHO, 10 ** (-snr_db / 10))
    delivered, decoded, ok, bad = (
        sum(user.stats()[name] for user in loop.users)
        for name in ("bytes_delivered", "data_bits_ok", "blocks_ok", "blocks_bad")
    )
    bits = 8 * delivered / n_frames
    return Result(
        ideal.rate,
        bits / np.count_nonzero(~frame.tracking_pilots(waveform)),
        bits / waveform.frame_len,
        decoded / n_frames / waveform.frame_len,
        ok / max(ok + bad, 1),
        station_report(loop.base_station)["beam_gain"] or np.nan,
    )


def mean(n_frames: int, *arguments: Any, seeds: range = SEEDS, **keywords: Any) -> Result:
    results = [measure(seed, n_frames, *arguments, **keywords) for seed in seeds]
    return Result(*np.mean(results, axis=0))


def main() -> None:
    print("frame  scheme    design rate  bits per cell  share  goodput  first attempts")
    for version, scheme in [(1, "ar-max"), *((2, scheme) for scheme in design.SCHEMES)]:
        got = mean(600, WAVEFORM.replace(frame_version=version), scheme=scheme)
        print(
            f"{version:5d}  {scheme:<9} {got.design_rate:11.2f} {got.bits_per_cell:14.2f} "
            f"{got.bits_per_cell / got.design_rate:6.1%} {got.goodput:8.2f} "
            f"{got.first_attempts:15.1%}"
        )


if __name__ == "__main__":
    main()
