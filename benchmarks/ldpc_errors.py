"""The SNR at which the LDPC decoder loses 10% and 1% of its blocks, and its speed there.

The bits are sent as QPSK in white noise. With --json the lines are the input of ldpc_sionna.py.
"""

import argparse
import json
import time

import numpy as np
from gnuradio.dfrc.bindings import bench as native

RATES = [(1, 8), (1, 5), (1, 3), (1, 2), (2, 3), (3, 4), (5, 6), (8, 9), (11, 12)]
BATCH, MOST_BLOCKS, ENOUGH_ERRORS = 100, 2000, 30
STEP_DB = 0.1


def information(snr_db: float) -> float:
    """Return the mutual information of one bit of QPSK."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    snr = 10 ** (snr_db / 10)
    llr = 2 * snr + 2 * np.sqrt(snr) * nodes
    return 1 - weights @ np.logaddexp(0, -llr) / weights.sum() / np.log(2)


class Trial:
    def __init__(self, rate: tuple[int, int], most_bytes: int) -> None:
        self.rng, self.codec = np.random.default_rng(0), native.codec(True, *rate)
        self.n_bytes = min(most_bytes, self.codec.capacity(1 << 20))
        self.n_bits = -(-8 * (self.n_bytes + 4) * rate[1] // rate[0])
        data = self.rng.integers(256, size=(BATCH, self.n_bytes), dtype=np.uint8)
        self.signs = 1 - 2 * self.codec.encode(data, self.n_bits).astype(np.float32)
        self.noise = self.rng.standard_normal(2 * self.signs.size, np.float32)

    def soft_bits(self, snr_db: float) -> np.ndarray:
        # Drawing noise takes longer than decoding, so each batch is cut from one long draw.
        first = self.rng.integers(self.signs.size)
        noise = self.noise[first : first + self.signs.size].reshape(self.signs.shape)
        snr = 10 ** (snr_db / 10)
        return np.rint(8 * snr * self.signs + 8 * snr**0.5 * noise).clip(-127, 127).astype(np.int8)

    def error_rate(self, snr_db: float) -> float:
        blocks = errors = 0
        while blocks < MOST_BLOCKS and errors < ENOUGH_ERRORS:
            errors += np.sum(self.codec.decode(self.soft_bits(snr_db), self.n_bytes)[1] == 0)
            blocks += BATCH
        return max(errors, 0.5) / blocks

    def megabits_per_second(self, snr_db: float) -> float:
        soft, start = self.soft_bits(snr_db), time.process_time()
        self.codec.decode(soft, self.n_bytes)
        return 8e-6 * self.n_bytes * BATCH / (time.process_time() - start)


def measure(rate: tuple[int, int], most_bytes: int) -> dict[str, float]:
    trial = Trial(rate, most_bytes)
    capacity_db = next(db for db in np.arange(-12, 9, 0.01) if information(db) > rate[0] / rate[1])
    snrs_db = [float(capacity_db) + 0.3]
    errors = [trial.error_rate(snrs_db[0])]
    while errors[-1] > 0.01:
        snrs_db.append(snrs_db[-1] + STEP_DB)
        errors.append(trial.error_rate(snrs_db[-1]))
    tenth, hundredth = np.interp(-np.log([0.1, 0.01]), -np.log(errors), snrs_db).tolist()
    return {
        "bytes": trial.n_bytes,
        "bits": trial.n_bits,
        "10% dB": tenth,
        "1% dB": hundredth,
        "1% information": information(hundredth),
        "Mbit/s there": trial.megabits_per_second(hundredth),
        "1 dB above": trial.megabits_per_second(hundredth + 1),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bytes", type=int, default=1052, help="in a block, if the rate allows")
    parser.add_argument("--json", action="store_true", help="one object for each rate")
    args = parser.parse_args()
    for rate in RATES:
        row = measure(rate, args.bytes)
        text = "  ".join(f"{name} {value:.5g}" for name, value in row.items())
        print(json.dumps(row) if args.json else f"{rate[0]}/{rate[1]}  {text}", flush=True)


if __name__ == "__main__":
    main()
