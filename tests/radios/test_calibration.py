"""The calibration's mathematics, on echoes written down from path lengths."""

import json

import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.calibration import measure, sounding, stored
from gnuradio.dfrc.calibration.correction import correction
from gnuradio.dfrc.formats.calibration import Calibration
from hypothesis import given, settings
from hypothesis import strategies as st

from support import ROOT, complex_normal

WAVEFORM = dfrc.usrp_waveform("2xx310", n_radar_rx=3)
HERTZ = WAVEFORM.subcarriers * WAVEFORM.subcarrier_spacing_hz
C, LAG = 299_792_458, 50
VERSION_1 = ROOT / "tests/data/calibration_v1.json"
TWO_CELLS = measure.Reflector(18.5, -20)


def late(seconds):
    return np.exp(-2j * np.pi * np.multiply.outer(HERTZ, seconds))


def point(range_m, angle_deg, level_db=0):
    """An echo [subcarrier, rx, tx], from each element's distance to it."""
    place = range_m * np.exp(1j * np.radians(angle_deg))  # element 0 stands on the side of +j
    rx, tx = (
        np.exp(
            -2j
            * np.pi
            * np.abs(place - 0.5j * wavelength * ((n - 1) / 2 - np.arange(n)))
            / wavelength
        )
        for n, wavelength in ((3, WAVEFORM.wavelength_m), (4, WAVEFORM.wavelength_m))
    )
    return 10 ** (level_db / 20) * late(2 * range_m / C)[:, None, None] * np.outer(rx, tx)


def leakage(seed=0, rank_one=True, level_db=30):
    rng = np.random.default_rng(seed)
    shapes = [(3, 1, 1), (4, 1), (3,)] if rank_one else [(3, 4, 3)]
    gains = np.exp(2j * np.pi * sum(rng.random(shape) for shape in shapes)) * [1, 0.5, 0.25]
    return 10 ** (level_db / 20) * np.einsum("rtp,kp->krt", gains, late(np.array([1, 4, 7]) * 1e-9))


class Radio:
    """Chains that droop as an X310's do, at one start."""

    def __init__(self, seed, coupling=0):
        self._rng = rng = np.random.default_rng(seed)
        droop = np.sinc(HERTZ / 40e6)[:, None] ** 4
        self.rx, self.tx = (
            droop
            * late(rng.uniform(-5e-9, 5e-9, n))
            * np.exp(rng.uniform(-0.1, 0.1, n) + 7j * rng.random(n))
            for n in (3, 4)
        )
        self.rx *= late(rng.uniform(-25e-9, 25e-9))[:, None]
        self.couplings = [np.eye(n) + coupling * (np.eye(n, k=1) + np.eye(n, k=-1)) for n in (3, 4)]

    def through(self, echo):
        coupled = self.couplings[0] @ echo @ self.couplings[1]
        return self.rx[..., None] * coupled * self.tx[:, None]

    def hears(self, echo):
        noise, error = 0.04 * complex_normal(self._rng, 2, *echo.shape)  # an echo SNR of 0 dB
        return sounding.StillEcho(LAG, self.through(echo) + noise, error)

    def calibrate(self, reflector, rest):
        echo = self.hears(rest + point(*reflector))
        return measure.from_reflector(WAVEFORM, [measure.sight(WAVEFORM, reflector, echo)], "test")

    def error_db(self, calibration, angle_deg=35):
        """How far a point's corrected echo is from the ideal one, after one common factor."""
        tx, rx, delay = correction(WAVEFORM, calibration)
        tx, rx = (np.moveaxis(each[..., WAVEFORM.subcarriers], -1, 0) for each in (tx, rx))
        ideal = point(80, angle_deg)
        got = (
            rx
            @ self.through(ideal)
            @ tx
            * late((LAG - delay) / WAVEFORM.sample_rate)[:, None, None]
        )
        return 10 * np.log10(
            1 - abs(np.vdot(ideal, got)) ** 2 / np.vdot(got, got).real / ideal.size
        )


@settings(max_examples=10)
@given(st.integers(0, 999), st.floats(15, 100), st.floats(-50, 50), st.booleans())
def test_a_reflector_is_told_from_leakage_30_db_above_it(seed, range_m, angle_deg, rank_one):
    radio = Radio(seed)
    found = radio.calibrate(measure.Reflector(range_m, angle_deg), leakage(seed, rank_one))
    assert radio.error_db(found) < -30


@pytest.mark.parametrize(
    "rest",
    [leakage(level_db=-10), leakage() + point(50, 30, 6) + point(90, -40)],
    ids=["shielded", "walls"],
)
def test_the_reflector_need_not_be_the_only_other_echo_nor_the_weaker(rest):
    radio = Radio(1)
    assert radio.error_db(radio.calibrate(TWO_CELLS, rest)) < -30


@pytest.mark.parametrize(
    ("echo", "words"),
    [
        (leakage(), "no reflector"),
        (leakage() + point(30, -20), "no reflector"),
        (leakage() + point(*TWO_CELLS) + point(19, 30, -6), "one path explains only"),
        ((leakage() + point(*TWO_CELLS, 10)) * [1, 1, 0.05, 1], "transmit chain 2"),
    ],
    ids=["no reflector", "another range", "two in one cell", "loose cable"],
)
def test_what_cannot_be_trusted_is_refused(echo, words):
    with pytest.raises(ValueError, match=words):
        sighting = measure.sight(WAVEFORM, TWO_CELLS, Radio(0).hears(echo))
        measure.from_reflector(WAVEFORM, [sighting], "test")


def furnished():
    rng = np.random.default_rng(3)
    return leakage() + sum(point(rng.uniform(2, 20), rng.uniform(-70, 70), 5) for _ in range(20))


def test_a_near_reflector_in_a_furnished_room_needs_the_background():
    radio, room, near = Radio(2), furnished(), measure.Reflector(1.5, 10)
    echo = radio.hears(room + point(*near))
    with pytest.raises(ValueError, match="--background"):
        measure.sight(WAVEFORM, near, echo)
    sighting = measure.sight(WAVEFORM, near, echo, [radio.hears(room), radio.hears(room)])
    assert radio.error_db(measure.from_reflector(WAVEFORM, [sighting], "test")) < -32


def test_a_drift_of_the_leakage_is_not_taken_for_the_reflector():
    radio = Radio(2)
    before, during, after = (radio.hears(leakage() * np.exp(1j * x)) for x in (0, 0.08, 0.1))
    with pytest.raises(ValueError, match="change of the empty room"):
        measure.sight(WAVEFORM, measure.Reflector(3, 0), during, [before, after])


def turn_the_reflector(radio, sign=1):
    room, sightings = furnished(), []
    for angle_deg in (0, -50, -22, 22, 50):
        echo = radio.hears(room + point(3, angle_deg, 10))
        empty = [radio.hears(room), radio.hears(room)]
        sightings.append(
            measure.sight(WAVEFORM, measure.Reflector(3, sign * angle_deg), echo, empty)
        )
    return sightings


def test_several_angles_measure_the_coupling_and_a_renewal_keeps_it():
    radio, restarted = Radio(4, coupling=0.1j), Radio(5, coupling=0.1j)
    sightings = turn_the_reflector(radio)
    assert radio.error_db(measure.from_reflector(WAVEFORM, sightings[:1], "test")) > -18
    found = measure.from_reflector(WAVEFORM, sightings, "test")
    assert radio.error_db(found) < -35
    assert restarted.error_db(stored.restore(WAVEFORM, found, restarted.hears(furnished()))) < -35
    with pytest.raises(ValueError, match="5 or more angles"):
        measure.require_plan(WAVEFORM, [each.reflector for each in sightings[:4]], True)
    with pytest.raises(ValueError, match="check their signs"):
        measure.from_reflector(WAVEFORM, turn_the_reflector(radio, -1), "test")


@pytest.fixture
def saved(tmp_path):
    Radio(0).calibrate(TWO_CELLS, leakage()).save(tmp_path / "saved.json")
    return tmp_path / "saved.json"


@pytest.mark.parametrize(
    "room", [0, point(*TWO_CELLS), point(60, 0, 15)], ids=["empty", "same", "new"]
)
def test_a_stored_calibration_is_renewed_from_the_leakage(saved, room):
    for radio in map(Radio, range(10, 15)):
        assert radio.error_db(Calibration.load(saved)) > -10
        found = stored.restore(WAVEFORM, Calibration.load(saved), radio.hears(leakage() + room))
        assert radio.error_db(found) < -30


@pytest.mark.parametrize(
    ("echo", "words"), [(leakage(1, False), "have moved"), (leakage() * [1, 0.2, 1, 1], "cable")]
)
def test_a_renewal_is_refused_when_more_than_the_phases_has_changed(saved, echo, words):
    with pytest.raises(ValueError, match=words):
        stored.restore(WAVEFORM, Calibration.load(saved), Radio(1).hears(echo))


def test_a_cabled_loop_calibrates_and_is_checked_but_never_renewed():
    radio, loop = Radio(6), late(20e-9)[:, None, None] * np.ones((3, 4))
    found = measure.from_cable(WAVEFORM, measure.Reflector(C * 10e-9, 0), radio.hears(loop), "test")
    assert radio.error_db(stored.restore(WAVEFORM, found, radio.hears(loop))) < -32
    with pytest.raises(ValueError, match="has moved"):  # the loop is gone, and leakage is like it
        stored.restore(WAVEFORM, found, radio.hears(leakage()))


def test_version_1_gains_are_read_as_those_of_an_array_numbered_backwards():
    radio = Radio(7)
    echo = radio.hears(leakage() + point(*TWO_CELLS))
    # Version 1 divided the echo by b aᴴ with b = a.
    a_rx, a_tx = (np.exp(1j * np.pi * np.arange(n) * np.sin(np.radians(-20))) for n in (3, 4))
    gains = radio.through(point(*TWO_CELLS))[26] / np.outer(a_rx, a_tx.conj())
    fields = {"device": "test", "carrier_hz": 5.8e9, "sample_rate": 20e6, "delay_samples": 0}
    gains = {"tx_gains": gains[0] / gains[0, 0], "rx_gains": gains[:, 0] / gains[0, 0]}
    old = Calibration(**fields, **TWO_CELLS._asdict(), **gains)
    assert radio.error_db(stored.restore(WAVEFORM, old, echo)) < -30
    with pytest.raises(ValueError, match="has moved"):
        stored.restore(WAVEFORM, old, Radio(8).hears(leakage() + point(*TWO_CELLS)))


def test_the_sounding_finds_a_long_filter_and_leaves_out_what_moves():
    rng = np.random.default_rng(0)
    waveform = WAVEFORM.replace(payload_symbols=12)
    taps = complex_normal(rng, 3, 4, 25) * 0.8 ** np.abs(np.arange(-12, 13))
    spectrum = np.fft.fft(np.pad(taps, ((0, 0), (0, 0), (700, 0))), waveform.frame_len)
    frame = np.fft.ifft(np.sum(spectrum * np.fft.fft(sounding.sounding_frame(waveform)), axis=1))
    heard = frame + np.exp(0.5j * np.arange(64))[:, None, None] * np.roll(frame, 3, axis=1)
    echo = sounding.still_echo(waveform, heard)
    expected = np.einsum("rtn,kn->krt", taps, late((700 + np.arange(25) - echo.lag) / 20e6))
    np.testing.assert_allclose(echo.response, expected, atol=0.02)
    with pytest.raises(ValueError, match="no steady echo"):
        sounding.still_echo(waveform, complex_normal(rng, *heard.shape))


def test_a_version_1_file_opens_and_survives_saving(tmp_path):
    Calibration.load(VERSION_1).save(tmp_path / "again.json")
    again = Calibration.load(tmp_path / "again.json")
    np.testing.assert_allclose(again.tx_gains, [1, 0.1j])
    assert (again.delay_samples, again.device) == (41.25, "B210 0000000")


@pytest.mark.parametrize(
    "change",
    [
        {"version": 3},
        {"tx_gain_db": [0]},
        {"rx_phase_deg": None},
        {"angle_deg": "0"},
        {"responses": {"tx": [[[1, 0]] * 4] * 51}},
        {"responses": {"rx": [[[0, 0], [1, 0], [1, 0]]] * 52}},
        {"responses": {"rx_coupling": [[[1, 0]] * 3] * 3}},
        {"responses": {"still_echo": "none"}},
    ],
)
def test_a_damaged_or_newer_file_is_refused(saved, change):
    fields = json.loads(saved.read_text())
    responses = fields["responses"] | change.get("responses", {})
    saved.write_text(json.dumps(fields | change | {"responses": responses}))
    with pytest.raises(ValueError, match=r"saved\.json: this is no calibration"):
        Calibration.load(saved)


def test_a_calibration_is_for_one_frequency_one_array_and_one_device(saved):
    with pytest.raises(ValueError, match="carrier_hz 2450000000, not 5800000000"):
        dfrc.usrp_frontend(dfrc.usrp_waveform(), calibration=VERSION_1)
    with pytest.raises(ValueError, match="radar_reversed 0, not 1"):
        dfrc.usrp_frontend(WAVEFORM.replace(radar_reversed=True), calibration=saved)
    frontend = dfrc.usrp_frontend(dfrc.usrp_waveform(carrier_hz=2.45e9), calibration=VERSION_1)
    frontend.set_device("B210 0000000")
    with pytest.raises(ValueError, match="this is 'B210 1'"):
        frontend.set_device("B210 1")
