import argparse
import dataclasses

import numpy as np
import pytest
import scipy.io
from gnuradio.dfrc.cli import cube_options
from gnuradio.dfrc.formats import cube as cube_file
from gnuradio.dfrc.formats import load_cube, save_cube
from gnuradio.dfrc.formats.cube import read_cube
from gnuradio.dfrc.radar.cube import Cube
from hypothesis import given, settings
from hypothesis import strategies as st

from csi_files import mat73
from support import ROOT, complex_normal

FACTS = {"carrier_hz": 24e9, "frequency_step_hz": 2e6, "time_step_s": 1e-4}
TIME_S, OFFSET_HZ = np.arange(20) * 1e-4, (np.arange(32) - 15.5) * 2e6


def echoes():
    """A wall at 30 m, and something at 12 m with 900 Hz of Doppler."""
    wall = np.exp(-2j * np.pi * OFFSET_HZ * 200e-9)
    mover = np.exp(2j * np.pi * np.subtract.outer(900 * TIME_S, OFFSET_HZ * 80e-9))
    antennas = np.exp(1j * np.add.outer(0.4 * np.arange(3), 0.8 * np.arange(2)))
    return wall[:, None, None] + 0.3 * mover[..., None, None] * antennas


H = echoes()


def full_cube(n_tx=2):
    rng = np.random.default_rng(0)
    return Cube(
        H[:6, :8, :, :n_tx],
        5 + TIME_S[[0, 1, 2, 4, 5, 6]],
        24e9 + 2e6 * np.array([-4, -3, -2, -1, 1, 2, 3, 4]),
        24e9,
        rx_spacing=0.6,
        tx_spacing=1.8,
        tx_offset_s=5e-5,
        noise_var=0.01,
        lost=np.arange(6) == 2,
        sounding=complex_normal(rng, 8, n_tx, n_tx),
        sounding_step_s=4e-6,
    )


def npz(folder, **arrays):
    np.savez(folder / "cube.npz", **{k: v for k, v in arrays.items() if v is not None})
    return folder / "cube.npz"


def assert_is_the_echo(cube):
    np.testing.assert_allclose(cube.H, H, atol=1e-6)
    np.testing.assert_allclose(cube.time_s, TIME_S)
    np.testing.assert_allclose(cube.frequency_hz - cube.carrier_hz, OFFSET_HZ, atol=1.001e6)
    np.testing.assert_allclose(np.diff(cube.frequency_hz), 2e6)
    assert cube.carrier_hz == 24e9


@pytest.mark.parametrize(("suffix", "n_tx"), [(".npz", 2), (".mat", 2), (".mat", 1)])
def test_every_field_of_a_cube_is_kept(tmp_path, suffix, n_tx):
    cube, truth = full_cube(n_tx), [[[5.0, 12, -5.6, 7], [5.0, *[np.nan] * 3]]]
    save_cube(tmp_path / f"cube{suffix}", cube, truth)
    file = read_cube(tmp_path / f"cube{suffix}")
    for field in dataclasses.fields(Cube):
        assert field.name == "H" or field.name in cube_file._FACTS
        np.testing.assert_array_equal(getattr(file.cube, field.name), getattr(cube, field.name))
    np.testing.assert_array_equal(file.truth, truth)


def test_version_1_still_opens():
    cube, truth, *_ = read_cube(ROOT / "tests" / "data" / "cube_v1.npz")
    np.testing.assert_allclose(cube.H, H[:6, :8], atol=1e-6)
    assert (cube.time_s[0], cube.frequency_hz[4], cube.carrier_hz) == (5, 24.002e9, 24e9)
    assert (cube.rx_spacing, cube.tx_spacing, cube.tx_offset_s) == (0.6, 1.8, 5e-5)
    assert cube.lost.tolist() == [0, 0, 1, 0, 0, 0] and truth.tolist() == [[[5, 12, -5.6, 7]]]


def test_a_cube_too_large_to_be_read_again_is_not_saved(tmp_path, monkeypatch):
    monkeypatch.setattr(cube_file, "MAX_ENTRIES", 200)
    with pytest.raises(ValueError, match="holds 4 such snapshots, not 6"):
        save_cube(tmp_path / "cube.npz", full_cube())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "facts",
    [
        FACTS | {"other": np.ones((2, 2, 2), complex), "truth": np.ones(3)},
        {"time_s": TIME_S, "frequency_hz": 24e9 + OFFSET_HZ},
        {"time_s": TIME_S[:, None], "frequency_hz": OFFSET_HZ, "carrier_hz": 24_000_000_000},
    ],
)
def test_a_cube_file_that_another_program_wrote(tmp_path, facts):
    assert_is_the_echo(load_cube(npz(tmp_path, H=H, **facts)))
    scipy.io.savemat(tmp_path / "struct.mat", {"run": {"H": H, **facts}})
    assert_is_the_echo(load_cube(tmp_path / "struct.mat", variable="run.H"))


def test_matlab_v73(tmp_path):
    mat73(tmp_path / "cube.mat", H=H, **{name: np.array([[v]]) for name, v in FACTS.items()})
    assert_is_the_echo(load_cube(tmp_path / "cube.mat"))


@pytest.mark.parametrize(
    ("array", "axes"),
    [
        (H, None),
        (H.transpose(1, 0, 2, 3), "frequency,chirp,rx,tx"),
        (np.stack([H.real, H.imag], -1), "time,frequency,rx,tx,part"),
        (np.fft.ifftshift(H, 1), "time,bin,rx,tx"),
        (np.fft.ifft(np.fft.ifftshift(H, 1), axis=1), "time,tap,rx,tx"),
        (H.reshape(20, 32, 6), "time,frequency=32,rx=3,tx=2"),
    ],
)
def test_a_bare_array_with_keywords(tmp_path, array, axes):
    np.save(tmp_path / "H.npy", array)
    assert_is_the_echo(load_cube(tmp_path / "H.npy", axes=axes, **FACTS))
    assert_is_the_echo(load_cube(npz(tmp_path, adc=array, **FACTS), axes=axes))


def test_a_table(tmp_path):
    rows = [f"{','.join(map(str, place))},{H[place]}" for place in np.ndindex(H.shape)]
    (tmp_path / "H.csv").write_text("\n".join(["snapshot,subcarrier,rx,tx,value", *rows]))
    assert_is_the_echo(load_cube(tmp_path / "H.csv", **FACTS))


def test_saved_csi_says_all_of_itself():
    path = ROOT / "tests" / "data" / "csi_v1.mat"
    cube, stored = load_cube(path), scipy.io.loadmat(path, squeeze_me=True)
    np.testing.assert_allclose(cube.time_s, stored["times_s"])
    offsets_hz = stored["subcarriers"] * stored["spacing_hz"]
    np.testing.assert_allclose(cube.frequency_hz, stored["carrier_hz"] + offsets_hz, rtol=1e-12)


def test_a_wifi_log_has_its_own_times_and_tones(measured_csi):
    file = read_cube(measured_csi / "intel5300_3x2.dat")
    assert "assumed --carrier-hz" in file.description
    assert file.cube.time_step_s == pytest.approx(0.101, rel=0.01)
    assert np.ptp(file.cube.frequency_hz) == 56 * 312.5e3


def test_the_measured_street(measured_csi, tmp_path):
    cube = load_cube(measured_csi.parent / "measured" / "street_77ghz.npz")
    assert (cube.H.shape, cube.tx_spacing, cube.tx_offset_s) == ((255, 128, 4, 2), 2, 6e-5)
    assert cube.frequency_hz[0] == pytest.approx(77e9, abs=1)
    assert len(load_cube(npz(tmp_path, adc=cube.H), **FACTS)) == 255
    with pytest.raises(ValueError, match="name them with --axes"):
        load_cube(npz(tmp_path, adc=cube.H.transpose(1, 0, 2, 3)), **FACTS)


def test_options_win_over_the_file(tmp_path):
    path = npz(tmp_path, H=H, time_s=1 + 3 * TIME_S, frequency_hz=77e9 + OFFSET_HZ, rx_spacing=1)
    cube_options.add_arguments(parser := argparse.ArgumentParser())
    args = parser.parse_args(["--carrier-hz", "24e9", "--time-step-s", "1e-4", "--rx-spacing", "2"])
    assert_is_the_echo(cube := cube_options.load(args, path).cube)
    assert cube.rx_spacing == 2


def test_null_tones_are_left_out_and_snapshots_of_nan_are_lost(tmp_path):
    holed = H.copy()
    holed[:, 0], holed[:, 16], holed[3] = 0, np.nan, np.nan
    cube = load_cube(npz(tmp_path, H=holed, **FACTS))
    np.testing.assert_array_equal(cube.frequency_hz, np.delete(24e9 + OFFSET_HZ, [0, 16]))
    assert np.flatnonzero(cube.lost).tolist() == [3]
    np.testing.assert_allclose(cube.H[3], cube.H[~cube.lost].mean(axis=0), atol=1e-6)


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_any_scale(tmp_path, scale):
    cube = load_cube(npz(tmp_path, H=H * scale, noise_var=scale**2, **FACTS))
    np.testing.assert_allclose(cube.H / np.sqrt(cube.noise_var), H, atol=1e-6)


ONE_NAN = np.where(np.arange(H.size).reshape(H.shape) == 1000, np.nan, H)
BARE = dict.fromkeys(FACTS)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (BARE, "give --carrier-hz, --time-step-s, --frequency-step-hz$"),
        ({"time_step_s": None}, "give --time-step-s$"),
        ({"carrier_hz": 24}, "carrier_hz, in Hz, must be"),
        ({"carrier_hz": 2e7}, "below 0 Hz"),
        ({"carrier_hz": "24 GHz"}, "carrier_hz must be real numbers"),
        ({"carrier_hz": [24e9, 25e9]}, "carrier_hz must be one number"),
        ({"time_step_s": -1}, "time_step_s must be .* above 0"),
        ({"time_s": TIME_S[1:]}, "time_s has 19 entries, and the channel 20"),
        ({"time_s": TIME_S[::-1]}, "time_s must be finite and ascending"),
        ({"frequency_hz": 5e9 + OFFSET_HZ}, "away from carrier_hz"),
        ({"lost": [True]}, "lost has 1 entries"),
        ({"sounding": np.ones((3, 2, 2))}, "sounding must be"),
        ({"format_version": 2}, "format_version is 2.* upgrade"),
        ({"H": H[..., 0]}, "a cube is time,frequency,rx,tx; name them with --axes"),
        ({"H": H[:0]}, "empty"),
        ({"H": H.real}, "must be complex"),
        ({"H": 0 * H}, "zero or NaN everywhere"),
        ({"H": ONE_NAN}, "NaN .* snapshot 5"),
        (BARE | {"H": H.transpose(1, 0, 2, 3)}, "more stands still along its second axis"),
        (BARE | {"H": H.transpose(2, 3, 1, 0)}, "32 antennas; name them with --axes"),
        ({"echo_gain": 1}, "this is a path file"),
    ],
)
def test_the_cause_is_named(tmp_path, changes, cause):
    path = npz(tmp_path, **{"H": H} | FACTS | changes)
    with pytest.raises(ValueError, match=f"^{path}: .*{cause}"):
        load_cube(path)


def test_a_huge_array_is_refused_before_it_is_loaded(tmp_path):
    with (tmp_path / "H.npy").open("wb") as file:
        header = {"descr": "<c8", "fortran_order": False, "shape": (10**6, 64, 4, 4)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(ValueError, match="size limit"):
        load_cube(tmp_path / "H.npy", **FACTS)


@settings(max_examples=150)
@given(st.lists(st.tuples(st.floats(0, 0.999), st.integers(0, 255)), min_size=1, max_size=4))
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path, damage):
    save_cube(path := tmp_path / "cube.mat", full_cube()[:1])  # no checksum guards this format
    content = bytearray(path.read_bytes())
    for place, byte in damage:
        content[int(place * len(content))] = byte
    path.write_bytes(content)
    try:
        assert np.isfinite(load_cube(path).H).all()
    except ValueError as error:
        assert str(error).startswith(str(path))
