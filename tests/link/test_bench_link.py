"""Two radios on a table: a channel of rank one, a high SNR, and ceilings on the SINR."""

import link_sweep
import numpy as np
import pytest
from gnuradio import dfrc
from gnuradio.dfrc.adaptation.prediction import Prediction
from gnuradio.dfrc.adaptation.rank import without_false_modes
from hypothesis import example, given, settings
from hypothesis import strategies as st
from link_sweep import Case

from link_support import Received, over_the_air
from support import complex_normal

W = dfrc.Waveform()


@settings(max_examples=4)
@given(st.integers(0, 999).map(Case.drawn))
@example(Case())
@example(Case(fault="clipping", condition_db=30))
def test_more_snr_gives_no_less_goodput(case):
    goodputs = [link_sweep.goodput(case, snr_db, n_judged=100) for snr_db in (30, 60)]
    assert goodputs[0] > 0 or case.mcs != "adaptive"
    assert link_sweep.worst_fall(goodputs) <= link_sweep.MOST_FALL


def in_line_of_sight(angle_deg, snr_db, n_frames, **station):
    steering = np.exp(1j * np.pi * np.arange(4) * np.sin(np.radians(angle_deg)))
    loop = dfrc.SimulatedLoop(
        W,
        base_station={"theta_deg": 20, **station},
        scene={"channel": np.tile(steering, (52, 2, 1)), "snr_db": snr_db},
        n_frames=n_frames,
    )
    loop.run()
    return loop


def test_a_user_in_line_of_sight_gets_one_full_stream_and_both_ends_say_so():
    loop = in_line_of_sight(-35, 50, 128)
    stats = loop.users[0].stats()
    assert 8 * stats["bytes_delivered"] / (128 * W.frame_len) >= 4.2
    for end in (stats, loop.base_station.stats()["designer"]["users"][0]):
        assert (end["streams"], end["modulation_bits"]) == (1, 10)
        assert end["code_rate"] == pytest.approx(11 / 12)
        assert end["sinr_db"] == pytest.approx(50, abs=5)


@pytest.mark.parametrize("scheme", ["ar-max", "isi-min"])
def test_a_fixed_64_qam_passes_on_one_stream(scheme):
    stats = in_line_of_sight(40, 45, 40, mcs="64qam-3/4", scheme=scheme).users[0].stats()
    assert (stats["frames_bad"], stats["streams"], stats["modulation_bits"]) == (0, 1, 6)


@pytest.mark.parametrize(("second_db", "rank"), [(-5, None), (-25, 2), (-np.inf, 1)])
def test_a_mode_counts_only_if_it_stands_above_the_reports_error(rng, second_db, rank):
    H = np.broadcast_to(np.eye(2, 4) * [[1], [10 ** (second_db / 20)]], (52, 2, 4))
    reported = H + 1e-2 * complex_normal(rng, 52, 2, 4)
    csi = without_false_modes(Prediction(reported, 0.0), reported, 1e-4, noise_var=1e-6)
    assert csi.rank == rank
    assert np.all(np.linalg.matrix_rank(csi.channel, 1e-9) == (rank or 2))


def test_the_reported_noise_holds_what_a_clipping_receiver_adds():
    samples, _ = over_the_air(W, 40, snr_db=50)
    limit = 2.2 * samples[:, : 40 * W.frame_len].real.std()
    clipped = np.clip(samples.view(np.float32), -limit, limit).view(np.complex64)
    # By Bussgang's theorem, distortion is what is left beside the best linear gain.
    left = clipped - np.vdot(samples, clipped) / np.vdot(samples, samples) * samples
    distortion_var = np.mean(np.abs(left) ** 2) / W.sample_noise_var(1)
    clean, spoilt = Received(W, samples), Received(W, clipped)
    assert 10 * np.log10(spoilt.reports[-1]["noise_var"] / distortion_var) == pytest.approx(
        0, abs=3
    )
    assert spoilt.stats["sinr_db"] < 30 < 44 < clean.stats["sinr_db"]
