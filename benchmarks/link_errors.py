"""What synchronisation and channel estimation cost: error curves beside ideal receivers.

Coded: frame errors at QPSK 1/2, against a NumPy receiver that is given the true timing, channel,
noise and header. Uncoded: symbol errors against the mathematics on the true channel.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, dfrc
from gnuradio.dfrc import design
from gnuradio.dfrc.bindings import bench, phy
from gnuradio.dfrc.blocks.support import messages
from gnuradio.dfrc.phy import frame, ofdm

WAVEFORM = dfrc.Waveform()
IS_DATA = frame.known_symbols(WAVEFORM)[WAVEFORM.payload, 0] == 0  # the control block included
FAULTS = dfrc.Impairments(cfo_hz=232e3, sfo_ppm=40, dc_dbc=-20, delay_samples=123)
THETA_DEG = 20.0
ROBUST_FRAMES = 4

Rates = tuple[float, float]  # of the flowgraph, and of the ideal


class Tapped:
    """A run at QPSK 1/2, with the streams, precoders, samples and equalised cells of each frame."""

    def __init__(
        self, n_frames: int, seed: int, scene: dict[str, Any], **design_settings: Any
    ) -> None:
        w = WAVEFORM
        self.loop = loop = dfrc.SimulatedLoop(
            w,
            base_station={"mcs": "qpsk-1/2", "theta_deg": THETA_DEG, **design_settings},
            scene=scene,
            user={"symbol_interval": 1},
            n_frames=n_frames,
            traffic=False,
            seed=seed,
        )
        streams = [blocks.vector_sink_c(w.fft_len) for _ in range(w.n_streams)]
        antennas = [blocks.vector_sink_c() for _ in range(w.n_tx)]
        for block, sinks in (
            (loop.base_station.framer, streams),
            (loop.base_station.modulator, antennas),
        ):
            for port, sink in enumerate(sinks):
                loop.base_station.connect((block, port), sink)
        store = blocks.message_debug()
        loop.msg_connect(loop.users[0], "symbols", store, "store")
        loop.run()

        bins = np.array([sink.data() for sink in streams]).reshape(
            w.n_streams, -1, w.frame_symbols, w.fft_len
        )
        self.sent = bins[:, :, w.payload][..., w.bins].transpose(
            1, 2, 0, 3
        )  # [frame, symbol, stream, k]
        self.samples = np.array([sink.data() for sink in antennas], np.complex64)
        self.heard = [messages.fields_of(store.get_message(i)) for i in range(store.num_messages())]
        self._precoders = {
            tag.offset // w.frame_symbols: messages.decode(tag.value)
            for tag in streams[0].tags()
            if pmt.symbol_to_string(tag.key) == "precoder"
        }

    def precoder(self, n: int) -> np.ndarray:
        latest = max(start for start in self._precoders if start <= n)
        return self._precoders[latest].reshape(-1, WAVEFORM.n_tx, WAVEFORM.n_streams)

    def data_cells(self, n: int) -> np.ndarray:
        """Which cells of frame n carry data, [symbol, stream, subcarrier]; none in a robust one."""
        plans = [plan for plan in self.loop.base_station.designer.history if plan["time"] <= n]
        loaded = (
            plans[-1]["loading"][WAVEFORM.groups].T > 0
            if plans
            else np.zeros(self.sent.shape[2:], bool)
        )
        return IS_DATA[:, None] & loaded


def lmmse(
    effective: np.ndarray, received: np.ndarray, noise_var: float
) -> tuple[np.ndarray, np.ndarray]:
    """Biased estimates [symbol, stream, k] of ``received`` [symbol, rx, k], and their MSE."""
    adjoint = effective.conj().transpose(0, 2, 1)
    inverse = np.linalg.inv(adjoint @ effective + noise_var * np.eye(effective.shape[2]))
    estimates = np.einsum("ksr,nrk->nsk", inverse @ adjoint, received)
    return estimates, noise_var * np.einsum("kss->sk", inverse).real


def agreement(cells: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """I and Q of QPSK cells, [cell, 2], signed so that a right decision is positive."""
    return np.stack([cells.real * np.sign(sent.real), cells.imag * np.sign(sent.imag)], axis=1)


def decodes(ratios: np.ndarray) -> bool:
    """Whether every block survives these signed ratios. The code is linear: any word will do."""
    codec = bench.codec(True, 1, 2)
    n_blocks = -(-len(ratios) // (16 * (codec.capacity(len(ratios)) + 4) + 16))
    n_bits = len(ratios) // n_blocks
    data = np.zeros((n_blocks, codec.capacity(n_bits)), np.uint8)
    soft = np.clip(np.rint(phy.SOFT_BIT_SCALE * ratios[: n_blocks * n_bits]), -127, 127)
    signs = 1.0 - 2 * codec.encode(data, n_bits)
    return bool(
        codec.decode((signs * soft.reshape(n_blocks, -1)).astype(np.int8), data.shape[1])[1].all()
    )


def frame_errors(snr_db: float, seed: int, n_frames: int = 36, faults: Any = FAULTS) -> Rates:
    """On one TDL-C channel. The flowgraph meets ``faults``; the ideal receiver does not."""
    w, scene = (
        WAVEFORM,
        {"channel": dfrc.channel.Fading("tdl-c", delay_spread_s=100e-9), "snr_db": snr_db},
    )
    run = Tapped(n_frames, seed, scene | {"impairments": faults})
    clean = dfrc.scene(w, **scene, seed=seed)
    samples = clean.simulate(run.samples)[0][0, :, clean.latency :]
    ideal_errors = 0
    for n in range(n_frames):
        if not (used := run.data_cells(n)).any():
            continue
        bins = ofdm.demodulate(w, samples[:, n * w.frame_len : (n + 1) * w.frame_len])
        received = bins[:, w.payload][..., w.bins].transpose(1, 0, 2)
        cells, error = lmmse(
            clean.true_channel(n) @ run.precoder(n), received, 10 ** (-snr_db / 10)
        )
        ratios = agreement((np.sqrt(8) * cells / error)[used], run.sent[n][used])
        ideal_errors += not decodes(ratios.ravel())
    # The frames before the first design count for neither. In lockstep they can be run again alone.
    n_robust = run.loop.base_station.stats()["frames_robust"]
    start = Tapped(n_robust, seed, scene | {"impairments": faults})
    ok, ok_at_start = (each.loop.users[0].stats()["frames_ok"] for each in (run, start))
    n_designed = max(n_frames - n_robust, 1)
    return 1 - (ok - ok_at_start) / n_designed, ideal_errors / n_designed


def symbol_errors(snr_db: float, seed: int, scheme: str, rho: float, n_frames: int = 20) -> Rates:
    """On one multipath channel, over the cells that the design gives power."""
    w, noise_var, rng = WAVEFORM, 10 ** (-snr_db / 10), np.random.default_rng(seed)
    run = Tapped(n_frames, seed, {"snr_db": snr_db}, scheme=scheme, rho=rho)
    wrong = []
    for heard in run.heard:
        n, stream = heard["frame"], heard["stream"]
        if (used := run.data_cells(n)[:, stream]).any():
            after_control = slice(-len(heard["data"]), None)
            powered = np.broadcast_to(run.precoder(n)[:, :, stream].any(axis=1), used.shape)[used]
            agrees = agreement(heard["data"], run.sent[n, :, stream][used][after_control])
            wrong.append((agrees <= 0).any(axis=1)[powered[after_control]])

    ideal = design.solve(run.loop.scene.true_channel(), scheme, THETA_DEG, rho, noise_var)
    sent = run.sent[ROBUST_FRAMES:n_frames].reshape(-1, *run.sent.shape[2:])
    noise = rng.standard_normal((len(sent), w.n_rx, w.n_subcarriers, 2)) @ [1, 1j]
    received = (
        np.einsum("krs,nsk->nrk", ideal.effective_channel, sent) + np.sqrt(noise_var / 2) * noise
    )
    if ideal.one_tap:
        cells = received * np.einsum("kss->sk", ideal.effective_channel).conj()
    else:
        cells, _ = lmmse(ideal.effective_channel, received, noise_var)
    is_data = np.tile(IS_DATA, (n_frames - ROBUST_FRAMES, 1))[:, None]
    powered = ideal.precoder.any(axis=1).T & is_data
    ideal_wrong = (agreement(cells[powered], sent[powered]) <= 0).any(axis=1)
    return float(np.concatenate(wrong).mean()), float(ideal_wrong.mean())


def gap_db(
    measure: Callable[[float, int], Rates], snrs_db: Sequence[float], n_channels: int, level: float
) -> float:
    """How much more SNR the flowgraph needs to come down to ``level``. Prints both curves."""
    curves = np.array(
        [np.mean([measure(snr, seed) for seed in range(n_channels)], axis=0) for snr in snrs_db]
    ).T
    needs_db = []
    for name, curve in zip(("flowgraph", "ideal"), curves, strict=True):
        if not curve[0] > level > curve[-1]:
            raise ValueError(f"the {name} curve {curve} does not cross {level}")
        last = np.flatnonzero(curve > level)[-1]
        pair = np.log(np.maximum(curve[[last + 1, last]], 1e-4))
        needs_db.append(np.interp(np.log(level), pair, [snrs_db[last + 1], snrs_db[last]]))
        points = "  ".join(
            f"{snr:g} dB: {rate:.4f}" for snr, rate in zip(snrs_db, curve, strict=True)
        )
        print(f"  {name:<10} needs {needs_db[-1]:5.2f} dB   {points}")
    return float(needs_db[0] - needs_db[1])


def main() -> None:
    print("Frame errors of 10%, QPSK 1/2, TDL-C at 100 ns, with carrier, clock and DC offsets")
    print(f"  gap {gap_db(frame_errors, range(0, 8), 20, 0.1):.2f} dB")
    for scheme, rho, snrs_db in (
        ("ar-max", 0.5, range(6, 17, 2)),
        ("isi-min", 0.9, range(6, 19, 2)),
    ):
        print(f"Symbol errors of 1%, uncoded QPSK, {scheme} at rho {rho}")
        gap = gap_db(
            lambda snr, seed, s=scheme, r=rho: symbol_errors(snr, seed, s, r), snrs_db, 20, 0.01
        )
        print(f"  gap {gap:.2f} dB")


if __name__ == "__main__":
    main()
