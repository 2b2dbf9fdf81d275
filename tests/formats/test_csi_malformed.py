"""Each malformed file gives one line that names the cause, and takes no memory to speak of."""

import io
import os
import pickle
import struct
import tracemalloc
import zipfile
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio.dfrc.formats import read_csi
from hypothesis import given
from hypothesis import strategies as st

import csi_files

H = csi_files.whole_numbers(np.random.default_rng(0), 56, 2, 3)
LINES = csi_files.table(H[:4]).splitlines()


def saved(save, *arrays, **variables):
    file = io.BytesIO()
    save(file, *arrays, **variables)
    return file.getvalue()


def edited(line, *replacement):
    return "\n".join([*LINES[: line - 1], *replacement, *LINES[line:]]).encode()


def npy_header(shape):
    header = {"descr": "<c16", "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, header)


def zipped(name, content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return file.getvalue()


def mat_declaring(size, content):
    deflated = zlib.compress(struct.pack("<II", 14, size) + content)
    return MAT[:128] + struct.pack("<II", 15, len(deflated)) + deflated


def hdf5(**dataset):
    file = io.BytesIO()
    with h5py.File(file, "w") as container:
        container.create_dataset("H", dtype=complex, **dataset)
    return file.getvalue()


NPY, NPZ = saved(np.save, H), saved(np.savez_compressed, H=H)
MAT = saved(scipy.io.savemat, {"H": H})
WITH_NAN = H.copy()
WITH_NAN[5, 1, 2] = np.nan
FORMATS = "can be .npy, .* Nexmon log"
ESP32_ROW = b"CSI_DATA,AP,3C:71:BF:6D:2A:78,-73,11,1,0,1,1,80.36,6,[101 -48 5 0 23 12 ]\n"


def touchstone(n_ports):
    """One frequency of a network analyser's file."""
    rows = [b" 0.5 -0.1" * 4] if n_ports == 2 else [b" 0.5 -0.1" * n_ports] * n_ports
    return b"2.4" + b"\n".join(rows) + b"\n"


FILES = {
    "empty": (b"", "is empty"),
    "picture": (b"\x89PNG\r\n\x1a\n" + bytes(99), "format is not known"),
    "prose": (b"Dear colleague,\nthe data follows soon.", f"found no table.*{FORMATS}"),
    "Touchstone, 2 ports": (b"! VNA\n# GHz S MA R 50\n" + 9 * touchstone(2), FORMATS),
    "Touchstone, 4 ports": (b"# Hz S RI R 50\n" + 9 * touchstone(4), FORMATS),
    "Touchstone, no options": (9 * touchstone(3), FORMATS),
    "ESP32": (3 * ESP32_ROW, FORMATS),
    "ESP32 with header": (b"type,role,mac,rssi,channel,timestamp,len,data\n" + ESP32_ROW, FORMATS),
    "pcapng": (b"\n\r\r\n" + bytes(99), "editcap"),
    "pcap of other traffic": (csi_files.pcap([bytes(274)]), "no Nexmon CSI"),
    "pickle": (pickle.dumps(H), "pickle"),
    "workbook": (zipped("xl/workbook.xml", ""), "Excel"),
    "objects": (saved(np.save, np.array([{}, H], object)), "pickled"),
    "strings": (saved(np.save, np.array(["a", "b"])), "text in place of"),
    "npy cut off": (NPY[:-9], "cut off"),
    "npz cut off": (NPZ[:-30], "cut off"),
    "mat cut off": (MAT[:-9], "cut off"),
    "mat header cut off": (MAT[:100] + b"\0", "cut off"),
    "v7.3 cut off": (hdf5(data=H)[:-99], "cut off"),
    "mat with a bad type code": (MAT[:184] + b"\xc8\x5a" + MAT[186:], "damaged"),
    "mat cell": (
        saved(scipy.io.savemat, {"H": np.array([1, "a"], object)}),
        r"cell array .* --variable 'H\{1\}'",
    ),
    "two channels": (saved(np.savez, up=H, down=H), "--variable, from 'up' .* 'down'"),
    "unclear axes": (saved(np.save, H.transpose(1, 2, 0)), "56 antennas .* name them with --axes"),
    "two axes": (saved(np.save, H[:, 0]), r"\(56, 3\) is unclear"),
    "five axes": (saved(np.save, H[None, None]), "1 to 4 axes; name them with --axes"),
    "no entries": (saved(np.save, H[:, :0]), "empty"),
    "NaN": (saved(np.save, WITH_NAN), "NaN .* subcarrier 5, rx 1, tx 2"),
    "zeros": (saved(np.save, 0 * H), "zero"),
    "missing cell": (edited(4, "0,0,2,,1"), "line 4: the cell for real is missing"),
    "missing last cell": (edited(4, "0,0,2,1"), "line 4: the cell for imag is missing"),
    "missing row": (edited(9), "line 8: the entry for subcarrier 1, rx 0, tx 1 is missing"),
    "missing last row": (edited(25), "line 24: .* subcarrier 3, rx 1, tx 2 is missing"),
    "duplicate": (edited(9, LINES[8], "", LINES[2]), "line 11: duplicate .* line 3"),
    "word": (edited(5, "0,1,0,#REF!,1"), "line 5: real must be a number, got '#REF!'"),
    "error value": (edited(5, "#N/A,1,0,1,1"), "line 5: subcarrier must be a number"),
    "thousands": (edited(5, '0,1,0,"1,234",1'), "line 2 has a point .* line 5 a comma"),
    "infinite": (edited(5, "0,1,0,inf,1"), "line 5: real must be finite"),
    "fraction": (edited(5, "0,1.5,0,1,1"), "line 5: rx must be a whole number"),
    "commas twice": (edited(5, "0,1,0,1,5,2,5"), "line 5: 7 cells under 5 headings"),
    "no imag": (edited(1, "subcarrier,rx,tx,real,other"), "line 1: the header needs"),
    "header alone": (LINES[0].encode(), "no rows"),
    "ragged matrix": (b"1+2i,3\n4i,5\n6i", "line 3: the cell for column 2 is missing"),
    "log without CSI": (csi_files.atheros_packet(H[:0]), "no whole packet with CSI"),
    "huge npy": (npy_header((10**6, 64, 4, 4)), "size limit"),
    "huge npz": (zipped("H.npy", npy_header((10**6, 64, 4, 4))), "size limit"),
    "huge mat": (mat_declaring(2**31, b""), "size limit"),
    "mat larger than declared": (mat_declaring(64, bytes(1 << 24)), "not of the size it declares"),
    "huge v7.3": (hdf5(shape=(4, 4, 64, 10**6), chunks=True), "size limit"),
    "huge delay": (b"tap,re,im\n0,1,0\n2000000000,1,0", "size limit"),
    "link": (hdf5(shape=(3, 2, 56), external=[("other.bin", 0, 5376)]), "link to another file"),
}


@pytest.mark.parametrize("name", FILES)
def test_the_cause_is_named(name, tmp_path):
    content, cause = FILES[name]
    (tmp_path / "file").write_bytes(content)
    tracemalloc.start()
    with pytest.raises(ValueError, match=f"^{tmp_path}/file: .*{cause}") as error:
        read_csi(tmp_path / "file")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "\n" not in str(error.value)
    assert peak < 1 << 22


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"variable": "h"}, "variable must be one of H"),
        ({"axes": "subcarier,rx,tx"}, "did you mean 'subcarrier'"),
        ({"axes": "rx,rx,tx"}, "each axis once"),
        ({"axes": "rx,tx"}, "too few"),
        ({"axes": "subcarrier,rx=5,tx=3"}, "do not fit"),
        ({"axes": "subcarrier,tx=3,rx=2"}, "would shuffle"),
        ({"axes": "subcarrier,part,tx"}, "part must be .* complex"),
        ({"axes": "subcarrier,user,tx"}, "user axis has 2 entries; .* user:0 to user:1"),
        ({"axes": "subcarrier,user:2,tx"}, "entry of user .* from 0 to 1"),
        ({"axes": "tap,rx,tx", "fft_len": 32}, "fft_len must be .* at least 56"),
    ],
)
def test_a_wrong_option_is_named(options, cause, tmp_path):
    (tmp_path / "file").write_bytes(NPZ)
    with pytest.raises(ValueError, match=cause):
        read_csi(tmp_path / "file", **options)


@pytest.mark.parametrize(("start", "size"), [(b"", 2**30 + 1), (b"0,0,0,1,1\n" * 999, 2**28 + 1)])
def test_a_large_file_is_refused_unread(start, size, tmp_path):
    (tmp_path / "file").write_bytes(start)
    os.truncate(tmp_path / "file", size)
    with pytest.raises(ValueError, match=f"size limit of {size >> 20} MiB"):
        read_csi(tmp_path / "file")


def test_what_is_not_a_file_is_never_opened(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in [("pipe", "ordinary file"), (".", "ordinary file"), ("gone", "no such")]:
        with pytest.raises(OSError, match=cause):
            read_csi(tmp_path / name)


SOUND = {
    "npy": NPY,
    "npz": NPZ,
    "mat": MAT,
    "csv": edited(1, LINES[0]),
    "Atheros": 2 * csi_files.atheros_packet(H),
    "Intel": 2 * csi_files.intel_packet(H[:30]),
    "QCA9300": 2 * csi_files.qca9300_frame(H),
    "AX210": 2 * csi_files.ax210_frame(H),
    "USRP": 2 * csi_files.usrp_frame(H),
    "Nexmon": csi_files.pcap(csi_files.nexmon_packets(np.resize(H, (64, 2, 2)), "4358")),
}


@pytest.mark.parametrize("name", SOUND)
@given(st.dictionaries(st.integers(0, 260), st.integers(0, 255)), st.none() | st.integers(1, 900))
def test_damage_gives_a_channel_or_an_error(name, tmp_path, changes, length):
    content = bytearray(SOUND[name])
    for place, byte in changes.items():
        content[place] = byte
    (tmp_path / "file").write_bytes(content[:length])
    try:
        channel = read_csi(tmp_path / "file").channel
    except ValueError as error:
        assert str(error).startswith(str(tmp_path))
    else:
        assert channel.ndim == 4 and np.isfinite(channel).all()


def test_a_real_number_in_brackets_is_not_taken_as_positive(tmp_path):
    (tmp_path / "h.csv").write_bytes(edited(3, LINES[2].rsplit(",", 1)[0] + ",(0.5)"))
    with pytest.raises(ValueError, match=r"line 3.*\(0\.5\)"):
        read_csi(tmp_path / "h.csv")
