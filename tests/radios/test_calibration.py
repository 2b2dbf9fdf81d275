import dataclasses
import json

import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.antennas.array import steering
from gnuradio.dfrc.calibration import measure as calibration
from gnuradio.dfrc.formats.calibration import Calibration
from gnuradio.dfrc.phy import frame, ofdm

from support import ROOT, complex_normal

WAVEFORM = dfrc.usrp_waveform("2xx310", n_radar_rx=3, payload_symbols=20)
STORED = ROOT / "tests/data/calibration_v1.json"


def probes(targets, n_frames=32, **scene):
    """The scene, and what was sent and heard, [frame, antenna, sample]."""
    shape = WAVEFORM.frame_symbols, WAVEFORM.n_streams, WAVEFORM.n_subcarriers
    streams = frame.known_symbols(WAVEFORM)
    streams[WAVEFORM.payload] = complex_normal(np.random.default_rng(0), *shape)[WAVEFORM.payload]
    bins = np.zeros((WAVEFORM.n_tx, WAVEFORM.frame_symbols, WAVEFORM.fft_len), complex)
    beam = np.zeros((WAVEFORM.n_subcarriers, WAVEFORM.n_tx, WAVEFORM.n_streams), complex)
    beam[..., 0] = steering(WAVEFORM.n_tx, 30) / 2
    cells = ofdm.precode(WAVEFORM, streams, beam)
    bins[..., WAVEFORM.bins] = cells.swapaxes(0, 1)
    sent = np.tile(ofdm.modulate(WAVEFORM, bins), n_frames)
    world = dfrc.scene(WAVEFORM, targets=targets, **scene)
    echo = world.simulate(sent)[1]
    return world, *(x.reshape(len(x), n_frames, -1).swapaxes(0, 1) for x in (sent, echo))


@pytest.mark.parametrize(
    ("delay", "range_m", "angle_deg"), [(0, 0, 0), (47, 33.3, -40), (900, 71, 15)]
)
def test_the_scenes_chains_and_loop_delay_are_found(delay, range_m, angle_deg):
    faults = dfrc.Impairments(chain_gain_db=1, chain_phase_deg=90, loop_delay_samples=delay)
    targets = [(range_m, 0, angle_deg), dfrc.Target(100, 20, 30, power_db=-6)]
    world, sent, echo = probes(targets, impairments=faults, echo_snr_db=20)
    found = calibration.measure(WAVEFORM, sent, echo, range_m=range_m, angle_deg=angle_deg)
    assert found.delay_samples == pytest.approx(delay, abs=0.02)
    np.testing.assert_allclose(found.tx_gains, world.tx_gains / world.tx_gains[0], rtol=0.02)
    np.testing.assert_allclose(found.rx_gains, world.radar_gains / world.radar_gains[0], rtol=0.02)


def test_a_weaker_target_in_the_payloads_beam_is_not_taken_for_the_reflector():
    _, sent, echo = probes([(30, 0, 0), dfrc.Target(100, 0, 30, power_db=-3)], echo_snr_db=20)
    found = calibration.measure(WAVEFORM, sent, echo, range_m=30, angle_deg=0)
    assert found.delay_samples == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize(
    ("targets", "scene", "dead", "words"),
    [
        ([], {}, [], "no steady echo|no echo within"),
        ([(30, 15, 0)], {}, [], "no steady echo"),
        ([(30, 0, 0)], {"leakage_db": 20}, [], "outshine leakage"),
        ([(30, 0, 0)], {"echo_snr_db": 20}, [2], "receive chain 2"),
    ],
)
def test_what_is_no_reflector_is_refused(targets, scene, dead, words):
    _, sent, echo = probes(targets, **scene)
    echo[:, dead] = 0
    with pytest.raises(ValueError, match=words):
        calibration.measure(WAVEFORM, sent, echo, range_m=30, angle_deg=0)


@pytest.mark.parametrize("fraction", [0, 0.3, 0.5, 1])
def test_the_delay_filter_is_a_delay_on_every_subcarrier(fraction):
    turns = -2j * np.pi * WAVEFORM.subcarriers / WAVEFORM.fft_len
    response = np.exp(np.outer(turns, np.arange(24))) @ calibration.delay_taps(fraction)
    np.testing.assert_allclose(response, np.exp(turns * (12 - fraction)), atol=0.005)


def test_a_version_1_file_opens_and_survives_saving(tmp_path):
    Calibration.load(STORED).save(tmp_path / "again.json")
    stored = Calibration.load(tmp_path / "again.json")
    np.testing.assert_allclose(stored.tx_gains, [1, 0.1j])
    assert (stored.delay_samples, stored.device) == (41.25, "B210 0000000")


@pytest.mark.parametrize(
    "change", [{"version": 2}, {"tx_gain_db": [0]}, {"rx_phase_deg": None}, {"angle_deg": "0"}]
)
def test_a_damaged_or_newer_file_is_refused(tmp_path, change):
    (tmp_path / "bad.json").write_text(json.dumps(json.loads(STORED.read_text()) | change))
    with pytest.raises(ValueError, match=r"bad\.json: this is no calibration"):
        Calibration.load(tmp_path / "bad.json")


@pytest.mark.parametrize(
    "change",
    [{"delay_samples": 42.0}, {"tx_gains": np.array([1, 0.1])}, {"rx_gains": np.array([1, -2])}],
)
def test_a_radio_that_has_moved_fails_verification(change):
    stored = Calibration.load(STORED)
    calibration.verify(stored, dataclasses.replace(stored, delay_samples=41.3))
    with pytest.raises(ValueError, match="has moved"):
        calibration.verify(stored, dataclasses.replace(stored, **change))


def test_a_calibration_is_for_one_frequency_and_one_device():
    with pytest.raises(ValueError, match="carrier_hz 2450000000, not 5800000000"):
        dfrc.usrp_frontend(dfrc.usrp_waveform(), calibration=STORED)
    frontend = dfrc.usrp_frontend(dfrc.usrp_waveform(carrier_hz=2.45e9), calibration=STORED)
    frontend.set_device("B210 0000000")
    with pytest.raises(ValueError, match="this is 'B210 1'"):
        frontend.set_device("B210 1")
