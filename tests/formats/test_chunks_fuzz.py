"""A file's chunks with wrong headers. DFRC_FUZZ_RUNS makes it a long run."""

import os

from gnuradio.dfrc.formats import chunks

RUNS = int(os.getenv("DFRC_FUZZ_RUNS", "400"))


def test_no_chunk_that_is_read_or_salvaged_lies_outside_its_file(rng):
    sound = chunks.pack(chunks.Chunk(bytes(32), 20_000, chunks.CHUNK_BYTES, rng.bytes(4000)))
    n_refused = 0
    for _ in range(RUNS):
        pdu = bytearray(sound[: rng.integers(80)] if rng.random() < 0.2 else sound)
        for place in rng.integers(53, size=rng.integers(3)):
            pdu[place : place + 1] = rng.bytes(1)
        found = list(chunks.salvage([(int(rng.integers(1 << 40)), bytes(pdu))]))
        try:
            found.append(chunks.unpack(bytes(pdu)))
        except ValueError:
            n_refused += 1
        assert all(0 <= each.offset <= each.size - len(each.data) for each in found)
    assert 0.1 * RUNS < n_refused < 0.9 * RUNS
