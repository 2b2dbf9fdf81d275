import numpy as np
import pytest
from gnuradio.dfrc import Waveform
from gnuradio.dfrc.phy.waveform import PRESETS
from gnuradio.dfrc.radar.limits import limits
from gnuradio.dfrc.radar.processor import Radar
from hypothesis import given
from hypothesis import strategies as st

from echoes import Point, beam_precoder, echo_cells, record, samples, sent_cells
from support import complex_normal

SHORT = Waveform(payload_symbols=16)
CLUTTER = [Point(8 + 7 * i, 0, -60 + 53 * i % 120, 5) for i in range(15)]


def assert_tracks(report, points, range_m=0.5, speed_mps=0.5, angle_deg=1.0):
    """Each point has its track, and there is no other."""
    found = np.array([(t.range_m, t.speed_mps, t.angle_deg) for t in report.tracks]).reshape(-1, 3)
    assert len(found) == len(points), found
    for point in points:
        near = np.abs(found - point.at(report.time_s)) < (range_m, speed_mps, angle_deg)
        assert near.all(axis=1).any(), (point, found)


@pytest.mark.parametrize("preset", PRESETS)
def test_near_still_and_far_fast_targets_on_every_preset(preset, rng):
    w = Waveform.preset(preset)
    points = [Point(10, 0, 25, 10), Point(110, -30, -40), Point(60, 30, 5)]
    recorded = record(w, rng, 2 if preset == "wide" else 6, points, leakage_db=40)
    assert_tracks(Radar(w).process(*recorded), points)


@pytest.mark.parametrize(
    ("preset", "range_m"), [("default", 60), ("default", 120), ("b210", 120), ("wide", 48)]
)
def test_a_still_target_at_a_cyclic_delay_of_the_robust_stream(preset, range_m, rng):
    """On the payload, its echo is then nearly that of leakage from the next antenna."""
    w, points = Waveform.preset(preset), [Point(range_m, 0, 25)]
    assert_tracks(Radar(w).process(*record(w, rng, 2, points, leakage_db=30)), points)


@given(st.floats(10, 115), st.floats(-200, 200), st.floats(-70, 70), st.integers(1, 9))
def test_any_target_within_the_limits_is_found_within_its_bounds(range_m, speed, angle, n_frames):
    rng, point = np.random.default_rng(0), Point(range_m, speed, angle, 5)
    report = Radar(SHORT).process(*record(SHORT, rng, n_frames, [point], leakage_db=30))
    found = report.detections[0]
    assert_tracks(
        report, [point], 5 * found.crb_range_m, 5 * found.crb_speed_mps, 5 * found.crb_deg
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"n_tx": 1},
        {"n_radar_rx": 1},
        {"n_tx": 2, "n_radar_rx": 7},
        {"radar_spacing": 2.0},
        {"spacing": 0.3, "radar_spacing": 0.45},
        {"gap_symbols": 20},
    ],
)
def test_other_arrays_and_frames(changes, rng):
    w, points = SHORT.replace(**changes), [Point(45, 20, -35, 10)]
    sent, echo = record(w, rng, 8, points)
    assert_tracks(Radar(w).process(sent, echo), points)


@pytest.mark.parametrize("remove_clutter", [False, True])
def test_a_silent_transmit_antenna(remove_clutter, rng):
    points, sent = [Point(45, 40, -35, 10)], sent_cells(SHORT, rng, 16)
    sent[:, 2] = 0
    echo = echo_cells(SHORT, sent, points) + complex_normal(rng, *sent.shape)
    radar = Radar(SHORT, remove_clutter=remove_clutter)
    report = radar.process(samples(SHORT, sent), samples(SHORT, echo))
    assert_tracks(report, points)
    assert report.noise_var == pytest.approx(1, rel=0.05)


def test_one_antenna_each_way_gives_range_and_speed_and_admits_to_no_angle(rng):
    w = SHORT.replace(n_tx=1, n_radar_rx=1)
    report = Radar(w).process(*record(w, rng, 8, [Point(45, 20, 0, 10)]))
    assert_tracks(report, [Point(45, 20, 0)])
    assert report.tracks[0].crb_deg == np.inf


@pytest.mark.parametrize("weak_angle_deg", [-30, 5])
def test_three_targets_20_db_apart_under_leakage(weak_angle_deg, rng):
    points = [Point(50, 5, 20, 10), Point(50, 5, weak_angle_deg, -10), Point(85, -12, 45, 0)]
    precoder = beam_precoder(SHORT, rng, 20)
    recorded = record(SHORT, rng, 32, points, precoder=precoder, leakage_db=50)
    assert_tracks(Radar(SHORT).process(*recorded), points)


@pytest.mark.parametrize(("gain_db", "angle_rate_dps"), [(60, 0), (30, 1500), (15, 450)])
def test_a_strong_or_turning_target_starts_no_other_track(gain_db, angle_rate_dps, rng):
    radar, points = Radar(SHORT), [Point(55, 17, -30, gain_db, angle_rate_dps)]
    for first in range(0, 160, 16):
        precoder = beam_precoder(SHORT, rng, -20)
        report = radar.process(
            *record(SHORT, rng, 16, points, precoder=precoder, first_frame=first)
        )
    assert_tracks(report, points)
    assert radar.tracker.births == 1


@pytest.mark.parametrize(("window", "n_frames"), [("hamming", 8), ("blackman", 2)])
def test_false_alarms_come_at_the_rate_set_and_start_no_tracks(window, n_frames, rng):
    w = Waveform(payload_symbols=8)
    radar, alarms = Radar(w, false_alarm_rate=0.25, window=window), 0
    sent = samples(w, sent_cells(w, rng, n_frames))
    for _ in range(300):
        report = radar.process(sent, 30 * sent + complex_normal(rng, *sent.shape))
        alarms += len(report.detections)
        assert not report.tracks
    assert 0.5 < alarms / (0.25 * 300) < 2


@pytest.mark.parametrize("speed_mps", [60, -60])
def test_a_flutter_in_the_leakage_is_no_object_and_hides_none(speed_mps, rng):
    points = [Point(0.2, 60, -50, -14), Point(60, speed_mps, 5, -19)]
    (found,) = Radar(SHORT).process(*record(SHORT, rng, 16, points)).detections
    assert (found.range_m, found.speed_mps) == pytest.approx((60, speed_mps), abs=1)


def test_an_object_that_comes_into_view_within_an_interval_makes_one_track(rng):
    radar, points = Radar(SHORT), [Point(40, 0, -35, 10)]
    sent = sent_cells(SHORT, rng, 8)
    echo = echo_cells(SHORT, sent, points)
    for start in (len(sent) // 2, 0):
        seen = echo * (np.arange(len(sent)) >= start)[:, None, None]
        noisy = seen + complex_normal(rng, *seen.shape)
        report = radar.process(samples(SHORT, sent), samples(SHORT, noisy))
    assert_tracks(report, points)


def test_a_crowd_of_still_targets_under_a_cell_apart():
    w, rng = Waveform.preset("b210", payload_symbols=16), np.random.default_rng(139)
    ranges_m = 10 + rng.uniform(0, 10) + np.cumsum([0, *rng.uniform(14, 22, 3)])
    points = [Point(r, 0, rng.uniform(-55, 55), 10 + rng.uniform(-4, 0)) for r in ranges_m]
    assert_tracks(Radar(w).process(*record(w, rng, 8, points)), points, range_m=2, angle_deg=3)


@pytest.mark.parametrize("hurry", [False, True])
def test_a_crowd_of_still_points(hurry, rng):
    points = [Point(15 + 12 * i, 0, -50 + 37 * i % 100, 10) for i in range(8)]
    report = Radar(SHORT, hurry=hurry).process(*record(SHORT, rng, 4, points))
    assert_tracks(report, points)
    assert not any(track.moving for track in report.tracks)


def test_clutter_removal_leaves_what_moves(rng):
    points = [Point(60, 8, 10, -10)]
    recorded = record(SHORT, rng, 32, points + CLUTTER, precoder=beam_precoder(SHORT, rng, 10))
    assert_tracks(Radar(SHORT, remove_clutter=True).process(*recorded), points)


def test_clutter_that_is_kept_does_not_crowd_out_what_moves(rng):
    report = Radar(SHORT, max_targets=4).process(
        *record(SHORT, rng, 32, [Point(60, 40, 10, -5), *CLUTTER])
    )
    assert len(report.tracks) == 4
    assert [round(t.speed_mps) for t in report.tracks if abs(t.speed_mps) > 2] == [40]


@pytest.mark.parametrize("leakage_terms", [1, 3])
def test_a_still_target_beside_delayed_leakage(leakage_terms, rng):
    points = [Point(70, 0, 10)]
    sent = sent_cells(SHORT, rng, 8)
    delay = np.exp(-2j * np.pi * 0.1 * SHORT.subcarriers / SHORT.fft_len)
    echo = echo_cells(SHORT, sent, points) + 30 * complex_normal(rng, 4, 4) @ sent * delay
    recorded = samples(SHORT, sent), samples(SHORT, echo + complex_normal(rng, *echo.shape))
    report = Radar(SHORT, leakage_terms=leakage_terms).process(*recorded)
    assert_tracks(report, points)
    assert report.noise_var == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize("loss", ["stretches", "every other frame", "idle", "unsent", "nan"])
def test_lost_samples_neither_bias_nor_start_tracks(loss, rng):
    points, length = [Point(60, 25, 20, 10)], SHORT.frame_len
    sent, echo = record(SHORT, rng, 16, points, leakage_db=50)
    if loss == "stretches":
        echo[:, 1234:9876] = echo[:, 7 * length + 333 : 7 * length + 340] = 0
    elif loss == "every other frame":
        echo.reshape(4, 16, length)[:, ::2] = 0
    elif loss == "nan":
        echo[1, 5000:6000], sent[2, 20_000] = np.nan, np.inf
    else:
        echo[:, 3 * length : 6 * length] = 1e-3 * complex_normal(rng, 4, 3 * length)
        sent[:, 3 * length : 6 * length] *= loss == "unsent"
    report = Radar(SHORT).process(sent, echo)
    found = report.detections[0]
    assert_tracks(report, points, 4 * found.crb_range_m, 4 * found.crb_speed_mps, 4 * found.crb_deg)
    assert report.symbols_used < 16 * SHORT.frame_symbols
    assert report.noise_var == pytest.approx(1, rel=0.1)


def test_the_two_peaks_that_every_other_frame_gives_an_echo_start_one_point():
    for rng in map(np.random.default_rng, range(24)):
        sent, echo = record(SHORT, rng, 16, [Point(60, 25, 20, 10)], leakage_db=50)
        echo.reshape(4, 16, -1)[:, ::2] = 0
        assert len(Radar(SHORT).process(sent, echo).tracks) == 1


def test_an_echo_without_noise_and_at_any_scale(rng):
    points = [Point(60, 25, 20), Point(30, 0, -20, -20)]
    sent = sent_cells(SHORT, rng, 8)
    echo = samples(SHORT, echo_cells(SHORT, sent, points) + 10 * sent)
    for scale in (1e-9, 1, 1e6):
        assert_tracks(
            Radar(SHORT).process(samples(SHORT, sent), scale * echo), points, 1e-3, 1e-2, 1e-2
        )


@pytest.mark.parametrize("seed", range(6))
def test_a_slow_point_s_two_lobes_in_clutter_are_one_point(seed):
    w, rng = SHORT, np.random.default_rng(seed)
    slow = Point(50, 0.54 * w.wavelength_m / (8 * w.frame_s), 40, 10)  # 0.54 cells
    radar = Radar(w, remove_clutter=True)
    (found,) = radar.process(*record(w, rng, 4, [slow], leakage_db=40)).detections
    assert found.speed_mps == pytest.approx(slow.speed_mps, abs=4 * found.crb_speed_mps)


def test_the_covariance_is_that_of_the_payload_sent_even_if_its_echo_is_lost(rng):
    sent = sent_cells(SHORT, rng, 4, beam_precoder(SHORT, rng, 30, share=1))
    report = Radar(SHORT).process(samples(SHORT, sent), 0 * samples(SHORT, sent))
    assert report.beam_gain([30, -30]) == pytest.approx([1, 0], abs=1e-5)
    assert np.trace(report.covariance).real == pytest.approx(1, rel=1e-5)
    assert (report.payload_symbols, report.symbols_used, report.detections) == (64, 0, ())


@pytest.mark.parametrize("folds", [-1, 1])
def test_the_maps_peak_at_the_target_over_noise_and_without_the_leakage(folds, rng):
    radar, fold_mps = Radar(SHORT), limits(SHORT).speed_fold_mps
    assert radar.maps is None
    radar.process(*record(SHORT, rng, 16, [Point(60, 40 + folds * fold_mps, -35)], leakage_db=50))
    maps = radar.maps
    for image, axis, truth, step in [
        (maps.range_doppler_db, maps.speed_mps, 40, 3),
        (maps.range_angle_db, maps.angle_deg, -35, 4),
    ]:
        row, column = np.unravel_index(image.argmax(), image.shape)
        assert maps.range_m[row] == pytest.approx(60, abs=2)
        assert axis[column] == pytest.approx(truth, abs=step)
        assert image.max() > 35
        assert image[0].max() < image.max() - 20


def test_samples_that_are_not_whole_frames_are_refused():
    with pytest.raises(ValueError, match=f"multiple of {SHORT.frame_len}"):
        Radar(SHORT).process(np.zeros((4, 100)), np.zeros((4, 100)))
