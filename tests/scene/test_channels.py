import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.antennas.array import steering
from gnuradio.dfrc.channel import MODELS, Fading, Trace, tdl
from scipy.special import j0

from support import complex_normal

W = dfrc.Waveform(payload_symbols=20)
PAPER = dfrc.Waveform.preset("paper")
WIDE = dfrc.Waveform.preset("wide", payload_symbols=1)


def draws(model, waveform=W, count=400):
    rng = np.random.default_rng(1)
    return np.array([model.draw(waveform, rng) for _ in range(count)])


@pytest.mark.parametrize(
    ("waveform", "channel", "bound_db"),
    [
        (W, "multipath", -100),
        (W, "rician", -100),
        (W.replace(n_users=3), "multipath", -100),
        (PAPER, "iid", -100),
        (WIDE, "multipath", -100),
        (WIDE, "tdl-c", -100),
        (W, Fading("tdl-a", delay_spread_s=30e-9), -100),
        (W, "tdl-c", -28),  # its last paths lie past the prefix
    ],
)
def test_each_user_hears_its_true_channel(
    waveform, channel, bound_db, simd_path, send, hear, error_db
):
    cells, samples = send(waveform)
    faults = dfrc.Impairments(chain_gain_db=1, chain_phase_deg=30, delay_samples=9)
    scene = dfrc.scene(waveform, channel=channel, snr_db=None, impairments=faults)
    for user, received in enumerate(scene.simulate(samples)[0]):
        expected = np.einsum("krt,tnk->rnk", scene.true_channel(0, user), cells[:, :-1])
        assert error_db(hear(waveform, received, scene.latency), expected) < bound_db


def test_a_moving_channel_equals_direct_convolution(simd_path, send, error_db):
    _, samples = send(W, 2)
    taps = complex_normal(np.random.default_rng(0), 3, 2, 4, 9)
    channel = np.fft.fft(taps, 64).transpose(0, 3, 1, 2)[:, W.subcarriers]
    scene = dfrc.scene(W, channel=Trace(channel, snapshot_s=777 / W.sample_rate), snr_db=None)
    expected = np.zeros((2, samples.shape[1]), complex)
    place = np.interp(np.arange(samples.shape[1]) / 777 % 4, [0, 2, 4], [0, 2, 0])
    for snapshot, rx, tx in np.ndindex(3, 2, 4):
        filtered = np.convolve(samples[tx], taps[snapshot, rx, tx])[: samples.shape[1]]
        expected[rx] += filtered * np.maximum(1 - np.abs(place - snapshot), 0)
    assert error_db(scene.simulate(samples)[0][0], expected) < -100


def test_users_are_independent():
    scene = dfrc.scene(PAPER.replace(n_users=2), channel="iid")
    assert abs(np.mean(scene.true_channel(0, 0) * scene.true_channel(0, 1).conj())) < 0.06


@pytest.mark.parametrize("name", MODELS)
def test_every_model_has_unit_variance_as_a_draw_and_as_taps(name):
    waveform, rng = W.replace(cp_len=64), np.random.default_rng(2)
    as_taps = np.array([Fading(name).taps(waveform, rng).response(waveform) for _ in range(300)])
    for channels in (draws(Fading(name)), as_taps):
        np.testing.assert_allclose(np.mean(np.abs(channels) ** 2, axis=(0, 2, 3)), 1, atol=0.1)


def test_iid_is_uncorrelated_between_subcarriers():
    channels = draws(Fading("iid")).transpose(1, 0, 2, 3).reshape(52, -1)
    assert np.abs(np.cov(channels) - np.eye(52)).max() < 0.08


@pytest.mark.parametrize("name", tdl.RAYLEIGH_PATHS)
def test_the_tdl_tables_have_unit_delay_spread(name):
    direct = (0, tdl.LINE_OF_SIGHT_DB.get(name, -np.inf))
    delays, powers_db = np.transpose([direct, *tdl.RAYLEIGH_PATHS[name]])
    spread = np.sqrt(np.cov(delays, aweights=10 ** (powers_db / 10), bias=True))
    assert spread == pytest.approx(1, abs=0.007 if name == "tdl-d" else 0.001)  # as published


@pytest.mark.parametrize("name", ["multipath", "tdl-b"])
def test_the_delay_spread_shows_between_neighbouring_subcarriers(name):
    channels = draws(Fading(name, delay_spread_s=60e-9), count=1500)[:, :26]
    left, right = channels[:, 1:], channels[:, :-1]
    coherence = abs(np.vdot(left, right)) / np.linalg.norm(left) / np.linalg.norm(right)
    spread_s = np.sqrt(1 - coherence**2) / (2 * np.pi * W.subcarrier_spacing_hz)
    assert spread_s == pytest.approx(60e-9, rel=0.06)


def test_antenna_correlation_falls_exponentially():
    channels = draws(Fading("tdl-a", tx_correlation=0.7, rx_correlation=0.3))
    covariance = np.cov(channels.reshape(-1, 8).T)
    at_tx = 0.7 ** np.abs(np.arange(4)[:, None] - np.arange(4))
    np.testing.assert_allclose(covariance, np.kron([[1, 0.3], [0.3, 1]], at_tx), atol=0.08)


def test_a_rician_user_is_best_reached_by_steering_at_it():
    channels = draws(Fading("rician", k_factor_db=6, angle_deg=35))
    share = 1 / (1 + 10**-0.6)
    gain = np.mean(np.abs(channels @ steering(4, 35)) ** 2) / 4
    assert gain == pytest.approx(4 * share + 1 - share, rel=0.05)


def test_fading_follows_clarkes_autocorrelation():
    scene = dfrc.scene(W, channel=Fading(doppler_hz=500))
    series = np.array([scene.true_channel(n)[::13] for n in range(3000)]).reshape(3000, -1)
    lags = np.array([0, 2, 4, 6, 9, 14])
    found = [np.mean(series[lag:] * series[: 3000 - lag].conj()) for lag in lags]
    np.testing.assert_allclose(found, j0(2 * np.pi * 500 * lags * W.frame_s), atol=0.05)


def test_a_channel_that_outlasts_the_prefix_gets_a_warning(caplog):
    dfrc.scene(W, channel="tdl-c")
    assert not caplog.text
    dfrc.scene(W, channel=Fading("tdl-c", delay_spread_s=400e-9))
    assert "outlasts the prefix" in caplog.text


@pytest.mark.parametrize(
    ("waveform", "source"),
    [(W, "multipath"), (PAPER, "iid"), (WIDE, "tdl-a"), (W, Fading("tdl-b", delay_spread_s=3e-8))],
)
def test_a_fixed_array_is_the_channel(waveform, source, error_db):
    channel = 3 * draws(dfrc.channel.channel_model(source), waveform, 1)[0]
    found = dfrc.scene(waveform, channel=channel).true_channel(7)
    if source in ("multipath", "iid"):
        assert error_db(found, channel) < -100
    # Paths between samples need taps ahead of them, so those arrive a few samples late.
    ramps = np.exp(-2j * np.pi * np.outer(range(40), waveform.subcarriers) / waveform.fft_len)
    assert min(error_db(found, ramp[:, None, None] * channel) for ramp in ramps) < -50


def test_a_fixed_array_that_no_prefix_holds_gets_a_warning(caplog):
    dfrc.scene(W, channel=draws(Fading("iid"), count=1)[0])
    assert "does not fit a prefix" in caplog.text


def test_a_cards_phase_timing_and_slips_are_taken_out_of_a_file(tmp_path, error_db):
    rng = np.random.default_rng(3)
    still = 50 * draws(Fading(), count=1)
    turns = rng.random((9, 1)) + np.outer(rng.uniform(-0.05, 0.05, 9), np.arange(52))
    slips = 1j ** rng.integers(4, size=(9, 1, 1, 4))
    np.save(tmp_path / "log.npy", still * slips * np.exp(2j * np.pi * turns)[..., None, None])
    trace = Trace.read(tmp_path / "log.npy", axes="snapshot,subcarrier,rx,tx")
    assert np.mean(np.abs(trace.channel) ** 2) == pytest.approx(1)
    assert error_db(trace.channel[1:], trace.channel[:1]) < -100


@pytest.mark.parametrize("name", ["atheros_3x2.dat", "intel5300_3x2.dat"])
def test_a_measured_log_moves_smoothly_and_fits_the_prefix(
    name, measured_csi, caplog, send, hear, error_db
):
    waveform = dfrc.Waveform(n_tx=3)
    scene = dfrc.scene(waveform, channel=measured_csi / name, snr_db=None)
    assert not caplog.text
    series = np.array([scene.true_channel(n) for n in range(400)])
    assert error_db(series[1:], series[:-1]) < -28
    assert error_db(series[300:], series[:100]) > (-10 if "atheros" in name else -28)
    assert np.mean(np.abs(series) ** 2) == pytest.approx(1, abs=0.25)

    cells, samples = send(waveform)
    found = hear(waveform, scene.simulate(samples)[0][0], scene.latency)
    expected = np.einsum("krt,tnk->rnk", series[0], cells[:, : found.shape[1]])
    assert error_db(found, expected) < -35


@pytest.mark.parametrize("axes", ["bin,rx,tx", None])
def test_a_file_with_the_waveforms_dft_keeps_each_tone_on_its_subcarrier(tmp_path, axes):
    waveform = dfrc.Waveform()
    bins = np.fft.fft(complex_normal(np.random.default_rng(0), 6, 2, 4), 64, axis=0)
    np.save(tmp_path / "h.npy", bins if axes else np.fft.fftshift(bins, 0))
    csi = dfrc.formats.read_csi(tmp_path / "h.npy", axes=axes)
    assert ("assumed DC is in the middle" in csi.description) == (axes is None)
    trace = dfrc.channel.Trace.read(csi)
    expected = bins[waveform.subcarriers] / np.sqrt(np.mean(np.abs(bins) ** 2))
    np.testing.assert_allclose(trace.draw(waveform, np.random.default_rng(0)), expected, atol=1e-4)
    assert trace.is_stretched(dfrc.Waveform.preset("wide"))
