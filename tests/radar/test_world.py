"""The radar on physics that it did not write: positions, a ray tracer, a bench front end."""

import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.bindings import radar as native
from gnuradio.dfrc.phy.frame import native_layout
from gnuradio.dfrc.radar import Radar, playback
from gnuradio.dfrc.radar.points import Fitter

from echoes import Point, beam_precoder, cube_of, echo_cells, samples, sent_cells
from support import ROOT, complex_normal

WAVEFORM = dfrc.Waveform()
SHORT = dfrc.Waveform(payload_symbols=16)


def transmission(w, n_frames):
    rng = np.random.default_rng(0)
    return samples(w, sent_cells(w, rng, n_frames, beam_precoder(w, rng, 10, share=0.5)))


def reports_on(w, scene, n_intervals=4, **settings):
    sent, radar = transmission(w, 32), Radar(w, **settings)
    _, echo = scene.simulate(np.tile(sent, n_intervals))
    pieces = np.split(echo[:, : n_intervals * sent.shape[1]], n_intervals, axis=1)
    return [radar.process(sent, piece) for piece in pieces]


def moving(report):
    return sorted((track for track in report.tracks if track.moving), key=lambda t: t.range_m)


def echo_by_way_of(w, sent, ways, velocity):
    """Cells of the echo of a point whose images are at ``ways``: (across, ahead, gain).

    Element 0 lies toward positive ``across``, and each leg's phase comes from its length alone.
    """
    time_s = np.arange(len(sent)) * w.symbol_len / w.sample_rate
    wavenumber = 2 * np.pi * (w.carrier_hz + w.subcarriers * w.subcarrier_spacing_hz) / 299_792_458
    elements = (1.5 - np.arange(4)) * w.wavelength_m / 2
    legs = 0
    for (across, ahead, gain), moves in zip(ways, velocity, strict=True):
        length = np.abs((across + 1j * ahead + moves * time_s)[:, None] - elements)
        legs = legs + gain * np.exp(-1j * length[:, :, None] * wavenumber)
    return legs * np.sum(legs * sent, axis=1, keepdims=True)


@pytest.mark.parametrize("reversed_", [False, True])
def test_an_echo_is_reciprocal(reversed_):
    w, rng = SHORT.replace(radar_reversed=reversed_), np.random.default_rng(0)
    sent = transmission(w, 8)
    path = np.exp(-1j * np.pi * np.arange(4) * np.sin(np.radians(35)))  # both out and back
    echo = np.roll(np.outer(path[:: -1 if reversed_ else 1], path) @ sent, 8, axis=1)
    (found,) = Radar(w).process(sent, echo + 0.1 * complex_normal(rng, *echo.shape)).detections
    assert (found.range_m, found.angle_deg) == pytest.approx((60, 35), abs=0.1)
    assert not found.moving


@pytest.mark.parametrize("velocity", [1.4j, -12j, 9 + 2j], ids=["walks", "drives", "crosses"])
def test_an_object_and_its_bounces_off_a_wall_make_one_track(velocity):
    cube, radar = cube_of([], np.random.default_rng(0), 400, 728e-6, 16), Radar()
    here = 3 + 25j + velocity * cube.time_s[:, None, None]
    elements = (1.5 - np.arange(4)) * cube.wavelength_m / 2
    wavenumber = 2 * np.pi * cube.frequency_hz[:, None] / 299_792_458
    ways = (here, 2), (18 - np.conj(here), -1)  # a wall at 9 m
    legs = sum(gain * np.exp(-1j * wavenumber * np.abs(place - elements)) for place, gain in ways)
    cube.H[:] += legs[..., None] * legs[:, :, None]
    *_, report = map(radar.process_cube, playback.intervals(cube))
    (track,), last = moving(report), 3 + 25j + velocity * report.time_s
    assert track.range_m == pytest.approx(abs(last), abs=0.5)
    assert track.angle_deg == pytest.approx(90 - np.degrees(np.angle(last)), abs=1)
    assert report.images or track.n_paths >= 4


def test_in_clutter_an_object_that_crosses_is_not_reported_late():
    w, rng = WAVEFORM, np.random.default_rng(0)
    radar, cells, velocity = Radar(w, remove_clutter=True), sent_cells(w, rng, 32), 15 + 3j
    for interval in range(6):
        here = 3 + 15j + velocity * 32 * interval * w.frame_s
        echo = echo_by_way_of(w, cells, [(here.real, here.imag, 1)], [velocity])
        echo += complex_normal(rng, *echo.shape)
        report = radar.process(samples(w, cells), samples(w, echo))
    (track,), middle = report.tracks, here + velocity * 16 * w.frame_s
    assert track.range_m == pytest.approx(abs(middle), abs=0.03)
    assert track.angle_deg == pytest.approx(90 - np.degrees(np.angle(middle)), abs=0.2)


@pytest.mark.parametrize(("last_start", "speeds_mps"), [(96, [0.4]), (1096, [])])
def test_in_clutter_intervals_are_searched_as_one_unless_frames_were_lost(last_start, speeds_mps):
    """Of a walker this slow, one interval's background leaves too little to be seen."""
    w, rng = WAVEFORM, np.random.default_rng(0)
    radar, cells = Radar(w, remove_clutter=True), sent_cells(w, rng, 32)
    reducer = native.Reducer(native_layout(w), w.n_radar_rx, 8)
    for first in (0, 32, 64, last_start):
        echo = echo_cells(w, cells, [Point(40, 0.4, 10, -21)], first)
        echo += complex_normal(rng, *echo.shape)
        frames = reducer.reduce(samples(w, cells), samples(w, echo), 32, first)
        report = radar.process_interval(frames)
    assert [each.speed_mps for each in report.detections] == pytest.approx(speeds_mps, abs=0.15)


def test_the_street_gives_its_two_targets_with_honest_error_bars():
    scene = dfrc.scene(WAVEFORM, paths=ROOT / "examples" / "street.npz")
    for report in reports_on(WAVEFORM, scene, 5)[2:]:
        truth = sorted(scene.true_targets(report.first_frame + 16), key=lambda t: t.range_m)
        for track, target in zip(moving(report), truth, strict=True):
            assert track.range_m == pytest.approx(target.range_m, abs=4)
            assert track.speed_mps == pytest.approx(target.speed_mps, abs=0.5)
            assert abs(track.angle_deg - target.angle_deg) < min(3, 3 * track.sigma_deg)
            assert track.model_limited
        assert all(track.moving or track.speed_mps == 0 for track in report.tracks)


@pytest.mark.parametrize("front_end", ["bench", "leakage,phase-noise", "droop,droop_db=4.6"])
def test_a_front_end_leaves_one_moving_track(front_end):
    scene = dfrc.scene(WAVEFORM, targets=[(60, 8, 25)], front_end=front_end, seed=3)
    for report in reports_on(WAVEFORM, scene, 3):
        (track,) = moving(report)
        assert abs(track.angle_deg - 25) < 2 * track.sigma_deg < 2
        assert track.range_m == pytest.approx(60.2, abs=1)
        assert report.noise_var < 2


def test_an_array_s_errors_are_not_fitted_as_more_and_more_paths():
    scene = dfrc.scene(WAVEFORM, targets=[(60, 8, 35)], front_end="bench", seed=1)
    *_, report = reports_on(WAVEFORM, scene, 8)
    assert [track.n_paths for track in moving(report)] == [1]


def test_in_clutter_a_slow_walker_is_found_and_a_strong_still_object_is_marked():
    targets = [(30, 0.4, -20), dfrc.Target(80, 0, 30, power_db=25)]
    scene = dfrc.scene(WAVEFORM, targets=targets, front_end="leakage,clutter")
    *_, report = reports_on(WAVEFORM, scene, 2)
    walker, still = report.tracks[:2]
    assert (walker.moving, still.moving) == (True, False)
    assert (walker.range_m, walker.angle_deg) == pytest.approx((30, -20), abs=0.5)
    assert walker.speed_mps == pytest.approx(0.4, abs=0.1)
    assert (still.range_m, still.angle_deg) == pytest.approx((80, 30), abs=1.5)


@pytest.mark.parametrize(("tolerance_deg", "is_limited"), [(0, False), (2, True)])
def test_the_array_s_tolerance_is_the_floor_of_the_error_bar(tolerance_deg, is_limited):
    """The floor is the scatter of a least-squares slope through every antenna's phase error."""
    w, rng = SHORT, np.random.default_rng(0)
    cells = sent_cells(w, rng, 8)
    echo = echo_cells(w, cells, [Point(50, 30, 0, 20)]) + complex_normal(rng, *cells.shape)
    radar = Radar(w, array_tolerance_deg=tolerance_deg)
    (track,) = radar.process(samples(w, cells), samples(w, echo)).tracks
    phases = np.radians(rng.normal(0, tolerance_deg, (8, 4000)))
    slopes = np.polyfit(np.tile(np.pi * np.arange(4), 2), phases, 1)[0]
    expected = np.hypot(np.degrees(slopes.std()), track.crb_deg)
    assert track.sigma_deg == pytest.approx(expected, rel=0.05)
    assert track.model_limited == is_limited


def test_an_echo_that_fits_no_model_is_given_up_on_and_keeps_its_objects(monkeypatch):
    """A crowd, on an array whose gains are anything: no peak can be explained."""
    w, rng, fits, fit = SHORT, np.random.default_rng(0), [], Fitter.fit
    monkeypatch.setattr(Fitter, "fit", lambda *given: fits.append(1) or fit(*given))
    cells = sent_cells(w, rng, 16)
    points = [Point(*rng.uniform((5, -90, -80), (470, 90, 80)), 10) for _ in range(24)]
    gains = complex_normal(rng, 4, 1)
    echo = gains * echo_cells(w, cells, points) + complex_normal(rng, *cells.shape)
    radar, recorded = Radar(w, remove_clutter=True), (samples(w, cells), samples(w, echo))
    radar.process(*recorded)
    assert 0 < len(fits) <= 3
    for _ in range(15):
        report = radar.process(*recorded)
    assert len(fits) <= 9  # it is tried ever more rarely
    assert len(report.tracks) + len(report.images) >= 10
    assert np.isfinite([(t.range_m, t.angle_deg, t.sigma_deg) for t in report.tracks]).all()


def test_a_mover_beside_leakage_of_several_delays_leaves_no_still_twin(rng):
    cube = cube_of([Point(50, 10, 20, 15)], rng, 32)
    delays = np.exp(-2j * np.pi * np.outer(cube.frequency_hz, [1e-10, 1e-9, 3e-9]))
    leakage = np.tensordot(delays, 1000 * complex_normal(rng, 3, 4, 4), 1)
    (track,) = Radar().process_cube(cube.replace(H=cube.H + leakage)).tracks
    assert track.moving
