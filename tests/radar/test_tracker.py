import numpy as np
import pytest
from gnuradio.dfrc import Waveform
from gnuradio.dfrc.radar.geometry import Geometry
from gnuradio.dfrc.radar.report import Detection
from gnuradio.dfrc.radar.tracker import MAX_MISSES, Tracker

GEOMETRY = Geometry(Waveform(), 32)
STEP_S = 32 * Waveform().frame_s


def seen(range_m, speed_mps, angle_deg, integrated_snr_db=30):
    return Detection(range_m, speed_mps, angle_deg, 0, integrated_snr_db, 0.2, 0.3, 0.1, 0.05, True)


def run(tracker, intervals):
    return [
        tracker.update((n + 0.5) * STEP_S, each, GEOMETRY, 16) for n, each in enumerate(intervals)
    ]


def test_a_strong_detection_confirms_at_once_and_a_faint_one_needs_a_second():
    faint, stray = seen(90, 0, 0, 13), seen(20, 9, 50, 13)
    tracks = run(Tracker(), [[seen(50, 0, 0), faint, stray], [seen(50, 0, 0), faint], [stray]])
    assert [sorted(round(t.range_m) for t in each) for each in tracks] == [[50], [50, 90], [50, 90]]


def test_a_lost_track_coasts_with_growing_doubt_and_then_ends():
    tracks = run(Tracker(), [[seen(50, 0, 10)]] * 5 + [[]] * (MAX_MISSES + 1))
    assert np.all(np.diff([each[0].sigma_deg for each in tracks[4:-1]]) > 0)
    assert tracks[-1] == ()


def test_the_aim_leads_a_turning_target():
    tracker = Tracker()
    run(tracker, [[seen(50, 0, -40 + 2 * n)] for n in range(10)])
    (theta_deg,), (sigma_deg,) = tracker.aim(10.5 * STEP_S, STEP_S)
    assert theta_deg == pytest.approx(-20, abs=0.1)
    assert 2 / np.sqrt(12) < sigma_deg < 1


def test_targets_that_cross_in_angle_keep_their_identities():
    tracks = run(Tracker(), [[seen(50, 0, 2 * n - 21), seen(50, 0, 21 - 2 * n)] for n in range(22)])
    assert {t.id: round(t.angle_deg) for t in tracks[-1]} == {1: 21, 2: -21}


def test_a_speed_unfolded_otherwise_continues_the_track():
    fold_mps = GEOMETRY.limits.speed_fold_mps
    *_, (track,) = run(Tracker(), [[seen(50, 5, 0)], [seen(50, 5 + fold_mps, 0)]])
    assert (track.id, round(track.speed_mps - fold_mps)) == (1, 5)
