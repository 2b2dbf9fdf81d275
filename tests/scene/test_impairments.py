import numpy as np
import pytest
from gnuradio import blocks, channels, dfrc, gr
from scipy import stats

W = dfrc.Waveform(n_tx=2, payload_symbols=20)
WIRES = np.tile(np.eye(2), (52, 1, 1))


def through(samples, snr_db=None, **faults):
    scene = dfrc.scene(W, channel=WIRES, snr_db=snr_db, impairments=dfrc.Impairments(**faults))
    return scene.simulate(samples)[0][0]


def tones(times):
    return np.exp(2j * np.pi * np.outer([26 / 64, -0.07], times))


def test_noise_is_white_gaussian_and_independent_between_ports(simd_path, hear):
    users, echo = dfrc.scene(W, snr_db=6, echo_snr_db=6).simulate(np.zeros((2, 80 * W.frame_len)))
    samples = np.r_[users[0], echo] / np.sqrt(W.sample_noise_var(10**-0.6))
    assert np.abs(np.cov(samples) - np.eye(6)).max() < 0.01
    assert (
        stats.kstest(np.sqrt(2) * np.r_[samples.real, samples.imag].ravel(), "norm").pvalue > 0.001
    )
    assert np.mean(np.abs(samples) ** 2 > np.log(1e4)) == pytest.approx(1e-4, rel=0.3)
    for series in (samples[0], np.abs(samples[0]) ** 2 - 1):
        lags = np.fft.ifft(np.abs(np.fft.fft(series)) ** 2) / len(series)
        assert np.abs(lags[1:]).max() < 6 / np.sqrt(len(series))
    powers = np.mean(np.abs(hear(W, users[0])) ** 2, axis=(0, 1))
    np.testing.assert_allclose(powers, 10**-0.6, rtol=0.07)


@pytest.mark.parametrize(
    ("sfo_ppm", "delay"), [(0, 0), (0, 5000), (0, 0.5), (40, 0), (-1000, 3.25), (1000, 4321.7)]
)
def test_offsets_and_delay_give_the_tones_at_the_users_own_times(
    sfo_ppm, delay, simd_path, error_db
):
    count = 10 * W.frame_len
    found = through(tones(np.arange(count)), sfo_ppm=sfo_ppm, delay_samples=delay, cfo_hz=-232e3)
    index = np.arange(found.shape[1])
    times = index * (1 + 1e-6 * sfo_ppm) - delay
    expected = tones(times) * np.exp(-2j * np.pi * 232e3 / W.sample_rate * index)
    assert 0 <= count / (1 + 1e-6 * sfo_ppm) - len(index) < 19
    for row in range(2):
        assert error_db(found[row, times > 16], expected[row, times > 16]) < -60
    assert not found[:, times < -17].any()


def test_the_offsets_have_the_signs_of_the_stock_channel_model(error_db):
    slow = np.exp(2j * np.pi * 0.05 * np.arange(W.frame_len))  # within its interpolator's band
    top, sink = gr.top_block(), blocks.vector_sink_c()
    stock = channels.channel_model(0, 1e5 / W.sample_rate, 1 + 2**-10, [1])
    top.connect(blocks.vector_source_c(slow.tolist()), stock, sink)
    top.run()
    expected = np.array(sink.data()[50:2000])
    found = through([slow, slow], cfo_hz=1e5, sfo_ppm=1e6 * 2**-10)[0, 50:2000]
    assert error_db(found, expected * np.mean(found / expected)) < -50


def test_phase_noise_is_a_walk_that_the_antennas_share(simd_path):
    found = through(np.ones((2, 100 * W.frame_len)), linewidth_hz=300)
    np.testing.assert_allclose(found[0], found[1], atol=1e-5)
    drift = np.angle(found[0, 100:] / found[0, :-100])
    assert drift.var() == pytest.approx(2 * np.pi * 300 * 100 / W.sample_rate, rel=0.07)


def test_dc_is_relative_to_the_signal(send):
    samples = send(W, 5)[1] * np.sqrt(2)  # each wire then carries the whole power
    dc = through(samples, dc_dbc=-20) - through(samples)
    np.testing.assert_allclose(np.abs(dc) ** 2, 0.01 * np.mean(np.abs(samples) ** 2), rtol=0.02)


def test_iq_imbalance_gives_the_textbook_image():
    tone = tones(np.arange(W.frame_len))
    found = through(tone, iq_gain_db=1, iq_phase_deg=5)[0]
    gain, cosine = 10 ** (1 / 20), np.cos(np.radians(5))
    rejection = (1 + gain**2 - 2 * gain * cosine) / (1 + gain**2 + 2 * gain * cosine)
    image = abs(np.vdot(tone[0].conj(), found) / np.vdot(tone[0], found)) ** 2
    assert image == pytest.approx(rejection, rel=0.02)


def test_the_dac_clips_i_and_q_and_the_amplifier_follows_rapp(simd_path, send):
    samples = send(W)[1]
    clipped = samples.real.clip(-0.2, 0.2) + 1j * samples.imag.clip(-0.2, 0.2)
    np.testing.assert_allclose(through(samples, dac_limit=0.2), clipped, atol=1e-6)
    soft = samples / (1 + (np.abs(samples) / 0.3) ** 4) ** 0.25
    np.testing.assert_allclose(through(samples, saturation=0.3), soft, atol=1e-6)


@pytest.mark.parametrize("name", dfrc.Impairments.__dataclass_fields__)
def test_a_value_that_is_no_number_is_named(name):
    with pytest.raises(ValueError, match=name):
        dfrc.Impairments(**{name: np.nan})
