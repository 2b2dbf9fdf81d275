"""Captures of Nexmon CSI: a pcap file with one UDP packet for each frame, core and stream.

A core is a receive chain, and a stream stands for an antenna of the sender. As for the other logs,
csiread sees only packets that have been checked.
"""

import functools
import struct
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from . import nexmon_tones
from .packets import Framing, as_trace, commonest, csiread, empty_trace
from .trace import Csi, counted

# By the file's first bytes: its byte order, and the ticks of its clock in a microsecond.
_PCAP = {
    struct.pack(f"{order}I", magic): (order, ticks)
    for order in "<>"
    for magic, ticks in ((0xA1B2C3D4, 1), (0xA1B23C4D, 1000))
}
_FILE_HEADER_BYTES, _RECORD_HEADER_BYTES, _IP_AND_UDP_BYTES = 24, 16, 28
_LINK_HEADER_BYTES = {1: 14, 113: 16, 276: 20}  # Ethernet, and the two of tcpdump -i any
_LONGEST_PACKET = 1 << 18
_MAGIC = b"\x11\x11"
# The magic word again (later firmware: RSSI and frame type), sender, sequence number, core and
# stream in either byte, chip.
_HEADER = struct.Struct("<2x2s6sHBB2xH")
_CHIPS = {1: "4339", 3: "4358", 101: "43455c0", 106: "4366c0"}
_FLOAT_BITS = {"4358": (9, 5), "4366c0": (12, 6)}  # of each part, and of their common exponent
_CSIREAD_TOP_BIT = 10


class _Packet(NamedTuple):
    frame: tuple[bytes, int]  # sender and sequence number
    chain: tuple[int, int]  # core and stream
    chip: int
    has_status: bool
    clock_us: int
    words: np.ndarray  # one for each tone, DC first


class _Layout(NamedTuple):
    chains: tuple[tuple[int, int], ...]
    fft_len: int
    band: nexmon_tones.Band


def _packets(log: bytes, notes: list[str]) -> Iterator[_Packet]:
    """The CSI packets among whatever else was captured."""
    order, ticks = _PCAP[log[:4]]
    record = struct.Struct(f"{order}IIII")  # seconds, ticks, bytes captured, bytes sent

    def record_bytes(log: bytes, offset: int) -> int | None:
        captured = record.unpack_from(log, offset)[2]
        return record.size + captured if 0 < captured <= _LONGEST_PACKET else None

    (link,) = struct.unpack_from(f"{order}I", log, _FILE_HEADER_BYTES - 4)
    if link not in _LINK_HEADER_BYTES:
        return
    skipped = _RECORD_HEADER_BYTES + _LINK_HEADER_BYTES[link] + _IP_AND_UDP_BYTES
    for place in Framing(record.size, record_bytes).records(log, _FILE_HEADER_BYTES, notes):
        seconds, fraction, captured, sent = record.unpack_from(log, place.start)
        payload = memoryview(log)[place.start + skipped : place.stop]
        fft_len = (len(payload) - _HEADER.size) // 16 * 4  # a checksum may follow
        if payload[:2] == _MAGIC and captured >= sent and fft_len in nexmon_tones.FFT_LENS:
            mark, sender, sequence, low, high, chip = _HEADER.unpack_from(payload)
            yield _Packet(
                (sender, sequence),
                ((low | high) & 7, (low | high) >> 3 & 7),
                chip,
                mark != _MAGIC,
                seconds * 1_000_000 + fraction // ticks,
                np.frombuffer(payload, "<u4", fft_len, _HEADER.size),
            )


def _frames(packets: list[_Packet]) -> Iterator[list[_Packet]]:
    """The packets of each Wi-Fi frame, by core and then stream. Some chips number all frames 0."""
    frame: dict[tuple[int, int], _Packet] = {}
    for packet, following in zip(packets, [*packets[1:], None], strict=True):
        frame[packet.chain] = packet
        if (
            following is None
            or (following.frame, len(following.words)) != (packet.frame, len(packet.words))
            or following.chain in frame
        ):
            yield [frame[chain] for chain in sorted(frame)]
            frame = {}


def _chip(packet: _Packet, notes: list[str]) -> str:
    """Some builds of the firmware leave the chip's field unset. Its numbers' width tells it too."""
    if packet.chip in _CHIPS:
        notes.insert(0, f"Nexmon capture, BCM{_CHIPS[packet.chip]}")
        return _CHIPS[packet.chip]
    bits = int(packet.words[nexmon_tones.measured(len(packet.words), True)].max()).bit_length()
    fitting = (
        chip for chip, (part, exponent) in _FLOAT_BITS.items() if bits <= 2 * part + exponent
    )
    chip = next(fitting, "43455c0")
    notes.insert(0, f"Nexmon capture; assumed the numbers are those of a BCM{chip}")
    return chip


@functools.cache
def _decoder(chip: str, fft_len: int) -> Any:
    return csiread().Nexmon(None, chip, fft_len * 20 // 64, if_report=False)


def _top_bit(words: np.ndarray, part_bits: int, exponent_bits: int) -> int:
    """The power of two of the largest floating-point number."""
    words = words.astype(np.int64)
    half = 1 << exponent_bits - 1
    exponents = (words + half) % (2 * half) - half
    sizes = (words >> exponent_bits | words >> exponent_bits + part_bits) % (1 << part_bits - 1)
    return int((exponents + np.frexp(sizes)[1] - 1)[sizes > 0].max(initial=-half))


def _decode(packet: _Packet, chip: str) -> np.ndarray:
    """The packet's tones, DC first."""
    words = np.zeros_like(packet.words)
    used = nexmon_tones.measured(len(words), packet.has_status)
    words[used] = packet.words[used]
    decoder = _decoder(chip, len(words))
    decoder.pmsg((2 * _MAGIC).ljust(_HEADER.size, b"\0") + words.tobytes())
    # csiread scales each packet by its own peak, which would change the gains between antennas.
    top_bit = _top_bit(words, *_FLOAT_BITS[chip]) if chip in _FLOAT_BITS else _CSIREAD_TOP_BIT
    return decoder.csi[0] * 2.0 ** (top_bit - _CSIREAD_TOP_BIT)


def _layout(frame: list[_Packet], tones: np.ndarray) -> _Layout | None:
    chains = tuple(packet.chain for packet in frame)
    cores, streams = map(set, zip(*chains, strict=True))
    if len(chains) < len(cores) * len(streams):
        return None
    return _Layout(chains, tones.shape[1], nexmon_tones.occupied_band(tones))


def recognise(log: bytes) -> bool:
    return log[:4] in _PCAP and len(log) >= _FILE_HEADER_BYTES


def read(log: bytes) -> Csi:
    notes: list[str] = []
    packets = list(_packets(log, notes))
    if not packets:
        raise ValueError("this capture holds no Nexmon CSI; capture UDP port 5500 with tcpdump")
    sender = Counter(packet.frame[0] for packet in packets).most_common(1)[0][0]
    if others := sum(packet.frame[0] != sender for packet in packets):
        notes.append(f"left out {counted(others, 'packet')} not from {sender.hex(':')}")
        packets = [packet for packet in packets if packet.frame[0] == sender]
    chip = _chip(packets[0], notes)

    def tones_of(frame: list[_Packet]) -> np.ndarray:
        return np.array([_decode(packet, chip) for packet in frame])

    layout, frames = commonest(
        ((_layout(frame, tones_of(frame)), frame) for frame in _frames(packets)), notes
    )
    n_cores = len({core for core, _ in layout.chains})
    channel = empty_trace(len(frames), layout.fft_len, n_cores, len(layout.chains) // n_cores)
    for snapshot, frame in zip(channel, frames, strict=True):
        snapshot[:] = tones_of(frame).T.reshape(snapshot.shape)
    channel, subcarriers = nexmon_tones.sound_tones(channel, layout.band, notes)
    while channel.shape[3] > 1 and np.array_equal(channel[..., -1], channel[..., -2]):
        channel = channel[..., :-1]  # the chip repeats itself if the frame has fewer streams
    if repeats := len(layout.chains) // n_cores - channel.shape[3]:
        notes.append(f"left out {counted(repeats, 'stream')} that the sender did not use")
    clock_us = np.array([min(packet.clock_us for packet in frame) for frame in frames], np.uint64)
    return as_trace(channel, subcarriers, clock_us, notes)
