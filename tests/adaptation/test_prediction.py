import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.adaptation.loading import Loader
from gnuradio.dfrc.adaptation.plain import timing_and_phase
from gnuradio.dfrc.adaptation.prediction import Predictor
from gnuradio.dfrc.adaptation.user import Report, User
from hypothesis import given
from hypothesis import strategies as st

from support import complex_normal

W = dfrc.Waveform()
K = W.subcarriers
ERROR_VAR = 0.003
AHEAD = 32


@given(st.floats(-3, 3), st.floats(-3, 3))
def test_a_delay_and_a_phase_are_found_exactly(slope, phase):
    H = complex_normal(np.random.default_rng(0), 52, 2, 4)
    turn = np.exp(1j * (phase + slope * K))
    np.testing.assert_allclose(timing_and_phase(H, H * turn[:, None, None], K), turn, atol=1e-4)


def errors_db(doppler_hz, lost=0.0):
    """The true and the stated error of predictions, and that of the last report as it is.

    The channel is a sum of rays, each with a Doppler shift of its own. Every report has a random
    timing and phase.
    """
    rng = np.random.default_rng(0)
    rays = np.array([dfrc.channel.Fading("tdl-c").draw(W, rng) for _ in range(60)]) / np.sqrt(60)
    shifts = doppler_hz * W.frame_s * np.cos(rng.uniform(0, np.pi, 60))

    def channel(frame):
        return np.tensordot(np.exp(2j * np.pi * shifts * frame), rays, 1)

    def error(guess, truth):
        return np.mean(
            np.abs(guess - truth * timing_and_phase(truth, guess, K)[:, None, None]) ** 2
        )

    predictor, rows = Predictor(K), []
    for frame in 8 * np.flatnonzero(rng.random(50) >= lost):
        turn = np.exp(1j * (rng.uniform(0, 7) + K * rng.uniform(-0.3, 0.3)))[:, None, None]
        report = turn * (channel(frame) + np.sqrt(ERROR_VAR) * complex_normal(rng, 52, 2, 4))
        predictor.update(report, frame, ERROR_VAR, 0.0)
        guess, truth = predictor.predict(frame + AHEAD), channel(frame + AHEAD)
        rows.append([error(guess.channel, truth), guess.error_var, error(report, truth)])
    return 10 * np.log10(np.mean(rows[12:], axis=0))


@pytest.mark.parametrize(
    ("doppler_hz", "lost", "gain_db"),
    [(0, 0, 8), (10, 0, 8), (10, 0.3, 7), (25, 0, 5), (600, 0, 1.5)],
)
def test_prediction_beats_the_last_report_and_knows_its_error(doppler_hz, lost, gain_db):
    true_db, stated_db, last_db = errors_db(doppler_hz, lost)
    assert true_db < last_db - gain_db
    assert stated_db == pytest.approx(true_db, abs=2)


def test_one_report_is_trusted_as_far_as_the_receivers_doppler_allows():
    H, predictor = complex_normal(np.random.default_rng(0), 52, 2, 4), Predictor(K)
    predictor.update(H, 500, ERROR_VAR, 0.0)
    np.testing.assert_allclose(predictor.predict(532).channel, H)
    predictor.update(H, 3, ERROR_VAR, 200 * W.frame_s)  # an earlier frame starts afresh
    assert np.abs(predictor.predict(35).channel).max() < 0.01
    assert predictor.predict(35).error_var == pytest.approx(1, abs=0.1)


def test_a_still_user_is_seldom_predicted_and_its_first_move_is_followed(rng, monkeypatch):
    def report(channel, frame):
        noisy = channel + np.sqrt(ERROR_VAR) * complex_normal(rng, 52, 2, 4)
        return Report.of(W, {"channel": noisy, "noise_var": 0.01, "frame": frame})

    predict, asked = Predictor.predict, []
    monkeypatch.setattr(Predictor, "predict", lambda *given: asked.append(1) or predict(*given))
    H, moved = complex_normal(rng, 2, 52, 2, 4)
    user = User(W, Loader(W), report(H, 0))
    for frame in range(8, 800, 8):
        user.update(report(H, frame))
        held = user.csi(28)
    assert len(asked) < 45
    user.update(report(H + 0.1 * moved, 800))
    assert user.csi(28) is not held
