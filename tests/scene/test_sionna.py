"""From Sionna RT through a path file and the scene, against Sionna's own frequency response."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dfrc

PYTHON = os.environ.get("DFRC_SIONNA_PYTHON")
W = dfrc.Waveform(n_rx=4, n_users=2, payload_symbols=20)


@pytest.mark.timeout(600)
@pytest.mark.skipif(
    not PYTHON and not importlib.util.find_spec("sionna"),
    reason="needs sionna-rt, or DFRC_SIONNA_PYTHON naming a Python that has it",
)
def test_the_scene_gives_sionnas_response(tmp_path, send, hear, error_db):
    np.savez(
        tmp_path / "grid.npz",
        frequencies_hz=W.subcarriers * W.subcarrier_spacing_hz,
        symbol_rate=W.sample_rate / W.symbol_len,
        n_symbols=W.frame_symbols + 1,
    )
    script = Path(__file__).with_name("trace_with_sionna.py")
    subprocess.run([PYTHON or sys.executable, script, tmp_path], check=True)
    cells, samples = send(W)
    lossless_db = dfrc.RadarBudget().lossless_snr_db(W)
    middle = (W.cp_len + (W.fft_len - 1) / 2) / W.symbol_len  # of the demodulated samples

    for name in ("shared", "separate"):
        scene = dfrc.scene(W, paths=tmp_path / f"{name}.npz", snr_db=None, echo_snr_db=None)
        users, echo = scene.simulate(samples)
        users_db = dfrc.scene(W, paths=tmp_path / f"{name}.npz").snr_db - lossless_db
        found = {
            "echo": hear(W, echo[None]) / 10 ** (lossless_db / 20),
            "users": hear(W, users) * 10 ** (users_db / 20),
        }
        for part, response in np.load(tmp_path / f"{name}_response.npz").items():
            between = (1 - middle) * response[..., :-1, :] + middle * response[..., 1:, :]
            expected = np.einsum("urtnk,tnk->urnk", between[:, :, 0], cells)
            # Sionna's response leaves out the interference between subcarriers, about -50 dB.
            assert error_db(found[part], expected) < -45, (name, part)
