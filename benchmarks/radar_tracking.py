"""The power that the tracking loop keeps on a target crossing from -40° to +40°, while a file goes.

The loop starts aimed at 60°. The reference is the same loop, whose designer is told the truth.
"""

import argparse
import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import dfrc
from gnuradio.dfrc.blocks.support import messages

WAVEFORM = dfrc.Waveform()


def tell_the_truth(loop: Any, target: dfrc.Target, n_frames: int) -> None:
    """Give the designer the true angle of every frame, in place of the radar's tracks."""
    station = loop.base_station
    station.msg_disconnect(station.radar, "tracks", station.designer, "tracks")
    for frame in range(0, n_frames, 4):
        theta_deg = np.array([target.at((frame + 2) * WAVEFORM.frame_s).angle_deg])
        truth = messages.encode({"theta_deg": theta_deg, "time": frame})
        station.designer._post(pmt.intern("tracks"), truth)
    station.designer._post(pmt.intern("tracks"), messages.encode({"time": 2 * n_frames}))


def gain_db(scheme: str, n_frames: int, snr_db: float, folder: Path, *, told: bool) -> np.ndarray:
    """The beam gain that each report measured on the payload, toward the true angle."""
    target = dfrc.Target(60, 5, -40, angle_rate_dps=80 / (n_frames * WAVEFORM.frame_s))
    sent, received = folder / "sent", folder / "received"
    received.unlink(missing_ok=True)
    loop = dfrc.SimulatedLoop(
        WAVEFORM,
        base_station={"scheme": scheme, "theta_deg": 60, "track": True},
        scene={"targets": [target], "echo_snr_db": snr_db},
        n_frames=n_frames,
        send=sent,
        receive=received,
    )
    if told:
        tell_the_truth(loop, target, n_frames)
    loop.run()
    reports = [each for each in loop.base_station.radar.history if each.payload_symbols]
    if not told:
        arrived = received.exists() and received.read_bytes() == sent.read_bytes()
        started = loop.base_station.radar.stats()["tracks_started"]
        print(f"{scheme:8}{snr_db:6}{n_frames:8}{started:8}{arrived!s:>8}", end="")
    gains = [each.beam_gain(target.at(each.time_s).angle_deg) for each in reports]
    return np.array([10 * math.log10(gain) for gain in gains])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, nargs="+", default=[640, 2560])
    args = parser.parse_args()
    print("scheme     SNR  frames  tracks    file   loss (dB): first report  second  worst later")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for n_frames in args.frames:
            (folder / "sent").write_bytes(np.random.default_rng(0).bytes(300 * n_frames))
            for scheme in ("isi-min", "ar-max", "optimal"):
                for snr_db in (-20, 10):
                    tracked = gain_db(scheme, n_frames, snr_db, folder, told=False)
                    loss = gain_db(scheme, n_frames, snr_db, folder, told=True) - tracked
                    print(f"{loss[0]:26.2f}{loss[1]:8.2f}{loss[2:].max():13.2f}")


if __name__ == "__main__":
    main()
