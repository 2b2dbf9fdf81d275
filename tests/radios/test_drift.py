"""Following the chains' phases from the leakage."""

import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.calibration.drift import Drift
from hypothesis import given
from hypothesis import strategies as st
from usrp_rig import TARGET, Rig, drifting

from support import complex_normal


def followed(first, now, noise=0.0, readings=3):
    drift, rng = Drift(*first.shape[::-1]), np.random.default_rng(0)
    for leakage in [first] * readings + [now] * 2 * readings:
        drift.update(leakage + noise * complex_normal(rng, *first.shape))
    return drift


@given(st.integers(1, 4), st.integers(1, 4), st.integers(0, 99))
def test_each_chains_phase_is_found_whatever_all_have_in_common(n_rx, n_tx, seed):
    rng = np.random.default_rng(seed)
    leakage = complex_normal(rng, n_rx, n_tx) + np.exp(2j * np.pi * rng.random((n_rx, n_tx))) * 2
    rx, tx = (np.radians(rng.uniform(-30, 30, n)) for n in (n_rx, n_tx))
    turns = np.exp(1j * (rx[:, None] + tx + rng.uniform(0, 7)))
    drift = followed(leakage, 0.8 * leakage * turns)
    assert np.diff(drift.rx) == pytest.approx(np.diff(rx), abs=2e-3)
    assert np.diff(drift.tx) == pytest.approx(np.diff(tx), abs=2e-3)
    assert drift.error_deg < 0.1 and not drift.trouble


def test_the_error_bar_covers_what_a_change_in_the_room_is_taken_for(rng):
    errors = []
    for _ in range(200):
        leakage = np.exp(2j * np.pi * rng.random((2, 2)))
        drift = followed(leakage, leakage + 0.1 * complex_normal(rng, 2, 2))
        errors += [
            np.degrees(np.ptp(each)) / 2**0.5 / drift.error_deg for each in (drift.tx, drift.rx)
        ]
    assert 0.9 < np.mean(np.array(errors) < 2) < 1


def test_the_error_bar_allows_for_a_drift_that_goes_on():
    drift = Drift(2, 1)
    for reading in range(12):
        drift.update(np.exp(1j * np.radians([[reading, -reading]])))
    lag_deg = 11 - np.degrees(drift.tx[0])
    assert lag_deg / 2 < drift.error_deg < 2 * lag_deg


def test_it_says_when_it_cannot_follow(rng):
    leakage = np.exp(2j * np.pi * rng.random((2, 2)))
    moved = followed(leakage, leakage + complex_normal(rng, 2, 2))
    weak = followed(leakage, leakage, noise=1, readings=70)
    assert "moved" in moved.trouble and "weak" in weak.trouble
    assert min(moved.error_deg, weak.error_deg) > 5 and moved.largest_deg == weak.largest_deg == 0


def test_the_angle_stays_within_its_error_bar_as_the_chains_drift():
    waveform = dfrc.usrp_waveform("b210")
    targets = [TARGET, dfrc.Target(37, 0, -10, power_db=10)]
    scene = {"targets": targets, "front_end": "leakage", "seed": 0}
    with Rig(waveform, "b210", 0, scene, reflector=(37, -10)) as rig:
        found = drifting(rig, [10, -10], [10, -10], n_reports=32)
        assert rig.frontend.stats()["drift_deg"] == pytest.approx(20, abs=1)
    assert found["within_two_sigma"] >= 0.9 and found["ghosts"] == 0
    assert found["last_angle_deg"] < 0.7 and found["last_sigma_deg"] < 1.2
