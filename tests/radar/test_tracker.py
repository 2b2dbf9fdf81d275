import numpy as np
import pytest
from gnuradio.dfrc import Waveform
from gnuradio.dfrc.radar.geometry import Geometry
from gnuradio.dfrc.radar.report import Detection
from gnuradio.dfrc.radar.sighting import DOUBTFUL_CREDIT, FAINT_CREDIT, SURE_CREDIT, Sighting
from gnuradio.dfrc.radar.tracker import MAX_MISSES, Tracker

GEOMETRY = Geometry(Waveform(), 32)
STEP_S = 32 * Waveform().frame_s


def seen(range_m, speed_mps, angle_deg, credit=SURE_CREDIT, **more):
    place = range_m, speed_mps, angle_deg
    detection = Detection(*place, 0, 30, 0.2, 0.3, 0.1, 0.05, True, moving=speed_mps != 0)
    return Sighting(detection, (0.1**2, 0.05**2, 0.2**2), credit=credit, **more)


def run(tracker, intervals):
    return [
        tracker.update((n + 0.5) * STEP_S, each, GEOMETRY, 32) for n, each in enumerate(intervals)
    ]


def test_a_sure_sighting_confirms_at_once_a_faint_one_in_two_and_a_doubtful_one_in_three():
    steady = [seen(50, 0, 0), seen(90, 0, 0, FAINT_CREDIT), seen(70, 0, 30, DOUBTFUL_CREDIT)]
    stray = seen(20, 9, 50, FAINT_CREDIT)
    tracks = run(Tracker(), [[*steady, stray], steady, [*steady, stray]])
    ranges = [sorted(round(t.range_m) for t in each) for each in tracks]
    assert ranges == [[50], [50, 90], [50, 70, 90]]


def test_one_mistake_about_a_bounce_confirms_nothing_and_one_about_an_object_ends_nothing():
    bounce, sure = seen(50, 0, 0, -1.0), seen(50, 0, 0)
    assert not any(run(Tracker(), [[bounce], [bounce], [sure], [bounce]]))
    assert all(run(Tracker(), [[sure], [sure], [bounce], [sure]]))


def test_the_array_s_error_does_not_average_away():
    *_, (track,) = run(Tracker(), [[seen(50, 0, 10, array_deg=1.0)]] * 50)
    assert 1 < track.sigma_deg < 1.03


def test_a_poor_fit_s_jump_counts_only_once_it_has_lasted():
    intervals = [[seen(50, 0, angle, is_clean=False)] for angle in [10] * 8 + [16] * 4]
    angles = [each[0].angle_deg for each in run(Tracker(), intervals)]
    assert angles[8] < 10.5
    assert angles[-1] == pytest.approx(16, abs=1)


def test_the_aim_is_at_what_moves_or_else_at_what_stands_still():
    for sightings, aim in [([seen(50, 0, 10), seen(80, 3, -20)], [-20]), ([seen(50, 0, 10)], [10])]:
        tracker = Tracker()
        run(tracker, [sightings])
        assert tracker.aim(1.5 * STEP_S, STEP_S)[0] == aim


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
