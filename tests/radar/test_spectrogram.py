"""The lines of a body's spectrogram are where its motion puts them."""

import numpy as np
import pytest
from gnuradio.dfrc.channel import Drone, Walker
from gnuradio.dfrc.radar import Radar, playback, spectrogram

from echoes import Point, body_cube, cube_of

HZ_PER_MPS = -2 * 5.8e9 / 299_792_458


def test_a_walker_s_torso_has_its_speed_and_its_feet_twice_that(rng):
    shown = spectrogram(body_cube(Walker(25, 1.4, 20), rng, 1.2))
    speed_mps = shown.doppler_hz / HZ_PER_MPS
    assert np.median(speed_mps[shown.level_db.argmax(axis=1)]) == pytest.approx(1.4, abs=0.15)
    is_lit = shown.level_db.max(axis=0) > shown.level_db.max() - 18
    assert speed_mps[is_lit].max() == pytest.approx(2.8, abs=0.4)


def test_a_drone_s_blades_give_lines_at_twice_the_rotors_rate(rng):
    drone = Drone(25, 2, 20, rotor_hz=50, blade_m=0.06, power_db=20)
    shown = spectrogram(body_cube(drone, rng, 0.3))
    level_db, apart_hz = shown.level_db.mean(axis=0), shown.doppler_hz - 2 * HZ_PER_MPS
    lines, between = (np.interp(np.arange(-3, 3) * 100 + x, apart_hz, level_db) for x in (0, 50))
    assert lines.min() > between.max() + 10


def test_one_track_s_spectrogram_leaves_the_other_out(rng):
    cube, radar = cube_of([Point(30, 3, -30), Point(80, -5, 20)], rng, 300, 1e-3, 16), Radar()
    reports = list(map(radar.process_cube, playback.intervals(cube)))
    near = min(reports[-1].tracks, key=lambda track: track.range_m)
    for track_id, is_far_shown in ((None, True), (near.id, False)):
        shown = spectrogram(cube, reports, track_id)
        hz = np.array([3, -5]) * HZ_PER_MPS
        near_db, far_db = np.interp(hz, shown.doppler_hz, shown.level_db.mean(axis=0))
        assert near_db > 20
        assert (far_db > 10) == is_far_shown
    with pytest.raises(ValueError, match="no report has a track with the id 99"):
        spectrogram(cube, reports, 99)
