"""Bodies, measured echoes and leakage that varies. benchmarks/radar_worlds.py is the long form."""

import numpy as np
import pytest
import radar_worlds
from gnuradio.dfrc.channel import Car, Drone, Tree, Walker
from gnuradio.dfrc.radar import Detector, Radar, playback
from gnuradio.dfrc.radar.objects import as_place

from echoes import Point, body_cube, cube_of
from support import complex_normal


def reports_on(cube):
    radar = Radar()
    reports = [radar.process_cube(each) for each in playback.intervals(cube)]
    return {x.time_s: [t for t in x.tracks if t.moving] for x in reports if x.time_s > 0.25}


@pytest.mark.parametrize(
    "body", [Walker(25, 1.4, 20), Car(60, -14, -15, acceleration_mps2=-6), Drone(30, 5, 10)]
)
def test_a_body_keeps_one_track(body, rng):
    reports = reports_on(body_cube(body, rng, 1.0))
    assert len({tuple(track.id for track in tracks) for tracks in reports.values()}) == 1
    errors = [np.subtract(as_place(x), as_place(body.at(t))) for t, (x,) in reports.items()]
    assert np.mean(np.all(np.abs(errors) < (4, 0.5, 3), axis=1)) >= 0.95


def test_a_car_whose_ends_cancel_is_one_object_between_its_two_lobes(rng):
    apart_m = 349 * 299_792_458 / 5.8e9 / 4
    ends = [Point(60 + side * apart_m / 2, -12, 10, 10) for side in (-1, 1)]
    cube = cube_of([*ends, Point(61, -5, 10, -12)], rng, 256, 728e-6, 26)
    (found,) = Detector()(cube)
    assert found.range_m == pytest.approx(60 - 12 * cube.middle_s, abs=2)
    assert found.speed_mps == pytest.approx(-12, abs=0.1)


def test_a_tree_is_no_mover(rng):
    reports = reports_on(body_cube(Tree(25, 0, 20), rng, 1.0))
    assert len(reports) > 50
    assert not any(reports.values())


@pytest.mark.parametrize("shake_hz", [[47], [2, 5, 11, 19]], ids=["fan", "person"])
def test_leakage_that_varies_makes_no_track(shake_hz, rng):
    cube = cube_of([Point(60, 3, 25)], rng, 400, 1.5e-3, 16)
    taps = np.exp(-2j * np.pi * np.outer(cube.frequency_hz, [1e-9, 4e-9, 7e-9])) * [1000, 500, 250]
    leakage = np.tensordot(taps, complex_normal(rng, 3, 4, 4), 1)
    swings = np.cos(2 * np.pi * np.outer(cube.time_s, shake_hz))
    shake = 0.01 * np.tensordot(swings, complex_normal(rng, len(shake_hz), 1, 4, 4), 1)
    for (track,) in reports_on(cube.replace(H=cube.H + leakage * (1 + shake))).values():
        assert (track.range_m, track.speed_mps) == pytest.approx((61, 3), abs=1)


def test_the_measured_street_and_each_half_of_it(outside_data):
    for scores in radar_worlds.measured(outside_data / "measured" / "street_77ghz.npz"):
        assert scores["default"]["found"] == 3
        assert scores["default"]["others"] <= 2
