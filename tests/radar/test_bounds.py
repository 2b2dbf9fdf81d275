"""The bounds against a numerically differentiated Fisher matrix, and the errors against them."""

import numpy as np
import pytest
from gnuradio.dfrc import Waveform
from gnuradio.dfrc.antennas.array import steering
from gnuradio.dfrc.antennas.crb import angle_crb
from gnuradio.dfrc.radar import Detector, Radar

from echoes import Point, beam_precoder, echo_cells, record, samples, sent_cells
from support import complex_normal

SMALL = Waveform(n_subcarriers=24, fft_len=32, n_groups=1, payload_symbols=12)


def numerical_bound(mean, truth, steps):
    """The diagonal of the inverse Fisher matrix of a mean in white noise of unit variance."""
    slopes = [(mean(truth + h) - mean(truth - h)).ravel() / (2 * h.sum()) for h in np.diag(steps)]
    return np.linalg.inv(2 * (np.conj(slopes) @ np.transpose(slopes)).real).diagonal()


@pytest.mark.parametrize(("n_tx", "n_rx", "rx_spacing"), [(4, 4, 0.5), (3, 6, 1.5), (5, 1, 0.5)])
@pytest.mark.parametrize("theta_deg", [0, 40, -65])
def test_angle_formula_matches_the_fisher_matrix(n_tx, n_rx, rx_spacing, theta_deg):
    rng = np.random.default_rng(0)
    x = complex_normal(rng, n_tx, n_tx) @ complex_normal(rng, n_tx, 50)

    def mean(p):
        a, b = steering(n_tx, np.degrees(p[0])), steering(n_rx, np.degrees(p[0]), rx_spacing)
        return (p[1] + 1j * p[2]) * np.outer(b, a.conj() @ x)

    expected = numerical_bound(mean, np.array([np.radians(theta_deg), 0.3, 0.4]), [1e-6] * 3)[0]
    settings = {"snr": 0.25, "n_samples": 50, "n_radar_rx": n_rx, "radar_spacing": rx_spacing}
    covariance = x @ x.conj().T / 50
    assert angle_crb(covariance, theta_deg, **settings) == pytest.approx(expected, rel=1e-6)
    assert angle_crb(covariance, theta_deg, exact=False, **settings) >= expected


def test_the_simplified_bound_is_exact_for_a_beam_and_double_for_none():
    a = steering(8, 30.0)
    for covariance, ratio in [(np.outer(a, a.conj()), 1), (np.eye(8), 2)]:
        exact, simplified = (angle_crb(covariance, 30, exact=each) for each in (True, False))
        assert simplified / exact == pytest.approx(ratio)


def test_reported_bounds_match_the_fisher_matrix_of_close_targets_beside_leakage():
    w, rng = SMALL.replace(n_radar_rx=3, radar_spacing=1.0), np.random.default_rng(0)
    sent = np.concatenate([sent_cells(w, rng, 3), sent_cells(w, rng, 5, beam_precoder(w, rng, 9))])
    middle_s, n_leaks = 4 * w.frame_s, w.n_radar_rx * w.n_tx
    truth = np.array([7, 2, 10, 30, 0, 15, 9, 22, 0, 20] + [5] * 2 * n_leaks, float)

    def mean(p):
        echo = (p[10::2] + 1j * p[11::2]).reshape(w.n_radar_rx, w.n_tx) @ sent
        for range_m, speed_mps, angle_deg, re, im in p[:10].reshape(2, 5):
            point = Point(range_m - speed_mps * middle_s, speed_mps, angle_deg)
            echo += (re + 1j * im) * echo_cells(w, sent, [point])
        return echo

    expected = np.sqrt(numerical_bound(mean, truth, [1e-7] * len(truth)))
    echo = mean(truth)
    report = Radar(w).process(samples(w, sent), samples(w, echo + complex_normal(rng, *echo.shape)))
    found = sorted(report.detections, key=lambda each: each.range_m)
    bounds = np.array([[each.crb_range_m, each.crb_speed_mps, each.crb_deg] for each in found])
    np.testing.assert_allclose(
        bounds / np.sqrt(report.noise_var), [expected[:3], expected[5:8]], 0.02
    )


def test_reported_bound_and_snr_match_the_closed_forms_for_a_lone_target():
    w, rng = SMALL, np.random.default_rng(0)
    sent = sent_cells(w, rng, 16, beam_precoder(w, rng, 40))
    echo = echo_cells(w, sent, [Point(60, 20, 40, 10)])
    report = Radar(w).process(samples(w, sent), samples(w, echo + complex_normal(rng, *echo.shape)))
    n_cells, (found,) = len(sent) * w.n_subcarriers, report.detections
    covariance = np.einsum("nik,njk->ij", sent, sent.conj()) / n_cells
    for bound, exact in [(found.crb_deg, True), (found.simplified_crb_deg, False)]:
        expected = angle_crb(covariance, 40, snr=10, n_samples=n_cells, exact=exact)
        assert np.radians(bound) == pytest.approx(np.sqrt(expected), rel=0.02)
    assert found.snr_db == pytest.approx(10 * np.log10(np.mean(np.abs(echo) ** 2)), abs=0.2)


def test_a_search_s_bound_is_that_of_the_soundings_which_it_used():
    w, rng = SMALL, np.random.default_rng(0)
    sent = sent_cells(w, rng, 64, beam_precoder(w, rng, 40))
    echo = echo_cells(w, sent, [Point(60, 30, 40, 10)])
    echo += complex_normal(rng, *echo.shape)
    (found,) = Radar(w, detector=Detector()).process(samples(w, sent), samples(w, echo)).detections
    soundings = sent.reshape(64, -1, w.n_tx, w.n_subcarriers)[:, w.sounding]
    n_cells = soundings.size // w.n_tx
    covariance = np.einsum("fnik,fnjk->ij", soundings, soundings.conj()) / n_cells
    expected = angle_crb(covariance, 40, snr=10, n_samples=n_cells)
    assert np.radians(found.crb_deg) == pytest.approx(np.sqrt(expected), rel=0.05)


def test_errors_reach_the_bounds_and_the_scatter_shows_it():
    angle_deg = 40
    w, rng, target = SMALL, np.random.default_rng(1), Point(50, 60, angle_deg, 10)
    radar, errors = Radar(w, remove_clutter=True), []
    for trial in range(300):
        precoder = beam_precoder(w, rng, angle_deg)
        report = radar.process(
            *record(w, rng, 4, [target], precoder=precoder, leakage_db=40, first_frame=4 * trial)
        )
        found = report.detections[0]
        error = np.subtract(
            (found.range_m, found.speed_mps, found.angle_deg), target.at(report.time_s)
        )
        errors.append(error / (found.crb_range_m, found.crb_speed_mps, found.crb_deg))
    ratios = np.sqrt(np.mean(np.square(errors), axis=0))
    assert np.all((ratios > 0.9) & (ratios < 1.15)), ratios
    (track,) = report.tracks
    assert track.hits == 300
    assert track.scatter_deg == pytest.approx(track.crb_deg, rel=0.35)
    assert track.scatter_range_m == pytest.approx(track.crb_range_m, rel=0.35)
    assert track.scatter_speed_mps == pytest.approx(track.crb_speed_mps, rel=0.35)
