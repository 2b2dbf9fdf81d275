"""PicoScenes .csi logs: frames of named, versioned segments."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .packets import WIFI_SPACING_HZ, Framing, as_trace, commonest, empty_trace
from .picoscenes_devices import NAMES, Segment, decode
from .trace import Csi

_MAGIC = 0x20150315
_FRAME = struct.Struct("<IIHB")  # length, magic word, version, segments
_SEGMENT = struct.Struct("<IB")  # length, length of the name
_CLOCK = struct.Struct("<2xI")
# By the CSI segment's version: the fields of Segment, with the length of the data last.
_HEADERS = {
    1: struct.Struct("<HbH16xIHBBxBI"),
    2: struct.Struct("<HbH16xIHBBxB2xI"),
    3: struct.Struct("<HbH16xIHBB3xB2xI"),
    4: struct.Struct("<HxbH16xIHBB3xB2xI"),
}


class _Packet(NamedTuple):
    segment: Segment
    channel: np.ndarray
    subcarriers: np.ndarray
    clock_us: int


def _record_bytes(log: bytes, offset: int) -> int | None:
    length, magic, _, _ = _FRAME.unpack_from(log, offset)
    return 4 + length if magic == _MAGIC and 4 + length >= _FRAME.size else None


_FRAMING = Framing(_FRAME.size, _record_bytes)


def _segments(frame: bytes) -> Iterator[tuple[bytes, tuple[int, bytes]]]:
    """Name, and then version and content, of each segment."""
    offset = _FRAME.size
    for _ in range(_FRAME.unpack_from(frame)[3]):
        length, name_bytes = _SEGMENT.unpack_from(frame, offset)
        named = struct.Struct(f"<{_SEGMENT.size}x{name_bytes}sH")
        name, version = named.unpack_from(frame, offset)
        yield name.rstrip(b"\0"), (version, frame[offset + named.size : offset + 4 + length])
        offset += 4 + length


def _packet(frame: bytes, unknown: set[str]) -> _Packet | None:
    """The frame's CSI, if it is sound. What is too new to read is added to ``unknown``."""
    try:
        segments = dict(_segments(frame))
        (clock_us,) = _CLOCK.unpack_from(segments[b"RxSBasic"][1])
        version, content = segments[b"CSI"]
        if version not in _HEADERS:
            unknown.add(f"CSI segments of version {version}")
            return None
        *fields, data_bytes = _HEADERS[version].unpack_from(content)
    except (struct.error, KeyError):
        return None
    segment = Segment._make([*fields, content[_HEADERS[version].size :][:data_bytes]])
    if segment.device not in NAMES:
        unknown.add(f"CSI of device {segment.device:#x}")
        return None
    decoded = decode(segment) if len(segment.data) == data_bytes else None
    return _Packet(segment, *decoded, clock_us) if decoded else None


def _layouts(log: bytes, notes: list[str]) -> Iterator[tuple[tuple | None, slice]]:
    unknown: set[str] = set()
    any_sound = False
    for place in _FRAMING.records(log, 0, notes):
        packet = _packet(log[place], unknown)
        any_sound |= packet is not None
        yield (packet.channel.shape, packet.subcarriers.tobytes()) if packet else None, place
    if unknown and not any_sound:
        raise ValueError(
            f"this PicoScenes log holds {min(unknown)}, which this release cannot read; "
            "export the channel to .mat or .npy with the PicoScenes toolbox"
        )


def recognise(log: bytes) -> bool:
    return _FRAMING.starts(log, 0)


def read(log: bytes) -> Csi:
    notes: list[str] = []
    (shape, _), places = commonest(_layouts(log, notes), notes)
    channel = empty_trace(len(places), *shape)
    clock_us = np.empty(len(places), np.uint64)
    for index, place in enumerate(places):
        packet = _packet(log[place], set())
        assert packet is not None
        channel[index], clock_us[index] = packet.channel, packet.clock_us
    assert packet is not None
    notes.insert(0, f"PicoScenes log, {NAMES[packet.segment.device]}")
    spacing_hz = packet.segment.spacing_hz or WIFI_SPACING_HZ
    return as_trace(channel, packet.subcarriers, clock_us, notes, spacing_hz)
