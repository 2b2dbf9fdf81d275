"""Goodput against SNR on still channels of every kind: more SNR must never give less.

Usage: link_sweep.py [N_CASES [FIRST_SEED]]
"""

import sys
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, dfrc, gr
from gnuradio.dfrc.blocks.support import messages
from gnuradio.dfrc.blocks.support.streams import connect_ports

SNRS_DB = (-5, 5, 15, 25, 35, 45, 60)
SETTLING_FRAMES, JUDGED_FRAMES = 100, 200
MOST_FALL = 0.05
CHOICES: dict[str, tuple[Any, ...]] = {
    "preset": ("default", "b210"),
    "condition_db": (0, 10, 20, 30, 40, 50, np.inf, np.inf),
    "is_flat": (True, False),
    "scheme": tuple(dfrc.design.SCHEMES),
    "access": ("one user", "one user", "tdma", "ofdma", "sdma"),
    "mcs": ("adaptive",) * 4 + ("qpsk-1/2", "64qam-3/4"),
    "code": ("ldpc", "ldpc", "convolutional"),
    "fault": (None, None, "dead tx", "dead rx", "clipping", "amplifier", "phase noise", "offsets"),
}
IMPAIRMENTS = {
    "amplifier": dfrc.Impairments(saturation=0.45),
    "phase noise": dfrc.Impairments(linewidth_hz=100),
    "offsets": dfrc.Impairments(cfo_hz=232e3, sfo_ppm=40, dc_dbc=-20, iq_gain_db=0.5),
}
CLIPPING_DB = 4.0  # I and Q are clipped this far above their RMS for a unit-variance channel


class Case(NamedTuple):
    """A link but for its SNR. ``condition_db`` is the first mode's gain over the second's."""

    seed: int = 0
    preset: str = "default"
    condition_db: float = np.inf
    is_flat: bool = True
    scheme: str = "ar-max"
    access: str = "one user"
    mcs: str = "adaptive"
    code: str = "ldpc"
    fault: str | None = None

    @classmethod
    def drawn(cls, seed: int) -> "Case":
        rng = np.random.default_rng(seed)
        fields = {name: values[rng.integers(len(values))] for name, values in CHOICES.items()}
        if fields["access"] == "sdma":
            fields["scheme"] = str(rng.choice([*dfrc.design.SCHEMES, "rzf", "bd"]))
        return cls(seed, **fields)

    @property
    def waveform(self) -> dfrc.Waveform:
        sharing = {} if self.access == "one user" else {"n_users": 2, "access": self.access}
        return dfrc.Waveform.preset(self.preset, n_radar_rx=2, **sharing)

    def channel(self, user: int) -> np.ndarray:
        """Two paths with orthogonal directions at both ends, [subcarrier, rx, tx]."""
        w, rng = self.waveform, np.random.default_rng([self.seed, user])
        arriving, leaving = (
            np.exp(1j * np.pi * np.outer(rng.uniform(-1, 1) + np.array([0, 2 / n]), np.arange(n)))
            for n in (w.n_rx, w.n_tx)
        )
        echoes = np.exp(-2j * np.pi * np.outer(w.subcarriers, [2, 3]) / w.fft_len)
        gains = (1 + (0 if self.is_flat else 0.6) * echoes) * [1, 10 ** (-self.condition_db / 20)]
        H = np.einsum("kp,pr,pt->krt", gains, arriving, leaving)
        H /= np.sqrt(np.mean(np.abs(H) ** 2))
        if self.fault == "dead tx":
            H[:, :, self.seed % w.n_tx] = 0
        if self.fault == "dead rx":
            H[:, rng.integers(w.n_rx)] = 0
        return H


class Clipper(gr.sync_block):
    """An ADC that is driven past its full scale."""

    def __init__(self, n_antennas: int, limit: float) -> None:
        super().__init__("clipper", [np.complex64] * n_antennas, [np.complex64] * n_antennas)
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        self._limit = limit

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        for heard, out in zip(inputs, outputs, strict=True):
            np.clip(heard.view(np.float32), -self._limit, self._limit, out=out.view(np.float32))
        return len(outputs[0])


def make_loop(case: Case, snr_db: float, n_frames: int, **station: Any) -> dfrc.SimulatedLoop:
    w = case.waveform
    # Each user starts at a snapshot of its own, and stays there.
    channels = dfrc.channel.Trace([case.channel(u) for u in range(w.n_users)], snapshot_s=1e6)
    loop = dfrc.SimulatedLoop(
        w,
        base_station={"theta_deg": 20, "scheme": case.scheme, "mcs": case.mcs, "code": case.code}
        | {"engine": "fused", **station},
        scene={"channel": channels, "snr_db": snr_db, "impairments": IMPAIRMENTS.get(case.fault)},
        n_frames=n_frames,
        seed=case.seed,
    )
    if case.fault == "clipping":
        limit = w.scale * np.sqrt(w.n_subcarriers / 2) * 10 ** (CLIPPING_DB / 20)
        loop.clippers = [Clipper(w.n_rx, limit) for _ in loop.users]
        for index, (user, clipper) in enumerate(zip(loop.users, loop.clippers, strict=True)):
            for rx in range(w.n_rx):
                loop.disconnect((loop.scene, index * w.n_rx + rx), (user, rx))
            connect_ports(loop, loop.scene, clipper, w.n_rx, first_out=index * w.n_rx)
            connect_ports(loop, clipper, user, w.n_rx)
    return loop


def goodput(case: Case, snr_db: float, n_judged: int = JUDGED_FRAMES, **station: Any) -> float:
    """All users' bytes that arrive after the loops have settled, in bit/s/Hz."""
    loop = make_loop(case, snr_db, SETTLING_FRAMES + n_judged + 8, **station)
    stores = [blocks.message_debug() for _ in loop.users]
    for user, store in zip(loop.users, stores, strict=True):
        loop.msg_connect(user, "report", store, "store")
    loop.run()
    total = 0.0
    for store in stores:
        said = (messages.fields_of(store.get_message(i)) for i in range(store.num_messages()))
        reports = [each for each in said if each.get("frame", 0) >= SETTLING_FRAMES]
        if len(reports) > 1:
            # A line through all the reports, as at each a few blocks await their repair.
            frames = [each["frame"] for each in reports]
            n_bytes = [each["delivered"] + np.diff(each["held"])[::2].sum() for each in reports]
            total += 8 * np.polyfit(frames, n_bytes, 1)[0] / case.waveform.frame_len
    return max(round(total, 6), 0.0)


def worst_fall(goodputs: list[float]) -> float:
    """The most that a goodput lies below one at a lower SNR, as a share of that."""
    best = np.maximum.accumulate(goodputs)
    return float(np.max((best - goodputs) / np.maximum(best, 1e-9)))


def main(n_cases: int = 200, first_seed: int = 1000) -> int:
    """The link was tuned on seeds below 1000."""
    print(*(f"{snr_db:5d}" for snr_db in SNRS_DB), " fall  case")
    n_failed = 0
    for seed in range(first_seed, first_seed + n_cases):
        case = Case.drawn(seed)
        goodputs = [goodput(case, snr_db) for snr_db in SNRS_DB]
        fall = worst_fall(goodputs)
        n_failed += fall > MOST_FALL
        print(*(f"{each:5.2f}" for each in goodputs), f"{fall:5.0%} ", *case, flush=True)
    print(f"{n_failed} of {n_cases} cases fall by more than {MOST_FALL:.0%}")
    return n_failed > 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
