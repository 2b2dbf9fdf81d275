"""The radar's parts can be replaced, and work on a cube alone."""

import sys
import threading

import numpy as np
import pytest
from gnuradio import blocks, dfrc
from gnuradio.dfrc.blocks.radar import monitor
from gnuradio.dfrc.blocks.support import messages
from gnuradio.dfrc.radar import Cube, Detector, Radar, textbook
from hypothesis import given
from hypothesis import strategies as st

from echoes import Point, cube_of, record
from support import wait_until

SHORT = dfrc.Waveform(payload_symbols=16)
SCENE = {"targets": [(60, 5, 30)]}


def places(found):
    return np.reshape([(each.range_m, each.speed_mps, each.angle_deg) for each in found], (-1, 3))


def test_the_cube_has_the_path_file_s_signs(rng):
    radar, point = Radar(SHORT), Point(40, 12, 25, 40)
    radar.process(*record(SHORT, rng, 8, [point]))
    cube = radar.cube
    delay_s = 2 * (40 + 12 * cube.time_s[:, None]) / 299_792_458
    element = np.exp(-1j * np.pi * np.arange(4) * np.sin(np.radians(25)))
    wave = np.exp(-2j * np.pi * cube.frequency_hz * delay_s)[..., None, None]
    expected = wave * np.outer(element, element)
    assert abs(np.vdot(expected, cube.H)) > 0.999 * np.linalg.norm(expected) * np.linalg.norm(
        cube.H
    )


@pytest.mark.parametrize("detector", [Detector(), textbook], ids=["default", "textbook"])
@given(st.floats(15, 200), st.floats(1, 30), st.sampled_from([-1, 1]), st.floats(-55, 55))
def test_a_detector_finds_a_mover_beside_clutter(detector, range_m, pace_mps, sign, angle_deg):
    points = [Point(range_m, sign * pace_mps, angle_deg, -10), Point(30, 0, -20, 30)]
    cube = cube_of(points, np.random.default_rng(0), 128)
    (found,) = Radar(detector=detector).process_cube(cube).tracks
    assert np.all(np.abs(places([found]) - points[0].at(cube.middle_s)) < (1.5, 0.3, 1))


@given(st.integers(0, 2**32 - 1))
def test_a_strong_mover_is_kept_whatever_the_array_does_to_it(seed):
    rng = np.random.default_rng(seed)
    cube = cube_of([Point(50, 6, 20, 20)], rng, 64)
    chains = np.exp(rng.normal(0, 0.3, (2, 4)) + 1j * rng.normal(0, 0.5, (2, 4)))
    droop = 10 ** (-rng.uniform(0, 0.3) * np.linspace(-1, 1, 52)[:, None, None] ** 2)
    report = Radar().process_cube(cube.replace(H=cube.H * np.outer(*chains) * droop))
    (track,) = report.tracks
    assert (track.range_m, track.speed_mps) == pytest.approx((50, 6), abs=0.5)


def test_one_stage_can_be_replaced(rng):
    cube = cube_of([Point(50, 6, 20, 0), Point(90, -4, -30, 0)], rng, 64)
    by_range = Detector(mark_images=lambda spectrum, bodies, still: bodies.range_m - 70)
    report = Radar(detector=by_range).process_cube(cube)
    assert places(report.tracks)[:, 0] == pytest.approx([50], abs=1)
    assert places(report.images)[:, 0] == pytest.approx([90], abs=1)


def test_a_tracker_of_one_s_own_gets_the_sightings(rng):
    class Mirror:
        def update(self, time_s, sightings):
            return [(each.place[0], each.place[1], -each.place[2]) for each in sightings]

    report = Radar(tracker=Mirror).process_cube(cube_of([Point(50, 6, 20, 0)], rng, 64))
    assert places(report.tracks)[:, 2] == pytest.approx([-20], abs=1)


@pytest.mark.parametrize("result", [[(1, 2)], [(10, 0, 120)], [(np.nan, 0, 0)], ["far"]])
def test_what_is_no_object_is_refused_by_name(result, rng):
    with pytest.raises(ValueError, match=r"\(range_m, speed_mps, angle_deg\)"):
        Radar(detector=lambda cube: result).process_cube(cube_of([], rng, 8))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"H": np.ones((8, 52))}, "time, frequency, rx, tx"),
        ({"time_s": np.zeros(8)}, "time_s must be finite and ascending"),
        ({"frequency_hz": [1, 2]}, "frequency_hz must have 52"),
        ({"carrier_hz": 0}, "carrier_hz"),
    ],
)
def test_a_malformed_cube_is_refused(changes, cause, rng):
    with pytest.raises(ValueError, match=cause):
        cube_of([], rng, 8).replace(**changes)


def run_loop(n_frames, **radar):
    station = {"track": True, "radar": {"cpi_frames": 8, **radar}}
    loop = dfrc.SimulatedLoop(SHORT, base_station=station, scene=SCENE, n_frames=n_frames)
    loop.run()
    return loop.base_station.radar


def test_a_detector_of_one_s_own_steers_the_beam():
    def elsewhere(cube):
        assert isinstance(cube, Cube)
        return [(20, 1, -40)]

    report = run_loop(64, detector=elsewhere).history[-2]
    assert places(report.tracks)[:, 2] == pytest.approx([-40])
    assert report.beam_gain(-40) > 3 * report.beam_gain(30)


@pytest.mark.parametrize("fault", [lambda cube: 1 / 0, lambda cube: sys.exit(), lambda cube: [7]])
def test_a_detector_that_fails_is_counted_and_the_frames_go_on(fault):
    stats = run_loop(32, detector=fault).stats()
    assert (stats["reports"], stats["failed_searches"]) == (4, 3)


def test_a_detector_that_hangs_is_counted_and_the_frames_go_on(monkeypatch):
    monkeypatch.setattr(monitor, "PATIENCE_S", 0.01)
    released = threading.Event()
    try:
        stats = run_loop(32, detector=lambda cube: released.wait(60) and []).stats()
    finally:
        released.set()
    assert (stats["reports"], stats["late_searches"]) == (4, 3)


def test_the_base_station_takes_tracks_from_outside():
    station = {"external_tracks": True, "radar": {"cpi_frames": 8}}
    loop = dfrc.SimulatedLoop(SHORT, base_station=station, scene=SCENE)
    outside = blocks.message_strobe(messages.encode({"theta_deg": np.array([-40.0])}), 5)
    loop.msg_connect(outside, "strobe", loop.base_station, "tracks")
    radar = loop.base_station.radar
    loop.start()
    try:
        wait_until(lambda: radar.latest and radar.latest.beam_gain(-40) > 0.5)
    finally:
        loop.stop()
        loop.wait()
    assert radar.latest.beam_gain(30) < 0.3
