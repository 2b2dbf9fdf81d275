"""How each device stores one channel in a PicoScenes CSI segment.

csiread unpacks the two cards that pack their bits. The other devices store plain arrays, which
are read here: csiread 1.4 takes their axes, and the AX cards' real and imaginary parts, in another
order than PicoScenes' own parser (CSISegment.cxx).
"""

import math
import struct
from typing import NamedTuple

import numpy as np

from . import atheros, intel
from .packets import csiread

_QCA9300, _IWL5300, _USRP = 0x9300, 0x5300, 0x1234
NAMES = {_QCA9300: "QCA9300", _IWL5300: "Intel 5300", 0x2000: "AX200", 0x2100: "AX210"}
NAMES[_USRP] = "USRP"

_NON_HT, _HT, _VHT, _HE = range(4)
# By packet format and MHz: the lowest and highest positive tone, and the positive pilots.
_AX_TONES = {
    (_NON_HT, 20): (1, 26, (7, 21)),
    (_HT, 20): (1, 28, (7, 21)),
    (_HT, 40): (2, 58, (11, 25, 53)),
    (_VHT, 20): (1, 28, (7, 21)),
    (_VHT, 40): (2, 58, (11, 25, 53)),
    (_VHT, 80): (2, 122, (11, 39, 75, 103)),
    (_HE, 20): (2, 122, (22, 48, 90, 116)),
    (_HE, 40): (3, 244, (10, 36, 78, 104, 144, 170, 212, 238)),
    (_HE, 80): (3, 500, (24, 92, 158, 226, 266, 334, 400, 468)),
}
_HALF_CENTRE = {_VHT: 128, _HE: 512}  # 160 MHz is two bands of 80


class Segment(NamedTuple):
    """A CSI segment's header, in the order of the file, and then its data."""

    device: int
    packet_format: int
    bandwidth_mhz: int
    spacing_hz: int
    tones: int
    n_tx: int
    n_rx: int
    antenna_order: int
    data: bytes


def _qca9300(segment: Segment) -> tuple[np.ndarray, np.ndarray]:
    subcarriers = csiread().scidx(segment.bandwidth_mhz, 1)
    # Sounding streams are not in the header's n_tx.
    n_tx = len(segment.data) * 8 // (20 * len(subcarriers) * segment.n_rx)
    return atheros.unpack(segment.data, len(subcarriers), segment.n_rx, n_tx), subcarriers


def _iwl5300(segment: Segment) -> tuple[np.ndarray, np.ndarray]:
    n_tx = (len(segment.data) - 12) // (60 * segment.n_rx)
    channel = intel.unpack(segment.data, segment.n_rx, n_tx, segment.antenna_order)
    return channel, intel.groups(wide=segment.bandwidth_mhz == 40)


def _ax(segment: Segment) -> tuple[np.ndarray, np.ndarray]:
    doubled = segment.bandwidth_mhz == 160
    low, high, pilots = _AX_TONES[segment.packet_format, 80 if doubled else segment.bandwidth_mhz]
    subcarriers = np.r_[-high : 1 - low, low : high + 1]
    has_csi = ~np.isin(np.abs(subcarriers), pilots)
    imag, real = np.frombuffer(segment.data, "<i2").reshape(-1, 2).T
    channel = (
        (real + 1j * imag).reshape(segment.n_rx, segment.n_tx, segment.tones).transpose(2, 0, 1)
    )
    if doubled and segment.tones >= 2 * len(subcarriers):  # some firmware pads between the bands
        channel = np.concatenate([channel[: len(subcarriers)], channel[-len(subcarriers) :]])
    if doubled:
        centre = _HALF_CENTRE[segment.packet_format]
        subcarriers, has_csi = (
            np.r_[subcarriers - centre, subcarriers + centre],
            np.tile(has_csi, 2),
        )
    return channel[has_csi], subcarriers[has_csi]


def _usrp(segment: Segment) -> tuple[np.ndarray, np.ndarray]:
    subcarriers = np.frombuffer(segment.data, "<i2", segment.tones).astype(int)
    matrix = segment.data[2 * segment.tones :]
    length_code = {b"BBv1": "I", b"BBv2": "Q"}[matrix[:4]]
    header = struct.Struct(f"<5x{matrix[4]}{length_code}2sxc")
    *shape, kind, major = header.unpack_from(matrix)
    dtype = {b"CD": "<c16", b"CF": "<c8"}[kind]
    values = np.frombuffer(matrix, dtype, math.prod(shape), header.size)
    values = values.reshape(shape, order="C" if major == b"R" else "F")
    # [tone, tx, rx, estimate]: a packet may hold several estimates, of which the first is taken.
    values = values.reshape((*[*shape, 1, 1][:3], -1), order="F")[..., 0]
    if len(values) != len(subcarriers) or np.any(np.diff(subcarriers) <= 0):
        raise ValueError("the subcarriers do not match the CSI")
    return values.swapaxes(1, 2), subcarriers


def decode(segment: Segment) -> tuple[np.ndarray, np.ndarray] | None:
    """The channel [subcarrier, rx, tx] and its subcarriers; None if the segment is not sound."""
    decoder = {_QCA9300: _qca9300, _IWL5300: _iwl5300, _USRP: _usrp}.get(segment.device, _ax)
    try:
        channel, subcarriers = decoder(segment)
    except (ValueError, LookupError, ArithmeticError, struct.error):
        return None
    return (channel, subcarriers) if channel.size and np.isfinite(channel).all() else None
