from pathlib import Path

import numpy as np
import pytest
from gnuradio.dfrc.formats.paths import PathFile, PathSet, load_paths, save_paths
from hypothesis import given
from hypothesis import strategies as st

STORED = Path(__file__).parents[1] / "data" / "paths_v1.npz"
GOOD = {
    "carrier_hz": 5.8e9,
    "echo_gain": np.full((3, 4, 2), 1e-6j),
    "echo_delay_s": [1e-7, 2e-7],
    "echo_doppler_hz": [0, 50],
}
USER = {"user_gain": np.ones((2, 4, 1)), "user_delay_s": [0], "user_doppler_hz": [0]}


def written(folder, **changes):
    arrays = {name: value for name, value in (GOOD | changes).items() if value is not None}
    np.savez(folder / "paths.npz", **arrays)
    return folder / "paths.npz"


def test_a_stored_version_1_file_opens():
    paths = load_paths(STORED)
    assert (paths.carrier_hz, paths.truth_kind) == (5.8e9, ("car",))
    np.testing.assert_array_equal(paths.truth, [[30, -2, 10]])
    np.testing.assert_array_equal(paths.truth_gain_db, [-100])
    np.testing.assert_allclose(paths.echo.gain[1, 2], [10e-6j, 11e-6j], rtol=1e-6)
    np.testing.assert_array_equal(paths.echo[1:], [[1e-7, 2e-7], [0, 77]])
    assert [user.delay_s.tolist() for user in paths.users] == [[3e-7], [4e-7]]
    assert paths.spacings == {}


def test_the_spacings_reach_the_waveform_from_version_2_and_under_a_cubes_names(tmp_path):
    for path in (STORED.with_name("paths_v2.npz"), written(tmp_path, tx_spacing=0.7, rx_spacing=2)):
        save_paths(tmp_path / "again.npz", load_paths(path))
        fields = load_paths(tmp_path / "again.npz").waveform_fields
        assert (fields["spacing"], fields["radar_spacing"]) == (0.7, 2)


@given(shape=st.tuples(*[st.integers(1, 3)] * 2, st.integers(0, 3)), n_users=st.integers(0, 3))
def test_what_is_saved_is_loaded(tmp_path_factory, shape, n_users):
    rng = np.random.default_rng(0)
    echo, *users = (
        PathSet(1j * rng.random(shape, np.float32), *rng.random((2, shape[2])))
        for _ in range(1 + n_users)
    )
    path = tmp_path_factory.mktemp("paths") / "a.npz"
    save_paths(path, PathFile(carrier_hz=1e9, echo=echo, users=users))
    loaded = load_paths(path)
    np.testing.assert_equal([loaded.echo, *loaded.users], [echo, *users])


def test_columns_and_a_lone_target_are_taken_as_meant(tmp_path):
    paths = load_paths(written(tmp_path, echo_delay_s=[[1e-7], [2e-7]], truth=[30, 1, 5]))
    assert (paths.echo.delay_s.shape, paths.truth.shape) == ((2,), (1, 3))


def test_other_programs_types_and_layouts_are_taken_as_meant(tmp_path):
    gain = np.arange(24).reshape(3, 4, 2) * 1e-6j
    arrays = {"echo_gain": np.asfortranarray(gain.astype(">c16")), "carrier_hz": [[5_800_000_000]]}
    paths = load_paths(written(tmp_path, **arrays))
    np.testing.assert_array_equal(paths.echo.gain, gain)
    assert paths.carrier_hz == 5.8e9


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"carrier_hz": None}, "carrier_hz is missing"),
        ({"carrier_hz": 5.8}, "carrier_hz must be"),
        ({"carrier_hz": [1e9, 2e9]}, "carrier_hz must"),
        ({"format_version": 3}, "format_version is 3.*upgrade"),
        ({"spacing": 0.026}, "spacing, in wavelengths, must be"),
        ({"radar_spacing": [0.5, 1]}, "radar_spacing must be one number"),
        ({"spacing": 0.7, "tx_spacing": 2}, "spacing and tx_spacing mean the same"),
        ({"echo_gain": None}, "echo_gain is missing"),
        ({"echo_doppler_hz": None}, "echo_doppler_hz is missing"),
        (dict.fromkeys(list(GOOD)[1:]), "needs echo_gain or user_gain"),
        ({"echo_gain": np.ones((4, 2))}, r"echo_gain must be \[rx, tx, path\]"),
        ({"echo_gain": np.full((3, 4, 2), np.nan)}, "echo_gain must be finite"),
        ({"echo_gain": np.full((3, 4, 2), -95.0)}, "echo_gain must be amplitudes"),
        ({"echo_gain": np.array([{}])}, "echo_gain: .*pickled"),
        ({"echo_delay_s": [1e-7]}, "echo_delay_s must hold 2 values"),
        ({"echo_delay_s": [-1, 0]}, "echo_delay_s must be at least 0"),
        ({"echo_delay_s": [1j, 0]}, "echo_delay_s must hold real numbers"),
        ({"echo_doppler_hz": ["a", "b"]}, "echo_doppler_hz must hold real numbers"),
        (USER | {"user_gain": np.ones((2, 3, 1))}, "user_gain has 3 transmit antennas"),
        (USER | {"user2_gain": np.ones((2, 4, 1))}, "user2_gain is out of turn"),
        ({"truth": np.ones((3, 2))}, r"truth must be \[target, 3\]"),
        ({"truth": [[30, 0, 120]]}, "angle in truth"),
        ({"truth": [[30, 0, 0]], "truth_gain_db": [1, 2]}, "truth_gain_db must"),
        ({"truth": [[30, 0, 0]], "truth_kind": [b"car"]}, "truth_kind: it holds"),
        ({"truth_kind": ["car"]}, "truth_kind must"),
    ],
)
def test_a_malformed_file_gets_one_line_that_names_the_array(tmp_path, changes, message):
    with pytest.raises(ValueError, match=rf"paths\.npz: .*{message}") as caught:
        load_paths(written(tmp_path, **changes))
    assert "\n" not in str(caught.value)


def test_a_file_cut_anywhere_is_refused(tmp_path):
    whole = STORED.read_bytes()
    for size in range(0, len(whole), 97):
        (tmp_path / "cut.npz").write_bytes(whole[:size])
        with pytest.raises(ValueError, match=r"cut\.npz"):
            load_paths(tmp_path / "cut.npz")
