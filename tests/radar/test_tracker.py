import numpy as np
import pytest
from gnuradio.dfrc.radar import Object, Sighting, Tracker
from gnuradio.dfrc.radar.report import Detection, Report
from gnuradio.dfrc.radar.tracker import MAX_MISSES

STEP_S, FOLD_MPS = 0.012, 71.0


def seen(range_m, speed_mps, angle_deg, *, image_odds=-9.0, is_point=True, **more):
    """The fields of a sighting, less its times."""
    place, sigma = (range_m, speed_mps, angle_deg), (0.1, 0.05, 0.2)
    detection = Detection(*place, 0, 30, 0.2, 0.3, 0.1, 0.05, True, moving=speed_mps != 0)
    source = Object(*place, image_odds=image_odds, bound=sigma if is_point else None)
    usual = {"sigma": sigma, "reach": (2, 0.6, 7), "fold_mps": FOLD_MPS}
    return {"detection": detection, "source": source} | usual | more


def run(tracker, intervals, step_s=STEP_S):
    times = {"span_s": step_s, "step_s": step_s}
    return [
        tracker.update(n * step_s, [Sighting(time_s=n * step_s, **times | x) for x in each])
        for n, each in enumerate(intervals)
    ]


def aim(tracks):
    return Report(0, 32, 0, 0, 1, (), tracks, np.eye(1), 0, 0.5).aim(STEP_S)


def test_a_sure_sighting_confirms_at_once_and_a_faint_one_in_two():
    steady, stray = [seen(50, 0, 0), seen(90, 0, 0, is_sure=False)], seen(20, 9, 50, is_sure=False)
    tracks = run(Tracker(), [[*steady, stray], steady, [*steady, stray]])
    ranges = [sorted(round(t.range_m) for t in each) for each in tracks]
    assert ranges == [[50], [50, 90], [50, 90]]


def test_one_mistake_about_an_image_confirms_nothing_and_one_about_an_object_ends_nothing():
    image, real = (seen(50, 0, 0, image_odds=odds, is_point=False) for odds in (3, -3))
    tracker = Tracker()
    assert not any(run(tracker, [[image], [image], [real], [image]], 0.1))
    assert [each.hits for each in tracker.images] == [4]
    assert all(run(Tracker(), [[real], [real], [image], [real]], 0.1))


def test_the_array_s_error_does_not_average_away():
    *_, (track,) = run(Tracker(), [[seen(50, 0, 10, lasting_deg=1.0)]] * 50)
    assert 1 < track.sigma_deg < 1.03


def test_a_poor_fit_s_jump_counts_only_once_it_has_lasted():
    intervals = [[seen(50, 0, angle, is_point=False)] for angle in [10] * 8 + [16] * 4]
    angles = [each[0].angle_deg for each in run(Tracker(), intervals)]
    assert angles[8] < 10.5
    assert angles[-1] == pytest.approx(16, abs=1)


def test_the_aim_is_at_what_moves_or_else_at_what_stands_still():
    for sightings, angles in [
        ([seen(50, 0, 10), seen(80, 3, -20)], [-20]),
        ([seen(50, 0, 10)], [10]),
    ]:
        assert aim(*run(Tracker(), [sightings]))[0] == angles


def test_a_lost_track_coasts_with_growing_doubt_and_then_ends():
    tracks = run(Tracker(), [[seen(50, 0, 10)]] * 5 + [[]] * (MAX_MISSES + 1))
    assert np.all(np.diff([each[0].sigma_deg for each in tracks[4:-1]]) > 0)
    assert tracks[-1] == ()


def test_a_track_is_missed_only_when_its_next_sighting_is_due():
    tracks = run(Tracker(), [[seen(50, 0, 10, step_s=8 * STEP_S)]] + [[]] * 16)
    assert [[t.misses for t in each] for each in tracks] == [[0]] * 8 + [[1]] * 8 + [[]]


def test_the_aim_leads_a_turning_target():
    *_, tracks = run(Tracker(), [[seen(50, 0, -40 + 2 * n)] for n in range(10)])
    (theta_deg,), (sigma_deg,) = aim(tracks)
    assert theta_deg == pytest.approx(-20, abs=0.1)
    assert 2 / np.sqrt(12) < sigma_deg < 1


def test_a_braking_car_is_carried_on_from_sightings_that_come_late():
    tracker, time_s = Tracker(), np.arange(8) / 10
    run(
        tracker,
        [[seen(80 - 15 * t + 3 * t * t, 6 * t - 15, 0, is_point=False)] for t in time_s],
        0.1,
    )
    (track,) = tracker.update(0.79, [])
    assert track.speed_mps == pytest.approx(6 * 0.79 - 15, abs=0.05)


def test_targets_that_cross_in_angle_keep_their_identities():
    tracks = run(Tracker(), [[seen(50, 0, 2 * n - 21), seen(50, 0, 21 - 2 * n)] for n in range(22)])
    assert {t.id: round(t.angle_deg) for t in tracks[-1]} == {1: 21, 2: -21}


def test_a_speed_unfolded_otherwise_continues_the_track():
    *_, (track,) = run(Tracker(), [[seen(50, 5, 0)], [seen(50, 5 + FOLD_MPS, 0)]])
    assert (track.id, round(track.speed_mps - FOLD_MPS)) == (1, 5)
