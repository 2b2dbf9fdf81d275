"""The feedback packet: a user's channel estimate and acknowledgements, as bytes.

A packet is ``HEADER``, in version 2 ``EXTENSION`` and the kept frames, then the held ranges, the
channel and a CRC-32; docs/feedback.md lists the fields. Its version is the waveform's frame
version, so that a base station of the first release still understands its user.
"""

import functools
import math
import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import checks
from ..phy.waveform import Waveform

MAGIC = b"DFRF"
VERSION = 2
FLOAT_BITS = 32
MAX_HELD = 64
MAX_KEPT = 64
HEADER = struct.Struct("<4sBBBBIIIIIIQHHHHHfff")
EXTENSION = struct.Struct("<ffIIB")
_KEPT = struct.Struct("<IBB")
_READINGS = ("doppler_hz", "channel_error_var")  # negative in a packet if not known
_TOTALS = ("attempted_bits", "information_bits")
_CRC = struct.Struct("<I")
_OFFSET_LIMIT = 1 << 48
_SAFE_STEP = 1e30  # no level times this overflows, so the usual packet needs no test of each


class ForeignPacket(ValueError):
    """A sound packet that is meant for another link."""


class OversizedPacket(ValueError):
    """More bytes than any packet for the waveform has."""


def fault_of(error: ValueError) -> str:
    """The counter under which a refusal by :func:`unpack` belongs."""
    if isinstance(error, ForeignPacket):
        return "foreign"
    return "oversized" if isinstance(error, OversizedPacket) else "malformed"


def max_size(waveform: Waveform) -> int:
    """Bytes in the largest packet for this waveform. :func:`unpack` reads nothing longer."""
    entries = waveform.n_subcarriers * waveform.n_rx * waveform.n_tx
    extension = EXTENSION.size + _KEPT.size * MAX_KEPT
    return HEADER.size + extension + 16 * MAX_HELD + 8 * entries + _CRC.size


def check_compression(waveform: Waveform, bits: int, group: int) -> tuple[int, int]:
    """Return ``bits`` and ``group`` as ints if a packet can use them."""
    if bits != FLOAT_BITS and bits not in range(2, 17):
        raise ValueError(f"bits must be from 2 to 16, or {FLOAT_BITS} for floats, got {bits!r}")
    return int(bits), checks.integer("group", group, 1, waveform.n_subcarriers)


def pack(
    waveform: Waveform, report: Mapping[str, Any], sequence: int, *, bits: int = 8, group: int = 1
) -> bytes:
    """Make the packet for a receiver's report.

    Args:
        bits: per real component of the channel; 32 sends floats.
        group: every ``group``-th subcarrier is sent, and the last one.
    """
    bits, group = check_compression(waveform, bits, group)
    shape = waveform.n_subcarriers, waveform.n_rx, waveform.n_tx
    channel = np.ascontiguousarray(report["channel"], np.complex64)
    if channel.size != math.prod(shape):
        raise ValueError(f"channel must have shape {shape}, got {channel.size} entries")
    channel = channel.reshape(shape[0], -1)
    if not np.isfinite(channel).all():
        raise ValueError("channel must be finite")
    slope = 0.0
    if group > 1:
        channel, slope = _thin(waveform, channel, group)
    step, body = _quantise(channel.view(np.float32).ravel(), bits)
    held = np.asarray(report["held"], "<i8").tobytes()[: 16 * MAX_HELD]
    version = waveform.frame_version
    try:
        extension = _pack_extension(report) if version > 1 else b""
        length = HEADER.size + len(extension) + len(held) + len(body) + _CRC.size
        header = HEADER.pack(
            *(MAGIC, version, report["user"], bits, len(held) // 16, length, sequence % 2**32),
            *(report[name] for name in ("receiver_id", "frame", "blocks_ok", "blocks_bad")),
            *(report["delivered"], report["session"], *shape, group),
            *(report["noise_var"], step, slope),
        )
    except (struct.error, OverflowError) as error:
        raise ValueError(f"a field of the report does not fit the packet: {error}") from None
    packet = header + extension + held + body
    return packet + _CRC.pack(zlib.crc32(packet))


def unpack(waveform: Waveform, packet: bytes) -> tuple[dict[str, Any], int]:
    """Return the report in a packet, with its channel flattened, and the sequence number.

    Raises:
        ValueError: the packet is damaged, or (:class:`ForeignPacket`) not for this waveform.
    """
    _check_envelope(packet, max_size(waveform))
    fields = HEADER.unpack_from(packet)
    user, bits, n_held, _, sequence, receiver_id, frame, blocks_ok, blocks_bad = fields[2:11]
    delivered, session, *shape, group, noise_var, step, slope = fields[11:]
    expected = [waveform.n_subcarriers, waveform.n_rx, waveform.n_tx]
    if shape != expected or user >= waveform.n_users:
        raise ForeignPacket(
            f"the packet is from user {user} with shape {shape}; "
            f"this link has {waveform.n_users} user(s) and shape {expected}"
        )
    check_compression(waveform, bits, group)
    count = 2 * _tones(waveform.n_subcarriers, group).size * waveform.n_rx * waveform.n_tx
    extension, held_at = _unpack_extension(packet) if fields[1] > 1 else ({}, HEADER.size)
    start = held_at + 16 * n_held
    if n_held > MAX_HELD or len(packet) != start + (count * bits + 7) // 8 + _CRC.size:
        raise ValueError("the packet's length does not match its contents")

    held = np.frombuffer(packet, "<i8", 2 * n_held, held_at)
    edges = [delivered, *held.tolist(), _OFFSET_LIMIT - 1]
    if edges != sorted(edges):
        raise ValueError("delivered and the held ranges must ascend and stay below 2^48")
    if not receiver_id or not 0 <= noise_var < math.inf or not math.isfinite(slope):
        raise ValueError("receiver_id must not be 0, and noise_var must be finite and not negative")

    levels = _levels(packet[start : -_CRC.size], bits, count)
    if group == 1 and bits != FLOAT_BITS and abs(step) < _SAFE_STEP:
        channel = (levels * step).view(np.complex64)
    else:
        with np.errstate(all="ignore"):  # what overflows is refused below
            channel = (levels * np.float32(step)).view(np.complex64)
            if group > 1:
                channel = _interpolate(waveform, channel, group, slope)
        if not np.isfinite(channel).all():
            raise ValueError("the packet's channel is not finite")
    report = {
        "user": user,
        "receiver_id": receiver_id,
        "session": session,
        "frame": frame,
        "channel": channel,
        "noise_var": noise_var,
        "blocks_ok": blocks_ok,
        "blocks_bad": blocks_bad,
        "delivered": delivered,
        "held": held,
    }
    return report | extension, sequence


def rounding_var(packet: bytes) -> float:
    """The variance that rounding has added to an entry of the channel in a sound packet."""
    fields = HEADER.unpack_from(packet)
    bits, step = fields[3], fields[-2]
    return 0.0 if bits == FLOAT_BITS else float(step**2 / 6)


def _pack_extension(report: Mapping[str, Any]) -> bytes:
    kept = np.asarray(report.get("kept", ())).reshape(-1, 3)[:MAX_KEPT].tolist()
    fixed = EXTENSION.pack(
        *(report.get(name, -1.0) for name in _READINGS),
        *(report.get(name, 0) for name in _TOTALS),
        len(kept),
    )
    return fixed + b"".join(_KEPT.pack(*entry) for entry in kept)


def _unpack_extension(packet: bytes) -> tuple[dict[str, Any], int]:
    """The fields that version 2 adds, and where they end."""
    start = HEADER.size + EXTENSION.size
    if len(packet) < start or packet[start - 1] > MAX_KEPT:
        raise ValueError("the packet's length does not match its contents")
    *values, n_kept = EXTENSION.unpack_from(packet, HEADER.size)
    end = start + _KEPT.size * n_kept
    if len(packet) < end:
        raise ValueError("the packet's length does not match its contents")
    fields = dict(zip(_READINGS + _TOTALS, values, strict=True))
    if not all(map(math.isfinite, values)):
        raise ValueError("doppler_hz and channel_error_var must be finite")
    kept = np.array([n for entry in _KEPT.iter_unpack(packet[start:end]) for n in entry], np.int64)
    return {name: value for name, value in fields.items() if value >= 0} | {"kept": kept}, end


def _check_envelope(packet: bytes, limit: int) -> None:
    if len(packet) > limit:
        raise OversizedPacket(f"a packet has at most {limit} bytes, got {len(packet)}")
    if len(packet) <= len(MAGIC) or packet[: len(MAGIC)] != MAGIC:
        raise ValueError("not a feedback packet")
    if (version := packet[len(MAGIC)]) not in range(1, VERSION + 1):
        raise ValueError(f"the packet has version {version}; this release reads 1 to {VERSION}")
    if len(packet) < HEADER.size + _CRC.size:
        raise ValueError(f"the packet is cut off after {len(packet)} bytes")
    if (length := HEADER.unpack_from(packet)[5]) != len(packet):
        raise ValueError(f"the packet says it has {length} bytes and has {len(packet)}")
    if _CRC.pack(zlib.crc32(packet[: -_CRC.size])) != packet[-_CRC.size :]:
        raise ValueError("the packet's checksum is wrong")


def _quantise(values: np.ndarray, bits: int) -> tuple[float, bytes]:
    """The step, and the values as two's-complement multiples of it, least significant bit first."""
    if bits == FLOAT_BITS:
        return 1.0, values.astype("<f4").tobytes()
    step = float(np.abs(values).max()) / (2 ** (bits - 1) - 1) or 1.0
    levels = np.rint(values / np.float64(step))
    if bits % 8 == 0:
        return step, levels.astype(f"<i{bits // 8}").tobytes()
    digits = np.unpackbits(levels.astype("<i2").view(np.uint8), bitorder="little")
    return step, np.packbits(digits.reshape(-1, 16)[:, :bits], bitorder="little").tobytes()


def _levels(body: bytes, bits: int, count: int) -> np.ndarray:
    if bits % 8 == 0:
        kind = "<f4" if bits == FLOAT_BITS else f"<i{bits // 8}"
        return np.frombuffer(body, kind).astype(np.float32)
    digits = np.unpackbits(np.frombuffer(body, np.uint8), count=count * bits, bitorder="little")
    weights = np.exp2(np.arange(bits, dtype=np.float32))
    weights[-1] *= -1
    return digits.reshape(count, bits) @ weights


@functools.lru_cache(maxsize=16)
def _tones(n_subcarriers: int, group: int) -> np.ndarray:
    return np.append(np.arange(0, n_subcarriers - 1, group), n_subcarriers - 1)


def _thin(waveform: Waveform, channel: np.ndarray, group: int) -> tuple[np.ndarray, float]:
    """The tones that are sent, and the phase slope taken out of them, in radians a subcarrier.

    The receiver's timing turns H across the band faster than the echoes do. Interpolating
    through that turn would cut the corner, so it travels as one number.
    """
    wide = channel.astype(np.complex128)
    slope = float(np.float32(np.angle(np.vdot(wide[:-1], wide[1:]))))
    tones = _tones(waveform.n_subcarriers, group)
    turn = np.exp(-1j * slope * waveform.subcarriers[tones])
    return (wide[tones] * turn[:, None]).astype(np.complex64), slope


def _interpolate(waveform: Waveform, sent: np.ndarray, group: int, slope: float) -> np.ndarray:
    index, tones = waveform.subcarriers, _tones(waveform.n_subcarriers, group)
    sent = sent.reshape(tones.size, -1)
    below = np.minimum(np.arange(index.size) // group, tones.size - 2)
    low, high = index[tones[below]], index[tones[below + 1]]
    share = ((index - low) / (high - low))[:, None]
    between = (1 - share) * sent[below] + share * sent[below + 1]
    return (between * np.exp(1j * slope * index)[:, None]).astype(np.complex64).ravel()
