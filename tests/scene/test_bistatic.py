"""What a user hears of the targets, against the lengths between antennas in a plane."""

import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.channel import Body, Fading, UserPlace
from gnuradio.dfrc.formats.paths import PathFile, PathSet
from scipy.constants import c

W = dfrc.Waveform(n_users=2, payload_symbols=20)
PLACES = [UserPlace(40, -30), UserPlace(25, 50, echo_db=-10)]
DIRECT = Fading("rician", k_factor_db=100)


def heard(samples, **settings):
    scene = dfrc.scene(W, **{"user_places": PLACES, "snr_db": None} | settings)
    return scene, scene.simulate(samples)[0]


def polar(range_m, angle_deg):
    return range_m * np.exp(1j * np.radians(angle_deg))


def antennas(centre, facing, count):
    """Half a wavelength apart, with element 0 to the left."""
    return centre + 1j * facing * W.wavelength_m / 2 * ((count - 1) / 2 - np.arange(count))


def through(places, user, cells):
    """The cells [rx, symbol, subcarrier] that come by way of a place [symbol]."""
    stands = polar(user.range_m, user.angle_deg)
    out = np.abs(places - antennas(0, 1, W.n_tx)[:, None])
    back = np.abs(places - antennas(stands, -stands / abs(stands), W.n_rx)[:, None])
    extra_m = np.abs(places) + np.abs(places - stands) - user.range_m
    carrier = np.exp(-2j * np.pi * (back[:, None] + out) / W.wavelength_m)
    band = np.exp(-2j * np.pi * np.outer(extra_m / c, W.subcarriers * W.subcarrier_spacing_hz))
    return np.einsum("rtn,nk,tnk->rnk", carrier, band, cells)


@pytest.mark.parametrize("any_signal", [False, True])
@pytest.mark.parametrize(
    "target",
    [
        dfrc.Target(45, -9, 15, angle_rate_dps=np.degrees(12 / 45), power_db=-3),
        Body(45, -15, 15, heading_deg=-np.degrees(np.arctan2(12, 9)), power_db=-3),
    ],
    ids=["point", "body"],
)
def test_each_user_hears_a_target_along_its_own_path(target, any_signal, send, hear, error_db):
    cells, samples = send(W, 12)
    settings = {"channel": DIRECT, "any_signal": any_signal}
    scene, found = heard(samples, targets=[target], **settings)
    direct = heard(samples, **settings)[1]
    start, velocity = polar(45, 15), polar(1, 15) * (-9 + 12j)
    middles = np.arange(cells.shape[1]) * W.symbol_len + W.cp_len + (W.fft_len - 1) / 2
    for index, user in enumerate(PLACES):
        echo = hear(W, found[index] - direct[index])
        expected = through(start + velocity * middles / W.sample_rate, user, cells)
        gain = np.vdot(expected, echo) / np.vdot(expected, expected)
        assert 20 * np.log10(abs(gain)) == pytest.approx(user.echo_db - 3, abs=0.05)
        # Under any_signal, the pulse's early taps reach into the next symbol.
        assert error_db(echo, gain * expected) < (-22 if any_signal else -45)

        stands = polar(user.range_m, user.angle_deg)
        line = through(np.full(len(middles), stands / 2), user, cells)
        sight = hear(W, direct[index])
        assert error_db(sight, line * np.vdot(line, sight) / np.vdot(line, line)) < -40

        now, soon = (abs(p) + abs(p - stands) for p in (start, start + velocity * 1e-6))
        (truth,) = scene.true_bistatic(0, index)
        shift_hz = (now - soon) / 1e-6 / W.wavelength_m
        expected = (now - user.range_m, shift_hz, 15, user.echo_db - 3)
        assert tuple(vars(truth).values()) == pytest.approx(expected, abs=1e-3)


def test_a_target_on_the_line_of_sight_comes_with_a_links_strongest_path(send, hear, error_db):
    _, samples = send(W, 2)
    paths = PathSet(np.ones((2, 4, 2)) * [1e-5, 1e-8], [130e-9, 200e-9], [0, 0])
    traced = {"paths": PathFile(carrier_hz=W.carrier_hz, users=[paths] * 2)}
    late = 3 * np.exp(-2j * np.pi * 5 * W.subcarriers / W.fft_len)
    for link in (traced, {"channel": late[:, None, None] * np.ones((2, 4))}):
        settings = link | {"user_places": [(40, 0, -20)] * 2}
        direct = heard(samples, **settings)[1]
        echo = heard(samples, targets=[(20, 0, 0)], **settings)[1] - direct
        echo, direct = hear(W, echo), hear(W, direct)
        gain = np.vdot(direct, echo) / np.vdot(direct, direct)
        assert abs(gain) == pytest.approx(0.1, rel=0.01)
        assert error_db(echo, gain * direct) < -40


def test_without_places_the_users_hear_no_target_and_places_leave_the_radar_alone(send):
    _, samples = send(W)
    busy = {"targets": ["walker,30,1,0", (50, 3, 9)], "clutter_db": 10}
    users, echo = dfrc.scene(W, **busy).simulate(samples)
    np.testing.assert_array_equal(users, dfrc.scene(W).simulate(samples)[0])
    np.testing.assert_array_equal(
        echo, dfrc.scene(W, user_places=PLACES, **busy).simulate(samples)[1]
    )
    with pytest.raises(ValueError, match="no user_places"):
        dfrc.scene(W).true_bistatic()


@pytest.mark.parametrize(
    ("places", "message"),
    [([(40, 0)], "each of 2"), ((40, 0), "must be a list"), ([(0, 0)] * 2, "range_m")],
)
def test_bad_places_are_named(places, message):
    with pytest.raises(ValueError, match=message):
        dfrc.scene(W, user_places=places)
