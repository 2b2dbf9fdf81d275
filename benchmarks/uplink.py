"""The uplink's figures, on TDL-C at 100 ns, with a user 20 ppm off and 160 samples late.

Usage: uplink.py [feedback] [radar] [rate] [files] [users] [noise] [bridge]
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, dfrc, gr
from gnuradio.dfrc.blocks.support.streams import connect_ports

FREE = dfrc.Waveform()
AIR = FREE.with_uplink()
QUARTER = FREE.replace(uplink_symbols=FREE.frame_symbols // 3)
FAULTS = dfrc.Impairments(cfo_hz=20e-6 * FREE.carrier_hz, sfo_ppm=20, delay_samples=160)
TARGET = dfrc.Target(50, 10, 20)
SEEDS = range(100, 106)  # the uplink was tuned on seeds below 100
AIR_DELAY = 22  # frames, which make the CSI as old as a USRP's: 10 ms


def loop_of(
    waveform: dfrc.Waveform,
    seed: int,
    doppler_hz: float = 0.0,
    scene: dict[str, Any] | None = None,
    delay: int = 2,
    **keywords: Any,
) -> dfrc.SimulatedLoop:
    channel = dfrc.channel.Fading("tdl-c", doppler_hz=doppler_hz)
    return dfrc.SimulatedLoop(
        waveform,
        base_station={"theta_deg": TARGET.angle_deg, "feedback_delay": delay, "engine": "fused"},
        scene={"channel": channel, "impairments": FAULTS} | (scene or {}),
        seed=seed,
        **keywords,
    )


def run(*arguments: Any, **keywords: Any) -> dfrc.SimulatedLoop:
    loop = loop_of(*arguments, **keywords)
    loop.run()
    return loop


def air_s(loop: dfrc.SimulatedLoop) -> float:
    return loop.base_station.stats()["frames_sent"] * loop.waveform.frame_s


def uplinks(loop: dfrc.SimulatedLoop) -> list[dict[str, Any]]:
    return loop.base_station.stats()["uplink"]["users"]


def downlink(waveform: dfrc.Waveform, doppler_hz: float, delay: int) -> np.ndarray:
    """Mbit/s from 0.05 to 0.45 s and from the start, the CSI's age in ms, and a report's bytes."""
    rows = []
    for seed in SEEDS:
        start, loop = (
            run(waveform, seed, doppler_hz, delay=delay, n_frames=round(seconds / waveform.frame_s))
            for seconds in (0.05, 0.45)
        )
        user, age = loop.users[0].stats(), loop.base_station.stats()["csi_age"]
        if waveform.uplink_symbols:
            size = user["uplink"]["report_bytes"] / user["uplink"]["reports"]
        else:
            size = user["feedback"]["bytes"] / user["feedback"]["packets"]
        bits, early = (8e-6 * each.users[0].stats()["bytes_delivered"] for each in (loop, start))
        rate = (bits - early) / (air_s(loop) - air_s(start))
        rows.append((rate, bits / air_s(loop), 1e3 * age * waveform.frame_s, size))
    return np.mean(rows, axis=0)


def print_feedback() -> None:
    print("Doppler  air: Mbit/s  age ms  report  free: Mbit/s  age ms  report  share  with joining")
    for doppler_hz in (0, 25):
        air = downlink(AIR, doppler_hz, AIR_DELAY)
        free = downlink(FREE, doppler_hz, round(1e-3 * air[2] / FREE.frame_s) - 3)
        columns = (f"{rate:12.1f} {age:7.1f} {size:7.0f}" for rate, _, age, size in (air, free))
        print(
            f"{doppler_hz:7d}",
            *columns,
            f"{air[0] / free[0]:6.1%} {air[1] / free[1]:13.1%}",
            flush=True,
        )


def print_radar() -> None:
    """With the slot full of data, 30 dB over the echo. The bound is for 10 ms of air time."""
    print("slot  symbols  intervals  one track  RMS error  root CRB  times the root of the share")
    for waveform in (FREE, AIR, QUARTER):
        errors, bounds, counts = [], [], []
        for seed in SEEDS:
            scene = {"targets": [TARGET], "echo_snr_db": -10}
            busy = waveform.uplink_symbols > 0
            loop = run(waveform, seed, 0, scene, n_frames=640, traffic_up=busy)
            for report in list(loop.base_station.radar.history)[3:]:
                if report.n_frames == loop.base_station.radar.history[0].n_frames:
                    counts.append(len(report.tracks))
                    span = report.n_frames * waveform.frame_s / 0.01  # per 10 ms of air time
                    errors += [(t.angle_deg - TARGET.angle_deg) ** 2 for t in report.tracks[:1]]
                    bounds += [t.crb_deg**2 * span for t in report.tracks[:1]]
        share, bound = FREE.frame_symbols / waveform.frame_symbols, np.sqrt(np.mean(bounds))
        print(
            f"{waveform.uplink_symbols:4d} {waveform.frame_symbols:8d} {len(counts):10d} "
            f"{np.mean(np.equal(counts, 1)):10.0%} {np.sqrt(np.mean(errors)):9.4f}° "
            f"{bound:8.4f}° {bound * np.sqrt(share):8.4f}°",
            flush=True,
        )


def print_rate() -> None:
    print("slot  SNR  Doppler  Mbit/s up: mean  least  blocks lost")
    cases = [(AIR, 20, 0), *((QUARTER, snr, 0) for snr in (0, 20)), (QUARTER, 20, 200)]
    for waveform, snr_db, doppler_hz in cases:
        rates, lost = [], []
        for seed in SEEDS:
            loop = loop_of(waveform, seed, doppler_hz, {"snr_db": snr_db}, n_frames=400)
            source = dfrc.traffic_source(pdu_bytes=1500)
            loop.msg_connect(loop.users[0], "credit", source, "credit")
            loop.msg_connect(source, "pdu", loop.users[0], "pdu_up")
            loop.run()
            [user] = uplinks(loop)
            rates.append(8e-6 * user["bytes_delivered"] / air_s(loop))
            lost.append(user["blocks_bad"] / (user["blocks_ok"] + user["blocks_bad"]))
        print(
            f"{waveform.uplink_symbols:4d} {snr_db:4d} {doppler_hz:8d} {np.mean(rates):16.2f} "
            f"{min(rates):6.2f} {np.mean(lost):12.1%}",
            flush=True,
        )


def send_files(waveform: dfrc.Waveform, seed: int, size: int, **scene: Any) -> tuple[bool, float]:
    """A file each way for each user. Returns whether all are intact, and the air time."""
    with tempfile.TemporaryDirectory() as folder:
        sent = [Path(folder, str(index)) for index in range(2 * waveform.n_users)]
        got = [path.with_suffix(".got") for path in sent]
        for index, path in enumerate(sent):
            path.write_bytes(np.random.default_rng([seed, index]).bytes(size))
        files = {"send": sent[::2], "receive": got[::2], "send_up": sent[1::2]}
        loop = run(waveform, seed, 0, scene, receive_up=got[1::2], **files)
        pairs = zip(sent, got, strict=True)
        return all(b.exists() and a.read_bytes() == b.read_bytes() for a, b in pairs), air_s(loop)


def print_files() -> None:
    print("SNR  20 kB each way: intact  slowest")
    for snr_db in (0, -2, -4):
        intact, times = zip(
            *(send_files(AIR, s, 20_000, snr_db=snr_db) for s in SEEDS), strict=True
        )
        print(f"{snr_db:3d} {sum(intact):18d} of {len(intact)} {max(times):6.2f} s", flush=True)


def print_users() -> None:
    print("4 users at 35, 25, 15 and 5 dB: all joined within   3 kB each way intact")
    scene = {"snr_db": 35, "user_loss_db": [0, 10, 20, 30]}
    for access in ("tdma", "ofdma", "sdma"):
        waveform = FREE.replace(n_users=4, access=access).with_uplink()
        joined_s, intact = 0.0, 0
        for seed in SEEDS[:3]:
            for n_frames in (16, 32, 64, 128, 256, 512):
                loop = run(waveform, seed, 0, scene, n_frames=n_frames)
                if all(user["joined"] for user in uplinks(loop)):
                    break
            else:
                joined_s = np.inf
            joined_s = max(joined_s, air_s(loop))
            intact += send_files(waveform, seed, 3000, **scene)[0]
        print(
            f"{access:>30} {1e3 * joined_s:16.0f} ms {intact:17d} of {len(SEEDS[:3])}", flush=True
        )


def print_noise() -> None:
    """The slot alone has the interference, as from another network that keeps our time."""
    n_frames, rng = 512, np.random.default_rng(0)
    print(f"in the slots of {n_frames} frames  dB  probes  blocks  PDUs  reports  tracks")
    time = np.arange(n_frames * AIR.frame_len)
    in_slot = time % AIR.frame_len >= AIR.frame_len - AIR.uplink_symbols * AIR.symbol_len
    kinds = {
        "noise": lambda: rng.standard_normal((len(time), 2), np.float32).view(np.complex64)[:, 0],
        "a tone on a subcarrier": lambda: np.exp(2j * np.pi * 5 / 64 * time),
        "three tones": lambda: sum(np.exp(2j * np.pi * f * time) for f in (-0.31, 0.013, 0.2)),
    }
    for name, make in kinds.items():
        for level_db in (0, 40):
            signal = (make() * in_slot).astype(np.complex64)
            signal *= np.sqrt(AIR.sample_noise_var(10 ** (level_db / 10)) / np.var(signal[in_slot]))
            top, world = gr.top_block(), dfrc.scene(AIR)
            station = dfrc.base_station(AIR, n_frames=n_frames - 1, engine="fused")
            source = blocks.vector_source_c(signal)
            connect_ports(top, station, world, AIR.n_tx)
            for rx in range(AIR.n_rx):
                top.connect((world, rx), blocks.null_sink(gr.sizeof_gr_complex))
            for rx in range(AIR.n_radar_rx):
                total = blocks.add_cc()
                top.connect(source, blocks.multiply_const_cc(1j**rx), (total, 1))
                top.connect((world, AIR.n_rx + rx), total, (station, rx))
            top.run()
            [user] = station.stats()["uplink"]["users"]
            tracks = sum(len(report.tracks) for report in station.radar.history)
            assert station.radar.history
            print(
                f"{name:>27} {level_db:3d} {user['probes']:7d} {user['blocks_ok']:7d} "
                f"{user['pdus_delivered']:5d} {user['reports']:8d} {tracks:7d}",
                flush=True,
            )


def print_bridge() -> None:
    """Both ends through gr-uhd's real blocks, on virtual B210s in an empty network namespace."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    import uhd_bridge

    with tempfile.TemporaryDirectory() as folder:
        uhd_bridge.build(Path(folder))
        for name, value in uhd_bridge.run(folder, "uplink", "b210", 5.8e9, timeout_s=600).items():
            print(f"{name:>18} {value}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("feedback", "radar", "rate", "files", "users", "noise", "bridge"):
        globals()[f"print_{part}"]()
