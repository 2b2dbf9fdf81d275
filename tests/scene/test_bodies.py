"""Bodies against closed forms: the phases of places, and Bessel's lines of a swing."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.channel import Body, Car, Drone, Part, Tree, Walker
from gnuradio.dfrc.channel.bodies import KINDS, parse_target, target_text
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp
from scipy.special import jv

# Slow, so that a second of air is few samples.
W = dfrc.Waveform(n_tx=1, n_rx=1, n_radar_rx=2, sample_rate=4e5, payload_symbols=20)
FAST = W.replace(sample_rate=4e6)
K = 4 * np.pi / W.wavelength_m


def echo_of(waveform, body, seconds, **settings):
    """The times, and the echo [rx, time] of a plain carrier in the middle of each symbol."""
    w = waveform
    samples = np.ones((1, (int(seconds / w.frame_s) + 1) * w.frame_len))
    echo = dfrc.scene(w, targets=[body], **{"echo_snr_db": None} | settings).simulate(samples)[1]
    middles = np.arange(w.cp_len + w.fft_len // 2, round(seconds * w.sample_rate), w.symbol_len)
    return middles / w.sample_rate, echo[:, middles]


def only(kind, index):
    """The same body with one of its parts."""
    return type("One", (kind,), {"parts": lambda self: [kind.parts(self)[index]]})


def lines(times_s, echo, frequencies_hz):
    return np.abs(np.exp(-2j * np.pi * np.outer(frequencies_hz, times_s)) @ echo) / len(echo)


def speeds_mps(times_s, echo):
    return -np.diff(np.unwrap(np.angle(echo))) / np.diff(times_s) / K


def test_a_car_that_brakes_in_a_curve_follows_newtons_laws():
    car = Car(30, -12, 20, heading_deg=25, acceleration_mps2=-6, curve_radius_m=-15)

    def change(_, state):  # x, y, heading, speed
        heading, speed = state[2], max(state[3], 0)
        return [speed * np.cos(heading), speed * np.sin(heading), speed / -15, -6]

    start = [30 * np.cos(np.radians(20)), 30 * np.sin(np.radians(20)), np.radians(225), 12]
    way = solve_ivp(change, (0, 2.2), start, dense_output=True, rtol=1e-11, atol=1e-11).sol
    times_s, echo = echo_of(W, only(Car, 1)(**vars(car)), 2.2)
    x, y, heading, _ = way(times_s)
    corner = x + 1j * y + (2.25 + 0.9j) * np.exp(1j * heading)
    range_m = np.hypot(np.abs(corner), 0.2)
    expected = np.exp(-1j * K * range_m + 0.5j * np.pi * np.outer([1, -1], corner.imag / range_m))
    np.testing.assert_allclose(echo / echo[0, 0], expected / expected[0, 0], atol=2e-3)

    scene = dfrc.scene(W, targets=[car])
    for time_s in (0.1, 0.9, 2.1):
        (x, y, heading, speed), (truth,) = way(time_s), scene.true_targets(time_s / W.frame_s)
        angle = np.arctan2(y, x)
        expected = np.hypot(x, y), max(speed, 0) * np.cos(heading - angle), np.degrees(angle)
        assert (truth.range_m, truth.speed_mps, truth.angle_deg) == pytest.approx(
            expected, abs=1e-5
        )


@pytest.mark.parametrize(("index", "share", "cycles"), [(0, 0.1, 2), (2, 1.0, 1), (8, 0.7, 1)])
def test_a_limb_gives_bessels_lines_about_the_walks_doppler(index, share, cycles):
    speed_mps, stride_m = 1.5, 0.75
    times_s, echo = echo_of(W, only(Walker, index)(200, -speed_mps, stride_m=stride_m), 0.5)
    orders, rate_hz = np.arange(-40, 41), cycles * speed_mps / stride_m
    found = lines(times_s, echo[0], 2 * speed_mps / W.wavelength_m + orders * rate_hz)
    reach_m = share * speed_mps / (2 * np.pi * rate_hz)
    np.testing.assert_allclose(found, np.abs(jv(orders, K * reach_m)), atol=2e-3)


def test_the_feet_take_turns_to_stand_and_the_top_of_a_wheel_runs_ahead():
    left, right = (
        speeds_mps(t, e[0]) for t, e in (echo_of(W, only(Walker, i)(200, 1.5), 1) for i in (2, 6))
    )
    assert (left.min(), left.max()) == pytest.approx((0, 3), abs=0.01)
    np.testing.assert_allclose(left + right, 3, atol=0.01)
    wheel = Car(200, 5).parts()[2]
    times_s, echo = echo_of(W, only(Car, 2)(200, 5), 0.41)
    phases = 2 * np.pi * wheel.turns_per_m * 5 * times_s[1:]
    above_m = wheel.cosine_m[2] * np.cos(phases) + wheel.sine_m[2] * np.sin(phases)
    np.testing.assert_allclose(speeds_mps(times_s, echo[0]), 5 * (1 + above_m / 0.32), atol=0.03)


def test_a_rotor_gives_even_lines_up_to_the_doppler_of_its_tips():
    rate_hz, blade_m = 100, 0.12
    times_s, echo = echo_of(FAST, only(Drone, 1)(100, rotor_hz=rate_hz / 0.97), 0.02)
    orders, depth = np.arange(-45, 46), K * blade_m
    # Each point along the blades has Bessel's lines, and the two blades' odd ones cancel.
    expected = [quad(lambda x, n=n: jv(n, depth * x), -1, 1, limit=200)[0] / 2 for n in orders]
    found = lines(times_s, echo[0], orders * rate_hz)
    np.testing.assert_allclose(found, np.abs(expected), atol=2e-4)
    tips_hz = 2 * (2 * np.pi * rate_hz * blade_m) / W.wavelength_m
    assert np.max(orders[found > found.max() / 4]) * rate_hz == pytest.approx(tips_hz, rel=0.06)


def test_a_branch_gives_bessels_lines_about_zero_and_the_tree_stays():
    times_s, echo = echo_of(W, only(Tree, 1)(200, sway_hz=8), 0.25)
    orders = np.arange(-10, 11)
    expected = np.abs(jv(orders, K * 0.02))
    np.testing.assert_allclose(lines(times_s, echo[0], 4 * orders), expected, atol=2e-3)
    assert Tree(30, 0, 0).at(7) == dfrc.Target(30, 0, 0)


@pytest.mark.parametrize("settings", [{}, {"any_signal": True}, {"budget": dfrc.RadarBudget()}])
def test_a_body_of_one_point_has_a_targets_echo(settings, send, error_db):
    w = dfrc.Waveform(payload_symbols=20)
    _, samples = send(w, 8)
    fields = {"power_db": 200 if "budget" in settings else -6, "turn_s": 4e-4}
    settings = {"echo_snr_db": 100} | settings
    found, expected = (
        dfrc.scene(w, targets=[kind(3, -90, 25, **fields)], **settings).simulate(samples)[1]
        for kind in (Body, dfrc.Target)
    )
    turn = np.vdot(expected, found)
    assert error_db(found, expected * turn / abs(turn)) < -70


def test_the_parts_share_the_bodys_power():
    @dataclass(frozen=True)
    class Pair(Body):
        def parts(self):
            return [Part(4), Part(3, sine_m=(2.4048 / K, 0, 0), rate_hz=10)]  # J0's first zero

    times_s, echo = echo_of(W, Pair(20, power_db=-20), 0.1)
    assert np.mean(np.abs(echo) ** 2) == pytest.approx(0.01, rel=1e-3)
    assert lines(times_s, echo[0], [0]) == pytest.approx(0.08, rel=1e-3)


@given(
    kind=st.sampled_from([Walker, Car, Drone]),
    speed_mps=st.floats(-30, 30),
    heading_deg=st.floats(-180, 180),
    acceleration_mps2=st.floats(-8, 3),
    curve_radius_m=st.none() | st.floats(5, 1e4),
    turn_s=st.none() | st.just(0.7),
    time_s=st.floats(0.75, 1.35),
)
def test_the_truths_speed_is_the_change_of_its_range_and_a_text_keeps_all(kind, time_s, **fields):
    body = kind(60, angle_deg=-20, **fields)
    before, now, after = (body.at(time_s + step) for step in (-1e-5, 0, 1e-5))
    assert now.speed_mps == pytest.approx((after.range_m - before.range_m) / 2e-5, abs=1e-3)
    assert now.angle_rate_dps == pytest.approx(
        (after.angle_deg - before.angle_deg) / 2e-5, abs=1e-2
    )
    assert parse_target(target_text(body)) == body
    assert parse_target(target_text(now)) == now


def test_texts_name_bodies_wherever_targets_go():
    scene = dfrc.scene(W, targets=[f"{kind},30,0,-10,-3" for kind in KINDS])
    assert scene.targets == tuple(kind(30, 0, -10, power_db=-3) for kind in KINDS.values())
    scene.set_targets([(50, 1, 2), "car, 60, -12, 10, acceleration_mps2 = -6"])
    assert scene.targets[1] == replace(Car(60, -12, 10), acceleration_mps2=-6)
    assert scene.true_targets(3 / W.frame_s)[1].range_m == pytest.approx(48)


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        (["waker,30,1,0"], "did you mean 'walker'"),
        (["walker,30,1"], "RANGE_M,SPEED_MPS,ANGLE_DEG"),
        (["walker,30,1,0,0,5"], "RANGE_M,SPEED_MPS,ANGLE_DEG"),
        (["walker,30,1,0,stride=1"], "did you mean 'stride_m'"),
        (["walker,30,1,0,stride_m=long"], "stride_m must be a number"),
        (["walker,30,1,0,range_m=4"], "range_m is given twice"),
        (["car,0,1,0"], "range_m"),
        (["car,30,1,0,curve_radius_m=0"], "curve_radius_m"),
        (["tree,30,1,0"], "stands still"),
        ("walker,30,1,0", "must be a list"),
        ([type("Empty", (Body,), {"parts": lambda self: []})(30)], "one or more"),
    ],
)
def test_a_bad_body_is_named(targets, message):
    with pytest.raises(ValueError, match=message):
        dfrc.scene(W, targets=targets)
