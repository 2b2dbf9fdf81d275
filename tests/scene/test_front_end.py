"""Each effect of the bench front end, measured on the samples against its closed form."""

import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.channel import EFFECTS, FrontEnd
from gnuradio.dfrc.formats.paths import PathFile, PathSet
from scipy.constants import c

W = dfrc.Waveform(payload_symbols=20)
FREQUENCIES_HZ = W.subcarriers * W.subcarrier_spacing_hz
HERE = [(0, 0, 0)]  # a target whose echo is the sum of what is sent


def echo_of(samples, front_end, waveform=W, **settings):
    scene = dfrc.scene(waveform, front_end=front_end, echo_snr_db=None, **settings)
    return scene.simulate(samples)[1]


@pytest.fixture
def response(send, hear):
    """Fits the echo's H [subcarrier, rx, tx]."""

    def fit(front_end, waveform=W, **settings):
        cells, samples = send(waveform)
        heard = hear(waveform, echo_of(samples, front_end, waveform, **settings))
        return heard.transpose(2, 0, 1) @ np.linalg.pinv(cells.transpose(2, 0, 1))

    return fit


def wires():
    """A path from each transmit element to the echo element of the same number, at 0 dB."""
    gain = np.eye(4)[..., None] * 10 ** (-dfrc.RadarBudget().lossless_snr_db(W) / 20)
    return PathFile(carrier_hz=W.carrier_hz, echo=PathSet(gain, [0], [0]))


def test_leakage_has_four_delays_with_phases_of_each_pair(response):
    wide = W.replace(sample_rate=1e9)  # which resolves them
    taps = np.exp(-2j * np.pi * np.outer(wide.subcarriers / wide.fft_len, [1, 4, 7, 10]))
    found = np.linalg.pinv(taps) @ response("leakage", wide).reshape(len(taps), -1)
    np.testing.assert_allclose(20 * np.log10(np.abs(found.T)), [[40, 34, 28, 22]] * 16, atol=0.01)
    assert np.std(np.angle(found[1] / found[0])) > 1


def test_clutter_is_still_reciprocal_and_falls_with_range(response):
    drawn = np.array([response("clutter", seed=seed) for seed in range(40)])
    assert 10 * np.log10(np.mean(np.abs(drawn) ** 2)) == pytest.approx(30, abs=0.7)
    np.testing.assert_allclose(drawn, drawn.swapaxes(2, 3), atol=1)
    gain, delay_s, doppler_hz = FrontEnd(clutter_db=30).clutter(W, np.random.default_rng(0))[0]
    ranges_m = delay_s * c / 2
    assert (len(ranges_m), doppler_hz.any()) == (200, False)
    assert 5 < ranges_m.min() < 8 and 107 < ranges_m.max() < 110
    assert np.ptp(np.abs(gain) * ranges_m) < 1e-6


def test_droop_is_2_db_at_the_edge_and_half_of_it_reaches_the_user(response):
    gain_db = 20 * np.log10(np.abs(response("droop", targets=HERE)))
    np.testing.assert_allclose(gain_db[[0, -1]], -2, atol=0.01)
    np.testing.assert_allclose(gain_db[[25, 26]], 0, atol=0.01)
    link = dfrc.scene(W, channel=np.ones((52, 2, 4)), front_end="droop").true_channel()
    np.testing.assert_allclose(20 * np.log10(np.abs(link[[0, -1]])), -1, atol=0.01)


def test_chain_errors_have_their_deviations(response):
    loops = np.hstack(
        [response("chains", paths=wires(), seed=seed).diagonal(0, 1, 2) for seed in range(40)]
    )
    slope, phase = np.polyfit(FREQUENCIES_HZ, np.angle(loops), 1)
    found = (
        np.std(20 * np.log10(np.abs(loops))),
        np.degrees(phase.std()),
        slope.std() / 2e-9 / np.pi,
    )
    np.testing.assert_allclose(found, np.sqrt(2) * np.array([0.2, 2, 0.5]), rtol=0.15)  # two chains


def test_coupling_falls_with_distance_in_either_array(response):
    for row in (True, False):
        gain = np.zeros((4, 4, 1), complex)
        gain[0, 0] = wires().echo.gain[0, 0]
        paths = PathFile(carrier_hz=W.carrier_hz, echo=PathSet(gain, [0], [0]))
        matrix = response("coupling", paths=paths)[7]
        heard = matrix[0] if row else matrix[:, 0]
        np.testing.assert_allclose(np.abs(heard), [1, 0.1, 0.1 / 2, 0.1 / 3], rtol=1e-3)
        np.testing.assert_allclose(heard[2] / heard[1], -0.5, atol=1e-3)  # half a wavelength more


def test_an_array_sends_and_receives_through_the_same_network(response):
    settings = {"front_end": "coupling,chain_delay_s=5e-9", "paths": wires()}
    sending = dfrc.scene(W.replace(n_rx=4), channel=[np.eye(4)] * 52, **settings).true_channel()
    receiving = response(**settings) @ np.linalg.inv(sending)
    for network in (sending, receiving.swapaxes(1, 2)):  # [element, chain]
        coupling = network / network.diagonal(0, 1, 2)[:, None]
        np.testing.assert_allclose(coupling, coupling.swapaxes(1, 2), atol=2e-3)


def test_phase_noise_is_1_degree_within_100_khz_on_all_antennas():
    tone = np.ones((4, 100 * W.frame_len))
    phase = np.angle(
        echo_of(tone, "phase-noise", leakage_db=0) / echo_of(tone, "ideal", leakage_db=0)
    )
    np.testing.assert_allclose(phase[3], phase[0], atol=1e-5)
    assert np.degrees(phase[0].std()) == pytest.approx(1, rel=0.05)
    power = np.abs(np.fft.rfft(phase[0] * np.hanning(tone.shape[1]))) ** 2
    offsets_hz = np.fft.rfftfreq(tone.shape[1], 1 / W.sample_rate)
    assert power[offsets_hz < 101e3].sum() / power.sum() > 0.999
    assert power[offsets_hz < 50e3].sum() / power.sum() == pytest.approx(0.5, abs=0.07)


def test_the_amplifier_saturates_12_db_over_the_mean(send):
    _, samples = send(W)
    limit = np.sqrt(np.mean(np.abs(samples) ** 2) * 10**1.2)
    loud = 3 * samples
    expected = loud / (1 + np.abs(loud / limit) ** 4) ** 0.25
    np.testing.assert_allclose(echo_of(loud, "amplifier", paths=wires()), expected, atol=2e-3)


def test_the_image_is_40_db_down(send, error_db):
    _, samples = send(W)
    clean = echo_of(samples, "ideal", targets=HERE)
    image = echo_of(samples, "iq-image", targets=HERE) - clean
    share = np.vdot(clean.conj(), image) / np.vdot(clean, clean)
    assert abs(share) == pytest.approx(0.01, rel=1e-3)
    assert error_db(image, share * clean.conj()) < -60


def test_dc_is_as_strong_as_a_target(send):
    _, samples = send(W, 4)
    dc, target = echo_of(samples, "dc"), echo_of(samples, "ideal", targets=HERE)
    assert not np.diff(dc).any()
    np.testing.assert_allclose(np.abs(dc[:, 0]) ** 2, np.mean(np.abs(target) ** 2), rtol=0.03)


def test_the_bench_treats_targets_and_paths_alike(send, hear, error_db):
    _, samples = send(W)
    places = -0.5 * (np.arange(4) - 1.5) * np.sin(np.radians(25))
    gain = np.exp(2j * np.pi * (places[:, None] + places))[..., None] * wires().echo.gain[0, 0]
    paths = PathFile(carrier_hz=W.carrier_hz, echo=PathSet(gain, [2 * 33 / c], [0]))
    empty = echo_of(samples, "bench")
    point = hear(W, echo_of(samples, "bench", targets=[(33, 0, 25)]) - empty)
    traced = hear(W, echo_of(samples, "bench", paths=paths) - empty)
    phase = np.exp(1j * np.angle(np.vdot(traced, point)))
    assert error_db(point, phase * traced) < -33  # the image turns the other way


@pytest.mark.parametrize("effect", EFFECTS)
def test_the_bench_holds_every_effect(effect, send):
    _, samples = send(W)
    others = ",".join(name for name in EFFECTS if name != effect)
    assert FrontEnd.parse(f"{others},{effect}") == FrontEnd.parse("bench")
    assert np.abs(echo_of(samples, "bench") - echo_of(samples, others)).max() > 0.01


def test_later_items_of_the_text_override_earlier_ones():
    assert FrontEnd.parse("droop, dc, droop_db = 4.6") == FrontEnd(droop_db=4.6, dc_db=0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"front_end": "bnch"}, "did you mean 'bench'"),
        ({"front_end": "droop=3"}, "did you mean 'droop_db'"),
        ({"front_end": "droop_db=much"}, "droop_db must be a number"),
        ({"front_end": "coupling_db=20"}, "coupling_db"),
        ({"front_end": "phase-noise,phase_noise_hz=2e7"}, "phase_noise_hz"),
        ({"front_end": 3}, "front_end must be"),
        ({"front_end": "bench", "impairments": dfrc.Impairments(saturation=1)}, "not both"),
    ],
)
def test_a_bad_front_end_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        dfrc.scene(W, **settings)
