"""Sensing at a receiver with its own clock. benchmarks/bistatic.py is the long form."""

import bistatic as benchmark
import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.radar import BistaticRadar, Cube, playback
from hypothesis import given, settings
from hypothesis import strategies as st

from echoes import LIGHT_MPS
from support import complex_normal

FREQUENCY_HZ = 5.8e9 + 625e3 * np.arange(-13, 13)
USER = 30 * np.exp(-0.5j)  # ahead + j · toward element 0


def channel(rng, movers=(), time_s=None, user_mps=0):
    """From the lengths of the paths between the elements. A mover is (place, velocity, dB)."""
    time_s = np.arange(500) * 1e-3 if time_s is None else time_s
    t, half_m = time_s[:, None, None, None], LIGHT_MPS / 5.8e9 / 2
    tx, rx = (
        1j * half_m * (1.5 - np.arange(4)),
        USER + user_mps * t + half_m * np.arange(2)[:, None],
    )
    walls = [(12 + 9j, 0, -8), (25 - 30j, 0, -6), (45 + 2j, 0, -9)]
    paths = [(abs(rx - tx), 0)]
    paths += [(abs(at + v * t - tx) + abs(at + v * t - rx), db) for at, v, db in (*walls, *movers)]
    turns = -2j * np.pi * FREQUENCY_HZ[:, None, None] / LIGHT_MPS
    H = sum(10 ** (db / 20) * np.exp(turns * length_m) for length_m, db in paths)
    H = H + 0.03 * complex_normal(rng, len(t), 26, 2, 4)
    own_delay = np.exp(2j * np.pi * FREQUENCY_HZ[:, None, None] * rng.uniform(0, 4e-7, t.shape))
    return Cube(H * own_delay * 2.0 ** rng.integers(-2, 2, t.shape), time_s, FREQUENCY_HZ, 5.8e9)


def reports_on(cube, **settings):
    radar = BistaticRadar(**settings)
    return [x for x in map(radar.process, playback.intervals(cube)) if x.time_s > 0.25]


@settings(max_examples=8)
@given(st.floats(35, 70), st.floats(0, 0.8), st.floats(1, 8), st.sampled_from([-1, 1]))
def test_a_mover_has_one_track_and_a_position_whatever_the_clock_does(range_m, turn, pace, sign):
    start, velocity = range_m * np.exp(1j * turn), sign * pace * np.exp(1j * turn)
    cube = channel(np.random.default_rng(0), [(start, velocity, -25)])
    for report in reports_on(cube, user_at=(30, np.degrees(-0.5))):
        (track,) = report.tracks
        now, later = (start + velocity * (report.time_s + each) for each in (0, 1e-3))
        length_m = [abs(each) + abs(each - USER) for each in (now, later)]
        growth_mps = (length_m[1] - length_m[0]) / 1e-3
        assert -track.doppler_hz * cube.wavelength_m == pytest.approx(growth_mps, abs=0.2)
        assert track.angle_deg == pytest.approx(np.degrees(turn), abs=1)
        assert track.extra_m == pytest.approx(length_m[0] - 30, abs=3)
        assert track.range_m == pytest.approx(abs(now), abs=2)


def test_lost_packets_and_uneven_times_leave_the_tracks_in_order_of_strength(rng):
    time_s = np.cumsum(rng.choice([0.7e-3, 1e-3, 1e-3, 1.3e-3, 3e-3], 400))
    report = reports_on(channel(rng, [(40 + 20j, -2, -28), (50 - 5j, 3, -20)], time_s))[-1]
    assert [np.sign(track.speed_mps) for track in report.tracks] == [1, -1]


def test_a_channel_that_hums_has_no_mover(rng):
    cube = channel(rng)
    hum = (
        0.03 * np.cos(2 * np.pi * 100 * cube.time_s)[:, None, None, None] * rng.normal(size=(2, 4))
    )
    assert not any(report.tracks for report in reports_on(cube.replace(H=cube.H * (1 + hum))))


def test_a_user_that_moves_is_told_so(rng):
    reports = reports_on(channel(rng, [(40 + 20j, -2, -20)], user_mps=1.4))
    assert all(report.user_moves and not report.tracks for report in reports)


def test_snapshots_that_are_too_far_apart_are_refused(rng):
    with pytest.raises(ValueError, match="10 snapshots a second are too slow"):
        BistaticRadar().process(channel(rng, time_s=np.arange(20) * 0.1))


def test_the_block_follows_the_scene_s_target():
    scene = benchmark.draw_scene(1) | {"impairments": dfrc.Impairments(**benchmark.OWN_CLOCK)}
    table = benchmark.errors(benchmark.run(scene, 1024, 0))
    assert len(table) >= 2
    assert np.all(np.abs(table[:, :3] - (1, 0, 0)) < (0.5, 3, 0.2))
