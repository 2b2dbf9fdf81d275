"""The scene from a path file, against the file format's own formula."""

import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.formats.paths import PathFile, PathSet, load_paths
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.constants import Boltzmann, c

W = dfrc.Waveform(n_radar_rx=3, payload_symbols=20)
STREET = Path(__file__).parents[2] / "examples" / "street.npz"
QUIET = {"snr_db": None, "echo_snr_db": None}
LOSSLESS_SNR = 0.1 / (Boltzmann * 290 * 16.25e6 * 10**0.7)  # 20 dBm, a noise figure of 7 dB


def random_paths(n_rx, delays_s, dopplers_hz, seed=0):
    gains = np.random.default_rng(seed).standard_normal((n_rx, W.n_tx, len(delays_s), 2))
    return PathSet(1e-6 * gains.view(complex)[..., 0], delays_s, dopplers_hz)


def one_path(n_rx, gain_db, delay_s=0.0, doppler_hz=0.0):
    return PathSet(np.full((n_rx, W.n_tx, 1), 10 ** (gain_db / 20)), [delay_s], [doppler_hz])


def path_file(**arrays):
    return PathFile(carrier_hz=W.carrier_hz, **arrays)


def by_formula(w, cells, paths):
    """The cells that arrive, [rx, symbol, subcarrier], with H taken anew for every sample."""
    within = np.arange(w.fft_len)
    time_s = (np.arange(cells.shape[1])[:, None] * w.symbol_len + w.cp_len + within) / w.sample_rate
    delayed = np.exp(-2j * np.pi * np.outer(paths.delay_s, w.subcarriers * w.subcarrier_spacing_hz))
    bins = np.einsum("rtp,pk,tnk->rpnk", paths.gain, delayed, cells, optimize=True)
    body = bins @ np.exp(2j * np.pi * np.outer(w.subcarriers, within) / w.fft_len)
    turned = body * np.exp(2j * np.pi * np.multiply.outer(paths.doppler_hz, time_s))
    return np.fft.fft(turned.sum(axis=1), norm="forward")[..., w.subcarriers]


@settings(max_examples=20)
@given(st.lists(st.tuples(st.floats(0, 300e-9), st.floats(-2e3, 2e3)), min_size=1, max_size=4))
def test_the_echo_follows_the_formula_at_the_link_budget(send, hear, error_db, paths):
    file = path_file(echo=random_paths(3, *np.transpose(paths)))
    cells, samples = send(W)
    found = hear(W, dfrc.scene(W, paths=file, **QUIET).simulate(samples)[1])
    assert error_db(found, np.sqrt(LOSSLESS_SNR) * by_formula(W, cells, file.echo)) < -45


def test_a_traced_street_follows_the_formula(simd_path, send, hear, error_db):
    w, file = dfrc.Waveform(payload_symbols=20), load_paths(STREET)
    cells, samples = send(w)
    scene = dfrc.scene(w, paths=STREET, **QUIET)
    users, echo = scene.simulate(samples)
    assert error_db(hear(w, echo), np.sqrt(LOSSLESS_SNR) * by_formula(w, cells, file.echo)) < -50
    link = file.users[0]
    scale = np.mean(np.sum(np.abs(link.gain) ** 2, axis=-1)) ** -0.5
    assert error_db(hear(w, users[0]), scale * by_formula(w, cells, link)) < -50


def test_a_path_past_the_prefix_is_a_plain_delay(error_db):
    samples = np.random.default_rng(0).standard_normal((W.n_tx, W.frame_len))
    file = path_file(echo=one_path(3, -10 * np.log10(LOSSLESS_SNR), 100 / W.sample_rate))
    echo = dfrc.scene(W, paths=file, **QUIET).simulate(samples)[1]
    assert error_db(echo[2], np.r_[np.zeros(100), samples.sum(axis=0)[:-100]]) < -100


@pytest.mark.parametrize(
    ("budget", "extra_db"),
    [(None, 0), (dfrc.RadarBudget(tx_power_dbm=30, noise_figure_db=4, loss_db=1), 12)],
)
def test_the_budget_sets_the_snr_at_the_user_and_at_the_radar(budget, extra_db, send, hear):
    file = path_file(echo=one_path(3, -110), users=[one_path(2, -90)])
    _, samples = send(W, 4)
    scene = dfrc.scene(W, paths=file, budget=budget, echo_snr_db=13)
    expected_db = 10 * np.log10(LOSSLESS_SNR) + extra_db + np.array([-90, -110])
    assert scene.snr_db == pytest.approx(expected_db[0])
    for total, noise, snr_db in zip(
        scene.simulate(samples), scene.simulate(0 * samples), expected_db, strict=True
    ):
        ratio = np.var(hear(W, total - noise)) / np.var(hear(W, noise))
        assert 10 * np.log10(ratio) == pytest.approx(snr_db, abs=0.25)


def test_a_path_and_its_truth_move_in_range_together_and_turn_round(send, hear):
    w = dfrc.Waveform(sample_rate=1e5, carrier_hz=1e6, n_radar_rx=1, payload_symbols=20)
    range_m, speed_mps = 9000, -1500  # a slow radio, so that seconds take few samples
    echo = one_path(1, -130, 2 * range_m / c, -2 * speed_mps / w.wavelength_m)
    file = PathFile(carrier_hz=1e6, echo=echo, truth=[range_m, speed_mps, 0])
    scene = dfrc.scene(w, paths=file, **QUIET)
    n_frames = int(5 / w.frame_s)
    cells, samples = send(w, n_frames)
    response = hear(w, scene.simulate(samples)[1])[0] * cells.sum(axis=0).conj()
    upper = response.reshape(n_frames, w.frame_symbols, -1).mean(axis=1)[:, w.subcarriers > 0]
    slope = np.angle(np.sum(upper[:, 1:] * upper[:, :-1].conj(), axis=1))
    found_m = -slope / (2 * np.pi * w.subcarrier_spacing_hz) * c / 2
    true_m = [scene.true_targets(frame + 0.5)[0].range_m for frame in range(n_frames)]
    np.testing.assert_allclose(found_m, true_m, atol=300)
    assert (min(true_m), true_m[-1]) == pytest.approx((4500, 7500), abs=100)


def test_motion_reverses_before_an_echo_has_halved_its_range():
    file = path_file(echo=one_path(3, -100, 2 * 20 / c, 2 * 10 / W.wavelength_m))
    assert dfrc.scene(W, paths=file).turn_s == pytest.approx(1)


def test_each_user_gets_its_own_paths_as_true_channel_says(send, hear, error_db):
    w = W.replace(n_users=2)
    links = [random_paths(2, [1.02e-6, 1.13e-6], [30, -50], seed) for seed in (1, 2)]
    scene = dfrc.scene(w, paths=path_file(users=links), front_end="droop,chains,coupling", **QUIET)
    cells, samples = send(w, 3)
    users, _ = scene.simulate(samples)
    middle = 3 * w.frame_symbols // 2
    for user in range(2):
        found = hear(w, users[user], scene.latency)[:, middle]
        expected = np.einsum("krt,tk->rk", scene.true_channel(1, user), cells[:, middle])
        assert error_db(found, expected) < -35


def test_what_a_file_leaves_out_comes_from_the_other_settings(send):
    _, samples = send(W)
    plain = dfrc.scene(W, targets=[(50, 5, 10)]).simulate(samples)
    silent = PathSet(np.zeros((3, 4, 0)), [], [])
    file = path_file(echo=silent, truth=[[70, 0, 0]], truth_gain_db=[-100])
    scene = dfrc.scene(W, targets=[(50, 5, 10)], paths=file)
    for found, expected in zip(scene.simulate(samples), plain, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-6)
    traced, point = scene.true_targets()
    assert (traced.range_m, point.range_m) == (70, 50)
    assert traced.power_db == pytest.approx(10 * np.log10(LOSSLESS_SNR) - 100)


def test_a_user_that_no_path_reaches_hears_noise(send):
    scene = dfrc.scene(W, paths=path_file(users=[PathSet(np.zeros((2, 4, 0)), [], [])]))
    _, samples = send(W)
    users = scene.simulate(samples)[0]
    assert np.isfinite(users).all()
    np.testing.assert_array_equal(users, scene.simulate(0 * samples)[0])


@pytest.mark.parametrize(
    ("waveform", "arrays", "message"),
    [
        (W, {"echo": one_path(4, -100)}, r"echo_gain is .*\(4, 4, 1\).* n_radar_rx=3"),
        (W, {"users": [one_path(3, -100)]}, "user_gain is .* n_rx=2"),
        (W.replace(n_tx=2), {"echo": one_path(3, -100)}, "echo_gain is .* n_tx=2"),
        (W.replace(n_users=2), {"users": [one_path(2, -100)]}, "no user1_gain"),
        (W.replace(carrier_hz=2.4e9), {"echo": one_path(3, -100)}, "carrier_hz"),
        (W, {"echo": one_path(3, -100), "radar_spacing": 2}, "radar_spacing is 2 .* is 0.5"),
        (W, {"echo": one_path(3, -100, 350)}, "echo_delay_s must be in seconds"),
        (W, {"users": [one_path(2, -100, 0, 1e6)]}, "user_doppler_hz"),
    ],
)
def test_a_file_that_does_not_fit_the_waveform_names_the_array(waveform, arrays, message):
    with pytest.raises(ValueError, match=message):
        dfrc.scene(waveform, paths=path_file(**arrays))


@pytest.mark.parametrize(
    ("n_users", "arrays", "expected"),
    [
        (
            1,
            {"echo": one_path(3, -114, 2 * 530 / c, -300)},
            ["530 m .* unambiguous range", "prefix"],
        ),
        (1, {"echo": one_path(3, -114, 2e-7, 2e4)}, ["30 m at -517 m/s .* unambiguous speed"]),
        (1, {"echo": one_path(3, -114, 2e-7, 2e4), "truth": [30, -517, 0]}, ["the target at 30"]),
        (1, {"echo": one_path(3, -150, 2 * 530 / c, -300)}, []),  # too weak to be missed
        (1, {"echo": one_path(3, -100, 2 * 530 / c)}, []),  # clutter
        (1, {"echo": PathSet(np.zeros((3, 4, 0)), [], [])}, ["echo has no paths"]),
        (2, {"users": [one_path(2, -90), PathSet(np.zeros((2, 4, 0)), [], [])]}, ["user1 has no"]),
        (1, {"users": [one_path(2, -90)] * 3}, ["first 1 of the path file's 3 users"]),
    ],
)
def test_what_a_file_will_not_give_is_told_once(n_users, arrays, expected, caplog):
    dfrc.scene(W.replace(n_users=n_users), paths=path_file(**arrays))
    assert len(caplog.messages) == len(expected), caplog.messages
    assert all(map(re.search, expected, caplog.messages)), caplog.messages
