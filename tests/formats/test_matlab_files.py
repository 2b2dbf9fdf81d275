"""MATLAB's containers. SciPy ships some files that MATLAB itself wrote."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio.dfrc.formats import read_csi

from csi_files import mat73, whole_numbers

FOLDER = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
by_matlab = pytest.mark.skipif(not FOLDER.is_dir(), reason="this SciPy has no test data")


@by_matlab
@pytest.mark.parametrize("release", ["6.1_SOL2", "6.5.1_GLNX86", "7.1_GLNX86", "7.4_GLNX86"])
def test_level_5(release):
    cube, struct = (FOLDER / f"test{name}_{release}.mat" for name in ("3dmatrix", "struct"))
    np.testing.assert_array_equal(read_csi(cube).channel[0], scipy.io.loadmat(cube)["test3dmatrix"])
    expected = scipy.io.loadmat(struct, simplify_cells=True)["teststruct"]["complexfield"]
    np.testing.assert_array_equal(read_csi(struct, axes="tx").channel.ravel(), expected)


@by_matlab
def test_version_7_3():
    csi = read_csi(FOLDER / "testhdf5_7.4_GLNX86.mat", axes="rx,tx")
    np.testing.assert_allclose(csi.channel[0, 0], [np.arange(9) * np.pi / 4])


@by_matlab
@pytest.mark.parametrize("release", ["6.1_SOL2", "7.4_GLNX86"])
@pytest.mark.parametrize(
    ("name", "index", "values"),
    [("cell", "{4}", [1, 2, 3]), ("cellnest", "{2}{3}{2}", [5]), ("structarr", "(1).two", [2])],
)
def test_entries_that_matlab_wrote(release, name, index, values):
    csi = read_csi(FOLDER / f"test{name}_{release}.mat", variable=f"test{name}{index}", axes="tx")
    assert csi.channel.ravel().tolist() == values


@pytest.mark.parametrize("version", ["7", "7.3"])
def test_cells_and_structs_are_counted_from_1_down_the_columns(version, tmp_path):
    H = list(whole_numbers(np.random.default_rng(0), 6, 16, 2, 3))
    cells, path = np.empty((2, 2), object), tmp_path / "cells.mat"
    cells[0, 0], cells[1, 0], cells[0, 1], cells[1, 1] = H[0], H[1], H[2], {"csi": H[3]}
    if version == "7.3":
        mat73(path, H=cells, runs=[{"H": H[4]}, {"H": H[5]}])
    else:
        runs = np.array([(H[4],), (H[5],)], [("H", object)])
        scipy.io.savemat(path, {"H": cells, "runs": runs}, do_compression=True)
    for name, index in {"H{2}": 1, "H{1,2}": 2, "H{4}": 3, "runs(2).H": 5}.items():
        np.testing.assert_array_equal(read_csi(path, variable=name).channel, [H[index]])
    with pytest.raises(ValueError, match="counted from 1, so it has no entry 0"):
        read_csi(path, variable="H{0}")


def test_octaves_hdf5_is_reversed_like_matlabs(tmp_path):
    H = whole_numbers(np.random.default_rng(0), 16, 2, 3)
    with h5py.File(tmp_path / "octave.h5", "w") as file:
        file["H/value"] = np.rec.fromarrays([H.T.real, H.T.imag], names="real,imag")
        file["H"].attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
    np.testing.assert_array_equal(read_csi(tmp_path / "octave.h5").channel, [H])
