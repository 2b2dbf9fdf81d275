"""Files that MATLAB itself wrote, which SciPy ships, read as SciPy reads them."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
from gnuradio.dfrc.formats import read_csi

FOLDER = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="this SciPy has no test data")


@pytest.mark.parametrize("release", ["6.1_SOL2", "6.5.1_GLNX86", "7.1_GLNX86", "7.4_GLNX86"])
def test_level_5(release):
    cube, struct = (FOLDER / f"test{name}_{release}.mat" for name in ("3dmatrix", "struct"))
    np.testing.assert_array_equal(read_csi(cube).channel[0], scipy.io.loadmat(cube)["test3dmatrix"])
    expected = scipy.io.loadmat(struct, simplify_cells=True)["teststruct"]["complexfield"]
    np.testing.assert_array_equal(read_csi(struct, axes="tx").channel.ravel(), expected)


def test_version_7_3():
    csi = read_csi(FOLDER / "testhdf5_7.4_GLNX86.mat", axes="rx,tx")
    np.testing.assert_allclose(csi.channel[0, 0], [np.arange(9) * np.pi / 4])
