"""Logs of the Linux 802.11n CSI Tool, for the Intel 5300.

csiread decodes the packets, but its C code trusts every length in the file. So the records are
walked and checked here, and it is handed one sound packet at a time.
"""

import struct
from typing import NamedTuple

import numpy as np

from .packets import Framing, as_trace, commonest, csiread, empty_trace
from .trace import Csi

_CSI, _FRAME = 0xBB, 0xC1
_GROUPS = 30
_WIDE_FLAG = 0x800
# After the length and the code: antennas, antenna permutation, bytes of CSI, rate flags.
_HEADER = struct.Struct("<11xBB5xBHH")


class _Layout(NamedTuple):
    antennas: tuple[int, ...]
    n_senders: int
    wide: bool


def _record_bytes(log: bytes, offset: int) -> int | None:
    length, code = struct.unpack_from(">HB", log, offset)
    return 2 + length if code in (_CSI, _FRAME) and length > 10 else None


_FRAMING = Framing(3, _record_bytes)


def _antennas(permutation: int, n_rx: int) -> list[int]:
    """The antenna that each receive chain is wired to."""
    return [permutation >> 2 * chain & 3 for chain in range(n_rx)]


def _layout(record: bytes) -> _Layout | None:
    if len(record) < _HEADER.size:
        return None
    n_rx, n_tx, permutation, csi_bytes, rate = _HEADER.unpack_from(record)
    antennas = tuple(sorted(set(_antennas(permutation, n_rx))))
    sound = (
        1 <= n_rx == len(antennas) <= 3
        and 1 <= n_tx <= 3
        and csi_bytes == 60 * n_rx * n_tx + 12 <= len(record) - _HEADER.size
    )
    return _Layout(antennas, n_tx, bool(rate & _WIDE_FLAG)) if sound else None


def groups(*, wide: bool) -> np.ndarray:
    """The subcarriers that the card reports, at 40 MHz or at 20."""
    return csiread().scidx(40, 4) if wide else csiread().scidx(20, 2)


def unpack(bits: bytes, n_rx: int, n_tx: int, permutation: int) -> np.ndarray:
    """The card's 8-bit CSI on its own, as [group, rx, tx] with the antennas in order."""
    record = _HEADER.pack(n_rx, n_tx, 0b100100, 60 * n_rx * n_tx + 12, 0) + bits
    if _layout(record) is None:
        raise ValueError("the CSI does not fit its header")
    decoder = csiread().Intel(None, nrxnum=n_rx, ntxnum=n_tx, if_report=False)
    decoder.pmsg(bytes([_CSI]) + record[3:])
    return decoder.csi[0][:, np.argsort(_antennas(permutation, n_rx), kind="stable")]


def recognise(log: bytes) -> bool:
    return _FRAMING.starts(log, 0)


def read(log: bytes) -> Csi:
    notes = ["Intel 5300 log"]
    reports = (place for place in _FRAMING.records(log, 0, notes) if log[place.start + 2] == _CSI)
    layout, places = commonest(((_layout(log[place]), place) for place in reports), notes)
    channel = empty_trace(len(places), _GROUPS, len(layout.antennas), layout.n_senders)
    clock_us = np.empty(len(places), np.uint64)
    decoder = csiread().Intel(None, nrxnum=4, ntxnum=layout.n_senders, if_report=False)
    for index, place in enumerate(places):
        decoder.pmsg(log[place][2:])
        channel[index] = decoder.csi[0][:, layout.antennas]
        clock_us[index] = decoder.timestamp_low[0]
    return as_trace(channel, groups(wide=layout.wide), clock_us, notes)
