"""Under any_signal the scene is a plain linear system: tones off the symbols' grid show it."""

import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.formats.paths import PathFile, PathSet
from scipy.constants import c

W = dfrc.Waveform(n_tx=1, n_rx=1, n_radar_rx=1, payload_symbols=20)
TIME = np.arange(2 * W.frame_len)
SETTLED = slice(100, -100)
TONES = np.array([-0.4013, -0.171, 0.0317, 0.29, 0.4063])  # turns a sample
UNIT_GAIN = np.full((1, 1, 1), 10 ** (-dfrc.RadarBudget().lossless_snr_db(W) / 20))


def tones(delay=0.0, gains=1.0):
    return np.sum(gains * np.exp(2j * np.pi * np.outer(TIME - delay, TONES)), axis=1)


def outputs(**settings):
    scene = dfrc.scene(W, any_signal=True, snr_db=None, echo_snr_db=None, **settings)
    users, echo = scene.simulate(tones()[None])
    return users[0, 0], echo[0]


def traced(delay):
    paths = PathSet(UNIT_GAIN, [delay / W.sample_rate], [0])
    return PathFile(carrier_hz=W.carrier_hz, echo=paths, users=[paths])


@pytest.mark.parametrize("delay", [0.02, 2.46, 30.9])
def test_a_moving_point_is_a_delay_and_a_doppler_shift(delay, error_db):
    _, echo = outputs(targets=[(delay * c / 2 / W.sample_rate, 20, 0)])
    expected = tones(delay) * np.exp(-4j * np.pi * 20 / W.wavelength_m * TIME / W.sample_rate)
    phase = np.exp(1j * np.angle(np.vdot(expected, echo)))
    assert error_db(echo[SETTLED], phase * expected[SETTLED]) < -55


def test_paths_and_filters_stay_simultaneous_with_the_input(error_db):
    user, echo = outputs(paths=traced(2.46), front_end="droop")
    droop = 1 - (1 - 10**-0.05) * (1 - np.cos(2 * np.pi * TONES)) / (1 - np.cos(np.pi * 52 / 64))
    assert error_db(user[SETTLED], tones(2.46, droop)[SETTLED]) < -60
    assert error_db(echo[SETTLED], tones(2.46, droop**2)[SETTLED]) < -60


def test_points_and_flat_leakage_line_up_with_paths(error_db):
    _, echo = outputs(paths=traced(2.46), targets=[(0, 0, 0)], leakage_db=6)
    rest = (echo - tones(2.46))[SETTLED]
    sent = tones()[SETTLED]
    assert error_db(rest, sent * np.vdot(sent, rest) / np.vdot(sent, sent)) < -55
