"""How much of the design's rate the link delivers, on static multipath channels at 20 dB."""

from typing import NamedTuple

import numpy as np
from gnuradio import dfrc
from gnuradio.dfrc import design
from gnuradio.dfrc.phy import frame

WAVEFORM = dfrc.Waveform()
SNR_DB, RHO, THETA_DEG = 20.0, 0.5, 20.0


class Result(NamedTuple):
    design_rate: float  # on the true channel
    bits_per_cell: float  # of delivered PDUs, over the data subcarriers of every frame sent
    goodput: float  # bit/s/Hz, with all overhead
    frames_ok: float


def measure(scheme: str, seed: int, n_frames: int) -> Result:
    loop = dfrc.SimulatedLoop(
        WAVEFORM,
        base_station={"scheme": scheme, "rho": RHO, "theta_deg": THETA_DEG},
        scene={"snr_db": SNR_DB},
        n_frames=n_frames,
        seed=seed,
    )
    loop.run()
    ideal = design.solve(loop.scene.true_channel(), scheme, THETA_DEG, RHO, 10 ** (-SNR_DB / 10))
    stats = loop.users[0].stats()
    bits = 8 * stats["bytes_delivered"] / n_frames
    cells = np.count_nonzero(~frame.tracking_pilots(WAVEFORM))
    return Result(
        ideal.rate, bits / cells, bits / WAVEFORM.frame_len, stats["frames_ok"] / n_frames
    )


def main() -> None:
    print("scheme    design rate  bits per cell  share  least  goodput  first attempt")
    for scheme in design.SCHEMES:
        results = np.array([measure(scheme, seed, 1000) for seed in range(12)])
        mean, least = Result(*results.mean(axis=0)), np.min(results[:, 1] / results[:, 0])
        print(
            f"{scheme:<9} {mean.design_rate:11.2f} {mean.bits_per_cell:14.2f} "
            f"{mean.bits_per_cell / mean.design_rate:6.1%} {least:6.1%} {mean.goodput:8.2f} "
            f"{mean.frames_ok:14.1%}"
        )


if __name__ == "__main__":
    main()
