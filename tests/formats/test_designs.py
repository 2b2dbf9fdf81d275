import dataclasses

import numpy as np
import pytest
import scipy.io
from gnuradio.dfrc import design
from gnuradio.dfrc.formats import load_design, read_csi, save_design

from support import ROOT, complex_normal

H = complex_normal(np.random.default_rng(0), 4, 2, 3)
SUBCARRIERS = [-2, -1, 1, 2]
DESIGN = design.solve(H, "isi-min", [20, -40], 0.3)


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".NPZ"])
def test_round_trip(suffix, tmp_path):
    path = tmp_path / f"design{suffix}"
    save_design(path, DESIGN, H, subcarriers=SUBCARRIERS)
    save_design(path, load_design(path))
    loaded = load_design(path)
    expected = vars(DESIGN) | {"channel": H, "subcarriers": SUBCARRIERS}
    for field in dataclasses.fields(loaded):
        np.testing.assert_array_equal(getattr(loaded, field.name), expected[field.name])
    assert loaded.one_tap is True
    assert list(tmp_path.iterdir()) == [path]
    np.testing.assert_array_equal(read_csi(path).channel[0], H)
    np.testing.assert_array_equal(read_csi(path).subcarriers, SUBCARRIERS)


@pytest.mark.parametrize(("suffix", "load"), [(".npz", np.load), (".mat", scipy.io.loadmat)])
def test_opens_without_this_module(suffix, load, tmp_path):
    save_design(tmp_path / f"design{suffix}", DESIGN)
    stored = load(tmp_path / f"design{suffix}")
    np.testing.assert_array_equal(stored["precoder"], DESIGN.precoder)
    assert stored["format_version"] == 1
    assert "channel" not in stored


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_version_1_still_loads(suffix):
    loaded = load_design(ROOT / "tests" / "data" / f"design_v1{suffix}")
    assert (loaded.scheme, loaded.one_tap, loaded.theta_deg) == ("ar-max", False, (20.0,))
    assert loaded.subcarriers.tolist() == SUBCARRIERS
    rate = design.joint_rate(loaded.channel, loaded.precoder, loaded.noise_var)
    assert rate == pytest.approx(loaded.rate)


def test_a_precoder_from_matlab_is_enough(tmp_path):
    scipy.io.savemat(tmp_path / "mine.mat", {"precoder": H[:, 0]})
    loaded = load_design(tmp_path / "mine.mat")
    assert loaded.precoder.shape == (4, 3, 1)
    assert (loaded.one_tap, loaded.subcarriers) == (False, None)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ({"format_version": 2, "weights": H}, "format version 2, and this release reads up to 1"),
        ({"H": H}, "no variable 'precoder'"),
        ({"precoder": np.array([None])}, "pickled"),
        ({"precoder": H * np.nan}, "NaN"),
        ({"precoder": np.ones(3)}, r"shape \(3,\)"),
        ({"precoder": H, "channel": H}, "channel must have shape"),
        ({"precoder": H, "subcarriers": [3, 2, 1, 0]}, "ascending"),
        ({"precoder": H, "one_tap": "no"}, "one_tap must be real"),
    ],
)
def test_a_bad_file_is_named(contents, cause, tmp_path):
    np.savez(tmp_path / "bad.npz", **contents)
    with pytest.raises(ValueError, match=f"bad.npz: .*{cause}"):
        load_design(tmp_path / "bad.npz")


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"\.npz or \.mat"):
        save_design(tmp_path / "design.npy", DESIGN)
