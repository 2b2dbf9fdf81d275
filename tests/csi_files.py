"""Writers of CSI files, from the formats' descriptions. They share no code with the readers."""

import struct

import h5py
import numpy as np

HT20 = np.r_[-28:0, 1:29]


def whole_numbers(rng, *shape):
    """Entries that fit a card's eight bits."""
    return rng.integers(-100, 100, shape) + 1j * rng.integers(-100, 100, shape)


def mat73(path, **variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            pairs = np.empty(value.T.shape, [("real", "<f8"), ("imag", "<f8")])
            pairs["real"], pairs["imag"] = value.T.real, value.T.imag
            file.create_dataset(name, data=pairs, compression="gzip")
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def table(H, header="subcarrier,rx,tx,real,imag", cell="{0.real!r},{0.imag!r}", first=0):
    rows = [
        ",".join(str(i + first) for i in index) + "," + cell.format(complex(H[index]))
        for index in np.ndindex(H.shape)
    ]
    return "\n".join([header, *rows] if header else rows) + "\n"


def _bits(fields):
    """(value, width) pairs, least significant bit first."""
    packed = length = 0
    for value, width in fields:
        packed |= (int(value) % (1 << width)) << length
        length += width
    return packed.to_bytes(-(-length // 8), "little")


def atheros_bits(H):
    return _bits((part, 10) for h in H.ravel() for part in (h.imag, h.real))


def intel_bits(H):
    groups = ([(0, 3), *((p, 8) for h in group.ravel() for p in (h.real, h.imag))] for group in H)
    return _bits(field for group in groups for field in group)


def atheros_packet(H, time_us=0, order="<", payload=b"payload"):
    csi = atheros_bits(H)
    fields = (time_us, len(csi), 2437, len(H) > 56, *H.shape, len(payload))
    body = struct.pack(f"{order}QHH3xBBBB4xH", *fields) + csi + payload
    return struct.pack(f"{order}H", len(body)) + body


def intel_packet(H, time_us=0, antennas=(0, 1, 2), rate=0x100):
    """H is in the order of the receive chains, which are wired to `antennas`."""
    csi = intel_bits(H)
    wiring = sum(antenna << 2 * chain for chain, antenna in enumerate(antennas))
    body = b"\xbb" + struct.pack("<I4xBB5xBHH", time_us, *H.shape[1:], wiring, len(csi), rate) + csi
    return struct.pack(">H", len(body)) + body


def picoscenes_frame(
    device, shape, data, *, version=4, time_us=0, packet_format=1, mhz=20, wiring=0b100100
):
    def segment(name, version, content):
        body = bytes([len(name) + 1]) + name + b"\0" + struct.pack("<H", version) + content
        return struct.pack("<I", len(body)) + body

    tones, n_rx, n_tx = shape
    csi = struct.pack("<H", device) + (b"\x43" if version >= 4 else b"")
    csi += struct.pack("<bHQQI", packet_format, mhz, 5_200_000_000, mhz * 10**6, 312_500)
    csi += struct.pack("<HBBB", tones, n_tx, n_rx, 0) + (b"\1\0" if version >= 3 else b"")
    csi += bytes([wiring]) + (b"\0\0" if version >= 2 else b"") + struct.pack("<I", len(data))
    segments = [
        segment(b"RxSBasic", 1, struct.pack("<HQ", device, time_us) + bytes(16)),
        segment(b"ExtraInfo", 1, bytes(4)),
        segment(b"CSI", version, csi + data),
    ]
    body = struct.pack("<IHB", 0x20150315, 1, len(segments)) + b"".join(segments) + bytes(64)
    return struct.pack("<I", len(body)) + body


def qca9300_frame(H, **options):
    return picoscenes_frame(0x9300, H.shape, atheros_bits(H.swapaxes(1, 2)), **options)


def ax210_frame(H, **options):
    values = H.transpose(1, 2, 0).ravel()
    data = np.column_stack([values.real, values.imag]).astype("<i2").tobytes()
    return picoscenes_frame(0x2100, H.shape, data, **options)


def usrp_frame(H, subcarriers=HT20, **options):
    matrix = H.swapaxes(1, 2)
    data = subcarriers.astype("<i2").tobytes() + b"BBv2\3" + struct.pack("<3Q", *matrix.shape)
    data += b"CD\x40C" + matrix.astype("<c16").tobytes("F")
    return picoscenes_frame(0x1234, H.shape, data, **options)
