"""NVIDIA Sionna's 5G LDPC code, as an independent reference. Run it in a venv with sionna 2.

    python ldpc_errors.py --json | python ldpc_sionna.py decoder
    python ldpc_sionna.py encoder > ../tests/data/ldpc_sionna.csv

`decoder` runs floating-point belief propagation 0.3 dB below the SNR at which this
module's decoder loses 1% of its blocks. Where Sionna loses more than that, the gap is smaller.
`encoder` writes checksums of code words, for the longest block of each lifting size and one more.
"""

import hashlib
import json
import sys
import zlib

import numpy as np
import torch
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder

ITERATIONS = 50  # flooding, which do about as much as the module's 25 layered ones
BELOW_DB = 0.3
BATCH, MOST_BLOCKS, ENOUGH_ERRORS = 4, 200, 6


def count_errors(encoder: LDPC5GEncoder, snr_db: float) -> tuple[int, int]:
    decoder, snr = LDPC5GDecoder(encoder, num_iter=ITERATIONS), 10 ** (snr_db / 10)
    blocks = errors = 0
    while blocks < MOST_BLOCKS and errors < ENOUGH_ERRORS:
        data = torch.randint(2, (BATCH, encoder.k)).float()
        signs = 2 * encoder(data) - 1
        found = decoder(2 * snr * signs + 2 * snr**0.5 * torch.randn_like(signs))
        errors += int((found != data).any(1).sum())
        blocks += BATCH
    return errors, blocks


def compare_decoders() -> None:
    for row in map(json.loads, sys.stdin):
        k, n = 8 * (row["bytes"] + 4), row["bits"]
        if n > 5 * k:
            continue  # Sionna does not repeat bits
        encoder = LDPC5GEncoder(k, n, bg="bg2" if k <= 3840 and k / n <= 0.67 else "bg1")
        errors, blocks = count_errors(encoder, row["1% dB"] - BELOW_DB)
        case = f"{row['bytes']} bytes, rate {k / n:.3f}, 1% at {row['1% dB']:.2f} dB"
        print(f"{case}: {BELOW_DB} dB below, Sionna loses {errors} of {blocks}", flush=True)


def write_checksums() -> None:
    print("# SHA-256 (its start) of code words from Sionna 2.2, by benchmarks/ldpc_sionna.py")
    print("# bytes,numerator,denominator,bits,checksum")
    sizes = {base << shift for base in (2, 3, 5, 7, 9, 11, 13, 15) for shift in range(8)}
    for graph, columns, inverse_rate, least in (("bg1", 22, 3, 35), ("bg2", 10, 5, 1)):
        longest = {columns * size // 8 - 4 for size in sizes if size <= 384}
        lengths = longest | {n + 1 for n in longest - {max(longest)}} | {20, 21, 66, 67}
        for n_bytes in sorted(n for n in lengths if n >= least):
            data = hashlib.shake_128(b"gr-dfrc").digest(n_bytes)
            block = np.frombuffer(data + zlib.crc32(data).to_bytes(4, "big"), np.uint8)
            bits = torch.tensor(np.unpackbits(block, bitorder="little")[None]).float()
            k, n = bits.shape[1], inverse_rate * bits.shape[1]
            word = LDPC5GEncoder(k, n, bg=graph)(bits).numpy().astype(np.uint8)
            rate = "3,4" if graph == "bg1" else "1,5"  # nominal: it picks the graph
            print(f"{n_bytes},{rate},{n},{hashlib.sha256(word).hexdigest()[:12]}")


if __name__ == "__main__":
    torch.manual_seed(0)
    torch.set_num_threads(1)
    {"decoder": compare_decoders, "encoder": write_checksums}[sys.argv[1]]()
