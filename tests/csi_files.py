"""Writers of CSI files. They share no code with the readers.

Each log's writer undoes, loop for loop, the parser that the capturing tool itself ships, which its
docstring names. Every H is [tone, receiver's antenna, sender's antenna].
"""

import struct

import h5py
import numpy as np

HT20 = np.r_[-28:0, 1:29]


def whole_numbers(rng, *shape):
    """Entries that fit a card's eight bits."""
    return rng.integers(-100, 100, shape) + 1j * rng.integers(-100, 100, shape)


def multipath(rng, tones, n_rx, n_tx):
    """Three paths, so that it changes along frequency as a real channel does."""
    gains = rng.normal(size=(3, n_rx, n_tx, 2)) @ [1, 1j] * np.array([1, 0.5, 0.25])[:, None, None]
    turns = np.outer(np.arange(tones) / max(tones, 64), [0, 1.3, 2.9])
    return np.einsum("kp,prt->krt", np.exp(-2j * np.pi * turns), gains)


def _mat73_variable(group, name, value):
    """Arrays of objects are cell arrays, dicts are structs, and lists of dicts arrays of those."""

    def references(values, shape):
        store = group.file.require_group("#refs#")
        made = [_mat73_variable(store, f"r{id(each)}", each).ref for each in values]
        return np.array(made, h5py.ref_dtype).reshape(shape)

    if isinstance(value, dict | list):
        item, kind = group.create_group(name), "struct"
        for key in value if isinstance(value, dict) else value[0]:
            if isinstance(value, dict):
                _mat73_variable(item, key, value[key])
            else:
                item[key] = references([each[key] for each in value], (-1, 1))
    elif value.dtype == object:
        item, kind = (
            group.create_dataset(name, data=references(value.T.flat, value.T.shape)),
            "cell",
        )
    else:
        pairs = np.empty(value.T.shape, [("real", "<f8"), ("imag", "<f8")])
        pairs["real"], pairs["imag"] = value.T.real, value.T.imag
        item, kind = group.create_dataset(name, data=pairs, compression="gzip"), "double"
    item.attrs["MATLAB_class"] = np.bytes_(kind)
    return item


def mat73(path, **variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            _mat73_variable(file, name, value)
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
    """Atheros CSI Tool, matlab/read_csi.c; and parseQCA9300CSIData of PicoScenes."""
    tones, n_rx, n_tx = H.shape
    return _bits(
        (part, 10)
        for k in range(tones)
        for tx in range(n_tx)
        for rx in range(n_rx)
        for part in (H[k, rx, tx].imag, H[k, rx, tx].real)
    )


def intel_bits(H):
    """Linux 802.11n CSI Tool, matlab/read_bfee.c; and parseIWL5300CSIData of PicoScenes."""
    tones, n_rx, n_tx = H.shape
    fields = []
    for k in range(tones):
        fields.append((0, 3))
        for rx in range(n_rx):
            for tx in range(n_tx):
                fields += [(H[k, rx, tx].real, 8), (H[k, rx, tx].imag, 8)]
    return _bits(fields)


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
    return picoscenes_frame(0x9300, H.shape, atheros_bits(H), **options)


def ax210_frame(H, **options):
    """PicoScenes, CSI::fromIWLMVM in CSISegment.cxx."""
    tones, n_rx, n_tx = H.shape
    values = [H[k, rx, tx] for rx in range(n_rx) for tx in range(n_tx) for k in range(tones)]
    data = b"".join(struct.pack("<hh", int(value.imag), int(value.real)) for value in values)
    return picoscenes_frame(0x2100, H.shape, data, **options)


def usrp_frame(H, subcarriers=HT20, **options):
    """PicoScenes, v4Parser in CSISegment.cxx: a SignalMatrix [tone, stream, rx] by columns."""
    matrix = H.swapaxes(1, 2)
    data = subcarriers.astype("<i2").tobytes() + b"BBv2\3" + struct.pack("<3Q", *matrix.shape)
    data += b"CD\x40C" + matrix.astype("<c16").tobytes("F")
    return picoscenes_frame(0x1234, H.shape, data, **options)


NEXMON_CHIPS = {"4339": 1, "4358": 3, "43455c0": 101, "4366c0": 106}


def _nexmon_word(value, chip):
    """Nexmon CSI, utils/matlab/csireader.m and unpack_float.c. Floats are in units of 2**-12."""
    if chip in ("4339", "43455c0"):
        return struct.pack("<hh", int(value.real), int(value.imag))
    part_bits, exponent_bits = (9, 5) if chip == "4358" else (12, 6)
    shift = max(int(max(abs(value.real), abs(value.imag))).bit_length() - part_bits + 1, 0)
    fields = [(shift - 12, exponent_bits)]
    for part in (value.imag, value.real):
        fields += [(int(abs(part)) >> shift, part_bits - 1), (part < 0, 1)]
    return _bits(fields).ljust(4, b"\0")


def nexmon_packets(
    bins, chip="43455c0", *, sequence=0, sender=b"sender", status=False, number=None
):
    """Nexmon CSI, src/csi_extractor.c and the microcode: a frame's UDP payloads. DC is bin 0."""
    fft_len, n_cores, n_streams = bins.shape
    chanspec = {64: 0xD024, 128: 0xD826, 256: 0xE02A}[fft_len]
    packets = []
    for core in range(n_cores):
        for stream in range(n_streams):
            words = [_nexmon_word(value, chip) for value in bins[:, core, stream]]
            if status:
                first = 28 if fft_len == 64 else 0
                words[first : first + 3] = [b"\x0f\x7f\x7f\x3f"] * 3
            config = (stream << 3 | core) << (8 if chip == "4366c0" else 0)
            fields = sender, sequence, config, chanspec, number or NEXMON_CHIPS[chip]
            magic = b"\x11\x11" + (b"\xc6\x88" if status else b"\x11\x11")
            packets.append(magic + struct.pack("<6s4H", *fields) + b"".join(words))
    return packets


def pcap(payloads, order="<", step_us=100, link=1):
    """What tcpdump writes of these UDP payloads."""
    log = struct.pack(f"{order}IHH8xII", 0xA1B2C3D4, 2, 4, 1 << 18, link)
    for index, payload in enumerate(payloads):
        packet = (6 * b"\xff" + b"NEXMON" if link == 1 else bytes(14)) + b"\x08\0"
        packet += struct.pack(
            ">BxH4xBB2x4B4B", 0x45, 28 + len(payload), 1, 17, *[10] * 4, *[255] * 4
        )
        packet += struct.pack(">HHH2x", 5500, 5500, 8 + len(payload)) + payload
        time = divmod(1_700_000_000_999_900 + index * step_us, 10**6)
        log += struct.pack(f"{order}IIII", *time, len(packet), len(packet)) + packet
    return log
