"""Logs of the Linux 802.11n CSI Tool, for the Intel 5300.

csiread decodes the packets, but its C code trusts every length in the file. So the records are
walked and checked here, and it is handed one sound packet at a time.
"""

import struct
from typing import NamedTuple

import csiread
import numpy as np

from .packets import Framing, as_trace, commonest, empty_trace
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


def _layout(record: bytes) -> _Layout | None:
    if len(record) < _HEADER.size:
        return None
    n_rx, n_tx, permutation, csi_bytes, rate = _HEADER.unpack_from(record)
    antennas = tuple(sorted({permutation >> 2 * chain & 3 for chain in range(n_rx)}))
    sound = (
        1 <= n_rx == len(antennas) <= 3
        and 1 <= n_tx <= 3
        and csi_bytes == 60 * n_rx * n_tx + 12 <= len(record) - _HEADER.size
    )
    return _Layout(antennas, n_tx, bool(rate & _WIDE_FLAG)) if sound else None


def recognise(log: bytes) -> bool:
    return _FRAMING.starts(log, 0)


def read(log: bytes) -> Csi:
    notes = ["Intel 5300 log"]
    reports = (place for place in _FRAMING.records(log, 0, notes) if log[place.start + 2] == _CSI)
    layout, places = commonest(((_layout(log[place]), place) for place in reports), notes)
    channel = empty_trace(len(places), _GROUPS, len(layout.antennas), layout.n_senders)
    clock_us = np.empty(len(places), np.uint64)
    decoder = csiread.Intel(None, nrxnum=4, ntxnum=layout.n_senders, if_report=False)
    for index, place in enumerate(places):
        decoder.pmsg(log[place][2:])
        channel[index] = decoder.csi[0][:, layout.antennas]
        clock_us[index] = decoder.timestamp_low[0]
    subcarriers = csiread.scidx(40, 4) if layout.wide else csiread.scidx(20, 2)
    return as_trace(channel, subcarriers, clock_us, notes)
