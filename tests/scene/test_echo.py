import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.antennas.array import steering
from hypothesis import given
from hypothesis import strategies as st
from scipy.constants import c

W = dfrc.Waveform(n_radar_rx=3, radar_spacing=0.4, payload_symbols=20)


def echo_of(waveform, samples, **settings):
    return dfrc.scene(waveform, **{"echo_snr_db": None} | settings).simulate(samples)[1]


def continuous_echo(waveform, cells, target):
    """The demodulated echo with zeta = 1: the sum of subcarriers at each sample's own delay."""
    w = waveform
    within = np.arange(w.fft_len)
    times_s = (
        np.arange(cells.shape[1])[:, None] * w.symbol_len + w.cp_len + within
    ) / w.sample_rate
    middles = [target.at(time_s) for time_s in times_s.mean(axis=1)]
    angles = [state.angle_deg for state in middles]
    ranges = np.array([[state.range_m] for state in middles])
    speeds = np.array([[state.speed_mps] for state in middles])
    delays_s = 2 * (ranges + speeds * (times_s - times_s.mean(axis=1, keepdims=True))) / c
    field = np.einsum("nt,tnk->nk", steering(w.n_tx, angles, w.spacing).conj(), cells)
    late = (within - delays_s * w.sample_rate)[..., None] * w.subcarriers / w.fft_len
    body = np.einsum("nik,nk->ni", np.exp(2j * np.pi * late), field)
    bins = np.fft.fft(body * np.exp(-2j * np.pi * w.carrier_hz * delays_s), norm="forward")
    arrival = steering(w.n_radar_rx, angles, w.radar_spacing).conj()
    return arrival.T[:: -1 if w.radar_reversed else 1, :, None] * bins[:, w.subcarriers]


def gain_of(found, expected):
    return np.vdot(expected, found) / np.vdot(expected, expected)


@pytest.mark.parametrize(
    "waveform", [W, dfrc.Waveform.preset("paper", radar_reversed=True)], ids=["small", "paper"]
)
@pytest.mark.parametrize(
    "target",
    [
        dfrc.Target(3.7, 0, 0),
        dfrc.Target(33.7, 100, 25, power_db=-6),  # crosses from 4 whole samples of delay to 5
        dfrc.Target(118, -40, -40, angle_rate_dps=8e4, turn_s=1e-3),
    ],
)
def test_the_echo_is_the_continuous_signal_sampled_late(
    waveform, target, simd_path, send, hear, error_db
):
    cells, samples = send(waveform, 12 if waveform is W else 2)
    found = hear(waveform, echo_of(waveform, samples, targets=[target]))
    expected = continuous_echo(waveform, cells, target)
    zeta = gain_of(found, expected)
    assert abs(zeta) == pytest.approx(10 ** (target.power_db / 20), rel=1e-4)
    assert error_db(found, zeta * expected) < -80


@given(range_m=st.floats(0, 120), speed_mps=st.floats(-100, 100), angle_deg=st.floats(-90, 90))
def test_any_target_within_the_prefix_is_exact(range_m, speed_mps, angle_deg, send, hear, error_db):
    target = dfrc.Target(range_m + 0.1, speed_mps, angle_deg)
    cells, samples = send(W)
    found = hear(W, echo_of(W, samples, targets=[target]))
    expected = continuous_echo(W, cells, target)
    assert error_db(found, gain_of(found, expected) * expected) < -80


def test_the_echo_is_reciprocal_and_element_0_is_nearest_a_positive_angle(send):
    waveform = dfrc.Waveform(payload_symbols=4)
    _, samples = send(waveform)
    matrix = echo_of(waveform, samples, targets=[(0, 0, 30)]) @ np.linalg.pinv(samples)
    np.testing.assert_allclose(matrix, matrix.T, atol=1e-5)
    np.testing.assert_allclose(matrix[0, 1:] / matrix[0, :-1], -1j, atol=1e-5)  # λ/4 further each


def test_a_whole_delay_past_the_prefix_shifts_any_signal(error_db):
    samples = np.random.default_rng(0).standard_normal((W.n_tx, W.frame_len))
    target = dfrc.Target(700 * c / (2 * W.sample_rate))
    late = dfrc.Impairments(loop_delay_samples=11)
    found = echo_of(W, samples, targets=[target], impairments=late)[0]
    expected = np.r_[np.zeros(711), samples.sum(axis=0)[:-711]]
    assert error_db(found, gain_of(found, expected) * expected) < -100


def test_a_receding_target_lowers_the_frequency(send):
    _, samples = send(W)
    moving, still = (echo_of(W, samples, targets=[(30, v, 0)])[0] for v in (20, 0))
    beat = moving * still.conj()
    shift_hz = np.angle(beat[1000:2000].sum() / beat[:1000].sum()) * W.sample_rate / 2e3 / np.pi
    assert shift_hz == pytest.approx(-2 * 20 / W.wavelength_m, rel=0.05)


@pytest.mark.parametrize(
    ("settings", "power_db"),
    [
        ({"targets": [(50, 5, 30)]}, 0),
        ({"targets": [(50, 5, 30), (90, 0, -10)]}, 3.01),
        ({"clutter_db": 10}, 10),
        ({"leakage_db": 40}, 40),
        ({"echo_snr_db": 13}, -13),
    ],
)
def test_each_part_has_its_stated_power(settings, power_db, send, hear):
    _, samples = send(W, 2)
    found = [hear(W, echo_of(W, samples, seed=seed, **settings)) for seed in range(20)]
    assert 10 * np.log10(np.mean(np.abs(found) ** 2)) == pytest.approx(power_db, abs=0.4)


def test_leakage_is_a_flat_matrix_seen_through_the_chains(send, error_db):
    _, samples = send(W)
    faults = dfrc.Impairments(chain_gain_db=2, chain_phase_deg=40)
    scene = dfrc.scene(W, leakage_db=0, echo_snr_db=None, impairments=faults)
    found = scene.simulate(samples)[1]
    matrix = found @ np.linalg.pinv(samples)
    assert error_db(found, matrix @ samples) < -100
    gains = np.abs(np.outer(scene.radar_gains, scene.tx_gains))
    np.testing.assert_allclose(np.abs(matrix), gains, rtol=1e-4)
    assert gains.std() > 0.05


def test_the_radar_equation_in_decibels():
    # 0.1 W, 12 dBi, (5.169 cm)^2, (4 pi)^3, (100 m)^4, kT, 16.25 MHz, noise figure
    by_hand = -10 + 12 - 25.73 - 32.98 - 80 + 203.98 - 72.11 - 7
    assert dfrc.RadarBudget().echo_snr_db(W, dfrc.Target(100)) == pytest.approx(by_hand, abs=0.02)


def test_under_a_budget_the_echo_falls_with_the_fourth_power_of_range(send, hear):
    budget, target = dfrc.RadarBudget(tx_power_dbm=70), dfrc.Target(20, 5e3, 10, rcs_m2=3)
    scene = dfrc.scene(W, targets=[target], budget=budget, echo_snr_db=30)
    found = scene.simulate(np.tile(send(W, 1)[1], 30))[1].reshape(W.n_radar_rx, 30, -1)
    snr_db = 10 * np.log10(np.mean(np.abs(found) ** 2, axis=(0, 2)) / W.sample_noise_var(1e-3))
    occupied_db = 10 * np.log10(W.n_subcarriers / W.fft_len)
    expected = [budget.echo_snr_db(W, scene.true_targets(n + 0.5)[0]) for n in range(30)]
    np.testing.assert_allclose(snr_db - occupied_db, expected, atol=0.3)
    assert expected[0] - expected[-1] > 10


def test_a_target_turns_round_and_flies_past():
    target = dfrc.Target(10, -4, -40, angle_rate_dps=20, turn_s=4)
    states = [(s.range_m, s.speed_mps, s.angle_deg) for s in map(target.at, (1, 3, 5, 7, 9))]
    expected = [(6, -4, -20), (2, 4, 20), (2, -4, 20), (6, 4, -20), (6, -4, -20)]
    np.testing.assert_allclose(states, expected)


@pytest.mark.parametrize(
    ("target", "limit"), [((200, 0, 0), "cyclic-prefix range"), ((50, 2000, 0), "speed")]
)
def test_a_target_past_a_limit_gets_a_warning_that_names_it(target, limit, caplog):
    dfrc.scene(W, targets=[(50, 10, 20)])
    assert not caplog.text
    dfrc.scene(W, targets=[target])
    assert limit in caplog.text
