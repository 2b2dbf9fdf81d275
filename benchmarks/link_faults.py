"""The link under faults: offsets, lost feedback, a weak signal, and a long silence."""

import itertools
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import analog, blocks, dfrc, gr

WAVEFORM = dfrc.Waveform()
PPM = 40


def faulty_scene(carrier_sign: int, clock_sign: int) -> dict[str, Any]:
    faults = dfrc.Impairments(
        cfo_hz=carrier_sign * PPM * 1e-6 * WAVEFORM.carrier_hz,
        sfo_ppm=clock_sign * PPM,
        dc_dbc=-20,
        delay_samples=1234.5,
    )
    channel = dfrc.channel.Fading("tdl-c", delay_spread_s=100e-9)
    return {"channel": channel, "snr_db": 20, "impairments": faults}


def first_attempt_share(scene: dict[str, Any], seed: int, n_frames: int) -> float:
    station = {"mcs": "qpsk-1/2"}
    loop = dfrc.SimulatedLoop(
        WAVEFORM, base_station=station, scene=scene, n_frames=n_frames, seed=seed
    )
    loop.run()
    return loop.users[0].stats()["frames_ok"] / n_frames


def file_arrives(folder: Path, n_bytes: int, scene: dict[str, Any], seed: int = 0) -> bool:
    """Under adaptive coding, with a fifth of the feedback lost and the rest late or reordered."""
    sent, received = folder / "sent", folder / "received"
    received.unlink(missing_ok=True)
    sent.write_bytes(np.random.default_rng(0).bytes(n_bytes))
    uplink = {"loss": 0.2, "delay": 3, "jitter": 12}
    dfrc.SimulatedLoop(
        WAVEFORM, scene=scene, feedback_link=uplink, send=sent, receive=received, seed=seed
    ).run()
    return received.exists() and received.read_bytes() == sent.read_bytes()


def frames_heard(n_samples: int, n_frames: int) -> tuple[int, int]:
    """In noise, DC and tones alone; and in the frames that the same receiver gets next."""
    receiver, top = dfrc.receiver(WAVEFORM), gr.top_block()
    for rx in range(WAVEFORM.n_rx):
        total = blocks.add_cc()
        sources = [analog.fastnoise_source_c(analog.GR_GAUSSIAN, 0.1, 1 + rx, 1 << 20)]
        # DC, a tone on an even subcarrier (which repeats as the sync symbol does), and two others.
        for cycles, amplitude in ((0, 0.3), (6 / 64, 0.3), (-0.2137, 0.1), (0.031, 0.05)):
            sources.append(analog.sig_source_c(1, analog.GR_COS_WAVE, cycles, amplitude))
        for port, source in enumerate(sources):
            top.connect(source, (total, port))
        top.connect(total, blocks.head(gr.sizeof_gr_complex, n_samples), (receiver, rx))
    top.run()
    in_noise = receiver.stats()["frames_heard"]

    top.disconnect_all()
    framer = dfrc.framer(WAVEFORM, n_frames=n_frames)
    chain = (
        framer,
        dfrc.precoder(WAVEFORM),
        dfrc.ofdm_modulator(WAVEFORM),
        dfrc.scene(WAVEFORM),
        receiver,
    )
    ports = WAVEFORM.n_streams, WAVEFORM.n_tx, WAVEFORM.n_tx, WAVEFORM.n_rx
    for (source, sink), count in zip(itertools.pairwise(chain), ports, strict=True):
        for port in range(count):
            top.connect((source, port), (sink, port))
    top.run()
    return in_noise, receiver.stats()["frames_ok"]


def main() -> None:
    for signs in itertools.product((1, -1), repeat=2):
        shares = [first_attempt_share(faulty_scene(*signs), seed, 400) for seed in range(10)]
        print(
            f"carrier {PPM * signs[0]:+} ppm, clock {PPM * signs[1]:+} ppm: {np.mean(shares):.2%} "
            f"of frames at the first attempt, {min(shares):.2%} on the worst channel"
        )
    with tempfile.TemporaryDirectory() as folder:
        print("10 MB intact:", file_arrives(Path(folder), 10_000_000, faulty_scene(1, -1)))
        weak = [
            file_arrives(Path(folder), 10_000, faulty_scene(1, -1) | {"snr_db": -4}, seed)
            for seed in range(12)
        ]
        print(f"10 kB intact at -4 dB: on {sum(weak)} of {len(weak)} channels")
    in_noise, after = frames_heard(100_000_000, 100)
    print(f"frames in 1e8 samples of noise, DC and tones: {in_noise}; of the next 100: {after}")


if __name__ == "__main__":
    main()
