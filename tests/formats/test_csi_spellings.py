"""One channel, saved in every format and spelling, reads back the same and gives one design."""

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio.dfrc import design
from gnuradio.dfrc.formats import read_csi

import csi_files
from csi_files import HT20, table

H = csi_files.whole_numbers(np.random.default_rng(0), 56, 2, 3)
CENTRED = np.zeros((64, 2, 3), complex)
CENTRED[HT20 + 32] = H
DC_FIRST = np.fft.ifftshift(CENTRED, axes=0)
TAPS = np.fft.ifft(DC_FIRST, axis=0)
CLEAN = table(H)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
FLAT = H.reshape(56, 6)


def npy(array):
    return lambda path: np.save(path.open("wb"), array)


def mat(compress=False, **variables):
    return lambda path: scipy.io.savemat(path.open("wb"), variables, do_compression=compress)


def hdf5(**datasets):
    def write(path):
        with h5py.File(path, "w") as file:
            file.update(datasets)

    return write


def raw(data):
    return lambda path: path.write_bytes(data.encode() if isinstance(data, str) else data)


def without_null_rows(text):
    return "\n".join(row for row in text.split("\n") if not row.endswith(",0.0,0.0"))


def matrix_text(rows, cell, delimiter):
    return "\n".join(delimiter.join(cell.format(complex(h)) for h in row) for row in rows)


FILES = {
    "npy": (npy(H), {}),
    "npy, single precision, big-endian": (npy(np.asfortranarray(H.astype(">c8"))), {}),
    "npy trace": (npy(np.stack([H, 2 * H])), {}),
    "npy in MATLAB's order": (npy(H.transpose(1, 2, 0)), {"axes": "Rx, Tx, Subcarriers"}),
    "npy with idle axes": (npy(H[None, :, None]), {"axes": ["subcarrier", "rx", "tx"]}),
    "centred nulls": (npy(CENTRED), {}),
    "NaN nulls": (npy(np.where(CENTRED.any(axis=(1, 2), keepdims=True), CENTRED, np.nan)), {}),
    "DC first": (npy(DC_FIRST), {}),
    "impulse response": (npy(TAPS.transpose(2, 1, 0)), {"axes": "tx,rx,tap"}),
    "npz": (lambda path: np.savez(path.open("wb"), H=H, snr=3, freq=np.arange(56)), {}),
    "npz, compressed": (
        lambda path: np.savez_compressed(path.open("wb"), up=2 * H, down=H),
        {"variable": "down"},
    ),
    "npz with indices": (
        lambda path: np.savez(path.open("wb"), H=H[::-1], subcarriers=HT20[::-1]),
        {},
    ),
    "mat v6": (mat(H=H, note="lab", cells=np.array([1, "a"], object)), {}),
    "mat v7": (mat(True, H=H, fc=5.8e9), {}),
    "mat struct": (mat(True, run={"fc": 1, "link": {"H": H}}), {"variable": "run.link.H"}),
    "mat v7.3": (lambda path: csi_files.mat73(path, H=H), {}),
    "HDF5": (hdf5(H=H), {}),
    "HDF5, in a group": (hdf5(**{"run/up": 2 * H, "run/down": H}), {"variable": "/run/down"}),
    "HDF5, re and im": (hdf5(H=np.rec.fromarrays([H.real, H.imag], names="Re,Im")), {}),
    "parts last": (npy(np.stack([H.real, H.imag], -1)), {"axes": "subcarrier,rx,tx,part"}),
    "parts interleaved": (npy(FLAT.view(float)), {"axes": "subcarrier,rx=2,tx=3,part"}),
    "csv": (raw(CLEAN), {}),
    "csv from 1": (raw(table(H, first=1)), {}),
    "csv, rows reversed": (raw("\n".join(CLEAN.split()[:1] + CLEAN.split()[:0:-1])), {}),
    "csv, other order": (raw(table(H.transpose(2, 0, 1), "tx,subcarrier,rx,real,imag")), {}),
    "csv trace": (raw(table(np.stack([H, 2 * H]), "packet,sc,rx,tx,re,im")), {}),
    "csv without header": (raw(table(H, None)), {}),
    "csv, Python's complex": (raw(table(H, "subcarrier,rx,tx,h", "{0!r}")), {}),
    "csv, MATLAB's complex": (raw(table(H, "k,rx,tx,value", "{0.real:g}{0.imag:+g}i")), {}),
    "csv, spaced complex": (raw(table(H, "k,rx,tx,csi", "{0.real:g} + {0.imag:g}i")), {}),
    "csv taps": (raw(table(TAPS, "tap,rx,tx,real,imag", first=1)), {"fft_len": 64}),
    "csv, null rows left out": (raw(without_null_rows(table(DC_FIRST))), {}),
    "csv, null rows left out, from 1": (raw(without_null_rows(table(DC_FIRST, first=1))), {}),
    "csv, long headings": (raw(table(H, "Subcarrier index,RX Antenna,tx_idx,Re(H),Im(H)")), {}),
    "csv from pandas, with a time": (
        raw(table(H[None, None], ",packet,sc,rx,tx,re,im,time", "{0.real},{0.imag},0.5")),
        {},
    ),
    "csv with units": (raw(CLEAN.replace("imag\n", "imag\n-,,index,[V/V],(1e-3 V)\n")), {}),
    "savetxt": (raw("# CSI of rx and tx\n# " + CLEAN.replace(",", " ")), {}),
    "savetxt matrix": (lambda path: np.savetxt(path, FLAT), {"axes": "subcarrier,rx=2,tx=3"}),
    "writematrix": (
        raw(matrix_text(H.reshape(56, 6, order="F"), "{0.real:g}{0.imag:+g}i", ",")),
        {"axes": "subcarrier,tx=3,rx=2"},
    ),
    "byte-order mark, CRLF": (raw(CLEAN.replace("\n", "\r\n").encode("utf-8-sig")), {}),
    "UTF-16, tabs": (raw(CLEAN.replace(",", "\t").encode("utf-16")), {}),
    "UTF-16 unmarked": (raw(CLEAN.encode("utf-16-be")), {}),
    "decimal commas": (raw("sep=;\n" + EUROPEAN), {}),
    "title, empty rows": (
        raw(("Büro, 3. Mai;;;;\n;;;;\n" + EUROPEAN.upper() + ";;;;\n\n").encode("cp1252")),
        {},
    ),
    "Atheros": (raw(csi_files.atheros_packet(H)), {}),
    "Atheros, by reciprocity": (raw(csi_files.atheros_packet(H.swapaxes(1, 2))), {}),
    "Atheros router": (raw(b"\xff" + 2 * csi_files.atheros_packet(H, order=">")), {}),
    "PicoScenes QCA9300": (raw(csi_files.qca9300_frame(H)), {}),
    "PicoScenes USRP": (raw(csi_files.usrp_frame(H)), {}),
}


@pytest.mark.parametrize("name", FILES)
def test_gives_the_same_design(name, tmp_path):
    write, options = FILES[name]
    write(tmp_path / "channel")
    csi = read_csi(tmp_path / "channel", **options)
    assert "56 subcarriers, 2 rx, 3 tx" in csi.description
    np.testing.assert_allclose(csi.channel[0], H, atol=1e-9)
    found, expected = (design.solve(each, noise_var=70) for each in (csi.channel[0], H))
    assert found.rate == pytest.approx(expected.rate)
    np.testing.assert_allclose(*(design.covariance(d.precoder) for d in (found, expected)), 1e-6)


@pytest.mark.parametrize(
    "name",
    [name for name in FILES if any(word in name for word in ("null", "DC", "tap", "indices"))],
)
def test_null_tones_show_where_the_subcarriers_are(name, tmp_path):
    write, options = FILES[name]
    write(tmp_path / "channel")
    np.testing.assert_array_equal(read_csi(tmp_path / "channel", **options).subcarriers, HT20)


@pytest.mark.parametrize(
    ("name", "assumption"),
    [
        ("npy", "assumed axes subcarrier,rx,tx"),
        ("npy trace", "assumed axes snapshot,subcarrier,rx,tx"),
        ("npz", "variable 'H'"),
        ("DC first", "left out 8 null tones; assumed DC comes first"),
        ("csv without header", "assumed the columns subcarrier,rx,tx,real,imag"),
        ("csv with units", "skipped line 2 as a row of units"),
        ("decimal commas", "assumed commas in numbers are decimal commas"),
        ("Atheros, by reciprocity", "reciprocity"),
    ],
)
def test_says_what_it_assumed(name, assumption, tmp_path):
    FILES[name][0](tmp_path / "channel")
    assert assumption in read_csi(tmp_path / "channel").description


def test_a_short_impulse_response_is_the_sum_of_its_delays(tmp_path):
    np.save(tmp_path / "taps.npy", np.array([1, 0, 0.5j]))
    csi = read_csi(tmp_path / "taps.npy", axes="tap", fft_len=16)
    np.testing.assert_array_equal(csi.subcarriers, np.arange(-8, 8))
    expected = 1 + 0.5j * np.exp(-2j * np.pi * 2 * csi.subcarriers / 16)
    np.testing.assert_allclose(csi.channel[0, :, 0, 0], expected)


def test_the_result_cannot_be_changed(tmp_path):
    np.save(tmp_path / "H.npy", H)
    with pytest.raises(ValueError, match="read-only"):
        read_csi(tmp_path / "H.npy").channel[0] = 0
