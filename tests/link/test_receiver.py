import link_errors
import link_faults
import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.bindings import phy as native
from gnuradio.dfrc.phy import streams
from hypothesis import given, settings
from hypothesis import strategies as st

from link_support import PDUS, Received, design_message, over_the_air, transmit
from support import complex_normal

W = dfrc.Waveform()


@pytest.mark.parametrize(
    ("version", "code", "rate"),
    [(1, "convolutional", rate) for rate in native.CODE_RATES]
    + [(2, "convolutional", "3/4"), (2, "ldpc", "1/4"), (2, "ldpc", 0.55), (2, "ldpc", "11/12")],
)
@pytest.mark.parametrize("bits", [1, 2, 4, 6, 8, (8, 0), (6, 1), (0, 4), 10])
def test_every_modulation_and_rate_arrives(bits, version, code, rate, simd_path):
    w, bits = W.replace(frame_version=version), (4, 8) if (bits, version) == (10, 1) else bits
    samples, _ = over_the_air(w, 3, bits=bits, rate=rate, code=code, pdus=PDUS[:2], snr_db=45)
    assert Received(w, samples).pdus == PDUS[:2]


@settings(max_examples=15)
@given(
    n_tx=st.integers(1, 6),
    n_rx=st.integers(1, 4),
    sizes=st.sampled_from([(32, 12, 24), (64, 16, 52), (64, 16, 64), (96, 24, 70), (256, 32, 200)]),
    cfo=st.floats(-2, 2),
    delay=st.floats(0, 3000),
    gap=st.integers(0, 2),
    version=st.integers(1, 2),
)
def test_any_waveform_arrives_at_any_offset(n_tx, n_rx, sizes, cfo, delay, gap, version):
    fields = dict(zip(("fft_len", "cp_len", "n_subcarriers"), sizes, strict=True))
    w = dfrc.Waveform(n_tx=n_tx, n_rx=n_rx, gap_symbols=gap, frame_version=version, **fields)
    faults = dfrc.Impairments(cfo_hz=cfo * w.subcarrier_spacing_hz, delay_samples=delay)
    samples, _ = over_the_air(w, 4, pdus=PDUS[:2], snr_db=35, impairments=faults)
    received = Received(w, samples)
    assert received.pdus == PDUS[:2]
    assert received.stats["cfo_subcarriers"] == pytest.approx(cfo, abs=0.01)


@pytest.mark.parametrize(
    "faults",
    [
        {"cfo_hz": -464e3, "sfo_ppm": 80, "dc_dbc": -5},
        {"linewidth_hz": 30},
        {"iq_gain_db": 1, "iq_phase_deg": 8, "cfo_hz": 1e5},
        {"chain_gain_db": 2, "chain_phase_deg": 180},
        {"saturation": 1, "dac_limit": 0.7},
    ],
    ids=lambda faults: next(iter(faults)),
)
def test_64qam_survives_each_fault(faults):
    samples, _ = over_the_air(
        W, 24, bits=(6, 4), rate="2/3", snr_db=26, impairments=dfrc.Impairments(**faults)
    )
    stats = Received(W, samples).stats
    assert stats["frames_ok"] == 24
    assert stats["sfo_ppm"] == pytest.approx(faults.get("sfo_ppm", 0), abs=5)


@pytest.mark.parametrize(("version", "sfo_ppm"), [(1, 40), (2, -120)])
def test_a_wide_waveform_finds_the_clock(version, sfo_ppm):
    w = dfrc.Waveform.preset("wide", frame_version=version)
    samples, _ = over_the_air(w, 3, impairments=dfrc.Impairments(sfo_ppm=sfo_ppm, cfo_hz=2e5))
    assert Received(w, samples).stats["frames_ok"] == 3


def test_the_report_has_the_true_channel_and_noise(simd_path):
    samples, air = over_the_air(W, 16, snr_db=20)
    report, truth = Received(W, samples).reports[-1], air.true_channel()
    channel = report["channel"].reshape(truth.shape)
    # The receiver's own timing and phase are in it: one straight line over the subcarriers.
    turn = np.unwrap(np.angle(np.sum(channel * truth.conj(), axis=(1, 2))))
    line = np.polyval(np.polyfit(W.subcarriers, turn, 1), W.subcarriers)
    error = np.mean(np.abs(channel * np.exp(-1j * line)[:, None, None] - truth) ** 2)
    assert error < 0.01 / 2  # smoothing beats least squares, whose error is the noise
    assert report["noise_var"] == pytest.approx(0.01, rel=0.15)


@pytest.mark.parametrize("one_tap", [False, True])
@pytest.mark.parametrize("condition", [2, 1e6])
def test_equalised_cells_have_the_sinr_of_the_closed_form(one_tap, condition, simd_path):
    w, rng = W.replace(pilot_repeats=32), np.random.default_rng(0)
    left, _, right = np.linalg.svd(np.eye(2) + 0.05 * complex_normal(rng, 2, 2))
    mixing = left @ np.diag([1, 1 / condition]) @ right
    channel = np.broadcast_to(np.pad(mixing, ((0, 0), (0, 2))), (52, 2, 4))
    precoder = np.broadcast_to(np.eye(4, 2) / np.sqrt(2), (52, 4, 2))
    sent = transmit(w, 2, design=design_message(w, precoder, one_tap=one_tap))
    samples = dfrc.scene(w, channel=channel, snr_db=25).simulate(sent)[0][0]
    expected = (streams.one_tap_sinr if one_tap else streams.joint_sinr)(
        channel @ precoder, 10**-2.5
    )[0]
    heard = Received(w, samples, symbol_interval=1).symbols[-2:]
    for stream, fields in enumerate(heard):
        # Unbiased cells of unit power have the mean power 1 + 1 / SINR, and about their points
        # the scatter 1 / SINR; each is the sharper measure at one end.
        cells = fields["data"]
        scatter = np.mean((np.abs(cells.view(np.float32)) - 0.5**0.5) ** 2) * 2
        measured = scatter if expected[stream] > 5 else np.mean(np.abs(cells) ** 2) - 1
        assert 1 / measured == pytest.approx(expected[stream], rel=0.2)


def test_how_the_stream_is_cut_changes_nothing():
    samples, _ = over_the_air(W, 10, snr_db=7, impairments=link_errors.FAULTS)
    whole, cut = Received(W, samples), Received(W, samples, most_items=37)
    assert whole.stats == cut.stats
    assert whole.stats["frames_heard"] == 10
    np.testing.assert_array_equal(whole.reports[-1]["channel"], cut.reports[-1]["channel"])


@pytest.mark.parametrize("garbage", [0, 1, 1e30, np.nan, np.inf])
@pytest.mark.parametrize("length", [0, 501, 20011])
def test_the_next_frame_is_found_after_a_cut_and_garbage(garbage, length):
    samples, _ = over_the_air(W, 8)
    with np.errstate(invalid="ignore"):
        filler = garbage * complex_normal(np.random.default_rng(0), 2, length)
    cut = [samples[:, : int(2.4 * W.frame_len)], filler, samples[:, 3 * W.frame_len :]]
    assert Received(W, np.concatenate(cut, axis=1)).stats["frames_ok"] == 7


@pytest.mark.parametrize("gain", [1e-5, 1e4])
def test_the_level_does_not_matter(gain):
    samples, _ = over_the_air(W, 4)
    assert Received(W, gain * samples).pdus == PDUS


def test_noise_dc_and_tones_deliver_nothing_and_leave_it_working(capfd):
    assert link_faults.frames_heard(10_000_000, 10) == (0, 10)
    assert "version" not in "".join(capfd.readouterr())


def test_a_new_base_station_is_followed():
    runs = [
        transmit(W, 4, [pdu], seed=seed) for seed, pdu in ((1, b"old" * 100), (2, b"new" * 100))
    ]
    samples = dfrc.scene(W).simulate(np.concatenate(runs, axis=1))[0][0]
    assert Received(W, samples).pdus == [b"old" * 100, b"new" * 100]


def test_frame_errors_are_within_2_db_of_the_ideal_receiver():
    ours = np.mean([link_errors.frame_errors(1, seed, 20)[0] for seed in range(4)])
    ideal = np.mean([link_errors.frame_errors(-1, seed, 20)[1] for seed in range(4)])
    assert ours < ideal


@pytest.mark.parametrize(("scheme", "rho", "snr_db"), [("ar-max", 0.5, 12), ("isi-min", 0.9, 9.5)])
def test_symbol_errors_are_within_1_5_db_of_the_mathematics(scheme, rho, snr_db):
    ours = np.mean(
        [link_errors.symbol_errors(snr_db + 1.5, s, scheme, rho, 12)[0] for s in range(3)]
    )
    ideal = np.mean([link_errors.symbol_errors(snr_db, s, scheme, rho, 12)[1] for s in range(3)])
    assert 1e-3 < ours < ideal < 3e-2
