"""The Design object, the metrics, bad input, and schemes of the user's own."""

import dataclasses
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.dfrc import design
from numpy.testing import assert_allclose

from design_support import beam, gain_of
from support import ROOT, complex_normal


@pytest.fixture
def H(rng):
    return complex_normal(rng, 6, 2, 4)


@pytest.mark.parametrize("scheme", design.SCHEMES)
def test_a_design_reports_what_its_precoder_does(H, scheme):
    arrays = {"spacing": 0.4, "n_radar_rx": 3, "radar_spacing": 0.9}
    found = design.solve(H, scheme, [25.0, -40.0], 0.4, 0.05, 2.0, **arrays)
    F = found.precoder
    rate = design.one_tap_rate if scheme == "isi-min" else design.joint_rate
    assert found.one_tap == (scheme == "isi-min")
    assert found.rate == pytest.approx(rate(H, F, 0.05))
    assert_allclose(found.effective_channel, H @ F, atol=1e-12)
    assert_allclose(found.beam_gains, design.beam_pattern(F, [25, -40], spacing=0.4) / 2)
    for angle, loss_db in zip(found.theta_deg, found.crb_losses_db, strict=True):
        radar_only = np.sqrt(2) * beam(4, angle, 0.4)[None, :, None]
        ratio = design.crb(F, angle, **arrays) / design.crb(radar_only, angle, **arrays)
        assert loss_db == pytest.approx(10 * np.log10(ratio))
    assert (found.beam_gain, found.crb_loss_db) == (min(found.beam_gains), max(found.crb_losses_db))
    assert {type(x) for x in (found.rate, found.beam_gain, found.crb_loss_db)} == {float}


def test_metrics_on_a_case_worked_by_hand():
    H, F = np.array([[[2.0, 1.0], [0.0, 3.0]]]), np.eye(2)[None]
    assert design.isi_power(H, F) == 1
    assert design.isi_power(H, F, gain=1) == 6
    assert design.one_tap_rate(H, F, 1.0) == pytest.approx(np.log2(3 * 10))
    assert design.one_tap_rate(H, F, 1.0, gain=1) == pytest.approx(np.log2(4 / 3 * 6 / 5))
    assert design.joint_rate(H, F, 1.0) == pytest.approx(np.log2(6 * 10 - 9))
    assert_allclose(design.beam_pattern(F, [-60, 0, 35]), 1)
    assert design.pattern_nmse(2 * F, F) == pytest.approx(9)
    assert design.crb(F, 10.0, exact=False) == pytest.approx(2 * design.crb(F, 10.0))


def test_a_design_is_immutable_and_can_be_sent_to_a_worker(H):
    found = design.solve(H, "optimal")
    before = found.effective_channel.copy()
    H[:] = 0
    assert_allclose(found.effective_channel, before)
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.rate = 0
    with pytest.raises(ValueError, match="read-only"):
        found.precoder[0] = 0
    assert pickle.dumps(found)


def test_evaluate_wraps_a_copy(H):
    solved = design.solve(H, "isi-min", 20.0)
    F = solved.precoder.copy()
    wrapped = design.evaluate(H, F, one_tap=True, theta_deg=20.0)
    F[:] = 0
    assert (wrapped.scheme, wrapped.rate) == ("fixed", solved.rate)
    assert wrapped.beam_gain == pytest.approx(gain_of(wrapped.precoder, 20.0))
    assert design.evaluate(H, F).crb_loss_db == np.inf
    with pytest.raises(ValueError, match=r"precoder must have shape \[6, 4"):
        design.evaluate(H, F[:, :3])


def test_any_array_of_numbers_is_a_channel(H):
    expected = design.solve(H).rate
    for spelling in (H.tolist(), H.astype(np.complex64), np.asfortranarray(H), H.astype(">c16")):
        assert design.solve(spelling).rate == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("scheme", design.SCHEMES)
def test_endfire(H, scheme):
    assert np.isfinite(design.solve(H, scheme, 90, sector_deg=10).crb_loss_db)


@pytest.mark.parametrize(
    "bad",
    [
        np.ones((2, 4)),
        np.ones((0, 2, 4)),
        np.full((1, 2, 4), np.nan),
        np.full((1, 2, 4), np.inf),
        np.full((1, 2, 4), 1e200),
        np.full((1, 2, 4), 1e-200),
        [[[1, 2], [3]]],
        "channel",
        None,
    ],
)
def test_a_bad_channel_is_named(bad):
    with pytest.raises(ValueError, match=r"^H must"):
        design.solve(bad)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("scheme", "armax"),
        ("scheme", None),
        ("theta_deg", 91),
        ("theta_deg", []),
        ("theta_deg", [[1, 2]]),
        ("theta_deg", "20"),
        ("rho", -0.1),
        ("rho", 1.1),
        ("rho", np.nan),
        ("noise_var", -1),
        ("noise_var", 0),
        ("noise_var", 1e-320),
        ("power", 0),
        ("power", 1e300),
        ("normalize", "no"),
        ("solver", "slow"),
        ("spacing", 0),
        ("weights", [1, 2]),
        ("weights", 0),
        ("sector_deg", -1),
        ("n_radar_rx", 1.5),
        ("radar_spacing", -1),
        ("min_beam_gain", 0.5),
        ("max_crb_loss_db", 1.0),
    ],
)
def test_a_bad_setting_is_named(H, name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        design.solve(H, **{name: value})
    with pytest.raises(ValueError, match=f"^{name} "):
        design.check_settings(4, **{name: value})


def test_bad_settings_of_the_optimal_design(H):
    with pytest.raises(ValueError, match=r"^min_beam_gain must be one number, or one for each"):
        design.solve(H, "optimal", [0, 20], min_beam_gain=[0.1, 0.1, 0.1])
    with pytest.raises(ValueError, match="did you mean 'min_beam_gain'"):
        design.check_settings(4, scheme="optimal", min_gain=0.5)
    with pytest.raises(ValueError, match=r"^warm_start"):
        design.solve(H, "optimal", warm_start=H)
    with pytest.raises(ValueError, match=r"^sector_deg is too wide"):
        design.check_settings(64, scheme="optimal", sector_deg=180)


def test_the_fast_solvers_load_neither_the_scheduler_nor_an_optimiser():
    program = """
import sys
from gnuradio.dfrc import design
for scheme in design.SCHEMES:
    design.solve([[[1, 2j, 3]], [[1j, 0, 1]], [[2, 1, 1]], [[0, 1, 1j]]], scheme)
assert not {"gnuradio.gr", "pmt", "cvxpy", "scipy.optimize"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=100)


def test_a_function_gets_the_settings_and_its_own_copy_of_the_channel(H):
    def mine(H, **keywords):
        assert keywords == {"theta_deg": 10.0, "rho": 0.3, "noise_var": 0.1, "power": 2.0}
        H[:] = 0
        return np.tile(np.sqrt(2) * beam(4, 10.0)[:, None], (len(H), 1, 1))

    found = design.solve(H, mine, 10.0, 0.3, 0.1, 2.0)
    assert (found.scheme, found.precoder.shape) == ("mine", (6, 4, 2))
    assert found.beam_gain == pytest.approx(1)
    assert found.rate > 1


def test_the_example_by_file_and_by_module(H, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    for scheme in (f"{ROOT}/examples/own_scheme.py:one_stream", "own_scheme:one_stream"):
        radar, user = (design.solve(H, scheme, 20.0, rho) for rho in (0, 1))
        assert radar.beam_gain == pytest.approx(1)
        assert user.rate > radar.rate


def test_an_edited_file_is_read_again(H, tmp_path):
    path = tmp_path / "mine.py"
    for edit, amplitude in enumerate([0.1, 0.2]):
        path.write_text(f"def f(H, **_): return [[[{amplitude}]] * 4] * len(H)")
        os.utime(path, (edit, edit))
        assert design.solve(H, f"{path}:f").beam_gain == pytest.approx(4 * amplitude**2)


@pytest.mark.parametrize(
    ("scheme", "cause"),
    [
        ("missing.py:f", "FileNotFoundError"),
        ("no_such_module:f", "ModuleNotFoundError"),
        ("math:pi", "has no function 'pi'"),
        (lambda H: H, "raised TypeError"),
        (lambda H, **_: None, "array of numbers"),
        (lambda H, **_: H, r"must have shape \[6, 4"),
        (lambda H, **_: np.full((6, 4, 2), np.nan), "finite"),
        (lambda H, **_: np.zeros((6, 4, 3)), "at most 2 streams"),
        (lambda H, **_: np.ones((6, 4, 2)), "within power=1, got 8"),
    ],
)
def test_a_faulty_scheme_is_named_with_its_cause(H, scheme, cause):
    with pytest.raises(ValueError, match=f"^scheme .*{cause}"):
        design.solve(H, scheme)
