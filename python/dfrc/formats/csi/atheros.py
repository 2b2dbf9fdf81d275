"""Logs of the Atheros CSI Tool, from a PC (little-endian) or a router (big-endian).

As for the Intel logs, csiread sees only packets that have been checked.
"""

import struct
from functools import partial
from typing import Any

import numpy as np

from .packets import Framing, as_trace, commonest, csiread, empty_trace
from .trace import Csi

_BANDWIDTH_MHZ = {56: 20, 114: 40}
_MARKS = {0x00: "little", 0x01: "little", 0xFF: "big"}
# The record's length, bytes of CSI, tones, antennas at each end, bytes of payload.
_HEADERS = {"little": struct.Struct("<H8xH6xBBB4xH"), "big": struct.Struct(">H8xH6xBBB4xH")}


def _record_bytes(header: struct.Struct, log: bytes, offset: int) -> int | None:
    length, csi_bytes, *_, payload_bytes = header.unpack_from(log, offset)
    return 2 + length if 2 + length == header.size + csi_bytes + payload_bytes else None


def _framing(endian: str) -> Framing:
    return Framing(_HEADERS[endian].size, partial(_record_bytes, _HEADERS[endian]))


def _layout(record: bytes, endian: str) -> tuple[int, int, int] | None:
    _, csi_bytes, tones, n_rx, n_tx, _ = _HEADERS[endian].unpack_from(record)
    sound = tones in _BANDWIDTH_MHZ and 1 <= n_rx <= 3 and 1 <= n_tx <= 3
    return (tones, n_rx, n_tx) if sound and 8 * csi_bytes >= 20 * tones * n_rx * n_tx else None


def _start(log: bytes) -> tuple[str, int] | None:
    """Byte order and offset of the first record. Later tools write a byte that marks the order."""
    marked = [(_MARKS[log[0]], 1)] if log[0] in _MARKS else []
    candidates = [
        (endian, offset)
        for endian, offset in [("little", 0), ("big", 0), *marked]
        if _framing(endian).starts(log, offset)
    ]

    def evidence(candidate: tuple[str, int]) -> bool:
        # The lengths of one record add up in both orders if no sum carries; two records settle it.
        endian, offset = candidate
        following = offset + (_framing(endian).record_bytes(log, offset) or 0)
        return following == len(log) or _framing(endian).starts(log, following)

    return max(candidates, key=evidence, default=None)


def _decoder(tones: int, n_rx: int, n_tx: int) -> Any:
    return csiread().Atheros(None, nrxnum=n_rx, ntxnum=n_tx, tones=tones, if_report=False)


def _decode(decoder: Any, record: bytes, endian: str) -> np.ndarray:
    """One record's CSI as [tone, rx, tx]."""
    decoder.pmsg(record[2:] + b"\0", endian)  # it reads whole 16-bit words
    tones, n_rx, n_tx = decoder.csi[0].shape
    # The card packs its receive index fastest (the tool's read_csi.c). csiread 1.4 fills its array
    # in the packed order, as if the transmit index were.
    return decoder.csi[0].reshape(tones, n_tx, n_rx).swapaxes(1, 2)


def unpack(bits: bytes, tones: int, n_rx: int, n_tx: int) -> np.ndarray:
    """The card's 10-bit CSI on its own, as [tone, rx, tx]."""
    record = _HEADERS["little"].pack(0, len(bits), tones, n_rx, n_tx, 0) + bits
    if _layout(record, "little") is None:
        raise ValueError("the CSI does not fit its header")
    return _decode(_decoder(tones, n_rx, n_tx), record, "little")


def recognise(log: bytes) -> bool:
    return _start(log) is not None


def read(log: bytes) -> Csi:
    endian, offset = _start(log) or ("little", 0)
    notes = ["Atheros log"]
    records = _framing(endian).records(log, offset, notes)
    layout, places = commonest(((_layout(log[place], endian), place) for place in records), notes)
    channel = empty_trace(len(places), *layout)
    clock_us = np.empty(len(places), np.uint64)
    decoder = _decoder(*layout)
    for index, place in enumerate(places):
        channel[index] = _decode(decoder, log[place], endian)
        clock_us[index] = decoder.timestamp[0]
    return as_trace(channel, csiread().scidx(_BANDWIDTH_MHZ[layout[0]], 1), clock_us, notes)
