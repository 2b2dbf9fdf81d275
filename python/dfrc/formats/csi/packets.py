"""What the Wi-Fi logs share: a run of packets, not all of one shape, becomes one trace."""

import shlex
import sys
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from importlib import import_module
from types import ModuleType
from typing import NamedTuple, TypeVar

import numpy as np

from ..limits import check_entries
from .trace import Csi, counted

WIFI_SPACING_HZ = 312_500.0
Layout = TypeVar("Layout", bound=Hashable)
Packet = TypeVar("Packet")


def csiread() -> ModuleType:
    """The package that unpacks the packets. Only logs need it, and not every platform has it."""
    try:
        return import_module("csiread")
    except ImportError as error:
        pip = [sys.executable, "-m", "pip", "install", "csiread", f"numpy=={np.__version__}"]
        raise ValueError(f"a Wi-Fi log needs csiread ({error}): {shlex.join(pip)}") from None


class Framing(NamedTuple):
    """How a log's records follow each other.

    Attributes:
        header_bytes: how much of a record ``record_bytes`` reads.
        record_bytes: the length of the record at an offset, or None if no record starts there.
    """

    header_bytes: int
    record_bytes: Callable[[bytes, int], int | None]

    def starts(self, log: bytes, offset: int) -> bool:
        """Whether a record starts at ``offset``."""
        return offset + self.header_bytes <= len(log) and bool(self.record_bytes(log, offset))

    def records(self, log: bytes, offset: int, notes: list[str]) -> Iterator[slice]:
        """The whole records from ``offset`` on."""
        while offset + self.header_bytes <= len(log):
            length = self.record_bytes(log, offset)
            if not length:
                raise ValueError(f"the log is damaged: no packet starts at byte {offset}")
            if offset + length > len(log):
                break
            yield slice(offset, offset + length)
            offset += length
        if offset < len(log):
            notes.append("left out the last packet, which is cut off")


def commonest(
    packets: Iterator[tuple[Layout | None, Packet]], notes: list[str]
) -> tuple[Layout, list[Packet]]:
    """The layout that most packets have, and those packets. None marks one without usable CSI."""
    groups: dict[Layout | None, list[Packet]] = defaultdict(list)
    for layout, place in packets:
        groups[layout].append(place)
    if unusable := groups.pop(None, []):
        notes.append(f"left out {counted(len(unusable), 'packet')} without usable CSI")
    if not groups:
        raise ValueError("the log holds no whole packet with CSI")
    layout = max(groups, key=lambda key: len(groups[key]))
    assert layout is not None
    places = groups.pop(layout)
    if others := sum(map(len, groups.values())):
        notes.append(f"left out {counted(others, 'packet')} with other antennas or bandwidth")
    return layout, places


def empty_trace(*shape: int) -> np.ndarray:
    """Room for [packet, subcarrier, rx, tx], if that is within the limit."""
    check_entries(shape)
    return np.empty(shape, complex)


def as_trace(
    channel: np.ndarray,
    subcarriers: np.ndarray,
    clock_us: np.ndarray,
    notes: list[str],
    spacing_hz: float = WIFI_SPACING_HZ,
) -> Csi:
    """Packets [packet, subcarrier, card's antenna, sender's antenna] as a trace."""
    heard = channel.any(axis=(1, 2, 3))
    if heard.any() and not heard.all():
        notes.append(f"left out {counted(int(np.sum(~heard)), 'packet')} whose CSI is zero")
        channel, clock_us = channel[heard], clock_us[heard]
    if channel.shape[2] > channel.shape[3]:
        channel = np.ascontiguousarray(channel.swapaxes(2, 3))
        notes.append("the card is the transmitter, by reciprocity")
    # The cards count in 32 bits. A step back that is not that wrap is a reset, and takes no time.
    steps_us = np.diff(clock_us.astype(np.int64)) % (1 << 32)
    steps_us[steps_us >= 1 << 31] = 0
    return Csi(
        channel,
        subcarriers=subcarriers,
        fft_len=1 << int(2 * np.abs(subcarriers).max()).bit_length(),
        spacing_hz=spacing_hz,
        times_s=np.concatenate([[0], np.cumsum(steps_us)]) * 1e-6,
        notes=tuple(notes),
        is_log=True,
    )
